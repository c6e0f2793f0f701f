//! One `[[fault]]` of the model, with the locations that it can strike.

use std::collections::BTreeMap;

use holdfast_model::{ClosedModel, Fault, Spending, TimeBudget};

use crate::location::FaultLocation;

/// The most ways of paying that are kept open. Dropping one can only make the budgets stricter.
pub(super) const MOST_WAYS: usize = 64;

#[derive(Clone, Debug)]
pub(super) struct Entry {
    /// In order.
    pub locations: Vec<FaultLocation>,
    pub over_time: Option<TimeBudget>,
    pub at_boot: Spending,
    /// No period has more of its locations struck.
    pub most: usize,
}

impl Entry {
    pub(super) fn new(model: &ClosedModel, fault: &Fault) -> Entry {
        let mut locations = FaultLocation::all(model, fault);
        locations.sort();
        let at_boot = Spending::new(fault);
        let most = at_boot.left().saturating_mul(most_for_one(&locations)).min(locations.len());
        Entry { locations, over_time: fault.over_time, at_boot, most }
    }

    pub(super) fn covers(&self, location: FaultLocation) -> bool {
        self.locations.binary_search(&location).is_ok()
    }
}

/// How many locations one unit of a budget can pay for. A faulty process can strike all its frames.
fn most_for_one(locations: &[FaultLocation]) -> usize {
    let mut sends =
        Vec::from_iter(locations.iter().filter_map(|at| at.faulty_process().and(at.send())));
    sends.dedup();
    let mut by_process = BTreeMap::new();
    sends.iter().for_each(|send| *by_process.entry(send.process).or_insert(0) += 1);
    let stops = locations.iter().any(|at| at.stop().is_some());
    (by_process.into_values().max().unwrap_or(0) + usize::from(stops)).max(1)
}
