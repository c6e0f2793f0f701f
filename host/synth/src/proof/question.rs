//! What each technique is asked, and what it answers.

use std::sync::atomic::{AtomicUsize, Ordering};

use super::finding::Finding;
use super::invariant::Invariant;
use super::system::{Run, System};
use crate::limits::{Stop, TimeLimit};

/// Progress is reported half so many times for each doubling of the periods.
const ROUND: usize = 16;

/// Can `system` break its property?
pub(super) struct Question<'a> {
    pub(super) system: &'a System,
    /// A violation that has been found already. Only a shorter one is then of interest.
    known: Option<&'a Run>,
    safe_periods: AtomicUsize,
}

/// A run is a shortest one.
pub(super) type Answer = Finding<Run, Proof>;

/// A proof by induction over periods. It claims two things, which [`super::recheck`] checks:
///
/// - each of the first `depth` periods from boot meets the property and ends in the invariant;
/// - of any `depth` periods in a row that start in the invariant, the last does so if the others do.
pub(super) struct Proof {
    /// A phrase that can follow "proven with".
    pub(super) method: String,
    pub(super) depth: usize,
    pub(super) invariant: Invariant,
    /// SAT may not be able to follow such a proof.
    pub(super) is_by_bdds: bool,
}

impl Proof {
    pub(super) fn by_sat(method: String, depth: usize, invariant: Invariant) -> Answer {
        Finding::Holds(Proof { method, depth, invariant, is_by_bdds: false })
    }
}

impl<'a> Question<'a> {
    pub(super) fn new(system: &'a System, known: Option<&'a Run>) -> Question<'a> {
        Question { system, known, safe_periods: AtomicUsize::new(0) }
    }

    /// How many periods from boot are known not to break the property.
    pub(super) fn safe_periods(&self) -> usize {
        self.safe_periods.load(Ordering::Relaxed)
    }

    /// Notes that the first `periods` are safe. If that makes the known violation a shortest one,
    /// it is the answer.
    pub(super) fn note_safe(&self, periods: usize, limit: TimeLimit) -> Option<Answer> {
        let is_round =
            periods > ROUND && periods.is_multiple_of(periods.next_power_of_two() / ROUND);
        if self.safe_periods.fetch_max(periods, Ordering::Relaxed) < periods && is_round {
            limit.report(format_args!("no violation in the first {periods} periods"));
        }
        self.known.filter(|run| run.len() <= periods + 1).cloned().map(Finding::Fails)
    }

    /// For a technique that lets a function change between periods.
    pub(super) fn unless_a_function_changes(
        &self,
        run: Run,
        limit: TimeLimit,
    ) -> Result<Answer, Stop> {
        let why = "the goal depends on what a function returned in earlier periods";
        let table = self.system.functions_in(&run, limit)?;
        table.map(|_| Finding::Fails(run)).ok_or_else(|| Stop::TooHard(why.to_owned()))
    }
}
