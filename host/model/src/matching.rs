//! Which `[[fault]]` entry pays for which fault.
//!
//! The `on` lists of two entries can overlap, so this is a bipartite matching. An entry that is
//! full may make room by passing one of its faults on to another, along an augmenting path.
//!
//! ```text
//! entry 1: 1 loss of m or n      entry 2: 1 loss of m
//!
//! m is lost     entry 1 pays
//! n is lost     entry 1 pays, and passes m on to entry 2
//! ```

#[derive(Clone, Debug)]
pub struct Matching<T> {
    /// By entry: how many faults it can pay for, and those that it pays for so far.
    entries: Vec<(usize, Vec<T>)>,
}

impl<T: Copy> Matching<T> {
    /// `limits` says, by entry, how many faults it can pay for.
    pub fn new(limits: impl Iterator<Item = usize>) -> Matching<T> {
        Matching { entries: limits.map(|limit| (limit, Vec::new())).collect() }
    }

    /// Returns false, and changes nothing, if no entry that `covers` the fault can make room for it.
    pub fn add(&mut self, fault: T, covers: &impl Fn(usize, T) -> bool) -> bool {
        self.augment(fault, covers, &mut vec![false; self.entries.len()])
    }

    pub fn has_room(&self, entry: usize) -> bool {
        let (limit, paid) = &self.entries[entry];
        paid.len() < *limit
    }

    /// By entry, how many faults it pays for.
    pub fn counts(&self) -> impl Iterator<Item = usize> {
        self.entries.iter().map(|(_, paid)| paid.len())
    }

    fn augment(
        &mut self,
        fault: T,
        covers: &impl Fn(usize, T) -> bool,
        asked: &mut [bool],
    ) -> bool {
        for entry in 0..self.entries.len() {
            if !covers(entry, fault) || std::mem::replace(&mut asked[entry], true) {
                continue;
            }
            if self.has_room(entry) {
                self.entries[entry].1.push(fault);
                return true;
            }
            for place in 0..self.entries[entry].1.len() {
                if self.augment(self.entries[entry].1[place], covers, asked) {
                    self.entries[entry].1[place] = fault;
                    return true;
                }
            }
        }
        false
    }
}
