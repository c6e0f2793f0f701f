//! Converts between a board's CPU cycles and the rig's time.

use std::time::Duration;

const NANOS_PER_SECOND: u128 = 1_000_000_000;
const MILLION: u128 = 1_000_000;

/// How one emulated board's clock differs from the others'.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct BoardClock {
    /// From when its first inputs are sent to when its kernel starts.
    pub start_delay: Duration,
    /// How much faster than nominal its crystal runs, in parts per million.
    pub drift_ppm: i32,
}

#[derive(Clone, Copy, Debug)]
pub struct Timebase {
    /// The time of cycle 0.
    pub origin: Duration,
    nominal_hz: u128,
    actual_microhertz: u128,
}

impl Timebase {
    pub fn new(nominal_hz: u64, drift_ppm: i32) -> Timebase {
        let nominal_hz = u128::from(nominal_hz);
        let actual_microhertz = nominal_hz * MILLION.saturating_add_signed(drift_ppm.into()).max(1);
        Timebase { origin: Duration::ZERO, nominal_hz, actual_microhertz }
    }

    pub fn time_of(&self, cycle: u64) -> Duration {
        self.origin + nanos(u128::from(cycle) * NANOS_PER_SECOND * MILLION / self.actual_microhertz)
    }

    /// The first cycle that is not before `time`.
    pub fn cycle_at(&self, time: Duration) -> u64 {
        let scaled = time.saturating_sub(self.origin).as_nanos() * self.actual_microhertz;
        scaled.div_ceil(NANOS_PER_SECOND * MILLION).try_into().unwrap_or(u64::MAX)
    }

    /// How long the board itself takes `cycles` to be.
    pub fn nominal(&self, cycles: u64) -> Duration {
        nanos(u128::from(cycles) * NANOS_PER_SECOND / self.nominal_hz)
    }
}

fn nanos(count: u128) -> Duration {
    Duration::from_nanos(count.try_into().unwrap_or(u64::MAX))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fast_crystal_gets_through_its_cycles_sooner() {
        let timebase = Timebase::new(50_000_000, 200);
        assert_eq!(timebase.time_of(50_010_000), Duration::from_secs(1));
        assert!((0..1000).all(|cycle| timebase.cycle_at(timebase.time_of(cycle)) == cycle));
    }
}
