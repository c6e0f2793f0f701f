//! Which faults the model's budgets allow, in one period and over a run.
//!
//! A run is within the budgets if each of its faults can be charged to some `[[fault]]` that covers
//! it. Where two entries cover one fault, the right choice can depend on later periods, so every
//! choice that could matter is kept open.
//!
//! ```text
//! entry 1: 1 loss of m or n in any 3 periods      entry 2: 1 loss of m in all time
//!
//! period 1    m is lost     entry 1 or entry 2 has paid
//! period 2    n is lost     only entry 1 can pay, so entry 2 paid for m
//! period 3    m is lost     over budget
//! ```

mod allowance;
mod entry;
mod processes;
#[cfg(test)]
mod tests;

use std::collections::BTreeSet;

use holdfast_model::{ClosedModel, Fault, Spending, TargetKind, TimeBudget};

pub(crate) use allowance::Allowance;
use entry::{Entry, MOST_WAYS};
use processes::ProcessAllowance;

use crate::location::FaultLocation;
use crate::period_plan::PeriodPlan;

#[derive(Clone, Debug)]
pub(crate) struct Budgets<'a> {
    model: &'a ClosedModel,
    entries: Vec<Entry>,
    /// Those of the faults that strike processes.
    of_processes: Vec<Fault>,
}

/// What is left of the budgets as a run goes on.
#[derive(Clone, Debug)]
pub(crate) struct Remaining<'a> {
    budgets: &'a Budgets<'a>,
    /// The number of the period that comes next, from 0.
    pub period: u32,
    /// Each way in which the faults so far may have been paid for, by entry. Never empty.
    ways: Vec<Vec<Spending>>,
    processes: ProcessAllowance<'a>,
}

impl<'a> Budgets<'a> {
    pub(crate) fn new(model: &'a ClosedModel, faults: &[Fault]) -> Budgets<'a> {
        let entries = faults.iter().map(|fault| Entry::new(model, fault)).collect();
        let of_processes =
            faults.iter().filter(|fault| fault.kind.strikes() == TargetKind::Process);
        Budgets { model, entries, of_processes: of_processes.cloned().collect() }
    }

    /// Every location that some fault can strike, in order.
    pub(crate) fn locations(&self) -> Vec<FaultLocation> {
        let all = self.entries.iter().flat_map(|entry| &entry.locations).copied();
        BTreeSet::from_iter(all).into_iter().collect()
    }

    /// No period has more faults than this.
    pub(crate) fn most(&self) -> usize {
        self.entries.iter().map(|entry| entry.most).sum()
    }

    /// The budgets that reach over several periods.
    pub(crate) fn over_time(&self) -> impl Iterator<Item = TimeBudget> {
        self.entries.iter().filter_map(|entry| entry.over_time)
    }

    /// Those of them that can pay for a fault of `plan`.
    pub(crate) fn over_time_for(&self, plan: &PeriodPlan) -> impl Iterator<Item = TimeBudget> {
        let is_used = |entry: &&Entry| plan.locations().any(|location| entry.covers(location));
        self.entries.iter().filter(is_used).filter_map(|entry| entry.over_time)
    }

    /// About how many times in a row the budgets over time allow the faults of `plan`. `None` if
    /// they do not limit that: one process may be faulty as often as it likes.
    pub(crate) fn repeats(&self, plan: &PeriodPlan) -> Option<usize> {
        let paid = || plan.locations().filter(|location| location.faulty_process().is_none());
        let is_used = |entry: &&Entry| paid().any(|location| entry.covers(location));
        let limited = self.entries.iter().filter(|entry| entry.over_time.is_some()).filter(is_used);
        let cost = paid().filter(|&at| limited.clone().any(|entry| entry.covers(at))).count();
        limited.filter_map(|entry| Some(entry.over_time?.max)).sum::<usize>().checked_div(cost)
    }

    pub(crate) fn at_boot(&self) -> Remaining<'_> {
        let unspent = self.entries.iter().map(|entry| entry.at_boot.clone()).collect();
        let processes = ProcessAllowance::at_boot(&self.of_processes);
        Remaining { budgets: self, period: 0, ways: vec![unspent], processes }
    }

    /// Whether a run from boot with these periods is within the budgets.
    pub(crate) fn allow(&self, periods: &[PeriodPlan]) -> bool {
        let mut remaining = self.at_boot();
        periods.iter().all(|plan| remaining.end_period(plan))
    }

