//! The order that real windows give: SAT claims precedences, and the timing constraints say
//! whether they fit. A precedence that is not claimed is left open, so any partial order can result.

use std::collections::{BTreeMap, BTreeSet};

use holdfast_model::{Action, MessageId, Model, ProcessId};

use super::encoding::OrderEncoding;
use super::formula::Formula;
use crate::limits::{Stop, TimeLimit};
use crate::logic::{Assignment, Bit};
use crate::period::{Arrivals, EventGraph, Lag, Picks, Precedence, Scenario};
use crate::timing::{CeilingKind, Conflict, Constraints, Lags, Rule, Timeline};

/// Each group of late processes costs one more replay of a counterexample.
const MOST_GROUPS: usize = 4;

pub(crate) struct TimedOrder {
    claims: Claims,
    extremes: Vec<Arrivals>,
}

impl OrderEncoding for TimedOrder {
    fn new(graph: &EventGraph, formula: &mut Formula, _: TimeLimit) -> Result<TimedOrder, Stop> {
        let mut claims = Claims {
            bits: BTreeMap::new(),
            loosest: Timeline::loosest(graph),
            shortest: Lags::of(&graph.resolve(&graph.no_picks())),
        };
        // Every action runs at its release and every frame takes as long as it may, so a delivery
        // precedes just the actions that it must. But a late process runs each action at its
        // deadline and gets frames at once, so there a delivery follows only what it must.
        let extreme = |late: Vec<ProcessId>| {
            Arrivals::new(graph, |delivery, other| match graph.jobs.get(other) {
                None => formula.logic.circuit.free(),
                Some(observer) if late.contains(&observer.process) => {
                    let send = graph.precedence(delivery, other).first;
                    !claims.bit(graph, formula, graph.precedence(other, send))
                }
                Some(_) => claims.bit(graph, formula, graph.precedence(delivery, other)),
            })
        };
        let extremes =
            [Vec::new()].into_iter().chain(unconnected_groups(graph.model)).map(extreme).collect();
        Ok(TimedOrder { claims, extremes })
    }

    fn extremes(&self) -> &[Arrivals] {
        &self.extremes
    }

    fn timeline(
        &mut self,
        graph: &EventGraph,
        formula: &mut Formula,
        values: &Assignment,
        limit: TimeLimit,
    ) -> Result<Option<Timeline>, Stop> {
        let picks = formula.picks_in(values);
        let mut constraints = Constraints::new(graph, &picks, limit)?;
        // SAT sets many claims for no reason. Only those that a constraint rests on must be met.
        let needed = formula.logic.circuit.justify(formula.solver.required(), values);
        for (&precedence, &bit) in &self.claims.bits {
            if values[bit] && needed[bit.gate()] {
                constraints.add(precedence);
            }
        }
        let mut conflict = match constraints.earliest() {
            Ok(timeline) => {
                return settle_races(graph, &picks, constraints, timeline, limit).map(Some);
            }
            Err(conflict) => conflict,
        };
        // Conflicts are far cheaper to find than SAT is to ask, so find several.
        loop {
            limit.check()?;
            let causes = self.causes(graph, formula, &picks, &conflict);
            formula.require_any(causes.into_iter().map(|bit| !bit));
            let Some(claim) = claims_in(&conflict).last() else { return Ok(None) };
            constraints.remove(claim);
            let Err(another) = constraints.earliest() else { return Ok(None) };
            conflict = another;
        }
    }

    fn has_left(
        &mut self,
        graph: &EventGraph,
        formula: &mut Formula,
        departure: Precedence,
    ) -> Bit {
        self.claims.bit(graph, formula, departure)
    }

    fn prevents(&mut self, graph: &EventGraph, formula: &mut Formula, scenario: &Scenario) -> Bit {
        let blocking_precedences = scenario.blocking_precedences(graph).into_iter();
        let claims =
            Vec::from_iter(blocking_precedences.map(|p| self.claims.bit(graph, formula, p)));
        formula.logic.circuit.any(claims)
    }
}

