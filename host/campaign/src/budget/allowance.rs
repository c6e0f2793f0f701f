//! Which faults one period can have together.

use holdfast_model::Matching;

use super::entry::Entry;
use super::processes::ProcessAllowance;
use crate::location::FaultLocation;

/// What is left of the budgets within one period.
#[derive(Clone, Debug)]
pub(crate) struct Allowance<'a> {
    entries: &'a [Entry],
    /// One for each way in which the earlier periods may have been paid for. Never empty.
    matchings: Vec<Matching<FaultLocation>>,
    processes: ProcessAllowance<'a>,
}

impl<'a> Allowance<'a> {
    /// Each of `limits` says, by entry, how many faults it can pay for.
    pub(super) fn new(
        entries: &'a [Entry],
        limits: impl Iterator<Item = impl Iterator<Item = usize>>,
        processes: ProcessAllowance<'a>,
    ) -> Allowance<'a> {
        Allowance { entries, matchings: limits.map(Matching::new).collect(), processes }
    }

    /// What is left after `locations`, or `None` if they are too many.
    pub(crate) fn after(
        mut self,
        mut locations: impl Iterator<Item = FaultLocation>,
    ) -> Option<Allowance<'a>> {
        locations.all(|location| self.spend(location)).then_some(self)
    }

    pub(crate) fn affords(&self, location: FaultLocation) -> bool {
        if let Some(process) = location.faulty_process() {
            return self.processes.clone().spend(process, location.kind());
        }
        let mut entries = self.entries.iter().enumerate();
        entries.any(|(index, entry)| self.matchings[0].has_room(index) && entry.covers(location))
            || self.clone().spend(location)
    }

    /// Returns false, and changes nothing, if no budget has room for `location`.
    pub(crate) fn spend(&mut self, location: FaultLocation) -> bool {
        if let Some(process) = location.faulty_process() {
            return self.processes.spend(process, location.kind());
        }
        let (mut kept, covers) = (0, |entry: usize, at| self.entries[entry].covers(at));
        for index in 0..self.matchings.len() {
            if self.matchings[index].add(location, &covers) {
                self.matchings.swap(kept, index);
                kept += 1;
            }
        }
        if kept > 0 {
            self.matchings.truncate(kept);
        }
        kept > 0
    }

    /// By entry, how many of the faults it pays for, in one of the ways that work.
    pub(super) fn counts(&self) -> Vec<usize> {
        self.matchings[0].counts().collect()
    }
}
