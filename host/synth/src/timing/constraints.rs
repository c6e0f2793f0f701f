//! What windows must satisfy, as differences between integers.
//!
//! ```text
//! job 0 sends m, job 1 must see it     wcet 1, wcmtt 3, clock_skew 1, period 10
//!
//! gaps       release(0) + 1 <= deadline(0)    deadline(0) + 4 <= release(1)
//!            release(1) + 1 <= deadline(1)
//! ceilings   deadline(0) <= 6                 deadline(1) <= 10
//! earliest   job 0 in [0, 1)                  job 1 in [5, 6)
//! ```

use std::cmp::Reverse;

use holdfast_model::{MessageId, Time};

use super::timeline::{Lags, Span, Timeline, period};
use crate::digraph::{ranks, topological_order};
use crate::limits::{Stop, TimeLimit};
use crate::period::{EventGraph, Lag, Picks, Precedence};

const MAX_GAPS: usize = 4_000_000;

/// The unknowns are *points*: the release and the deadline of each job.
pub(super) fn release(job: usize) -> usize {
    2 * job
}

pub(super) fn deadline(job: usize) -> usize {
    2 * job + 1
}

pub(super) fn job_of(point: usize) -> usize {
    point / 2
}

pub(super) fn is_deadline(point: usize) -> bool {
    point == deadline(job_of(point))
}

/// The point `to` is at least `ticks` after the point `from`.
#[derive(Clone, Copy)]
pub(crate) struct Gap {
    pub(super) from: usize,
    pub(super) to: usize,
    pub(super) ticks: i64,
    pub(crate) rule: Rule,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Rule {
    /// Releases do not decrease, nor do deadlines, and no window is empty.
    Shape,
    /// The actions from `first` to `last` fit between the release of one and the deadline of the
    /// other. A process is schedulable exactly when every such stretch fits.
    Work {
        first: usize,
        last: usize,
    },
    Order(Precedence),
}

/// The latest that a job's deadline may be.
#[derive(Clone, Copy)]
pub(crate) struct Ceiling {
    pub(crate) job: usize,
    pub(super) ticks: i64,
    pub(crate) kind: CeilingKind,
}

#[derive(Clone, Copy)]
pub(crate) enum CeilingKind {
    Given,
    Period,
    /// The frame must arrive within the period.
    Arrival(MessageId),
}

/// Why there are no windows: a chain of gaps that passes a ceiling, or else is a cycle.
pub(crate) struct Conflict {
    pub(super) start: i64,
    pub(crate) chain: Vec<Gap>,
    pub(crate) ceiling: Option<Ceiling>,
}

/// An empty slot has a window too, and does no work in it. That excludes nothing, because it can
/// share the window of its neighbour.
pub(crate) struct Constraints {
    /// By job, the window that the model gives it.
    pub(super) given: Vec<Option<Span>>,
    pub(super) gaps: Vec<Gap>,
    pub(super) ceilings: Vec<Ceiling>,
    pub(super) lags: Lags,
    pub(super) period: i64,
}

impl Constraints {
    /// The constraints of a schedulable result with these picks, and no precedences yet.
    pub(crate) fn new(
        graph: &EventGraph,
        picks: &Picks,
        limit: TimeLimit,
    ) -> Result<Constraints, Stop> {
        let model = graph.model;
        let (lags, period) = (Lags::of(&graph.resolve(picks)), period(model));
        let given = (0..picks.len()).map(|job| Span::given(model, graph.picked(picks, job)?));
        let given = Vec::from_iter(given);
        let (mut gaps, mut ceilings) = (Vec::new(), Vec::new());
        let shape = |from, to, ticks| Gap { from, to, ticks, rule: Rule::Shape };
        for (job, place) in graph.jobs.iter().enumerate() {
            limit.check()?;
            if gaps.len() > MAX_GAPS {
                return Err(Stop::TooHard(format!("there are over {MAX_GAPS} timing constraints")));
            }
            let end = graph.programs[place.process.0].end;
            if job + 1 < end {
                gaps.extend([release, deadline].map(|point| shape(point(job), point(job + 1), 0)));
            }
            ceilings.push(match given[job] {
                Some(span) => Ceiling { job, ticks: span.deadline, kind: CeilingKind::Given },
                None => Ceiling { job, ticks: period, kind: CeilingKind::Period },
            });
            let Some(action) = graph.picked(picks, job) else {
                gaps.push(shape(release(job), deadline(job), 1));
                continue;
            };
            if let Some(message) = action.statement.sends() {
                let ticks = period - lags.ticks(Lag::Frame(message));
                ceilings.push(Ceiling { job, ticks, kind: CeilingKind::Arrival(message) });
            }
            let mut work = Time::ZERO;
            for (last, action) in (job..end).filter_map(|n| Some((n, graph.picked(picks, n)?))) {
                work = work + action.wcet;
                let (ticks, rule) =
                    (work.div_ceil(model.tick) as i64, Rule::Work { first: job, last });
                gaps.push(Gap { from: release(job), to: deadline(last), ticks, rule });
            }
        }
        Ok(Constraints { given, gaps, ceilings, lags, period })
    }

