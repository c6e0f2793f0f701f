//! A histogram of delays, whose size does not depend on how many there were.

use std::collections::BTreeMap;
use std::time::Duration;

/// Each delay is rounded up to this many leading bits, so by less than one part in 32.
const SIGNIFICANT_BITS: u32 = 6;

#[derive(Clone, Debug, Default)]
pub struct Delays {
    /// By rounded nanoseconds.
    counts: BTreeMap<u64, u64>,
    longest: Duration,
}

impl Delays {
    pub fn note(&mut self, delay: Duration) {
        let nanos = u64::try_from(delay.as_nanos()).unwrap_or(u64::MAX);
        let spare_bits = (u64::BITS - nanos.leading_zeros()).saturating_sub(SIGNIFICANT_BITS);
        *self.counts.entry(nanos | ((1 << spare_bits) - 1)).or_default() += 1;
        self.longest = self.longest.max(delay);
    }

    pub fn count(&self) -> u64 {
        self.counts.values().sum()
    }

    /// A time that `percent` of the delays did not exceed. It is exact for 100.
    pub fn percentile(&self, percent: u64) -> Duration {
        let mut wanted = (self.count() * percent).div_ceil(100);
        for (&nanos, &count) in &self.counts {
            if count >= wanted {
                return Duration::from_nanos(nanos).min(self.longest);
            }
            wanted -= count;
        }
        self.longest
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_percentile_errs_upwards_and_only_a_little() {
        let mut delays = Delays::default();
        (1..=100_000).for_each(|micros| delays.note(Duration::from_micros(micros)));
        for percent in [1, 50, 99] {
            let exact = Duration::from_millis(percent);
            assert!((exact..exact + exact / 32).contains(&delays.percentile(percent)));
        }
        assert_eq!(delays.percentile(100), Duration::from_millis(100));
        assert!(delays.counts.len() < 600);
    }
}
