//! Puts placements in a row, each in a period in which it will fire.
//!
//! Those with a stop come last. Each begins with all boards up, and is followed by random periods
//! until the board has come back or the system has been restarted.

use std::collections::VecDeque;

use super::random::RandomPeriods;
use super::recovery::LONGEST_RECOVERY;
use super::search::WALK_PERIODS;
use super::values::ValueKind;
use super::{LONGEST_WAIT, Planner};
use crate::period_plan::PeriodPlan;

/// How many waiting placements are tried for a period.
const LOOKAHEAD: usize = 16;
/// How many are passed over, each time, because they are not due or the budgets have no room.
const MOST_PASSED: usize = 256;
/// Periods that may be spent waiting for the states that some placements need.
const MOST_WAITING: u32 = 2 * WALK_PERIODS;

impl Planner<'_> {
    /// Every placement twice: with random values on a prompt bus, and then with boundary values
    /// on a slow one.
    pub(crate) fn each_of(mut self, witnesses: &[PeriodPlan]) -> Vec<PeriodPlan> {
        let rounds = [ValueKind::Changed, ValueKind::Boundary].into_iter();
        let mut waiting: VecDeque<_> =
            rounds.flat_map(|kind| witnesses.iter().map(move |w| (w, kind))).collect();
        waiting.make_contiguous().sort_by_key(|(witness, _)| witness.stops().next().is_some());
        self.recover();
        let mut random = RandomPeriods::new(&mut self);
        let mut patience = if self.periods_differ() { LONGEST_WAIT } else { MOST_WAITING };
        let spans = self.budgets.over_time().filter_map(|budget| budget.periods);
        let fill_soon = spans.max().is_none_or(|span| span <= LONGEST_RECOVERY);
        // For how long the budgets have been full with no placement able to fire.
        let (mut periods, mut useful, mut stalled) = (Vec::new(), 0, 0);
        // For how long no placement has been able to fire, and whether that was a recovery.
        let (mut idle, mut has_recovered) = (0, false);
        while patience > 0 {
            random.recover(&mut self);
            has_recovered |= self.last.restart || !self.last.returns.is_empty();
            let follows_stop = self.can_stop() && !self.is_settled() && useful == periods.len();
            if waiting.is_empty() && !follows_stop {
                break;
            }
            let plan = match self.take_one(&mut waiting, idle > LONGEST_RECOVERY) {
                Some(plan) => {
                    if std::mem::take(&mut has_recovered) {
                        patience += idle.min(LONGEST_RECOVERY);
                    }
                    (useful, stalled, idle) = (periods.len() + 1, 0, 0);
                    plan
                }
                None => {
                    (patience, idle) = (patience - 1, idle + 1);
                    useful += usize::from(follows_stop);
                    stalled = if self.remaining.is_full() { stalled + 1 } else { 0 };
                    // The budgets are saved for the placements, unless these need an earlier fault.
                    let is_down = !self.run.end.down.is_empty();
                    let is_saving = stalled <= self.hyperperiod && !(is_down && fill_soon);
                    random.saving_left = is_saving.into();
                    if !is_down && idle <= LONGEST_RECOVERY {
                        random.recovery.calm_left = 1;
                    }
                    random.period(&mut self)
                }
            };
            self.follow(&plan);
            periods.push(plan);
        }
        periods.truncate(useful);
        periods
    }

    /// One that cannot fire now goes to the back. A placement waits until all boards have been up for
    /// a while, unless it `is_overdue`: it may need a board that is down, or has just come back.
    fn take_one(
        &mut self,
        waiting: &mut VecDeque<(&PeriodPlan, ValueKind)>,
        is_overdue: bool,
    ) -> Option<PeriodPlan> {
        let has_outages = self.can_stop() || self.run.period < self.periods_planned;
        if has_outages && !self.is_settled() && !is_overdue {
            return None;
        }
        for _ in 0..waiting.len().min(LOOKAHEAD) {
            let first = waiting.iter().take(MOST_PASSED).position(|(w, _)| self.has_room_for(w));
            let Some(first) = first else {
                waiting.rotate_left(MOST_PASSED.min(waiting.len()));
                return None;
            };
            let (witness, kind) = waiting.remove(first)?;
            // Stopping before anything has run is a board that starts late, or never.
            let stops_at_once = witness.stops().filter(|(point, _)| point.after == 0).count();
            if kind == ValueKind::Boundary && (stops_at_once, witness.faults.len()) == (1, 1) {
                self.restart();
            }
            match self.period_like(witness, kind) {
                Some(plan) => return Some(plan),
                None => waiting.push_back((witness, kind)),
            }
        }
        None
    }
}
