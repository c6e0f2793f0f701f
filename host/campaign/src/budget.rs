//! Which faults one period may have together.

use holdfast_model::{ClosedModel, Fault};

use crate::location::FaultLocation;

#[derive(Clone, Debug)]
pub(crate) struct Budgets {
    /// For each `[[fault]]`, how often it may strike, and where, in order.
    entries: Vec<(usize, Vec<FaultLocation>)>,
}

/// What is left of the budgets in a period.
#[derive(Clone, Debug)]
pub(crate) struct Allowance<'a> {
    budgets: &'a Budgets,
    /// For each `[[fault]]`, the locations that it has paid for.
    paid: Vec<Vec<FaultLocation>>,
}

impl Budgets {
    pub(crate) fn new(model: &ClosedModel, faults: &[Fault]) -> Budgets {
        let entry = |fault: &Fault| {
            let mut locations = FaultLocation::all(model, fault);
            locations.sort();
            (fault.max_per_period.min(locations.len()), locations)
        };
        Budgets { entries: faults.iter().map(entry).collect() }
    }

    /// Every location that some fault can strike, in order.
    pub(crate) fn locations(&self) -> Vec<FaultLocation> {
        let mut locations: Vec<FaultLocation> =
            self.entries.iter().flat_map(|(_, s)| s).copied().collect();
        locations.sort();
        locations.dedup();
        locations
    }

    /// No period has more faults than this.
    pub(crate) fn most(&self) -> usize {
        self.entries.iter().map(|(budget, _)| budget).sum()
    }

    pub(crate) fn allowance(&self) -> Allowance<'_> {
        Allowance { budgets: self, paid: vec![Vec::new(); self.entries.len()] }
    }

    /// What is left after `locations`, or `None` if they are too many.
    pub(crate) fn after(
        &self,
        locations: impl IntoIterator<Item = FaultLocation>,
    ) -> Option<Allowance<'_>> {
        let mut allowance = self.allowance();
        locations.into_iter().all(|location| allowance.spend(location)).then_some(allowance)
    }
}

impl Allowance<'_> {
    pub(crate) fn affords(&self, location: FaultLocation) -> bool {
        let mut entries = self.budgets.entries.iter().zip(&self.paid);
        entries.any(|((most, locations), paid)| {
            paid.len() < *most && locations.binary_search(&location).is_ok()
        }) || self.clone().spend(location)
    }

    /// Returns false, and changes nothing, if no budget has room for `location`.
    pub(crate) fn spend(&mut self, location: FaultLocation) -> bool {
        self.charge(location, &mut vec![false; self.paid.len()])
    }

    /// Two faults' `on` lists can overlap, so a full budget may make room by passing a location on.
    fn charge(&mut self, location: FaultLocation, asked: &mut [bool]) -> bool {
        for (entry, (most, locations)) in self.budgets.entries.iter().enumerate() {
            if locations.binary_search(&location).is_err()
                || std::mem::replace(&mut asked[entry], true)
            {
                continue;
            }
            if self.paid[entry].len() < *most {
                self.paid[entry].push(location);
                return true;
            }
            for place in 0..*most {
                if self.charge(self.paid[entry][place], asked) {
                    self.paid[entry][place] = location;
                    return true;
                }
            }
        }
        false
    }
}
