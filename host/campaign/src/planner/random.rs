//! Random periods, and bursts of faults.

use rand::RngExt;
use rand::seq::{IndexedRandom, SliceRandom};

use super::Planner;
use super::holds::Hold;
use super::recovery::Recovery;
use super::time_outs::Silences;
use super::values::ValueKind;
use crate::location::FaultLocation;
use crate::period_plan::PeriodPlan;

/// A burst lasts up to this many periods, and so does the calm after it.
const LONGEST_BURST: u32 = 8;
/// A budget over time is left unused for up to this many periods, so that the gaps vary.
const LONGEST_SAVING: u32 = 32;
/// A hold lasts up to this many periods longer than it must.
const LONGEST_OVERSHOOT: u32 = 8;
/// The pause before a hold is about half its length, and at most this.
const LONGEST_PAUSE: u32 = 1000;

/// What carries over from one random period to the next.
pub(crate) struct RandomPeriods<'a> {
    /// Where the present burst begins among the locations, or `None` in a calm.
    burst: Option<usize>,
    /// For how many more periods the burst or the calm lasts.
    phase_left: u32,
    /// For how many more periods the budgets over time are not used.
    pub(super) saving_left: u32,
    /// They take turns, and the first is the present one.
    holds: Vec<Hold<'a>>,
    /// The periods until it begins, and then the periods of it that have passed and that it has.
    pause_left: u32,
    held: u32,
    hold_length: u32,
    pub(super) recovery: Recovery,
    silences: Silences,
}

impl<'a> RandomPeriods<'a> {
    pub(crate) fn new(planner: &mut Planner<'a>) -> RandomPeriods<'a> {
        let mut random = RandomPeriods {
            burst: None,
            phase_left: 0,
            saving_left: saving(planner),
            holds: Hold::all(planner.model),
            pause_left: 0,
            held: 0,
            hold_length: 0,
            recovery: Recovery::new(planner),
            silences: Silences::new(planner),
        };
        random.schedule_hold(planner);
        random
    }

    /// Starts the system afresh if faults have worn it down, and then keeps it up for `periods`.
    pub(crate) fn begin_long_run(&mut self, planner: &mut Planner, periods: u32) {
        planner.recover();
        self.recovery.keep_up(planner, periods);
    }

    /// Call it before each period. It may bring boards back, or restart the system between holds.
    pub(crate) fn recover(&mut self, planner: &mut Planner) {
        self.recovery.begin_period(planner, self.held == 0);
    }

    /// Most periods use the budgets in full, which is where systems break.
    pub(crate) fn period(&mut self, planner: &mut Planner) -> PeriodPlan {
        let (most, rng) = (planner.budgets.most() as u32, &mut planner.rng);
        let count = if rng.random_ratio(2, 3) { most } else { rng.random_range(0..=most) };
        let mut locations = planner.locations.clone();
        locations.shuffle(rng);
        let plan = self.period_with(planner, locations, count as usize);

        // A pause comes about once for each time that the budget is used up.
        if let Some(max) = planner.budgets.over_time_for(&plan).map(|budget| budget.max).max()
            && planner.rng.random_range(0..=max as u64) == 0
        {
            self.saving_left = self.saving_left.max(saving(planner));
        }
        plan
    }

    pub(crate) fn burst_period(&mut self, planner: &mut Planner) -> PeriodPlan {
        let locations = &planner.locations;
        if self.phase_left == 0 {
            let simulated = planner.simulated(&planner.last);
            let comes_later = |at: FaultLocation| !at.is_due(planner.model, planner.run.period);
            let offered = (0..locations.len()).filter(|&place| {
                simulated.offers(locations[place]) || comes_later(locations[place])
            });
            let first = Vec::from_iter(offered).choose(&mut planner.rng).copied();
            self.burst = if self.burst.is_some() { None } else { first };
            self.phase_left = planner.rng.random_range(2..=LONGEST_BURST);
        }
        self.phase_left -= 1;
        let locations = self.burst.map_or(Vec::new(), |first| locations[first..].to_vec());
        self.period_with(planner, locations, planner.budgets.most())
    }

    /// Strikes, `count` times, the first of `locations` that is then there and within the budgets.
    fn period_with(
        &mut self,
        planner: &mut Planner,
        mut locations: Vec<FaultLocation>,
        count: usize,
    ) -> PeriodPlan {
        let kind = if planner.rng.random_ratio(1, 3) { ValueKind::Changed } else { ValueKind::Any };
        let mut plan = self.holding(planner).unwrap_or_else(|| {
            let plan = planner.faultless(kind);
            self.silences.impose(planner, plan)
        });
        if self.recovery.calm_left > 0 {
            locations.retain(|location| !location.kind().stops());
        }
        let mut allowance = match self.saving_left {
            0 => planner.remaining.allowance(),
            _ => planner.remaining.allowance_while_saving(),
        };
        self.saving_left = self.saving_left.saturating_sub(1);
        let mut simulated = planner.simulated(&plan);
        while plan.faults.len() < count {
            let is_free = |at: FaultLocation| !plan.locations().any(|other| other.overlaps(at));
            let fits =
                |&at: &FaultLocation| simulated.offers(at) && is_free(at) && allowance.spend(at);
            let Some(place) = locations.iter().position(fits) else { break };
            let fault = planner.fault_at(locations.remove(place), kind, &plan.faults);
            plan.faults.push(fault);
            simulated = planner.simulated(&plan);
        }
        // A later choice may have removed the frame of an earlier one.
        plan.faults.retain(|&fault| simulated.fires(fault));
        plan
    }

    /// The next period of a hold, or `None` between holds.
    fn holding(&mut self, planner: &mut Planner) -> Option<PeriodPlan> {
        let hold = self.holds.first()?;
        if self.pause_left > 0 {
            self.pause_left -= 1;
            return None;
        }
        let plan = planner.steered(hold, true, self.held == 0);
        self.held += 1;
        if self.held == self.hold_length {
            self.holds.rotate_left(1);
            self.schedule_hold(planner);
        }
        Some(plan)
    }

    /// A long hold comes after a long pause, so that it cannot fill a short run.
    fn schedule_hold(&mut self, planner: &mut Planner) {
        let Some(hold) = self.holds.first() else { return };
        let mut extra = || planner.rng.random_range(0..=LONGEST_OVERSHOOT);
        self.pause_left = (hold.periods / 2).min(LONGEST_PAUSE) + 1 + extra();
        (self.held, self.hold_length) = (0, hold.periods.saturating_add(hold.lookahead + extra()));
    }
}

fn saving(planner: &mut Planner) -> u32 {
    let spans = planner.budgets.over_time().map(|budget| budget.periods.unwrap_or(u32::MAX));
    spans.max().map_or(0, |span| planner.rng.random_range(0..=span.min(LONGEST_SAVING)))
}
