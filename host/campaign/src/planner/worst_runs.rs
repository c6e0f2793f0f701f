//! The worst runs of faults across periods: one placement again and again, for as long as full
//! budgets allow.
//!
//! Where a goal has a `held`, its condition is kept true, and the run of faults ends just as the
//! `held` becomes true. That is the last moment at which the system may react. Each process that can
//! stop is also down for as long as each `held` lasts.
//!
//! ```text
//! held(hot, 6) implies off, with 2 losses in any 5 periods
//!
//! period   1  2  3  4  5  6  7  8  9  10
//! hot      0  0  1  1  1  1  1  1  1  1
//! held     0  0  0  0  0  0  0  1  1  1
//! lost     .  .  .  .  .  .  x  x  .  .
//! ```

use std::cmp::Reverse;

use holdfast_model::{Operand, Rate};
use rand::seq::SliceRandom;

use super::Planner;
use super::holds::Hold;
use super::values::ValueKind;
use crate::period_plan::PeriodPlan;

/// No run is planned beyond so many periods, except the first for each hold, and the stops.
const MOST_PERIODS: u32 = 2000;
const MOST_PERIODS_FOR_HOLDS: u32 = 10_000;
/// The least number of periods before a run, and the number after it.
const MARGIN: u32 = 2;

impl Planner<'_> {
    /// Nothing, unless the model has a budget over time or a `held`.
    pub(crate) fn worst_runs(mut self, witnesses: &[PeriodPlan]) -> Vec<PeriodPlan> {
        let (holds, no_fault) = (Hold::all(self.model), PeriodPlan::default());
        let is_limited = |witness: &&PeriodPlan| self.budgets.repeats(witness).is_some();
        let (mut stops, others): (Vec<_>, Vec<_>) =
            witnesses.iter().partition(|witness| witness.stops().next().is_some());
        stops.retain(|witness| witness.faults.len() == 1);
        stops.sort_by_key(|witness| witness.faults[0].location);
        stops.dedup_by_key(|witness| witness.faults[0].location.faulty_process());
        let mut placements = Vec::from_iter(others.iter().copied().filter(is_limited));
        let limited = placements.len();
        if limited == 0 && !holds.is_empty() {
            placements.extend(others);
        }
        placements.shuffle(&mut self.rng);
        placements.sort_by_cached_key(|witness| Reverse(self.damage(witness)));
        placements.truncate(limited.max(1));
        if !holds.is_empty() {
            placements.push(&no_fault);
            placements.splice(1..1, stops);
        }

        let holds = if holds.is_empty() { vec![None] } else { holds.iter().map(Some).collect() };
        let (mut periods, mut useful, mut recovery) = (Vec::new(), 0, 0);
        for (rank, &placement) in placements.iter().enumerate() {
            for &hold in &holds {
                let must_hold = rank == 0 && hold.is_some();
                let is_stop = placement.stops().next().is_some();
                let most = if must_hold || is_stop { MOST_PERIODS_FOR_HOLDS } else { MOST_PERIODS };
                let pause = recovery.clamp(MARGIN, MOST_PERIODS);
                let length = self.span(placement, hold).max(hold.map_or(0, |hold| hold.periods));
                if periods.len() as u64 + u64::from(pause) + u64::from(length) > most.into() {
                    continue;
                }
                self.recover();
                self.pause(hold, pause, &mut periods);
                recovery = 0;
                if must_hold || self.remaining.allowance().after(placement.locations()).is_some() {
                    self.run_of(placement, hold, length, &mut periods);
                    let spans = self.budgets.over_time_for(placement).filter_map(|b| b.periods);
                    (useful, recovery) = (periods.len(), spans.max().unwrap_or(0));
                }
            }
        }
        periods.truncate(useful);
        periods
    }

    /// How many values a placement changes in one period, times how often it can be repeated. There
    /// may not be time for every run, so the order matters.
    fn damage(&self, witness: &PeriodPlan) -> usize {
        let faultless = PeriodPlan { faults: Vec::new(), ..witness.clone() };
        let [with, without] = [witness, &faultless].map(|plan| self.simulated(plan).end);
        let all = self.model.var_ids().flat_map(|var| [Operand::Value(var), Operand::Valid(var)]);
        let changed = all.filter(|&operand| with.read(operand) != without.read(operand)).count();
        changed.saturating_mul(self.budgets.repeats(witness).unwrap_or(1))
    }

    /// How many periods the run of a placement takes. With no budget over time, it fills the hold.
    fn span(&self, placement: &PeriodPlan, hold: Option<&Hold>) -> u32 {
        let Some(repeats) = self.budgets.repeats(placement) else {
            return hold.map_or(0, |hold| hold.periods);
        };
        let rates =
            placement.locations().filter_map(|at| Some(self.model.action(at.action()?).rate));
        let every = Rate::hyperperiod(rates).unwrap_or(u64::MAX);
        every.saturating_mul(repeats as u64).min((MOST_PERIODS / 2).into()) as u32
    }

    /// Periods with no fault, in which the budgets fill up and the clock of the `held` is stopped.
    fn pause(&mut self, hold: Option<&Hold>, length: u32, periods: &mut Vec<PeriodPlan>) {
        for number in 0..length {
            let plan = match hold {
                Some(hold) => self.steered(hold, false, number == 0),
                None => self.faultless(ValueKind::Changed),
            };
            self.follow(&plan);
            periods.push(plan);
        }
    }

    fn run_of(
        &mut self,
        placement: &PeriodPlan,
        hold: Option<&Hold>,
        length: u32,
        periods: &mut Vec<PeriodPlan>,
    ) {
        let (kind, first_fault) = (ValueKind::Changed, length - self.span(placement, hold));
        for number in 0..length + MARGIN + hold.map_or(0, |hold| hold.lookahead) {
            let is_struck = number >= first_fault && self.has_room_for(placement);
            let plan = match hold {
                Some(hold) => {
                    let steered = self.steered(hold, true, number == 0);
                    let struck = is_struck
                        .then(|| self.with_placement(placement, kind, |_| steered.clone()));
                    struck.flatten().unwrap_or(steered)
                }
                None => self.period_like(placement, kind).unwrap_or_else(|| self.faultless(kind)),
            };
            self.follow(&plan);
            periods.push(plan);
        }
    }
}
