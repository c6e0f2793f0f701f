//! What one fault's budget has left as a run goes on.
//!
//! With `max = 2` and `periods = 3`:
//!
//! ```text
//! period   1  2  3  4  5
//! left     2  1  0  1  2
//! spent    1  1  0  0  2
//! ```

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use crate::{Fault, ProcessId, TimeBudget};

/// For a fault of a message or an input.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Spending {
    max_per_period: usize,
    over_time: Option<TimeBudget>,
    /// The periods that have ended.
    periods: u64,
    /// The occurrences that still count, oldest first: in which period, and how many.
    recent: VecDeque<(u64, usize)>,
    recent_total: usize,
}

impl Spending {
    /// Before the first period.
    pub fn new(fault: &Fault) -> Spending {
        let Fault { max_per_period, over_time, .. } = *fault;
        Spending { max_per_period, over_time, periods: 0, recent: VecDeque::new(), recent_total: 0 }
    }

    /// How often the fault may strike in the period that comes next.
    pub fn left(&self) -> usize {
        let over_time = self.over_time.map(|budget| budget.max.saturating_sub(self.recent_total));
        over_time.unwrap_or(usize::MAX).min(self.max_per_period)
    }

    /// Ends that period, in which the fault struck `spent` times.
    pub fn end_period(&mut self, spent: usize) {
        let Some(TimeBudget { periods: span, .. }) = self.over_time else { return };
        self.periods += 1;
        self.recent_total += spent;
        let Some(span) = span else { return };
        if spent > 0 {
            self.recent.push_back((self.periods, spent));
        }
        if let Some(&(period, count)) = self.recent.front()
            && period + u64::from(span) == self.periods + 1
        {
            self.recent.pop_front();
            self.recent_total -= count;
        }
    }
}

/// For a fault of a process, whose budget counts different processes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ProcessSpending {
    max_per_period: usize,
    over_time: Option<TimeBudget>,
    /// The processes that still count, each with the periods since it was last unhealthy.
    recent: BTreeMap<ProcessId, u32>,
}

impl ProcessSpending {
    /// Before the first period.
    pub fn new(fault: &Fault) -> ProcessSpending {
        let Fault { max_per_period, over_time, .. } = *fault;
        ProcessSpending { max_per_period, over_time, recent: BTreeMap::new() }
    }

    /// Whether the fault may have just these processes `unhealthy` in the period that comes next.
    /// Those that it stopped earlier, and that are still down, belong among them.
    pub fn allows(&self, unhealthy: &BTreeSet<ProcessId>) -> bool {
        let new = unhealthy.iter().filter(|process| !self.recent.contains_key(process)).count();
        unhealthy.len() <= self.max_per_period
            && self.over_time.is_none_or(|budget| self.recent.len() + new <= budget.max)
    }

    pub fn end_period(&mut self, unhealthy: &BTreeSet<ProcessId>) {
        let Some(TimeBudget { periods: span, .. }) = self.over_time else { return };
        self.recent.extend(unhealthy.iter().map(|&process| (process, 0)));
        if let Some(span) = span {
            self.recent.values_mut().for_each(|age| *age += 1);
            self.recent.retain(|_, age| *age < span);
        }
    }
}
