//! Chooses the best windows with HiGHS. Every constraint is a difference of two unknowns, so the
//! corners of the linear program are whole numbers of ticks.

use std::collections::BTreeSet;

use highs::{HighsModelStatus, RowProblem, Sense, Solution};
use tracing::info;

use super::constraints::{Constraints, Rule, deadline, is_deadline, job_of, release};
use super::timeline::{Span, Timeline};
use crate::limits::TimeLimit;

/// HiGHS cannot be interrupted, so each program must be small and soon over.
const MAX_ITERATIONS: i32 = 50_000;
/// With more gaps than this, one of [`Rule::Work`] becomes a row only when a solution breaks it.
/// There is one for each pair of actions in a process, and few of them bind.
const MOST_EAGER_ROWS: usize = 1000;
/// How many times the least slack is raised and those that hold it down are set aside.
const LEVELS_OF_SLACK: usize = 8;
const TOLERANCE: f64 = 1e-6;

impl Constraints {
    /// The best windows, or failing that valid ones made from `earliest`. In order of weight:
    ///
    /// 1. a given bound stays if it can, so gaps are used before a window is split;
    /// 2. the least slack is as large as can be, then the next least, and so on;
    /// 3. given windows, and after them the others, are as wide as that leaves room for.
    pub(crate) fn best(&self, earliest: &Timeline, limit: TimeLimit) -> Timeline {
        let optimum = Program::new(self, limit).optimum().filter(|times| self.are_met_by(times));
        info!(
            constraints = self.gaps.len(),
            optimal = optimum.is_some(),
            "chose the windows with HiGHS"
        );
        self.timeline(&optimum.unwrap_or_else(|| self.with_latest_deadlines(earliest)))
    }

    fn with_latest_deadlines(&self, earliest: &Timeline) -> Vec<i64> {
        let mut times =
            Vec::from_iter(earliest.spans.iter().flat_map(|s| [s.release, self.period]));
        for ceiling in &self.ceilings {
            times[deadline(ceiling.job)] = times[deadline(ceiling.job)].min(ceiling.ticks);
        }
        // Backward, so that a deadline is final before it bounds the one ahead of it.
        for gap in self.gaps.iter().rev().filter(|gap| is_deadline(gap.from)) {
            times[gap.from] = times[gap.from].min(times[gap.to] - gap.ticks);
        }
        times
    }
}

struct Program<'a> {
    constraints: &'a Constraints,
    /// By point.
    bounds: Vec<(i64, i64)>,
    /// By gap, the ticks that it must have to spare.
    slack: Vec<i64>,
    /// By gap, whether its slack is being raised instead.
    rising: Vec<bool>,
    /// The gaps that HiGHS is told of.
    rows: Vec<usize>,
    limit: TimeLimit<'a>,
}

