//! Decides whether a property holds in every period, for ever.
//!
//! | Module | Job |
//! |---|---|
//! | `system`, `budget`, `calls`, `focus` | the transition system, whose step is one period |
//! | `goals` | which goals are tried when, and by which techniques |
//! | `race`, `question` | the techniques side by side, and what they are asked |
//! | `induction`, `houdini` | one period from any state; k-induction with an inferred invariant |
//! | `ic3`, `frames`, `cube` | property-directed reachability |
//! | `unrolling`, `extrapolation` | bounded search |
//! | `reachability`, `state_space` | exact sets of states, as BDDs |
//! | `invariant`, `recheck` | what a proof rests on, and its second check |

mod budget;
pub(crate) mod calls;
mod cube;
mod extrapolation;
mod finding;
mod focus;
mod frames;
mod goals;
mod houdini;
mod ic3;
mod induction;
mod invariant;
mod question;
mod race;
mod reachability;
mod recheck;
mod state_space;
pub(crate) mod system;
#[cfg(test)]
mod tests;
mod unrolling;

use holdfast_model::{Model, Spending};

use crate::limits::{Limits, Stop, TimeLimit};
use crate::period::{EventGraph, Order, Picks, Property};
use crate::work::MILLISECOND;
pub(crate) use finding::Finding;
pub(crate) use goals::Goals;
use system::{Run, System};

/// With a long `held`, the effort of the last race before extrapolation is tried, and its own.
const BEFORE_EXTRAPOLATION: u64 = 200 * MILLISECOND;
const EXTRAPOLATION: u64 = 10_000 * MILLISECOND;

/// Who will read a counterexample.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Audience {
    /// The run must be a shortest one, and it is worth the time to drop needless faults and to make
    /// values small.
    Person,
    Solver,
}

/// Whether `property` holds of `graph` with these picks, in every run that follows `order`.
#[derive(Clone, Copy)]
pub(crate) struct Claim<'a> {
    pub(crate) graph: &'a EventGraph<'a>,
    pub(crate) picks: &'a Picks,
    pub(crate) order: &'a Order,
    pub(crate) property: &'a Property<'a>,
}

impl Claim<'_> {
    /// For the many claims of a search. A proof over one period has no invariant, and is not
    /// checked again here.
    pub(crate) fn prove(self, audience: Audience, limit: TimeLimit) -> Result<Finding, Stop> {
        let finding = self.settle(&mut Goals::new(&self.system(limit)?, false), audience, limit);
        finding.map_err(|stop| blame_the_claim(stop, limit))
    }

    /// For a caller who needs no counterexample.
    pub(crate) fn holds(self, limit: TimeLimit) -> Result<bool, Stop> {
        let system = self.system(limit)?;
        let violation = self.violation(&mut Goals::new(&system, false), Audience::Solver, limit);
        violation.map(|run| run.is_none()).map_err(|stop| blame_the_claim(stop, limit))
    }

    fn system(self, limit: TimeLimit) -> Result<System, Stop> {
        System::new(self.graph, self.picks, self.order, self.property, limit)
    }

    /// `goals` are those of the claim's system. They keep what was learned, whatever the outcome.
    pub(crate) fn settle(
        self,
        goals: &mut Goals,
        audience: Audience,
        limit: TimeLimit,
    ) -> Result<Finding, Stop> {
        Ok(match self.violation(goals, audience, limit)? {
            None => Finding::Holds(goals.method()),
            Some(run) => {
                // A violation is told even if the time ran out while it was being made plainer.
                let unlimited = Limits::default();
                Finding::Fails(goals.system.counterexample(
                    self.graph,
                    &run,
                    TimeLimit::new(&unlimited),
                )?)
            }
        })
    }

    fn violation(
        self,
        goals: &mut Goals,
        audience: Audience,
        limit: TimeLimit,
    ) -> Result<Option<Run>, Stop> {
        let is_for_person = audience == Audience::Person;
        let limit = if is_for_person { limit } else { limit.silent() };
        let Some(mut run) = self.any_violation(goals, audience, limit)? else { return Ok(None) };
        if is_for_person {
            run = unrolling::simplest(goals.system, run, limit);
        }
        self.check_budgets(&run).map(|()| Some(run))
    }

    fn any_violation(
        self,
        goals: &mut Goals,
        audience: Audience,
        limit: TimeLimit,
    ) -> Result<Option<Run>, Stop> {
        let has_long_held = extrapolation::has_long_held(self.graph.model);
        let last_effort = if has_long_held { BEFORE_EXTRAPOLATION } else { u64::MAX };
        let run = match goals.violation_within(last_effort, limit) {
            Err(Stop::Effort) if has_long_held => {
                match self.extrapolate(goals.system, audience, limit)? {
                    Some(run) => return Ok(Some(run)),
                    None => goals.violation(limit)?,
                }
            }
            outcome => outcome?,
        };
        Ok(run
            .map(|run| if audience == Audience::Person { goals.shortest(run, limit) } else { run }))
    }

    fn extrapolate(
        self,
        system: &System,
        audience: Audience,
        limit: TimeLimit,
    ) -> Result<Option<Run>, Stop> {
        let (model, share) = (self.graph.model, limit.with_effort(EXTRAPOLATION).silent());
        let violation = |changed: &Model| {
            let claim = Claim { graph: &EventGraph::new(changed)?, ..self };
            claim.violation(&mut Goals::new(&claim.system(share)?, false), audience, share)
        };
        match extrapolation::search(model, system, audience == Audience::Person, violation, share) {
            Err(Stop::Effort | Stop::TooHard(_)) => Ok(None),
            outcome => outcome,
        }
    }

    /// A system leaves out a budget that needs too much state, so its runs can exceed that one.
    fn check_budgets(self, run: &Run) -> Result<(), Stop> {
        let faults = self.graph.model.faults.iter().enumerate();
        for (index, fault) in faults.filter(|(_, fault)| budget::may_be_left_out(fault)) {
            let (sites, mut spending) =
                (Vec::from_iter(self.graph.sites_of(index)), Spending::new(fault));
            for choices in run {
                let spent = sites.iter().filter(|&&site| choices[site]).count();
                if spent > spending.left() {
                    let budget = fault.describe_budget();
                    return Err(Stop::TooHard(format!(
                        "the budget `{budget}` is too large to follow, and the goal depends on it"
                    )));
                }
                spending.end_period(spent);
            }
        }
        Ok(())
    }
}

/// If the prover's own effort ran out, and not the caller's, a search can go on with other claims.
fn blame_the_claim(stop: Stop, limit: TimeLimit) -> Stop {
    if stop == Stop::Effort && limit.check().is_ok() {
        Stop::TooHard(stop.to_string())
    } else {
        stop
    }
}
