//! Which faults one period can have together.
//!
//! The `on` lists of two `[[fault]]` entries can overlap, so this is a bipartite matching of the
//! faults to the entries that pay for them.

use super::entry::Entry;
use super::processes::ProcessAllowance;
use crate::location::FaultLocation;

/// What is left of the budgets within one period.
#[derive(Clone, Debug)]
pub(crate) struct Allowance<'a> {
    entries: &'a [Entry],
    /// One for each way in which the earlier periods may have been paid for. Never empty.
    matchings: Vec<Matching>,
    processes: ProcessAllowance<'a>,
}

/// By entry: how many faults it can pay for, and those that it pays for so far.
type Matching = Vec<(usize, Vec<FaultLocation>)>;

impl<'a> Allowance<'a> {
    /// Each of `limits` says, by entry, how many faults it can pay for.
    pub(super) fn new(
        entries: &'a [Entry],
        limits: impl Iterator<Item = impl Iterator<Item = usize>>,
        processes: ProcessAllowance<'a>,
    ) -> Allowance<'a> {
        let matchings = limits.map(|limits| limits.map(|limit| (limit, Vec::new())).collect());
        Allowance { entries, matchings: matchings.collect(), processes }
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
        let mut entries = self.entries.iter().zip(&self.matchings[0]);
        entries.any(|(entry, (limit, paid))| paid.len() < *limit && entry.covers(location))
            || self.clone().spend(location)
    }

    /// Returns false, and changes nothing, if no budget has room for `location`.
    pub(crate) fn spend(&mut self, location: FaultLocation) -> bool {
        if let Some(process) = location.faulty_process() {
            return self.processes.spend(process, location.kind());
        }
        let mut kept = 0;
        for index in 0..self.matchings.len() {
            let asked = &mut vec![false; self.entries.len()];
            if augment(self.entries, &mut self.matchings[index], location, asked) {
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
        self.matchings[0].iter().map(|(_, paid)| paid.len()).collect()
    }
}

/// An entry that is full may make room by passing one of its faults on to another.
fn augment(
    entries: &[Entry],
    matching: &mut Matching,
    location: FaultLocation,
    asked: &mut [bool],
) -> bool {
    for (index, entry) in entries.iter().enumerate() {
        if !entry.covers(location) || std::mem::replace(&mut asked[index], true) {
            continue;
        }
        let (limit, paid) = &mut matching[index];
        if paid.len() < *limit {
            paid.push(location);
            return true;
        }
        for place in 0..paid.len() {
            if augment(entries, matching, matching[index].1[place], asked) {
                matching[index].1[place] = location;
                return true;
            }
        }
    }
    false
}
