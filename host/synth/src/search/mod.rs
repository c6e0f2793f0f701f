//! Counterexample-guided search for picks and an order.
//!
//! SAT proposes, a [`Clock`] turns the proposal into a timeline or refuses it, and the prover looks
//! for a run that defeats it. That run then binds every later proposal, whatever its picks. Only
//! what is true of every solution is ever required, so running out of proposals is a proof.

mod formula;
mod instant;
mod timed;

use std::collections::BTreeMap;

pub(crate) use instant::InstantClock;
pub(crate) use timed::RealClock;

use crate::limits::{Budget, Stop};
use crate::logic::{Assignment, Bit, Functions};
use crate::period::{Arrivals, Attack, Period, Picks, Property, Scenario, Sketch};
use crate::proof::{Audience, Finding, prove};
use crate::timing::Timeline;
use formula::Formula;

/// A longer run costs too much to play against all picks, and only rules out those it defeated.
const LONGEST_LESSON: usize = 32;
/// The search ends once the prover has failed to decide this many candidates.
const MOST_UNDECIDED: usize = 3;

/// How the order of a period comes about.
pub(crate) trait Clock: Sized {
    fn new(sketch: &Sketch, formula: &mut Formula, budget: Budget) -> Result<Self, Stop>;

    /// Ways for frames to arrive that every proposal allows, each in terms of the proposal.
    fn extremes(&self) -> &[Arrivals];

    /// A timeline for the proposal in `values`, or else `None` after ruling the proposal out.
    fn timeline(
        &mut self,
        sketch: &Sketch,
        formula: &mut Formula,
        values: &Assignment,
        budget: Budget,
    ) -> Result<Option<Timeline>, Stop>;

    /// Whether a proposal makes the order of `scenario` impossible.
    fn prevents(&mut self, sketch: &Sketch, formula: &mut Formula, scenario: &Scenario) -> Bit;
}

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
    pub(crate) sketch: &'a Sketch<'a>,
    formula: Formula,
    clock: C,
    /// By bound on frames, the switch for what was learned under it.
    frugal: BTreeMap<usize, Bit>,
    tried: usize,
    pub(crate) last_defeated: Option<Candidate>,
    pub(crate) undecided: Vec<Undecided>,
}

impl<'a, C: Clock> Search<'a, C> {
    pub(crate) fn new(sketch: &'a Sketch<'a>, budget: Budget) -> Result<Self, Stop> {
        let mut formula = Formula::new(sketch, budget)?;
        let clock = C::new(sketch, &mut formula, budget)?;
        let (frugal, undecided) = (BTreeMap::new(), Vec::new());
        Ok(Search { sketch, formula, clock, frugal, tried: 0, last_defeated: None, undecided })
    }

    /// Whether what has been learned already rules out any number of picks.
    pub(crate) fn is_exhausted(
        &mut self,
        frames: Option<usize>,
        budget: Budget,
    ) -> Result<bool, Stop> {
        let assumed = self.assume(Bound { picks: self.sketch.slots(), frames }, budget)?;
        Ok(self.formula.solve(&assumed, budget)?.is_none())
    }

    fn assume(&mut self, bound: Bound, budget: Budget) -> Result<Vec<Bit>, Stop> {
        let mut assumed = vec![self.formula.picks_at_most(bound.picks, budget)?];
        if let Some(most) = bound.frames {
            self.frugal.entry(most).or_insert_with(|| self.formula.logic.circuit.free());
            assumed.extend(self.frugal.range(most..).map(|(_, &switch)| switch));
        }
        Ok(assumed)
    }

    /// Looks for a candidate within `bound`, and pauses when it has used up `tries`.
    pub(crate) fn find(
        &mut self,
        bound: Bound,
        tries: &mut usize,
        budget: Budget,
    ) -> Result<Answer, Stop> {
        let sketch = self.sketch;
        let property = Property::goals_of(sketch.model, bound.frames);
        let assumed = self.assume(bound, budget)?;
        while *tries > 0 {
            let Some(values) = self.formula.solve(&assumed, budget)? else {
                return Ok(Answer::Exhausted);
            };
            let Some(timeline) = self.clock.timeline(sketch, &mut self.formula, &values, budget)?
            else {
                continue;
            };
            let picks = self.formula.picks_in(&values);
            (self.tried, *tries) = (self.tried + 1, *tries - 1);
            let count = sketch.count_picks(&picks);
            budget.report(format_args!("candidate {}: {count} picked", self.tried));
            let order = timeline.order(sketch)?;
            match prove(sketch, &picks, &order, &property, Audience::Solver, budget) {
                Ok(Finding::Holds(_)) => {
                    return Ok(Answer::Found(Candidate { picks, count, timeline }));
                }
                Ok(Finding::Fails(Attack { periods, functions })) => {
                    // A solution holds whatever the functions are, so it must with these.
                    self.formula.logic.functions = Functions::Given(functions);
                    self.learn(&periods, &property, values, budget)?;
                    self.last_defeated = Some(Candidate { picks, count, timeline });
                }
                Err(why @ Stop::Beyond(_)) if self.undecided.len() + 1 < MOST_UNDECIDED => {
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
        budget: Budget,
    ) -> Result<(), Stop> {
        let survives = if run.len() <= LONGEST_LESSON {
            // The stronger lesson: survive these inputs and faults in an order that you do allow.
            for extreme in 0..self.clock.extremes().len() {
                let survives = self.survives(run, property, Some(extreme), budget)?;
                self.formula.solver.require(survives);
                values = self.formula.logic.circuit.evaluate_rest(values, |_| false);
                if !values[survives] {
                    return Ok(());
                }
            }
            self.survives(run, property, None, budget)?
        } else {
            !self.formula.picks_are(&self.formula.picks_in(&values))
        };
        let mut ways_out = vec![survives];
        for scenario in run.chunk_by(|a, b| a.events == b.events).map(|alike| &alike[0]) {
            self.formula.logic.circuit.check(budget)?;
            ways_out.push(self.clock.prevents(self.sketch, &mut self.formula, scenario));
        }
        if let Some(most) = property.most_frames {
            ways_out.push(!self.frugal[&most]);
        }
        self.formula.require_any(ways_out);
        Ok(())
    }

    /// Whether a proposal keeps `property` through the inputs and faults of `run`: with one of
    /// the clock's extremes, or else with the run's own order.
    fn survives(
        &mut self,
        run: &[Scenario],
        property: &Property,
        extreme: Option<usize>,
        budget: Budget,
    ) -> Result<Bit, Stop> {
        let (sketch, Formula { logic, picks, .. }) = (self.sketch, &mut self.formula);
        let switch = property.most_frames.map_or(Bit::FALSE, |most| self.frugal[&most]);
        let (mut state, mut survives) = (sketch.initial_values(logic), Bit::TRUE);
        for scenario in run {
            let arrivals = match extreme {
                Some(extreme) => &self.clock.extremes()[extreme],
                None => &scenario.arrivals(sketch),
            };
            let environment = &scenario.environment(sketch, logic);
            let ending =
                Period { sketch, picks, environment, arrivals }.run(logic, &state, budget)?;
            let met = ending.meets(logic, &property.goals, budget)?;
            let frugal = ending.is_frugal(logic, property.most_frames, budget)?;
            let frugal = logic.circuit.or(!switch, frugal);
            survives = logic.circuit.all([survives, met, frugal]);
            state = ending.values;
        }
        Ok(survives)
    }
}