    fn allowance(&self, way: &[Spending]) -> Allowance<'_> {
        let limits = std::iter::once(way.iter().map(Spending::left));
        Allowance::new(&self.entries, limits, ProcessAllowance::at_boot(&[]))
    }

    /// The ways to share `faults` out, each as a count by entry. A way is left out if another takes
    /// no more from any budget over time. Those that spare the widest entries come first.
    fn shares(&self, way: &[Spending], faults: &[FaultLocation]) -> Vec<Vec<usize>> {
        let Some(matched) = self.allowance(way).after(faults.iter().copied()) else {
            return Vec::new();
        };
        let mut shares = BTreeSet::from([vec![0; way.len()]]);
        for &fault in faults {
            let mut longer = BTreeSet::new();
            for share in shares.iter().take(MOST_WAYS) {
                for (index, entry) in self.entries.iter().enumerate() {
                    if entry.covers(fault) && share[index] < way[index].left() {
                        let mut share = share.clone();
                        share[index] += 1;
                        longer.insert(share);
                    }
                }
            }
            shares = longer;
        }
        shares.insert(matched.counts());

        let limited = || (0..way.len()).filter(|&index| self.entries[index].over_time.is_some());
        let mut shares = Vec::from_iter(shares);
        shares.sort_by_key(|share| {
            limited().map(|i| share[i] * self.entries[i].locations.len()).sum::<usize>()
        });
        let mut least: Vec<Vec<usize>> = Vec::new();
        for share in shares {
            if !least.iter().any(|other| limited().all(|index| other[index] <= share[index])) {
                least.push(share);
            }
        }
        least
    }
}

impl<'a> Remaining<'a> {
    /// What the next period may have.
    pub(crate) fn allowance(&self) -> Allowance<'a> {
        let limits = self.ways.iter().map(|way| way.iter().map(Spending::left));
        Allowance::new(&self.budgets.entries, limits, self.processes.clone())
    }

    /// What it may have without using any budget over time.
    pub(crate) fn allowance_while_saving(&self) -> Allowance<'a> {
        let entries = &self.budgets.entries;
        let limit = |entry: &Entry| entry.over_time.map_or(entry.at_boot.left(), |_| 0);
        let mut processes = self.processes.clone();
        processes.is_saving = true;
        Allowance::new(entries, std::iter::once(entries.iter().map(limit)), processes)
    }

    /// Whether the next period may have as many faults as the first.
    pub(crate) fn is_full(&self) -> bool {
        self.is_full_in(|_| true)
    }

    /// Whether a budget for all time has been used, so that only a restart can fill it again.
    pub(crate) fn is_spent_for_good(&self) -> bool {
        !self.is_full_in(|budget| budget.is_some_and(|budget| budget.periods.is_none()))
    }

    fn is_full_in(&self, matters: impl Fn(Option<TimeBudget>) -> bool) -> bool {
        let Budgets { model, entries, .. } = self.budgets;
        let is_full = |(entry, now): (&Entry, &Spending)| {
            !matters(entry.over_time) || now.left() == entry.at_boot.left()
        };
        self.ways.iter().any(|way| entries.iter().zip(way).all(is_full))
            && self.processes.is_full(model.processes.len(), |fault| matters(fault.over_time))
    }

    /// Does what comes before the period of `plan`: its restart and its returns. False if a process
    /// that has crashed is to come back.
    pub(crate) fn prepare_for(&mut self, plan: &PeriodPlan) -> bool {
        if plan.restart {
            *self = self.budgets.at_boot();
        }
        plan.returns.iter().all(|&process| self.processes.bring_back(process))
    }

    /// The same point of a run, with nothing spent.
    pub(crate) fn refilled(&self) -> Remaining<'a> {
        Remaining { period: self.period, ..self.budgets.at_boot() }
    }

    /// Pays for the next period, and says whether it was within the budgets. A fault on an action
    /// that is not due costs nothing.
    pub(crate) fn end_period(&mut self, plan: &PeriodPlan) -> bool {
        let mut is_within = self.prepare_for(plan);
        let mut others = Vec::new();
        for location in plan.locations().filter(|at| at.is_due(self.budgets.model, self.period)) {
            match location.faulty_process() {
                Some(process) => is_within &= self.processes.spend(process, location.kind()),
                None => others.push(location),
            }
        }
        self.processes.end_period();
        self.period += 1;
        self.pay_for(others) && is_within
    }

    /// For the faults of messages and inputs, of which each occurrence counts.
    fn pay_for(&mut self, faults: Vec<FaultLocation>) -> bool {
        let entries = &self.budgets.entries;
        if self.budgets.over_time().next().is_none() {
            return self.allowance().after(faults.into_iter()).is_some();
        }

        let paid = |way: &[Spending], share: Vec<usize>| {
            let mut way = way.to_vec();
            way.iter_mut().zip(share).for_each(|(spending, count)| spending.end_period(count));
            way
        };
        let mut ways = Vec::new();
        for way in &self.ways {
            for next in self.budgets.shares(way, &faults).into_iter().map(|s| paid(way, s)) {
                if ways.len() < MOST_WAYS && !ways.contains(&next) {
                    ways.push(next);
                }
            }
        }
        let is_within = !ways.is_empty();
        if !is_within {
            // Every entry that covers a fault pays for it, so that later periods stay safe.
            let covered = |entry: &Entry| faults.iter().filter(|&&f| entry.covers(f)).count();
            ways.push(paid(&self.ways[0], entries.iter().map(covered).collect()));
        }
        self.ways = ways;
        is_within
    }
}
