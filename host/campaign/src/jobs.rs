//! Shares a campaign's periods among jobs: independent runs from boot, which can go on at once.
//!
//! The first job is the campaign itself, cut short, so it keeps all that is planned ahead. The others
//! add random periods from seeds of their own. Only the plan and the number of jobs decide this.
//!
//! ```text
//! 1000 periods, of which 400 try each placement, in 3 jobs:
//! job 1    seed 1             the 400
//! job 2    seed 2208313361    300 random periods
//! job 3    seed 901245770     300 random periods
//! ```

use crate::campaign::Campaign;
use crate::plan::{Plan, Strategy};

/// A job's periods include those that wait for a board to come back, which are at most about so many.
const WAIT: u32 = 16;

impl Campaign<'_> {
    /// Keeps the first job's periods, and returns the plans of the others. If the periods do not go
    /// round, there are fewer than `jobs`.
    pub fn share_among(&mut self, jobs: u32) -> Vec<Plan> {
        let mut later = self.plan.clone();
        if std::mem::take(&mut later.script_is_counterexample) {
            (later.script, later.offsets) = (Vec::new(), None);
        }
        let total = self.periods();
        let waits = if jobs > 1 { self.returns_planned_ahead() } else { 0 };
        let mut kept = self.periods_planned_ahead().saturating_add(waits.saturating_mul(WAIT));
        if later.strategy == Some(Strategy::Exhaustive) {
            later.strategy = Some(Strategy::Random);
            // Left to itself, it is no longer than it must be.
            kept = if self.plan.periods.is_none() { total } else { kept };
        }
        let shares = shares(total, kept, later.script_length(), jobs);
        if shares.len() > 1 {
            self.plan.periods = Some(shares[0]);
        }
        let plan = |(&periods, seed)| Plan { seed, periods: Some(periods), ..later.clone() };
        shares[1..].iter().zip(self.job_seeds()).map(plan).collect()
    }
}

/// As even as they can be, if the first has at least `first` and each other at least `other`.
fn shares(total: u32, first: u32, other: u32, jobs: u32) -> Vec<u32> {
    let others = (total.saturating_sub(first.max(1)) / other.max(1)).min(jobs.saturating_sub(1));
    let first = total.div_ceil(others + 1).max(first).min(total);
    let later = (0..others).rev().map(|index| (total - first + index) / others);
    std::iter::once(first).chain(later).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_period_is_lost_and_no_job_gets_less_than_it_needs() {
        assert_eq!(shares(1000, 400, 0, 3), [400, 300, 300]);
        assert_eq!(shares(11, 0, 0, 4), [3, 3, 3, 2]);
        assert_eq!(shares(2, 0, 0, 8), [1, 1]);
        assert_eq!(shares(25, 10, 10, 8), [13, 12]);
        for (total, jobs) in (1..40).flat_map(|total| (1..9).map(move |jobs| (total, jobs))) {
            for (first, other) in [(0, 0), (7, 0), (7, 7), (20, 3)] {
                let shares = shares(total, first, other, jobs);
                assert_eq!(shares.iter().sum::<u32>(), total);
                assert!(shares.len() <= jobs as usize && shares[0] >= first.min(total));
                assert!(shares[1..].iter().all(|&share| share >= other.max(1)), "{shares:?}");
            }
        }
    }
}
