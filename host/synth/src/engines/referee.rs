//! Decides what a strategy that wins the game is worth in the real model, and keeps track of what
//! may still be claimed when the engine is done.

use holdfast_model::{Step, count};

use super::board::Move;
use crate::limits::{Budget, Stop};
use crate::period::{Property, Sketch};
use crate::proof::{Audience, Finding, prove};
use crate::search::Candidate;
use crate::synthesis::{POLISH, Plan};
use crate::timing::{Constraints, Timeline};

pub(super) struct Referee<'a> {
    sketch: &'a Sketch<'a>,
    judged: usize,
    /// The first strategy that holds, but whose picks are too much work in any order.
    overloaded: Option<Plan>,
    /// The first strategy that was set aside with no proof that its picks are of no use.
    doubt: Option<Doubt>,
}

struct Doubt {
    picks: usize,
    why: String,
}

impl<'a> Referee<'a> {
    pub(super) fn new(sketch: &'a Sketch<'a>) -> Referee<'a> {
        Referee { sketch, judged: 0, overloaded: None, doubt: None }
    }

    /// A plan for `path`, if it holds for all data and in every period, and can be scheduled.
    pub(super) fn judge(&mut self, path: &[Move], budget: Budget) -> Result<Option<Plan>, Stop> {
        if !self.sends_what_is_awaited(path) {
            return Ok(None);
        }
        let mut plan = self.plan(path);
        self.judged += 1;
        budget.report(format_args!("strategy {}: {} picked", self.judged, plan.picks));
        let sketch = Sketch::new(&plan.model)?;
        let picks = sketch.no_picks();
        let is_overloaded = Constraints::new(&sketch, &picks, budget)?.earliest().is_err();
        if is_overloaded && self.overloaded.is_some() {
            return Ok(None);
        }

        let order = plan.timeline.order(&sketch)?;
        let property = Property::goals_of(&plan.model, None);
        let why = match prove(&sketch, &picks, &order, &property, Audience::Solver, budget) {
            Ok(Finding::Fails(_)) => return Ok(None),
            Ok(Finding::Holds(_)) if is_overloaded => {
                self.overloaded = Some(plan);
                return Ok(None);
            }
            Ok(Finding::Holds(_)) => match plan.constraints(&sketch, POLISH, budget)?.earliest() {
                Ok(timeline) => {
                    plan.timeline = timeline;
                    return Ok(Some(plan));
                }
                Err(_) => "holds but was not scheduled, and this engine tries only total orders"
                    .to_owned(),
            },
            Err(Stop::Beyond(why)) => format!("could not be decided: {why}"),
            Err(stop) => return Err(stop),
        };
        self.doubt.get_or_insert(Doubt { picks: plan.picks, why });
        Ok(None)
    }

    /// Whether `path` keeps the rule of [`Slots::awaited`](holdfast_model::Slots::awaited).
    fn sends_what_is_awaited(&self, path: &[Move]) -> bool {
        let Sketch { model, nodes, .. } = self.sketch;
        let sent = |step: &Move| nodes[step.node].candidates[step.pick?].statement.sends();
        let is_sent =
            |var| path.iter().filter_map(sent).any(|m| model[m].destinations.contains(var));
        path.iter().filter(|step| step.is_pick).map(|step| &nodes[step.node]).all(|slot| {
            match &model[slot.process].steps[slot.step] {
                Step::Slots(entry) => entry.awaited.iter().all(is_sent),
                Step::Action(_) => true,
            }
        })
    }

    fn plan(&self, path: &[Move]) -> Plan {
        let nodes = self.sketch.nodes.len();
        let (mut picks, mut ranks) = (vec![None; nodes], vec![0; nodes]);
        for (rank, step) in path.iter().enumerate() {
            (picks[step.node], ranks[step.node]) = (step.pick, rank);
        }
        let (count, timeline) = (self.sketch.count_picks(&picks), Timeline::serial(&ranks));
        Plan::new(self.sketch, &Candidate { picks, count, timeline }, None)
    }

    /// Fails unless `best`, or the want of one, is the last word. Gives the mechanism that there
    /// was no time for, if any.
    pub(super) fn conclude(self, best: Option<&Plan>) -> Result<Option<Plan>, Stop> {
        match self.doubt {
            Some(Doubt { picks, why }) if best.is_none_or(|plan| picks < plan.picks) => {
                let picks = count(picks as u64, "pick");
                Err(Stop::Beyond(format!("a strategy with {picks} {why}; try the default engine")))
            }
            _ => Ok(self.overloaded),
        }
    }
}
