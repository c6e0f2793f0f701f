//! Copies gates from one circuit into another, with other bits in place of the free ones.

use super::circuit::{Bit, Circuit, Gate};
use crate::work;

/// Gates are copied when first asked for, so whatever the replacements make constant costs nothing.
/// A free bit that was not replaced becomes a new free bit.
pub(crate) struct Copier<'a> {
    source: &'a Circuit,
    /// By gate of the source.
    copies: Vec<Option<Bit>>,
}

impl<'a> Copier<'a> {
    pub(crate) fn new(source: &'a Circuit) -> Copier<'a> {
        work::spend(4 + source.gates().len() / 64);
        let mut copies = vec![None; source.gates().len()];
        copies[Bit::FALSE.gate()] = Some(Bit::FALSE);
        Copier { source, copies }
    }

    pub(crate) fn replace(&mut self, free: &[Bit], by: impl IntoIterator<Item = Bit>) {
        for (bit, copy) in free.iter().zip(by) {
            self.copies[bit.gate()] = Some(copy);
        }
    }

    pub(crate) fn copied(&self, bit: Bit) -> Option<Bit> {
        self.copies[bit.gate()].map(|copy| copy.negate_if(bit.is_negated()))
    }

    pub(crate) fn copy(&mut self, target: &mut Circuit, root: Bit) -> Bit {
        let (mut pending, mut visits) = (vec![root], 0);
        while let Some(bit) = pending.pop() {
            visits += 1;
            if self.copied(bit).is_some() {
                continue;
            }
            self.copies[bit.gate()] = match self.source.gates()[bit.gate()] {
                Gate::And(a, b) => match (self.copied(a), self.copied(b)) {
                    (Some(Bit::FALSE), _) | (_, Some(Bit::FALSE)) => Some(Bit::FALSE),
                    (Some(copy), _) if a == b => Some(target.defer(copy)),
                    (Some(a), Some(b)) => Some(target.and(a, b)),
                    (first, _) => {
                        pending.extend([bit, if first.is_none() { a } else { b }]);
                        None
                    }
                },
                Gate::Free | Gate::False => Some(target.free()),
            };
        }
        work::spend(visits / 4);
        self.copied(root).expect("it was just copied")
    }
}
