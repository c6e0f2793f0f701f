//! The order that real windows give: SAT claims precedences, and the timing constraints say
//! whether they fit. A claim is only ever a wish to be met, so any partial order can come of it.

use std::collections::{BTreeMap, BTreeSet};

use holdfast_model::{Action, MessageId, Model, ProcessId};

use super::{Clock, Formula};
use crate::limits::{Budget, Stop};
use crate::logic::{Assignment, Bit};
use crate::period::{Arrivals, Lag, Picks, Precedence, Scenario, Sketch};
use crate::timing::{Conflict, Constraints, Lags, Limit, Rule, Timeline};

/// Each group of laggards is one more replay of a counterexample.
const MOST_GROUPS: usize = 4;

pub(crate) struct RealClock {
    claims: Claims,
    extremes: Vec<Arrivals>,
}

impl Clock for RealClock {
    fn new(sketch: &Sketch, formula: &mut Formula, _: Budget) -> Result<RealClock, Stop> {
        let mut claims = Claims {
            bits: BTreeMap::new(),
            loosest: Timeline::loosest(sketch),
            shortest: Lags::of(&sketch.resolve(&sketch.no_picks())),
        };
        // Every action runs at its release and every frame takes as long as it may, so a delivery
        // precedes just the actions that it must. But a laggard runs each action at its deadline
        // and gets frames at once, so there a delivery follows just the actions that it must.
        let extreme = |laggards: Vec<ProcessId>| {
            Arrivals::new(sketch, |delivery, other| match sketch.nodes.get(other) {
                None => formula.logic.circuit.free(),
                Some(observer) if laggards.contains(&observer.process) => {
                    let send = sketch.precedence(delivery, other).first;
                    !claims.bit(sketch, formula, sketch.precedence(other, send))
                }
                Some(_) => claims.bit(sketch, formula, sketch.precedence(delivery, other)),
            })
        };
        let extremes =
            [Vec::new()].into_iter().chain(strangers(sketch.model)).map(extreme).collect();
        Ok(RealClock { claims, extremes })
    }

    fn extremes(&self) -> &[Arrivals] {
        &self.extremes
    }

    fn timeline(
        &mut self,
        sketch: &Sketch,
        formula: &mut Formula,
        values: &Assignment,
        budget: Budget,
    ) -> Result<Option<Timeline>, Stop> {
        let picks = formula.picks_in(values);
        let mut constraints = Constraints::new(sketch, &picks, budget)?;
        // SAT sets many claims for no reason. Only those that a lesson rests on must be met.
        let needed = formula.logic.circuit.justify(formula.solver.required(), values);
        for (&precedence, &bit) in &self.claims.bits {
            if values[bit] && needed[bit.gate()] {
                constraints.add(precedence);
            }
        }
        let mut conflict = match constraints.earliest() {
            Ok(timeline) => {
                return settle_races(sketch, &picks, constraints, timeline, budget).map(Some);
            }
            Err(conflict) => conflict,
        };
        // Conflicts are far cheaper to find than SAT is to ask, so find several.
        loop {
            budget.check()?;
            let culprits = self.culprits(sketch, formula, &picks, &conflict);
            formula.require_any(culprits.into_iter().map(|bit| !bit));
            let Some(claim) = claims_in(&conflict).last() else { return Ok(None) };
            constraints.remove(claim);
            let Err(another) = constraints.earliest() else { return Ok(None) };
            conflict = another;
        }
    }

    fn prevents(&mut self, sketch: &Sketch, formula: &mut Formula, scenario: &Scenario) -> Bit {
        let antidotes = scenario.antidotes(sketch).into_iter();
        let claims = Vec::from_iter(antidotes.map(|p| self.claims.bit(sketch, formula, p)));
        formula.logic.circuit.any(claims)
    }
}

impl RealClock {
    /// Bits that are true of this proposal, and that bring `conflict` to any other.
    fn culprits(
        &self,
        sketch: &Sketch,
        formula: &mut Formula,
        picks: &Picks,
        conflict: &Conflict,
    ) -> Vec<Bit> {
        let mut culprits =
            Vec::from_iter(claims_in(conflict).map(|claim| self.claims.bits[&claim]));
        let mut blame = |node: usize, alike: &dyn Fn(&Action) -> bool| {
            let options = sketch.nodes[node].candidates.iter().zip(&formula.picks[node]);
            let options = options.filter(|(action, _)| alike(action)).map(|(_, &bit)| bit);
            culprits.push(formula.logic.circuit.any(options));
        };
        let picked = |node| Some((node, sketch.picked(picks, node)?));
        let sends = |message| move |action: &Action| action.statement.sends() == Some(message);

        let mut in_transit: Vec<MessageId> = Vec::new();
        for gap in &conflict.chain {
            match gap.rule {
                Rule::Work { first, last } => {
                    for (node, action) in (first..=last).filter_map(picked) {
                        blame(node, &|other| other.wcet >= action.wcet);
                    }
                }
                Rule::Order(Precedence { lag: Lag::Frame(message), .. }) => {
                    in_transit.push(message)
                }
                Rule::Order(_) | Rule::Shape => {}
            }
        }
        if let Some(ceiling) = conflict.ceiling
            && let Limit::Arrival(message) = ceiling.limit
        {
            blame(ceiling.node, &sends(message));
            in_transit.push(message);
        }
        // A computed wcmtt is this long only while all these frames share the bus.
        if in_transit.iter().any(|&message| sketch.model[message].wcmtt_is_computed) {
            for (node, action) in sketch.all_picked(picks) {
                if let Some(message) = action.statement.sends() {
                    blame(node, &sends(message));
                }
            }
        }
        culprits
    }
}

/// The receivers, in a few groups within which no process sends to another.
fn strangers(model: &Model) -> Vec<Vec<ProcessId>> {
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
/// this cannot spoil a candidate, and it spares the search a lesson for each race.
fn settle_races(
    sketch: &Sketch,
    picks: &Picks,
    mut constraints: Constraints,
    mut timeline: Timeline,
    budget: Budget,
) -> Result<Timeline, Stop> {
    let is_real = |&Precedence { first, lag, second }: &Precedence| {
        let ends = sketch.picked(picks, first).zip(sketch.picked(picks, second));
        ends.is_some_and(|(first, _)| match lag {
            Lag::Skew => true,
            Lag::Frame(message) => first.statement.sends() == Some(message),
        })
    };
    for precedence in sketch.race_settlers().into_iter().filter(is_real) {
        budget.check()?;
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
    fn bit(&mut self, sketch: &Sketch, formula: &mut Formula, precedence: Precedence) -> Bit {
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
        let beside = |node: usize, by: isize| {
            let program = &sketch.programs[sketch.nodes[node].process.0];
            node.checked_add_signed(by).filter(|other| program.contains(other))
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
