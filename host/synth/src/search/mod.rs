//! Counterexample-guided search for picks and an order.
//!
//! SAT proposes, an [`OrderEncoding`] turns the proposal into a timeline or refuses it, and the
//! prover looks for a run that refutes it. Every later proposal must survive that run, whatever its
//! picks. Only what is true of every solution is required, so running out of proposals is a proof.
//!
//! ```text
//! model        A: send m, then 2 slots of `send m`; one frame can be lost
//! proposal 1   no picks      refuted: the frame of job 0 is lost
//! learned      "with that frame lost, the goal is true", as a formula over the picks
//! proposal 2   one `send m`  holds
//! ```

mod encoding;
mod formula;
mod timed;
mod untimed;

use std::collections::BTreeMap;

use tracing::{debug, info};

pub(crate) use encoding::OrderEncoding;
pub(crate) use timed::TimedOrder;
pub(crate) use untimed::UntimedOrder;

use crate::limits::{Stop, TimeLimit};
use crate::logic::{Assignment, Bit, Functions};
use crate::period::{
    Counterexample, Environment, EventGraph, Period, Picks, Property, Scenario, State,
};
use crate::proof::{Audience, Claim, Finding};
use crate::timing::Timeline;
use formula::Formula;

/// A longer run costs too much to play against all picks, and only rules out those it refuted.
const LONGEST_REPLAYED_RUN: usize = 32;
/// The search ends once the prover has failed to decide this many candidates.
const MOST_UNDECIDED: usize = 3;

#[derive(Clone)]
pub(crate) struct Candidate {
    pub(crate) picks: Picks,
    /// How many slots are filled.
    pub(crate) count: usize,
    pub(crate) timeline: Timeline,
}

/// The most that a candidate may cost.
#[derive(Clone, Copy)]
pub(crate) struct Bound {
    pub(crate) picks: usize,
    /// In a period with no fault.
    pub(crate) frames: Option<usize>,
}

pub(crate) enum Answer {
    /// It is proven to hold.
    Found(Candidate),
    /// Within the bound, only undecided candidates can be left.
    Exhausted,
    Paused,
}

/// Picks that were set aside with neither a proof nor a violation.
pub(crate) struct Undecided {
    pub(crate) picks: usize,
    pub(crate) why: Stop,
}

pub(crate) struct Search<'a, C> {
    pub(crate) graph: &'a EventGraph<'a>,
    formula: Formula,
    encoding: C,
    /// By bound on frames, the switch for what was learned under it.
    frame_bounds: BTreeMap<usize, Bit>,
    tried: usize,
    pub(crate) last_refuted: Option<Candidate>,
    pub(crate) undecided: Vec<Undecided>,
}

impl<'a, C: OrderEncoding> Search<'a, C> {
    pub(crate) fn new(graph: &'a EventGraph<'a>, limit: TimeLimit) -> Result<Self, Stop> {
        let mut formula = Formula::new(graph, limit)?;
        let encoding = C::new(graph, &mut formula, limit)?;
        let (frame_bounds, undecided) = (BTreeMap::new(), Vec::new());
        Ok(Search {
            graph,
            formula,
            encoding,
            frame_bounds,
            tried: 0,
            last_refuted: None,
            undecided,
        })
    }

    /// Whether what has been learned already rules out any number of picks.
    pub(crate) fn is_exhausted(
        &mut self,
        frames: Option<usize>,
        limit: TimeLimit,
    ) -> Result<bool, Stop> {
        let assumed = self.assume(Bound { picks: self.graph.slots(), frames }, limit)?;
        Ok(self.formula.solve(&assumed, limit)?.is_none())
    }

    fn assume(&mut self, bound: Bound, limit: TimeLimit) -> Result<Vec<Bit>, Stop> {
        let mut assumed = vec![self.formula.picks_at_most(bound.picks, limit)?];
        if let Some(most) = bound.frames {
            self.frame_bounds.entry(most).or_insert_with(|| self.formula.logic.circuit.free());
            assumed.extend(self.frame_bounds.range(most..).map(|(_, &switch)| switch));
        }
        Ok(assumed)
    }

