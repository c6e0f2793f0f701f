//! Picks and an order that hold, and the fewest precedences that keep them holding.

use std::collections::BTreeSet;

use holdfast_model::{Action, Model, Rate};

use crate::limits::{Stop, TimeLimit};
use crate::period::{EventGraph, Order, Picks, Precedence, Property};
use crate::proof::Claim;
use crate::search::Candidate;
use crate::slice::Slice;
use crate::timing::{Constraints, Timeline};
use crate::work::MILLISECOND;

/// The effort for dropping the precedences that a plan does not need. Its slices share that, but
/// none gets less than the second figure.
const PRUNING: u64 = 30_000 * MILLISECOND;
const PRUNING_ONE_SLICE: u64 = 1000 * MILLISECOND;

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

    /// The timing constraints of the plan, with only those of its precedences that it needs. Once
    /// `limit` is reached, it keeps all that are left. `graph` must be that of `self.model`.
    pub(crate) fn constraints(
        &self,
        graph: &EventGraph,
        limit: TimeLimit,
    ) -> Result<Constraints, Stop> {
        limit.report(format_args!("widening the windows"));
        let slices = self.slices(graph, limit.with_effort(PRUNING).silent());
        let share = (PRUNING / slices.len().max(1) as u64).max(PRUNING_ONE_SLICE);
        let (loosest, mut needed) = (Timeline::loosest(graph), BTreeSet::new());
        for (slice, frames) in &slices {
            let pruning = Pruning {
                graph: &EventGraph::new(&slice.model)?,
                is_given: &|precedence| {
                    let precedence = slice.whole_precedence(precedence);
                    loosest.meets(precedence) || needed.contains(&precedence)
                },
                property: Property::goals_of(&slice.model, *frames),
                kept: BTreeSet::new(),
                limit: limit.with_effort(share).silent(),
            };
            let kept = pruning.needed_of(&slice.timeline(&self.timeline))?;
            needed.extend(kept.into_iter().map(|precedence| slice.whole_precedence(precedence)));
        }
        let mut constraints = Constraints::new(graph, &graph.no_picks())?;
        needed.into_iter().for_each(|precedence| constraints.add(precedence));
        Ok(constraints)
    }

    /// Slices, each with a bound on its frames, such that the plan holds if they all do.
    fn slices(&self, graph: &EventGraph, limit: TimeLimit) -> Vec<(Slice, Option<usize>)> {
        let Some(most) = self.frames else {
            return Slice::outermost(graph).into_iter().map(|slice| (slice, None)).collect();
        };
        let slices = Slice::disjoint(graph);
        let own = |slice: &Slice| most_frames(&slice.model, &slice.timeline(&self.timeline), limit);
        match slices.iter().map(own).collect::<Result<Vec<usize>, Stop>>() {
            Ok(own) if own.iter().sum::<usize>() <= most => {
                slices.into_iter().zip(own.into_iter().map(Some)).collect()
            }
            // They do not all send their most in the same period, or that is not known.
            Ok(_) | Err(_) => vec![(Slice::with_all_frames(graph), Some(most))],
        }
    }
}

/// The most frames that a model without slots sends in any period with no fault.
pub(crate) fn most_frames(
    model: &Model,
    timeline: &Timeline,
    limit: TimeLimit,
) -> Result<usize, Stop> {
    let graph = &EventGraph::new(model)?;
    let (picks, order) = (&graph.no_picks(), &timeline.order(graph)?);
    let actions = graph.all_picked(picks).map(|(_, action)| action);
    let sends = Vec::from_iter(actions.filter(|action| action.statement.sends().is_some()));
    let is_certain = |it: &&&Action| it.statement.guard.is_none() && it.rate == Rate::EVERY_PERIOD;
    let (mut least, mut most) = (sends.iter().filter(is_certain).count(), sends.len());
    while least < most {
        let middle = least.midpoint(most);
        let property = &Property { goals: Vec::new(), ..Property::goals_of(model, Some(middle)) };
        if (Claim { graph, picks, order, property }).holds(limit)? {
            most = middle;
        } else {
            least = middle + 1;
        }
    }
    Ok(most)
}

/// Drops precedences for as long as a slice still holds. Each that goes leaves wider windows.
struct Pruning<'a> {
    graph: &'a EventGraph<'a>,
    /// Whether the result meets a precedence in any case.
    is_given: &'a dyn Fn(Precedence) -> bool,
    property: Property<'a>,
    kept: BTreeSet<Precedence>,
    limit: TimeLimit<'a>,
}

impl Pruning<'_> {
    /// The slice must hold with `timeline`.
    fn needed_of(mut self, timeline: &Timeline) -> Result<BTreeSet<Precedence>, Stop> {
        let Pruning { graph, is_given, .. } = self;
        let is_chosen = |&p: &Precedence| timeline.meets(p) && !is_given(p);
        // Settling each race as the plan does is nearly always enough. Failing that, start from
        // its whole order. The hardest to meet go first, and those that narrow a given window.
        let mut trial =
            Vec::from_iter(graph.race_precedences().into_iter().rev().filter(is_chosen));
        self.kept.extend(&trial);
        if !self.holds(&self.order()?)? {
            let mut rest = Vec::new();
            for event in (0..graph.events()).rev() {
                for jobs in graph.programs.iter().filter(|jobs| !jobs.contains(&event)) {
                    let mut precedences = jobs.clone().map(|job| graph.precedence(event, job));
                    if let Some(first) = precedences.find(is_chosen)
                        && self.kept.insert(first)
                    {
                        rest.push(first);
                    }
                }
            }
            trial = [rest, trial].concat();
        }
        let is_open = |job: usize| graph.jobs[job].candidates[0].window.is_none();
        trial.sort_by_key(|precedence| is_open(precedence.first) && is_open(precedence.second));
        self.prune(&trial)?;
        Ok(self.kept)
    }

    fn prune(&mut self, trial: &[Precedence]) -> Result<(), Stop> {
        if trial.is_empty() || self.limit.check().is_err() {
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
        Order::new(self.graph, |p| (self.is_given)(p) || self.kept.contains(&p))
    }

    /// Whether `order` is known to be enough.
    fn holds(&self, order: &Order) -> Result<bool, Stop> {
        let Pruning { graph, property, limit, .. } = self;
        match (Claim { graph, picks: &graph.no_picks(), order, property }).holds(*limit) {
            Err(Stop::Cancelled | Stop::Deadline | Stop::Effort | Stop::TooHard(_)) => Ok(false),
            outcome @ (Ok(_) | Err(Stop::Bug(_))) => outcome,
        }
    }
}