    pub(crate) fn add(&mut self, precedence: Precedence) {
        self.gaps.push(Gap {
            from: deadline(precedence.first),
            to: release(precedence.second),
            ticks: self.lags.ticks(precedence.lag),
            rule: Rule::Order(precedence),
        });
    }

    pub(crate) fn remove(&mut self, precedence: Precedence) {
        self.gaps.retain(|gap| gap.rule != Rule::Order(precedence));
    }

    /// Puts every point as early as it can be, which meets the ceilings if anything does.
    pub(crate) fn earliest(&self) -> Result<Timeline, Conflict> {
        let mut times = self.floors();
        let edges = self.gaps.iter().map(|gap| (gap.from, gap.to));
        let sorted = topological_order(times.len(), edges, Reverse);
        if sorted.len() < times.len() {
            return Err(cycle(&self.gaps, times.len(), &sorted));
        }

        let rank = ranks(&sorted);
        let mut gaps = Vec::from_iter(&self.gaps);
        gaps.sort_by_key(|gap| rank[gap.from]);
        let mut pushed_by: Vec<Option<Gap>> = vec![None; times.len()];
        for &gap in gaps {
            if times[gap.from] + gap.ticks > times[gap.to] {
                (times[gap.to], pushed_by[gap.to]) = (times[gap.from] + gap.ticks, Some(gap));
            }
        }
        let excess = |ceiling: &&Ceiling| times[deadline(ceiling.job)] - ceiling.ticks;
        let Some(&worst) = self.ceilings.iter().max_by_key(excess).filter(|c| excess(c) > 0) else {
            return Ok(self.timeline(&times));
        };
        let last = pushed_by[deadline(worst.job)];
        let mut chain = Vec::from_iter(std::iter::successors(last, |gap| pushed_by[gap.from]));
        chain.reverse();
        let start = chain.first().map_or(0, |gap| times[gap.from]);
        Err(Conflict { start, chain, ceiling: Some(worst) })
    }

    /// By point, the earliest that the given windows allow.
    pub(super) fn floors(&self) -> Vec<i64> {
        self.given.iter().flat_map(|span| [span.map_or(0, |span| span.release), 0]).collect()
    }

    pub(super) fn are_met_by(&self, times: &[i64]) -> bool {
        self.floors().iter().zip(times).all(|(floor, time)| floor <= time)
            && self.gaps.iter().all(|gap| times[gap.from] + gap.ticks <= times[gap.to])
            && self.ceilings.iter().all(|ceiling| times[deadline(ceiling.job)] <= ceiling.ticks)
    }

    pub(super) fn timeline(&self, times: &[i64]) -> Timeline {
        let span = |job| Span { release: times[release(job)], deadline: times[deadline(job)] };
        Timeline { spans: (0..self.given.len()).map(span).collect(), lags: self.lags.clone() }
    }
}

/// A cycle among the points that `sorted` leaves out. It passes from a release to a deadline, so
/// its length is above 0.
fn cycle(gaps: &[Gap], points: usize, sorted: &[usize]) -> Conflict {
    let mut stuck = vec![true; points];
    sorted.iter().for_each(|&point| stuck[point] = false);
    let mut waits_for = vec![None; points];
    gaps.iter().filter(|gap| stuck[gap.from]).for_each(|&gap| waits_for[gap.to] = Some(gap));

    let mut point = stuck.iter().position(|&stuck| stuck).expect("some point was left out");
    let (mut chain, mut left_at) = (Vec::new(), vec![None; points]);
    loop {
        if let Some(first_visit) = left_at[point].replace(chain.len()) {
            let chain = chain.drain(first_visit..).rev().collect();
            return Conflict { start: 0, chain, ceiling: None };
        }
        let gap = waits_for[point].expect("a stuck point waits for another");
        chain.push(gap);
        point = gap.from;
    }
}
