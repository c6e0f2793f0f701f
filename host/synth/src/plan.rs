//! Picks and an order that hold, and the fewest precedences that keep them holding.

use std::collections::BTreeSet;
use std::time::Duration;

use holdfast_model::Model;

use crate::limits::{Stop, TimeLimit};
use crate::period::{EventGraph, Order, Picks, Precedence, Property};
use crate::proof::Claim;
use crate::search::Candidate;
use crate::timing::{Constraints, Timeline};

/// The usual time for dropping the precedences that a plan does not need.
pub(crate) const PRUNING_TIME: Duration = Duration::from_secs(30);

/// A candidate that holds, with its empty slots left out.
pub(crate) struct Plan {
    /// The open model, with the picks in place of its slots.
    pub(crate) model: Model,
    pub(crate) picks: usize,
    /// A bound on the frames of a period with no fault, which the windows must keep true.
    pub(crate) frames: Option<usize>,
    /// By job of the open model.
    pub(crate) choice: Picks,
    /// By action of `model`. It need not be schedulable: only its precedences count.
    pub(crate) timeline: Timeline,
}

impl Plan {
    pub(crate) fn new(
        open: &EventGraph,
        Candidate { picks, count, timeline }: &Candidate,
        frames: Option<usize>,
    ) -> Plan {
        let spans = timeline.spans.iter().zip(picks).filter(|(_, pick)| pick.is_some());
        let spans = spans.map(|(&span, _)| span).collect();
        Plan {
            model: open.resolve(picks),
            picks: *count,
            frames,
            choice: picks.clone(),
            timeline: Timeline { spans, lags: timeline.lags.clone() },
        }
    }

    /// The timing constraints of the plan, with only those of its precedences that it needs, as
    /// far as `pruning_time` is enough time to tell. `graph` must be that of `self.model`.
    pub(crate) fn constraints(
        &self,
        graph: &EventGraph,
        pruning_time: Duration,
        limit: TimeLimit,
    ) -> Result<Constraints, Stop> {
        let loosest = Timeline::loosest(graph);
        let is_chosen = |&p: &Precedence| self.timeline.meets(p) && !loosest.meets(p);
        let mut pruning = Pruning {
            graph,
            loosest: &loosest,
            property: Property::goals_of(&self.model, self.frames),
            kept: BTreeSet::new(),
            limit: limit.within(pruning_time).silent(),
        };
        limit.report(format_args!("widening the windows"));

        // Settling each race as the plan does is nearly always enough. Failing that, start from
        // its whole order. The hardest to meet go first, and those that narrow a given window.
        let mut trial =
            Vec::from_iter(graph.race_precedences().into_iter().rev().filter(is_chosen));
        pruning.kept.extend(&trial);
        if !pruning.holds(&pruning.order()?)? {
            let mut rest = Vec::new();
            for event in (0..graph.events()).rev() {
                for jobs in graph.programs.iter().filter(|jobs| !jobs.contains(&event)) {
                    let mut precedences = jobs.clone().map(|job| graph.precedence(event, job));
                    if let Some(first) = precedences.find(is_chosen)
                        && pruning.kept.insert(first)
                    {
                        rest.push(first);
                    }
                }
            }
            trial = [rest, trial].concat();
        }
        let is_open = |job: usize| graph.jobs[job].candidates[0].window.is_none();
        trial.sort_by_key(|precedence| is_open(precedence.first) && is_open(precedence.second));
        pruning.prune(&trial)?;

        let mut constraints = Constraints::new(graph, &graph.no_picks(), limit)?;
        pruning.kept.into_iter().for_each(|precedence| constraints.add(precedence));
        Ok(constraints)
    }
}

/// Drops precedences for as long as the plan still holds. Each that goes leaves wider windows.
struct Pruning<'a> {
    graph: &'a EventGraph<'a>,
    loosest: &'a Timeline,
    property: Property<'a>,
    kept: BTreeSet<Precedence>,
    limit: TimeLimit<'a>,
}

impl Pruning<'_> {
    fn prune(&mut self, trial: &[Precedence]) -> Result<(), Stop> {
        if trial.is_empty() || self.limit.check() == Err(Stop::Effort) {
            return Ok(());
        }
        for precedence in trial {
            self.kept.remove(precedence);
        }
        let order = self.order()?;
        if !trial.iter().all(|&precedence| order.implies(self.graph, precedence))
            && !self.holds(&order)?
        {
            self.kept.extend(trial);
            if trial.len() > 1 {
                let (first, second) = trial.split_at(trial.len() / 2);
                self.prune(first)?;
                self.prune(second)?;
            }
        }
        Ok(())
    }

    fn order(&self) -> Result<Order, Stop> {
        Order::new(self.graph, |p| self.loosest.meets(p) || self.kept.contains(&p))
    }

    /// Whether `order` is known to be enough.
    fn holds(&self, order: &Order) -> Result<bool, Stop> {
        let Pruning { graph, property, limit, .. } = self;
        match (Claim { graph, picks: &graph.no_picks(), order, property }).holds(*limit) {
            Err(Stop::Effort | Stop::TooHard(_)) => Ok(false),
            outcome => outcome,
        }
    }
}
