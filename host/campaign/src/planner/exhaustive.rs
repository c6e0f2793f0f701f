//! Puts placements in a row, each in a period in which it will fire.

use std::collections::VecDeque;

use super::search::WALK_PERIODS;
use super::{Planner, ValueKind};
use crate::period_plan::PeriodPlan;

/// How many waiting placements are tried for a period, and how many sets of values for each.
const LOOKAHEAD: usize = 16;
const DRAWS: usize = 4;
/// Periods that may be spent waiting for the states that some placements need.
const MOST_WAITING: usize = 2 * WALK_PERIODS;

impl Planner<'_> {
    /// Every placement twice: with random values on a prompt bus, and then with boundary values
    /// on a slow one.
    pub(crate) fn each_of(mut self, witnesses: &[PeriodPlan]) -> Vec<PeriodPlan> {
        let rounds = [ValueKind::Changed, ValueKind::Boundary].into_iter();
        let mut waiting: VecDeque<_> =
            rounds.flat_map(|kind| witnesses.iter().map(move |w| (w, kind))).collect();
        let (mut periods, mut useful, mut waited) = (Vec::new(), 0, 0);
        while !waiting.is_empty() && waited < MOST_WAITING {
            let plan = match self.take_one(&mut waiting) {
                Some(plan) => {
                    useful = periods.len() + 1;
                    plan
                }
                None => {
                    waited += 1;
                    self.random_period()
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
            let (witness, kind) = waiting.pop_front()?;
            match self.period_like(witness, kind) {
                Some(plan) => return Some(plan),
                None => waiting.push_back((witness, kind)),
            }
        }
        None
    }

    /// A period with the witness's placement: with values of its own if possible.
    fn period_like(&mut self, witness: &PeriodPlan, kind: ValueKind) -> Option<PeriodPlan> {
        for _ in 0..DRAWS {
            let mut plan = self.faultless(kind);
            for location in witness.locations() {
                let fault = self.fault_at(location, kind, &plan.faults);
                plan.faults.push(fault);
            }
            if self.all_fire(&plan) {
                return Some(plan);
            }
        }
        self.all_fire(witness).then(|| witness.clone())
    }

    fn all_fire(&self, plan: &PeriodPlan) -> bool {
        let simulated = self.simulated(plan);
        plan.faults.iter().all(|&fault| self.simulator.fires(fault, plan, &simulated))
    }
}
