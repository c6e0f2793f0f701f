//! In which periods an action runs.

use std::fmt;

/// The most periods that `every`, `held` or a fault's `periods` can span.
pub(crate) const MAX_PERIODS: i64 = 65_535;

/// `every = 10, offset = 3` is due in the periods 3, 13, 23 and so on, counted from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Rate {
    pub every: u32,
    /// Below `every`.
    pub offset: u32,
}

impl Rate {
    pub const EVERY_PERIOD: Rate = Rate { every: 1, offset: 0 };

    /// `period` counts from 0.
    pub fn is_due(self, period: u64) -> bool {
        period % u64::from(self.every) == u64::from(self.offset)
    }

    /// Whether both are due in some one period.
    pub fn meets(self, other: Rate) -> bool {
        let common = gcd(self.every.into(), other.every.into());
        u64::from(self.offset.abs_diff(other.offset)) % common == 0
    }

    /// The fewest periods from one in which this is due to a later one in which `other` is.
    pub fn least_gap(self, other: Rate) -> u64 {
        let common = gcd(self.every.into(), other.every.into());
        let behind = (i64::from(self.offset) - i64::from(other.offset)).rem_euclid(common as i64);
        common - behind.cast_unsigned()
    }

    /// Whether this is due in every period in which `other` is.
    pub fn covers(self, other: Rate) -> bool {
        other.every.is_multiple_of(self.every) && self.is_due(other.offset.into())
    }

    /// After how many periods all the `rates` repeat together. `None` if that overflows.
    pub fn hyperperiod(rates: impl IntoIterator<Item = Rate>) -> Option<u64> {
        rates.into_iter().try_fold(1, |periods: u64, rate| {
            let every = u64::from(rate.every);
            periods.checked_mul(every / gcd(periods, every))
        })
    }
}

/// As in the model's file: `every 10, offset 3`.
impl fmt::Display for Rate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.offset {
            0 => write!(f, "every {}", self.every),
            offset => write!(f, "every {}, offset {offset}", self.every),
        }
    }
}

fn gcd(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { gcd(b, a % b) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn relations_between_rates_agree_with_the_periods_themselves() {
        let rates = (1..=8).flat_map(|every| (0..every).map(move |offset| Rate { every, offset }));
        for a in rates.clone() {
            for b in rates.clone() {
                let of_b = (0..Rate::hyperperiod([a, b]).unwrap()).filter(|&p| b.is_due(p));
                assert_eq!(a.meets(b), of_b.clone().any(|p| a.is_due(p)), "{a} and {b}");
                let follows_a = |gap| of_b.clone().any(|p| a.is_due(p + 840 - gap));
                assert_eq!((1..).find(|&gap| follows_a(gap)), Some(a.least_gap(b)), "{a} and {b}");
                assert_eq!(a.covers(b), of_b.clone().all(|p| a.is_due(p)), "{a} and {b}");
            }
        }
    }
}
