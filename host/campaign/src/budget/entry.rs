//! One `[[fault]]` of the model, with the locations that it can strike.

use holdfast_model::{ClosedModel, Fault, Spending, TimeBudget};

use crate::location::FaultLocation;

#[derive(Clone, Debug)]
pub(super) struct Entry {
    /// In order.
    pub locations: Vec<FaultLocation>,
    pub over_time: Option<TimeBudget>,
    pub at_boot: Spending,
}

impl Entry {
    pub(super) fn new(model: &ClosedModel, fault: &Fault) -> Entry {
        let mut locations = FaultLocation::all(model, fault);
        locations.sort();
        Entry { locations, over_time: fault.over_time, at_boot: Spending::new(fault) }
    }

    pub(super) fn covers(&self, location: FaultLocation) -> bool {
        self.locations.binary_search(&location).is_ok()
    }
}