impl TimedOrder {
    /// Bits that are true of this proposal, and that bring `conflict` to any other.
    fn causes(
        &self,
        graph: &EventGraph,
        formula: &mut Formula,
        picks: &Picks,
        conflict: &Conflict,
    ) -> Vec<Bit> {
        let mut causes = Vec::from_iter(claims_in(conflict).map(|claim| self.claims.bits[&claim]));
        let mut blame = |job: usize, alike: &dyn Fn(&Action) -> bool| {
            let options = graph.jobs[job].candidates.iter().zip(&formula.picks[job]);
            let options = options.filter(|(action, _)| alike(action)).map(|(_, &bit)| bit);
            causes.push(formula.logic.circuit.any(options));
        };
        let picked = |job| Some((job, graph.picked(picks, job)?));
        let sends = |message| move |action: &Action| action.statement.sends() == Some(message);

        let mut in_transit: Vec<MessageId> = Vec::new();
        for gap in &conflict.chain {
            match gap.rule {
                Rule::Work { first, last } => {
                    for (job, action) in (first..=last).filter_map(picked) {
                        blame(job, &|other| other.wcet >= action.wcet);
                    }
                }
                Rule::Order(Precedence { lag: Lag::Frame(message), .. }) => {
                    in_transit.push(message)
                }
                Rule::Span { message, first, last } => {
                    [first, last].into_iter().for_each(|job| blame(job, &sends(message)));
                    in_transit.push(message);
                }
                Rule::Order(_) | Rule::Shape => {}
            }
        }
        if let Some(ceiling) = conflict.ceiling
            && let CeilingKind::Arrival(message) = ceiling.kind
        {
            blame(ceiling.job, &sends(message));
            in_transit.push(message);
        }
        // A computed wcmtt is this long only while all these frames share the bus.
        if in_transit.iter().any(|&message| graph.model[message].wcmtt_is_computed) {
            for (job, action) in graph.all_picked(picks) {
                if let Some(message) = action.statement.sends() {
                    blame(job, &sends(message));
                }
            }
        }
        causes
    }
}

/// The receivers, in a few groups within which no process sends to another.
fn unconnected_groups(model: &Model) -> Vec<Vec<ProcessId>> {
    let links =
        model.message_ids().flat_map(|m| model.receivers(m).map(move |to| (model.sender(m), to)));
    let links = BTreeSet::from_iter(links);
    let mut groups: Vec<Vec<ProcessId>> = Vec::new();
    for receiver in BTreeSet::from_iter(links.iter().map(|&(_, to)| to)) {
        let is_linked = |&other: &ProcessId| {
            links.contains(&(receiver, other)) || links.contains(&(other, receiver))
        };
        match groups.iter_mut().find(|group| !group.iter().any(is_linked)) {
            Some(group) => group.push(receiver),
            None => groups.push(vec![receiver]),
        }
    }
    groups.truncate(MOST_GROUPS);
    groups
}

fn claims_in(conflict: &Conflict) -> impl Iterator<Item = Precedence> {
    conflict.chain.iter().filter_map(|gap| match gap.rule {
        Rule::Order(precedence) => Some(precedence),
        _ => None,
    })
}

/// Settles every race that there is time to settle. A precedence only takes behaviours away, so
/// this cannot spoil a candidate, and it spares the search a counterexample for each race.
fn settle_races(
    graph: &EventGraph,
    picks: &Picks,
    mut constraints: Constraints,
    mut timeline: Timeline,
    limit: TimeLimit,
) -> Result<Timeline, Stop> {
    let is_real = |&Precedence { first, lag, second }: &Precedence| {
        let ends = graph.picked(picks, first).zip(graph.picked(picks, second));
        ends.is_some_and(|(first, _)| match lag {
            Lag::Skew => true,
            Lag::Frame(message) => first.statement.sends() == Some(message),
        })
    };
    for precedence in graph.race_precedences().into_iter().filter(is_real) {
        limit.check()?;
        constraints.add(precedence);
        if !timeline.meets(precedence) {
            match constraints.earliest() {
                Ok(later) => timeline = later,
                Err(_) => constraints.remove(precedence),
            }
        }
    }
    Ok(timeline)
}

/// A bit for each precedence that has come up and that the given windows leave open.
struct Claims {
    bits: BTreeMap<Precedence, Bit>,
    loosest: Timeline,
    /// With every slot empty, each computed `wcmtt` is at its least.
    shortest: Lags,
}

impl Claims {
    fn bit(&mut self, graph: &EventGraph, formula: &mut Formula, precedence: Precedence) -> Bit {
        let Precedence { first, lag, second } = precedence;
        if self.loosest.meets(precedence) {
            return Bit::TRUE;
        }
        let soonest_end = self.loosest.spans[first].release + 1 + self.shortest.ticks(lag);
        if soonest_end >= self.loosest.spans[second].deadline {
            return Bit::FALSE;
        }
        if let Some(&bit) = self.bits.get(&precedence) {
            return bit;
        }
        let bit = formula.logic.circuit.free();
        self.bits.insert(precedence, bit);

        // Windows do not move back, so an earlier `first` or a later `second` is a weaker claim.
        let beside = |job: usize, by: isize| {
            let program = &graph.programs[graph.jobs[job].process.0];
            job.checked_add_signed(by).filter(|other| program.contains(other))
        };
        for (first_by, second_by) in [(-1, 0), (0, 1), (1, 0), (0, -1)] {
            let neighbour = beside(first, first_by).zip(beside(second, second_by));
            let neighbour = neighbour.map(|(first, second)| Precedence { first, lag, second });
            if let Some(&other) = neighbour.and_then(|neighbour| self.bits.get(&neighbour)) {
                let (stronger, weaker) =
                    if first_by < second_by { (bit, other) } else { (other, bit) };
                formula.require_any([!stronger, weaker]);
            }
        }
        bit
    }
}
