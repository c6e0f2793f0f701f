//! Ties a chip's cycles to the rig's time, across changes of its frequency.

use std::time::Duration;

use holdfast_rig::simulation::Timebase;

pub(crate) struct Clock {
    pub hz: u32,
    drift_ppm: i32,
    /// The cycle that `timebase` counts from.
    first_cycle: u64,
    timebase: Timebase,
}

impl Clock {
    pub(crate) fn new(hz: u32, drift_ppm: i32) -> Clock {
        Clock { hz, drift_ppm, first_cycle: 0, timebase: Timebase::new(hz.into(), drift_ppm) }
    }

    /// From `cycle` on, which is at `time`, the chip runs at `hz`.
    pub(crate) fn set(&mut self, cycle: u64, time: Duration, hz: u32) {
        (self.first_cycle, self.timebase) = (cycle, Timebase::new(hz.into(), self.drift_ppm));
        (self.hz, self.timebase.origin) = (hz, time);
    }

    pub(crate) fn time_of(&self, cycle: u64) -> Duration {
        self.timebase.time_of(cycle.saturating_sub(self.first_cycle))
    }

    /// The first cycle that is not before `time`.
    pub(crate) fn cycle_at(&self, time: Duration) -> u64 {
        self.first_cycle.saturating_add(self.timebase.cycle_at(time))
    }

    pub(crate) fn nominal(&self, cycles: u64) -> Duration {
        self.timebase.nominal(cycles)
    }
}