    /// Looks for a candidate within `bound`, and pauses when it has used up `tries`.
    pub(crate) fn find(
        &mut self,
        bound: Bound,
        tries: &mut usize,
        limit: TimeLimit,
    ) -> Result<Answer, Stop> {
        let graph = self.graph;
        let property = Property::goals_of(graph.model, bound.frames);
        let assumed = self.assume(bound, limit)?;
        while *tries > 0 {
            let Some(values) = self.formula.solve(&assumed, limit)? else {
                info!("no candidate is left with {} picked or fewer", bound.picks);
                return Ok(Answer::Exhausted);
            };
            let Some(timeline) =
                self.encoding.timeline(graph, &mut self.formula, &values, limit)?
            else {
                debug!("a proposal does not fit in the period");
                continue;
            };
            let picks = self.formula.picks_in(&values);
            (self.tried, *tries) = (self.tried + 1, *tries - 1);
            let count = graph.count_picks(&picks);
            limit.report(format_args!("candidate {}: {count} picked", self.tried));
            let order = timeline.order(graph)?;
            let claim = Claim { graph, picks: &picks, order: &order, property: &property };
            match claim.prove(Audience::Solver, limit) {
                Ok(Finding::Holds(_)) => {
                    info!("candidate {} holds, with {count} picked", self.tried);
                    return Ok(Answer::Found(Candidate { picks, count, timeline }));
                }
                Ok(Finding::Fails(Counterexample { periods, functions })) => {
                    debug!("candidate {} fails in period {}", self.tried, periods.len());
                    // A solution holds whatever the functions are, so it must with these.
                    self.formula.logic.functions = Functions::Given(functions);
                    self.learn(&periods, &property, values, limit)?;
                    self.last_refuted = Some(Candidate { picks, count, timeline });
                }
                Err(why @ Stop::TooHard(_)) if self.undecided.len() + 1 < MOST_UNDECIDED => {
                    info!("candidate {} is set aside: {why}", self.tried);
                    let same = self.formula.picks_are(&picks);
                    self.formula.solver.require(!same);
                    self.undecided.push(Undecided { picks: count, why });
                }
                Err(stop) => return Err(stop),
            }
        }
        Ok(Answer::Paused)
    }

    /// Requires what `run` teaches, so that the proposal in `values` does not come again.
    fn learn(
        &mut self,
        run: &[Scenario],
        property: &Property,
        mut values: Assignment,
        limit: TimeLimit,
    ) -> Result<(), Stop> {
        let survives = if run.len() <= LONGEST_REPLAYED_RUN {
            // The stronger constraint: survive these inputs and faults in an order that is allowed.
            for extreme in 0..self.encoding.extremes().len() {
                let survives = self.survives(run, property, Some(extreme), limit)?;
                self.formula.solver.require(survives);
                values = self.formula.logic.circuit.evaluate_rest(values, |_| false);
                if !values[survives] {
                    return Ok(());
                }
            }
            self.survives(run, property, None, limit)?
        } else {
            let mut changes = vec![!self.formula.picks_are(&self.formula.picks_in(&values))];
            for (_, departure) in run.iter().flat_map(|period| period.avoidable_losses(self.graph))
            {
                changes.push(self.encoding.has_left(self.graph, &mut self.formula, departure));
            }
            self.formula.logic.circuit.any(changes)
        };
        let mut ways_out = vec![survives];
        for scenario in run.chunk_by(|a, b| a.events == b.events).map(|alike| &alike[0]) {
            self.formula.logic.circuit.check(limit)?;
            ways_out.push(self.encoding.prevents(self.graph, &mut self.formula, scenario));
        }
        if let Some(most) = property.most_frames {
            ways_out.push(!self.frame_bounds[&most]);
        }
        self.formula.require_any(ways_out);
        Ok(())
    }

    /// Whether a proposal keeps `property` through the inputs and faults of `run`: with one of
    /// the encoding's extremes, or else with the run's own order.
    fn survives(
        &mut self,
        run: &[Scenario],
        property: &Property,
        extreme: Option<usize>,
        limit: TimeLimit,
    ) -> Result<Bit, Stop> {
        let environments = Vec::from_iter(run.iter().map(|scenario| self.environment(scenario)));
        let (graph, Formula { logic, picks, .. }) = (self.graph, &mut self.formula);
        let switch = property.most_frames.map_or(Bit::FALSE, |most| self.frame_bounds[&most]);
        let (mut state, mut survives) = (State::at_boot(graph, logic), Bit::TRUE);
        for (scenario, environment) in run.iter().zip(&environments) {
            let arrivals = match extreme {
                Some(extreme) => &self.encoding.extremes()[extreme],
                None => &scenario.arrivals(graph),
            };
            let end = Period { graph, picks, environment, arrivals }.run(logic, &state, limit)?;
            let met = end.meets(logic, &property.goals, limit)?;
            let few_frames = end.keeps_frame_bound(logic, property.most_frames, limit)?;
            let few_frames = logic.circuit.or(!switch, few_frames);
            survives = logic.circuit.all([survives, met, few_frames]);
            state = end.state;
        }
        Ok(survives)
    }

    /// The inputs and faults of `scenario`. A process that stops loses a frame only if the proposal
    /// lets that be queued.
    fn environment(&mut self, scenario: &Scenario) -> Environment {
        let mut environment = scenario.environment(self.graph, &mut self.formula.logic);
        for (site, departure) in scenario.avoidable_losses(self.graph) {
            let has_left = self.encoding.has_left(self.graph, &mut self.formula, departure);
            environment.strikes[site].0 = !has_left;
        }
        environment
    }
}