impl<'a> Program<'a> {
    fn new(constraints: &'a Constraints, limit: TimeLimit<'a>) -> Program<'a> {
        let mut bounds =
            Vec::from_iter(constraints.floors().into_iter().map(|f| (f, constraints.period)));
        for ceiling in &constraints.ceilings {
            let (_, latest) = &mut bounds[deadline(ceiling.job)];
            *latest = ceiling.ticks.min(*latest);
        }
        let gaps = constraints.gaps.len();
        let is_row = |&gap: &usize| match constraints.gaps[gap].rule {
            Rule::Work { first, last } => first == last || gaps <= MOST_EAGER_ROWS,
            Rule::Shape | Rule::Order(_) | Rule::Span { .. } => true,
        };
        let rows = (0..gaps).filter(is_row).collect();
        Program {
            constraints,
            bounds,
            slack: vec![0; gaps],
            rising: vec![false; gaps],
            rows,
            limit,
        }
    }

    fn optimum(mut self) -> Option<Vec<i64>> {
        self.keep_given_bounds()?;
        self.share_slack()?;
        self.widest(self.bounds.len() as f64, 1.0)
    }

    fn keep_given_bounds(&mut self) -> Option<()> {
        let times = self.widest(1.0, 0.0)?;
        for (job, span) in self.constraints.given.iter().enumerate() {
            let Some(span) = span else { continue };
            for (point, given) in [(release(job), span.release), (deadline(job), span.deadline)] {
                if times[point] == given {
                    self.bounds[point] = (given, given);
                }
            }
        }
        Some(())
    }

    fn share_slack(&mut self) -> Option<()> {
        let can_move = |point: usize| self.bounds[point].0 < self.bounds[point].1;
        self.rising = (self.constraints.gaps.iter())
            .map(|gap| {
                matches!(gap.rule, Rule::Work { .. }) && (can_move(gap.from) || can_move(gap.to))
            })
            .collect();
        for _ in 0..LEVELS_OF_SLACK {
            if !self.rising.contains(&true) {
                break;
            }
            let solution = self.solve(|_| 0.0)?;
            let level = (solution.columns().last()? + TOLERANCE).floor() as i64;
            let rising = self.slack.iter_mut().zip(&self.rising).filter(|(_, rising)| **rising);
            rising.for_each(|(slack, _)| *slack = level);
            for (&gap, price) in self.rows.iter().zip(solution.dual_rows()) {
                self.rising[gap] &= price.abs() < TOLERANCE;
            }
        }
        self.rising.fill(false);
        Some(())
    }

    /// The times that make the weighted sum of the windows' widths greatest.
    fn widest(&mut self, given_weight: f64, other_weight: f64) -> Option<Vec<i64>> {
        let solution =
            self.solve(|given| if given.is_some() { given_weight } else { other_weight })?;
        let times = &solution.columns()[..self.bounds.len()];
        Some(times.iter().map(|time| time.round() as i64).collect())
    }

    /// Maximizes the weighted widths plus the common slack of the rising gaps, the last column.
    fn solve(&mut self, weight: impl Fn(Option<Span>) -> f64) -> Option<Solution> {
        loop {
            self.limit.check().ok()?;
            let solution = self.solve_rows(&weight)?;
            let broken = self.most_broken(solution.columns());
            if broken.is_empty() {
                return Some(solution);
            }
            self.rows.extend(broken);
        }
    }

    /// Of the gaps that start or end at each point, the one that `columns` break by most, if any.
    fn most_broken(&self, columns: &[f64]) -> BTreeSet<usize> {
        let level = columns[self.bounds.len()];
        let mut worst = vec![(TOLERANCE, None); self.bounds.len()];
        for (index, gap) in self.constraints.gaps.iter().enumerate() {
            let slack = if self.rising[index] { level } else { self.slack[index] as f64 };
            let shortfall = columns[gap.from] + gap.ticks as f64 + slack - columns[gap.to];
            for point in [gap.from, gap.to] {
                if shortfall > worst[point].0 {
                    worst[point] = (shortfall, Some(index));
                }
            }
        }
        let rows = BTreeSet::from_iter(&self.rows);
        worst.into_iter().filter_map(|(_, gap)| gap).filter(|gap| !rows.contains(gap)).collect()
    }

    fn solve_rows(&self, weight: impl Fn(Option<Span>) -> f64) -> Option<Solution> {
        let Constraints { given, gaps, period, .. } = self.constraints;
        let mut problem = RowProblem::default();
        let points = Vec::from_iter(self.bounds.iter().enumerate().map(|(point, &(low, high))| {
            let sign = if is_deadline(point) { 1.0 } else { -1.0 };
            problem.add_column(sign * weight(given[job_of(point)]), low as f64..=high as f64)
        }));
        let level = problem.add_column(1.0, 0.0..=*period as f64);
        for &row in &self.rows {
            let (gap, slack, rising) = (gaps[row], self.slack[row], self.rising[row]);
            let terms = [(points[gap.to], 1.0), (points[gap.from], -1.0), (level, -1.0)];
            let (least, terms) =
                if rising { (gap.ticks, &terms[..]) } else { (gap.ticks + slack, &terms[..2]) };
            problem.add_row(least as f64.., terms);
        }
        let mut highs = problem.try_optimise(Sense::Maximise).ok()?;
        highs.make_quiet();
        highs.try_set_option("threads", 1).ok()?;
        highs.try_set_option("solver", "simplex").ok()?;
        highs.try_set_option("presolve", "off").ok()?;
        highs.try_set_option("simplex_iteration_limit", MAX_ITERATIONS).ok()?;
        let solved = highs.try_solve().ok()?;
        (solved.status() == HighsModelStatus::Optimal).then(|| solved.get_solution())
    }
}
