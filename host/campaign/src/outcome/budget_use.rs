//! How near a run came to a budget over time, by the faults that really fired.

use std::fmt;

use holdfast_model::{ClosedModel, Fault, Spending, TimeBudget};

use crate::location::FaultLocation;
use crate::period::Period;

#[derive(Clone, Debug)]
pub(super) struct BudgetUse {
    fault: Fault,
    budget: TimeBudget,
    locations: Vec<FaultLocation>,
    /// Of the budget over time alone.
    spending: Spending,
    most_used: usize,
}

impl BudgetUse {
    pub(super) fn all(model: &ClosedModel) -> Vec<BudgetUse> {
        let unused = |fault: &Fault| {
            let budget = fault.over_time?;
            Some(BudgetUse {
                fault: fault.clone(),
                budget,
                locations: FaultLocation::all(model, fault),
                spending: Spending::new(&Fault { max_per_period: budget.max, ..fault.clone() }),
                most_used: 0,
            })
        };
        model.faults.iter().filter_map(unused).collect()
    }

    pub(super) fn is_spent_for_good(&self) -> bool {
        self.budget.periods.is_none() && self.most_used > 0 && self.spending.left() == 0
    }

    /// Takes each period in turn.
    pub(super) fn note(&mut self, period: &Period) {
        let fired = period.injected.iter().filter(|(at, _)| self.locations.contains(at)).count();
        let left = self.spending.left().saturating_sub(fired);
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
