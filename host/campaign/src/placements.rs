//! Placements of faults: those that a model has, and those that a run covered.
//!
//! A placement is a set of faults that one period can have within the budgets. It is covered only
//! when exactly those faults fired in a period that could be judged.
//!
//! ```text
//! A sends m twice, and two frames a period can be lost:
//! {}   {first m}   {second m}   {first m, second m}
//! ```

use std::collections::BTreeSet;
use std::fmt;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use serde::Serialize;

use crate::location::FaultLocation;
use crate::period_plan::PeriodPlan;

/// How many placements are remembered beyond those found. After that the count stays.
const MOST_UNFORESEEN: usize = 1 << 14;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub(crate) struct Placements {
    /// Those that fired in a period that could be judged.
    pub covered: u64,
    pub total: u64,
    /// Whether there are too many to try them all, so that `total` is an estimate.
    pub too_many: bool,
}

impl fmt::Display for Placements {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Placements { covered, total, too_many } = *self;
        if too_many {
            let about = if total == u64::MAX { "more than" } else { "about" };
            write!(f, "there are too many placements of faults to try them all: ")?;
            write!(f, "covered {covered} of {about} {total}")
        } else {
            write!(f, "covered {covered} of the {total} fault placements found")
        }
    }
}

/// The same for the same locations in any order. A collision could only lower a count.
fn fingerprint(locations: impl Iterator<Item = FaultLocation>) -> u64 {
    let hasher = BuildHasherDefault::<DefaultHasher>::default();
    locations.map(|location| hasher.hash_one(location)).fold(0, u64::wrapping_add)
}

/// The placements that the planner found.
#[derive(Clone, Debug, Default)]
pub(crate) struct PlacementSet {
    /// For each placement found, a period in which all its faults fired.
    pub witnesses: Vec<PeriodPlan>,
    fingerprints: BTreeSet<u64>,
    /// About how many placements there are, if too many to list.
    pub estimate: Option<f64>,
}

impl PlacementSet {
    pub(crate) fn add(&mut self, witness: &PeriodPlan) {
        if self.fingerprints.insert(fingerprint(witness.locations())) {
            self.witnesses.push(witness.clone());
        }
    }

    pub(crate) fn has(&self, locations: impl Iterator<Item = FaultLocation>) -> bool {
        self.fingerprints.contains(&fingerprint(locations))
    }
}

/// The placements that a run has covered.
#[derive(Clone, Debug, Default)]
pub(crate) struct PlacementCounter {
    /// Empty if the planner did not look for any.
    found: BTreeSet<u64>,
    estimate: Option<f64>,
    covered: BTreeSet<u64>,
    unforeseen: usize,
}

impl PlacementCounter {
    pub(crate) fn new(found: &PlacementSet) -> PlacementCounter {
        let (estimate, found) = (found.estimate, found.fingerprints.clone());
        PlacementCounter { found, estimate, ..PlacementCounter::default() }
    }

    pub(crate) fn note(&mut self, fired: impl Iterator<Item = FaultLocation>) {
        self.cover(fingerprint(fired));
    }

    fn cover(&mut self, placement: u64) {
        if self.found.contains(&placement) {
            self.covered.insert(placement);
        } else if self.unforeseen < MOST_UNFORESEEN {
            self.unforeseen += usize::from(self.covered.insert(placement));
        }
    }

    /// What the planner of the `later` run found, and that run did not cover, is left out.
    pub(crate) fn append(&mut self, later: PlacementCounter) {
        later.covered.into_iter().for_each(|placement| self.cover(placement));
    }

    /// `None` if the planner did not look for any.
    pub(crate) fn count(&self) -> Option<Placements> {
        let known = (self.found.len() + self.unforeseen) as u64;
        (!self.found.is_empty()).then(|| Placements {
            covered: self.covered.len() as u64,
            total: self.estimate.map_or(known, |estimate| known.max(estimate as u64)),
            too_many: self.estimate.is_some(),
        })
    }
}
