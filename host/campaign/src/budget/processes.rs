//! The budgets for faults of a process, which count different processes and not occurrences.
//!
//! A process that is down stays charged to the entry that stopped it. As for the other faults, every
//! choice of entry that could matter later is kept open.

use std::collections::BTreeSet;

use holdfast_model::{Fault, FaultKind, ProcessId, ProcessSpending, Target};

use super::entry::MOST_WAYS;

/// What is left of them at some point within a period.
#[derive(Clone, Debug)]
pub(super) struct ProcessAllowance<'a> {
    faults: &'a [Fault],
    /// Each has one account for each of `faults`. Empty only if there are no such faults.
    ways: Vec<Vec<Account>>,
    /// Whether the budgets over time are not to be used.
    pub is_saving: bool,
}

#[derive(Clone, Debug, PartialEq)]
struct Account {
    earlier: ProcessSpending,
    /// In this period.
    unhealthy: BTreeSet<ProcessId>,
}

impl Account {
    fn new(fault: &Fault) -> Account {
        Account { earlier: ProcessSpending::new(fault), unhealthy: BTreeSet::new() }
    }
}

impl<'a> ProcessAllowance<'a> {
    pub(super) fn at_boot(faults: &'a [Fault]) -> ProcessAllowance<'a> {
        let way = (!faults.is_empty()).then(|| faults.iter().map(Account::new).collect());
        ProcessAllowance { faults, ways: Vec::from_iter(way), is_saving: false }
    }

    /// Returns false, and changes nothing, if no budget has room for `process` to be unhealthy.
    pub(super) fn spend(&mut self, process: ProcessId, kind: FaultKind) -> bool {
        let mut ways = Vec::new();
        for way in &self.ways {
            let has_paid = |(fault, account): (&Fault, &Account)| {
                fault.kind.stops() == kind.stops() && account.unhealthy.contains(&process)
            };
            if self.faults.iter().zip(way).any(has_paid) {
                ways.push(way.clone());
                continue;
            }
            for (entry, fault) in self.faults.iter().enumerate() {
                let is_saved = self.is_saving && fault.over_time.is_some();
                if fault.kind == kind && fault.can_strike(Target::Process(process)) && !is_saved {
                    let mut way = way.clone();
                    way[entry].unhealthy.insert(process);
                    if way[entry].earlier.allows(&way[entry].unhealthy) && !ways.contains(&way) {
                        ways.push(way);
                    }
                }
            }
        }
        ways.truncate(MOST_WAYS);
        let has_room = !ways.is_empty();
        if has_room {
            self.ways = ways;
        }
        has_room
    }

    pub(super) fn end_period(&mut self) {
        for (fault, account) in self.ways.iter_mut().flat_map(|way| self.faults.iter().zip(way)) {
            account.earlier.end_period(&account.unhealthy);
            if !fault.kind.stops() {
                account.unhealthy.clear();
            }
        }
    }

    /// Returns false if a `crash` has stopped `process`, so that it cannot come back.
    pub(super) fn bring_back(&mut self, process: ProcessId) -> bool {
        let mut has_crashed = false;
        for (fault, account) in self.ways.iter_mut().flat_map(|way| self.faults.iter().zip(way)) {
            if fault.kind == FaultKind::Reset {
                account.unhealthy.remove(&process);
            }
            has_crashed |= fault.kind.stops() && account.unhealthy.contains(&process);
        }
        !has_crashed
    }

    /// Whether the entries that `matter` can strike all that they could at boot.
    pub(super) fn is_full(&self, processes: usize, matter: impl Fn(&Fault) -> bool) -> bool {
        let is_full = |(fault, account): (&Fault, &Account)| {
            let targets = fault.on.as_ref().map_or(processes, Vec::len);
            !matter(fault)
                || *account == Account::new(fault)
                || (account.unhealthy.is_empty() && targets <= fault.budget())
        };
        self.ways.is_empty() || self.ways.iter().any(|way| self.faults.iter().zip(way).all(is_full))
    }
}
