//! Puts placements in a row, each in a period in which it will fire.

use std::collections::VecDeque;

use super::random::RandomPeriods;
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
        let mut random = RandomPeriods::new(&mut self);
        let mut patience = if self.periods_differ() { LONGEST_WAIT } else { MOST_WAITING };
        // For how long the budgets have been full with no placement able to fire.
        let (mut periods, mut useful, mut stalled) = (Vec::new(), 0, 0);
        while !waiting.is_empty() && patience > 0 {
            let plan = match self.take_one(&mut waiting) {
                Some(plan) => {
                    (useful, stalled) = (periods.len() + 1, 0);
                    plan
                }
                None => {
                    patience -= 1;
                    stalled = if self.remaining.is_full() { stalled + 1 } else { 0 };
                    // The budgets are saved for the placements, unless these need an earlier fault.
                    random.saving_left = (stalled <= self.hyperperiod).into();
                    random.period(&mut self)
                }
            };
            self.follow(&plan);
            periods.push(plan);
        }
        periods.truncate(useful);
        periods
    }

    /// One that cannot fire now goes to the back.
    fn take_one(&mut self, waiting: &mut VecDeque<(&PeriodPlan, ValueKind)>) -> Option<PeriodPlan> {
        for _ in 0..waiting.len().min(LOOKAHEAD) {
            let first = waiting.iter().take(MOST_PASSED).position(|(w, _)| self.has_room_for(w));
            let Some(first) = first else {
                waiting.rotate_left(MOST_PASSED.min(waiting.len()));
                return None;
            };
            let (witness, kind) = waiting.remove(first)?;
            match self.period_like(witness, kind) {
                Some(plan) => return Some(plan),
                None => waiting.push_back((witness, kind)),
            }
        }
        None
    }
}
