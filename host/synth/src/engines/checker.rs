//! Decides what a strategy that wins the game is worth in the real model, and keeps track of what
//! may still be claimed when the engine is done.

use holdfast_model::{Step, count};

use super::control_graph::Move;
use crate::limits::{Stop, TimeLimit};
use crate::period::{EventGraph, Property};
use crate::plan::Plan;
use crate::proof::Claim;
use crate::search::Candidate;
use crate::timing::{Constraints, Timeline};

pub(super) struct StrategyChecker<'a> {
    graph: &'a EventGraph<'a>,
    checked: usize,
    /// The first strategy that holds, but whose picks are too much work in any order.
    overloaded: Option<Plan>,
    /// The first strategy that was set aside with no proof that its picks are of no use.
    undecided: Option<Undecided>,
}

struct Undecided {
    picks: usize,
    why: String,
}

impl<'a> StrategyChecker<'a> {
    pub(super) fn new(graph: &'a EventGraph<'a>) -> StrategyChecker<'a> {
        StrategyChecker { graph, checked: 0, overloaded: None, undecided: None }
    }

    /// A plan for `path`, if it holds for all data and in every period, and can be scheduled.
    pub(super) fn check(&mut self, path: &[Move], limit: TimeLimit) -> Result<Option<Plan>, Stop> {
        if !self.sends_what_is_awaited(path) {
            return Ok(None);
        }
        let plan = self.plan(path);
        self.checked += 1;
        limit.report(format_args!("strategy {}: {} picked", self.checked, plan.picks));
        let graph = EventGraph::new(&plan.model)?;
        let picks = graph.no_picks();
        let is_overloaded = Constraints::new(&graph, &picks)?.earliest().is_err();
        if is_overloaded && self.overloaded.is_some() {
            return Ok(None);
        }

        let order = plan.timeline.order(&graph)?;
        let property = Property::goals_of(&plan.model, None);
        let claim = Claim { graph: &graph, picks: &picks, order: &order, property: &property };
        let why = match claim.holds(limit) {
            Ok(false) => return Ok(None),
            Ok(true) if is_overloaded => {
                self.overloaded = Some(plan);
                return Ok(None);
            }
            Ok(true) => {
                let earliest = plan.constraints(&graph, limit)?.earliest();
                limit.check()?;
                if let Ok(timeline) = earliest {
                    return Ok(Some(Plan { timeline, ..plan }));
                }
                "holds but was not scheduled, and this engine tries only total orders".to_owned()
            }
            Err(Stop::TooHard(why)) => format!("could not be decided: {why}"),
            Err(stop) => return Err(stop),
        };
        self.undecided.get_or_insert(Undecided { picks: plan.picks, why });
        Ok(None)
    }

    /// Whether `path` keeps the rule of [`Slots::awaited`](holdfast_model::Slots::awaited).
    fn sends_what_is_awaited(&self, path: &[Move]) -> bool {
        let EventGraph { model, jobs, .. } = self.graph;
        let sent = |step: &Move| jobs[step.job].candidates[step.pick?].statement.sends();
        let is_sent = |&var: &_| {
            path.iter().filter_map(sent).any(|m| model[m].destinations().any(|to| to == var))
        };
        let mut slots = path.iter().filter(|step| step.is_pick).map(|step| &jobs[step.job]);
        slots.all(|slot| match &model[slot.process].steps[slot.step] {
            Step::Slots(entry) => entry.awaited.iter().all(is_sent),
            Step::Action(_) => true,
        })
    }

    fn plan(&self, path: &[Move]) -> Plan {
        let jobs = self.graph.jobs.len();
        let (mut picks, mut ranks) = (vec![None; jobs], vec![0; jobs]);
        for (rank, step) in path.iter().enumerate() {
            (picks[step.job], ranks[step.job]) = (step.pick, rank);
        }
        let (count, timeline) = (self.graph.count_picks(&picks), Timeline::serial(&ranks));
        Plan::new(self.graph, &Candidate { picks, count, timeline }, None)
    }

    /// Fails unless `best`, or the lack of one, is certain. Gives the mechanism that there
    /// was no time for, if any.
    pub(super) fn conclude(self, best: Option<&Plan>) -> Result<Option<Plan>, Stop> {
        match self.undecided {
            Some(Undecided { picks, why }) if best.is_none_or(|plan| picks < plan.picks) => {
                let picks = count(picks as u64, "pick");
                Err(Stop::TooHard(format!("a strategy with {picks} {why}; try the default engine")))
            }
            _ => Ok(self.overloaded),
        }
    }
}
