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
use crate::limits::Stop;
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
    /// The first and the last send of a message with `signals` are near enough to each other that
    /// the time of a frame tells its period. Only this gap leads backward.
    Span {
        message: MessageId,
        first: usize,
        last: usize,
    },
}

fn shape(from: usize, to: usize, ticks: i64) -> Gap {
    Gap { from, to, ticks, rule: Rule::Shape }
}

impl Gap {
    fn leads_back(&self) -> bool {
        match self.rule {
            Rule::Shape | Rule::Work { .. } | Rule::Order(_) => false,
            Rule::Span { .. } => true,
        }
    }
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
    pub(crate) fn new(graph: &EventGraph, picks: &Picks) -> Result<Constraints, Stop> {
        let model = graph.model;
        let resolved = graph.resolve(picks);
        let (lags, period) = (Lags::of(&resolved), period(model));
        let given = (0..picks.len()).map(|job| Span::given(model, graph.picked(picks, job)?));
        let given = Vec::from_iter(given);
        let (mut gaps, mut ceilings) = (Vec::new(), Vec::new());
        for (job, place) in graph.jobs.iter().enumerate() {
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
        for message in model.message_ids() {
            let Some(margin) = resolved.span_margin(message) else { continue };
            let sends =
                graph.all_picked(picks).filter(|(_, a)| a.statement.sends() == Some(message));
            let sends = Vec::from_iter(sends.map(|(job, _)| job));
            let Some((&first, &last)) = sends.first().zip(sends.last()) else { continue };
            let longest = period - margin.div_floor(model.tick) as i64 - 1;
            let rule = Rule::Span { message, first, last };
            gaps.push(Gap { from: deadline(last), to: release(first), ticks: -longest, rule });
        }
        Ok(Constraints { given, gaps, ceilings, lags, period })
    }

    /// The constraints if actions and frames took no time, and a period had no end. All that is
    /// left is the order of each program, and the precedences that `given` meets.
    pub(crate) fn untimed(graph: &EventGraph, given: &Timeline) -> Constraints {
        let (jobs, period) = (0..graph.jobs.len(), i64::MAX);
        let ceiling = |job| Ceiling { job, ticks: period, kind: CeilingKind::Period };
        let mut constraints = Constraints {
            given: vec![None; jobs.len()],
            gaps: jobs.clone().map(|job| shape(release(job), deadline(job), 1)).collect(),
            ceilings: jobs.clone().map(ceiling).collect(),
            lags: Lags::default(),
            period,
        };
        for first in jobs {
            for program in &graph.programs {
                let mut later = program.clone().map(|second| graph.precedence(first, second));
                if !program.contains(&first) {
                    later
                        .find(|&it| given.meets(it))
                        .into_iter()
                        .for_each(|it| constraints.add(it));
                } else if first + 1 < program.end {
                    let next = |point: fn(usize) -> usize| shape(point(first), point(first + 1), 0);
                    constraints.gaps.extend([release, deadline].map(next));
                }
            }
        }
        constraints
    }

    pub(crate) fn add(&mut self, precedence: Precedence) {
        self.gaps.push(self.gap_for(precedence));
    }

    pub(super) fn gap_for(&self, precedence: Precedence) -> Gap {
        Gap {
            from: deadline(precedence.first),
            to: release(precedence.second),
            ticks: self.lags.ticks(precedence.lag),
            rule: Rule::Order(precedence),
        }
    }

    /// Puts every point as early as it can be, which meets the ceilings if anything does.
    pub(crate) fn earliest(&self) -> Result<Timeline, Conflict> {
        self.longest_paths().map(|(times, _)| self.timeline(&times))
    }

    /// By point, its earliest time, and the gap that keeps it from being earlier.
    pub(super) fn longest_paths(&self) -> Result<(Vec<i64>, Vec<Option<Gap>>), Conflict> {
        let mut times = self.floors();
        let (spans, mut gaps): (Vec<&Gap>, Vec<&Gap>) =
            self.gaps.iter().partition(|g| g.leads_back());
        let sorted = topological_order(times.len(), gaps.iter().map(|g| (g.from, g.to)), Reverse);
        if sorted.len() < times.len() {
            return Err(cycle(&gaps, times.len(), &sorted));
        }

        let rank = ranks(&sorted);
        gaps.sort_by_key(|gap| rank[gap.from]);
        let mut pushed_by: Vec<Option<Gap>> = vec![None; times.len()];
        // Bellman-Ford. With no span to keep, one round settles it.
        loop {
            gaps.iter().for_each(|gap| _ = push(gap, &mut times, &mut pushed_by));
            let excess = |ceiling: &&Ceiling| times[deadline(ceiling.job)] - ceiling.ticks;
            if let Some(&worst) = self.ceilings.iter().max_by_key(excess).filter(|c| excess(c) > 0)
            {
                return Err(match chain_to(deadline(worst.job), &pushed_by) {
                    Ok(chain) => self.conflict(chain, Some(worst)),
                    Err(cycle) => self.conflict(cycle, None),
                });
            }
            let Some(span) = spans.iter().find(|span| push(span, &mut times, &mut pushed_by))
            else {
                return Ok((times, pushed_by));
            };
            if let Err(cycle) = chain_to(span.to, &pushed_by) {
                return Err(self.conflict(cycle, None));
            }
        }
    }

    pub(super) fn conflict(&self, chain: Vec<Gap>, ceiling: Option<Ceiling>) -> Conflict {
        let start = chain.first().map_or(0, |gap| self.floors()[gap.from]);
        Conflict { start, chain, ceiling }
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

/// Moves the end of `gap` to where it must at least be, and says whether that was later.
fn push(gap: &Gap, times: &mut [i64], pushed_by: &mut [Option<Gap>]) -> bool {
    let least = times[gap.from] + gap.ticks;
    let moves = least > times[gap.to];
    if moves {
        (times[gap.to], pushed_by[gap.to]) = (least, Some(*gap));
    }
    moves
}

/// The gaps that lead to `point`, first to last, with `before` giving the one that ends at each
/// point. The error is a cycle that they run into, with any span last.
pub(super) fn chain_to(mut point: usize, before: &[Option<Gap>]) -> Result<Vec<Gap>, Vec<Gap>> {
    let (mut chain, mut left_at) = (Vec::<Gap>::new(), vec![None; before.len()]);
    while let Some(gap) = before[point] {
        if let Some(first_visit) = left_at[point].replace(chain.len()) {
            let mut cycle = Vec::from_iter(chain.drain(first_visit..).rev());
            let after_span = cycle.iter().position(Gap::leads_back).map_or(0, |span| span + 1);
            cycle.rotate_left(after_span);
            return Err(cycle);
        }
        chain.push(gap);
        point = gap.from;
    }
    chain.reverse();
    Ok(chain)
}

/// A cycle among the points that `sorted` leaves out. It passes from a release to a deadline, so
/// its length is above 0.
fn cycle(gaps: &[&Gap], points: usize, sorted: &[usize]) -> Conflict {
    let mut stuck = vec![true; points];
    sorted.iter().for_each(|&point| stuck[point] = false);
    let mut waits_for = vec![None; points];
    gaps.iter().filter(|gap| stuck[gap.from]).for_each(|&&gap| waits_for[gap.to] = Some(gap));

    let point = stuck.iter().position(|&stuck| stuck).expect("some point was left out");
    let chain = chain_to(point, &waits_for).err().expect("a stuck point waits for another");
    Conflict { start: 0, chain, ceiling: None }
}
