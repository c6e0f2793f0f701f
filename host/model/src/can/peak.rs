//! The most bus time that sends at different rates can ask for in one period.

use std::collections::BTreeMap;

use crate::Rate;

/// Up to so many periods are added up one by one. Longer cycles get a cautious bound.
const LONGEST_CYCLE: u64 = 2000;

/// For each rate, the nanoseconds of bus time in a period in which it is due.
#[derive(Clone, Default)]
pub(super) struct Sends(BTreeMap<Rate, u64>);

impl Sends {
    pub(super) fn every_period(work: u64) -> Sends {
        Sends(BTreeMap::from([(Rate::EVERY_PERIOD, work)]))
    }

    pub(super) fn add(&mut self, rate: Rate, work: u64) {
        if work > 0 {
            *self.0.entry(rate).or_default() += work;
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn by_rate(&self) -> impl Iterator<Item = (Rate, u64)> + Clone {
        self.0.iter().map(|(&rate, &work)| (rate, work))
    }

    /// In a period, over a long run.
    pub(super) fn mean(&self) -> f64 {
        self.by_rate().map(|(rate, work)| work as f64 / f64::from(rate.every)).sum()
    }

    pub(super) fn meets(&self, rate: Rate) -> bool {
        self.0.keys().any(|own| own.meets(rate))
    }

    /// The most in any period in which `rate` is due.
    pub(super) fn peak_at(&self, rate: Rate) -> u64 {
        let sends = self.by_rate().filter(|(own, _)| own.meets(rate));
        let cycle = Rate::hyperperiod(sends.clone().map(|(own, _)| own).chain([rate]));
        let Some(cycle) = cycle.filter(|&periods| periods <= LONGEST_CYCLE) else {
            // Of the sends with one `every`, only those with one `offset` are ever due together.
            let mut heaviest = BTreeMap::new();
            for (own, work) in sends {
                let most: &mut u64 = heaviest.entry(own.every).or_default();
                *most = work.max(*most);
            }
            return heaviest.values().sum();
        };
        let due = |rate: Rate| (rate.offset as usize..cycle as usize).step_by(rate.every as usize);
        let mut totals = vec![0; cycle as usize];
        for (own, work) in sends {
            due(own).for_each(|period| totals[period] += work);
        }
        due(rate).map(|period| totals[period]).max().unwrap_or(0)
    }
}
