//! When SysTick has expired, as seen from outside the firmware.

use std::collections::VecDeque;

const EXPIRIES_KEPT: usize = 1024;

/// Tick 0 is the timer's start, and tick `n` its `n`th expiry.
#[derive(Debug, Default)]
pub(crate) struct Ticks {
    /// The cycles of the latest ticks, the last one first.
    recent: VecDeque<u64>,
    count: u64,
    /// In cycles, as it was started.
    pub nominal_length: u64,
}

impl Ticks {
    pub(super) fn started(now: u64, nominal_length: u64) -> Ticks {
        Ticks { recent: [now].into(), count: 0, nominal_length }
    }

    pub(super) fn expired(&mut self, cycle: u64) {
        self.recent.truncate(EXPIRIES_KEPT);
        self.recent.push_front(cycle);
        self.count += 1;
    }

    pub(crate) fn last(&self) -> u64 {
        self.count
    }

    /// For a tick that is long past, this is an estimate.
    pub(crate) fn cycle_of(&self, tick: u64) -> u64 {
        let age = self.count - tick;
        let kept = age.min(self.recent.len().saturating_sub(1) as u64);
        let cycle = self.recent.get(kept as usize).copied().unwrap_or(0);
        cycle.saturating_sub((age - kept) * self.nominal_length)
    }

    /// How long ago `tick` was by the board's own clock, for which all ticks are equally long.
    pub(crate) fn cycles_since(&self, tick: u64, now: u64) -> u64 {
        self.count.saturating_sub(tick) * self.nominal_length + (now - self.cycle_of(self.count))
    }
}
