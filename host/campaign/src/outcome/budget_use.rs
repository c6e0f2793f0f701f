//! How near a run came to a budget over time, by the faults that really fired.

use std::collections::BTreeMap;
use std::fmt;

use holdfast_model::{ClosedModel, Fault, ProcessId, Spending, TimeBudget};

use crate::location::FaultLocation;
use crate::period::Period;

#[derive(Clone, Debug)]
pub(super) struct BudgetUse {
    fault: Fault,
    budget: TimeBudget,
    locations: Vec<FaultLocation>,
    /// Of the budget over time alone.
    spending: Spending,
    /// For a fault of a process: each that it has struck, and the last period in which that counts.
    unhealthy: BTreeMap<ProcessId, u32>,
    most_used: usize,
}

fn unspent(fault: &Fault, budget: TimeBudget) -> Spending {
    Spending::new(&Fault { max_per_period: budget.max, ..fault.clone() })
}

impl BudgetUse {
    pub(super) fn all(model: &ClosedModel) -> Vec<BudgetUse> {
        let unused = |fault: &Fault| {
            let budget = fault.over_time?;
            Some(BudgetUse {
                fault: fault.clone(),
                budget,
                locations: FaultLocation::all(model, fault),
                spending: unspent(fault, budget),
                unhealthy: BTreeMap::new(),
                most_used: 0,
            })
        };
        model.faults.iter().filter_map(unused).collect()
    }

    pub(super) fn append(&mut self, later: &BudgetUse) {
        self.most_used = self.most_used.max(later.most_used);
    }

    /// Takes each period in turn.
    pub(super) fn note(&mut self, period: &Period) {
        let now = period.number;
        if now == 0 {
            (self.spending, self.unhealthy) = (unspent(&self.fault, self.budget), BTreeMap::new());
        }
        for (&process, last) in &mut self.unhealthy {
            if self.fault.kind.stops() && period.outages.is_down(process) && *last + 1 == now {
                *last = now;
            }
        }
        let mut fired = 0;
        for (location, _) in period.injected.iter().filter(|(at, _)| self.locations.contains(at)) {
            match location.faulty_process() {
                Some(process) => _ = self.unhealthy.insert(process, now),
                None => fired += 1,
            }
        }
        self.unhealthy.retain(|_, last| self.budget.periods.is_none_or(|span| now - *last < span));
        let left = self.spending.left().saturating_sub(fired + self.unhealthy.len());
        self.most_used = self.most_used.max(self.budget.max - left);
        self.spending.end_period(fired);
    }
}

impl fmt::Display for BudgetUse {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (budget, used, max) = (self.fault.describe_budget(), self.most_used, self.budget.max);
        write!(f, "{budget}: the run reached {used} of {max}")
    }
}
