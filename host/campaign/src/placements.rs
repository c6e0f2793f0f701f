//! Counts the placements of faults that a run has covered, by the faults that really fired.

use std::collections::BTreeSet;
use std::fmt;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use serde::Serialize;

use crate::planner::Survey;
use crate::site::Site;

/// How many placements are remembered beyond those of the survey. After that the count stands.
const MOST_UNFORESEEN: usize = 1 << 14;

/// A placement is a set of faults that one period can have within the budgets. None is one too.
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
        // Rounded down, so that only all of them is 100%.
        let share = match u128::from(covered) * 1000 / u128::from(total.max(1)) {
            0 => "under 0.1%".to_owned(),
            tenths => format!("{}.{}%", tenths / 10, tenths % 10),
        };
        if too_many {
            let about = if total == u64::MAX { "more than" } else { "about" };
            write!(f, "there are too many placements of faults to try them all: ")?;
            write!(f, "covered {covered} of {about} {total} ({share})")
        } else {
            write!(f, "covered {covered} of the {total} fault placements found ({share})")
        }
    }
}

/// The same for the same sites in any order. A collision could only lower a count.
pub(crate) fn fingerprint(sites: impl Iterator<Item = Site>) -> u64 {
    let hasher = BuildHasherDefault::<DefaultHasher>::default();
    sites.map(|site| hasher.hash_one(site)).fold(0, u64::wrapping_add)
}

pub(crate) struct Tally<'a> {
    survey: &'a Survey,
    covered: BTreeSet<u64>,
    unforeseen: usize,
}

impl<'a> Tally<'a> {
    pub(crate) fn new(survey: &'a Survey) -> Tally<'a> {
        Tally { survey, covered: BTreeSet::new(), unforeseen: 0 }
    }

    pub(crate) fn note(&mut self, fired: impl Iterator<Item = Site>) {
        let placement = fingerprint(fired);
        if self.survey.fingerprints.contains(&placement) {
            self.covered.insert(placement);
        } else if self.unforeseen < MOST_UNFORESEEN {
            self.unforeseen += usize::from(self.covered.insert(placement));
        }
    }

    pub(crate) fn count(&self) -> Placements {
        let known = (self.survey.fingerprints.len() + self.unforeseen) as u64;
        let covered = self.covered.len() as u64;
        Placements {
            covered,
            total: self.survey.estimate.map_or(known, |estimate| known.max(estimate as u64)),
            too_many: self.survey.estimate.is_some(),
        }
    }
}
