//! When a board that is down comes back, and when the whole system is restarted.
//!
//! A restart is the only way on after a `crash`, and the only way to fill a budget for all time.
//! Each waits until the survivors have had time to react.
//!
//! ```text
//! period   1  2  3  4  5  6  7  8  9  10 11 12
//! A        .  .  .  x  -  -  .  .  .  .  .  .      a reset in 4, and it comes back in 7
//! B        .  .  .  .  .  .  .  .  x  -  -  .      a crash in 9, and a restart before 12
//! ```

use holdfast_model::FaultKind;
use rand::RngExt;
use rand::seq::IndexedRandom;

use super::Planner;
use super::holds::Hold;

/// After so many periods with all boards up, the system is taken to be in its usual state.
const SETTLING_PERIODS: u32 = 3;
/// The survivors get at most this long to react, but for one time in `LONG_ONE_IN`.
const LONGEST_REACTION: u32 = 16;
/// Between two stops there are up to this many periods.
const LONGEST_CALM: u32 = 24;
/// More periods than it usually takes from one stop until the next can come.
pub(super) const LONGEST_RECOVERY: u32 = 64;
const LONG_ONE_IN: u32 = 16;

pub(super) struct Recovery {
    /// How long a takeover of the clock, and the goal's `held`, may take.
    reaction: u32,
    /// So many periods after the last outage, the next recovery comes. `None` until it is needed.
    due_after: Option<u32>,
    /// For how many more periods no board is to stop.
    pub calm_left: u32,
    /// For how many more periods the system is not to be restarted.
    uptime_left: u32,
}

impl Planner<'_> {
    pub(super) fn is_settled(&self) -> bool {
        self.run.end.down.is_empty() && self.since_outage >= SETTLING_PERIODS
    }
}

impl Recovery {
    pub(super) fn new(planner: &Planner) -> Recovery {
        let model = planner.model;
        let syncs = model.network_ids().filter_map(|network| model.clock_sync(network));
        let takeovers = syncs.filter(|sync| sync.standbys > 0).map(|sync| sync.takeover as u32);
        let holds = Hold::all(model).into_iter().map(|hold| hold.periods);
        let longest = takeovers.chain(holds).fold(SETTLING_PERIODS, u32::max);
        let reaction = longest.saturating_add(1).min(LONGEST_REACTION);
        Recovery { reaction, due_after: None, calm_left: SETTLING_PERIODS, uptime_left: 0 }
    }

    /// Allows no restart for so many `periods`. So a `crash` may come at any time within them.
    pub(super) fn keep_up(&mut self, planner: &mut Planner, periods: u32) {
        self.uptime_left = periods;
        if planner.locations.iter().any(|location| location.kind() == FaultKind::Crash) {
            self.calm_left = planner.rng.random_range(0..=periods);
        }
    }

    pub(super) fn begin_period(&mut self, planner: &mut Planner, may_restart: bool) {
        self.calm_left = self.calm_left.saturating_sub(1);
        self.uptime_left = self.uptime_left.saturating_sub(1);
        let resetting = planner.resetting();
        if resetting.is_empty() && !planner.needs_restart() {
            return;
        }
        if planner.since_outage == 0 || self.due_after.is_none() {
            // A board that comes back takes some periods more in any case.
            let least = if resetting.is_empty() { self.reaction } else { 0 };
            let is_long = planner.rng.random_ratio(1, LONG_ONE_IN);
            let most = if is_long { LONGEST_RECOVERY / 2 } else { self.reaction + 1 };
            self.due_after = Some(planner.rng.random_range(least..=most));
            self.calm_left = self.calm_left.max(planner.rng.random_range(0..=2 * most));
        }
        let is_due = |since| self.due_after <= Some(since);
        if !is_due(planner.since_outage) {
            return;
        }
        match resetting.choose(&mut planner.rng) {
            Some(&one) if planner.rng.random_ratio(1, 2) => planner.bring_back(one),
            Some(_) => resetting.iter().for_each(|&process| planner.bring_back(process)),
            None if may_restart && self.uptime_left == 0 && is_due(planner.since_spending) => {
                planner.restart();
            }
            None => return,
        }
        let at_once = planner.rng.random_ratio(1, 4);
        self.due_after = None;
        self.calm_left = if at_once { 0 } else { planner.rng.random_range(1..=LONGEST_CALM) };
    }
}
