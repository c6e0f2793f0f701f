//! The precedences that a proposal can claim.

use std::collections::BTreeMap;

use holdfast_model::ProcessId;

use super::formula::Formula;
use crate::logic::Bit;
use crate::period::{EventGraph, Precedence};
use crate::slice::Slice;
use crate::timing::{Lags, Timeline};

/// A bit for each precedence that has come up and that the given windows leave open.
pub(super) struct Claims {
    pub(super) bits: BTreeMap<Precedence, Bit>,
    /// By job.
    processes: Vec<ProcessId>,
    loosest: Timeline,
    /// With every slot empty, each computed `wcmtt` is at its least.
    shortest: Lags,
}

impl Claims {
    pub(super) fn new(whole: &EventGraph) -> Claims {
        Claims {
            bits: BTreeMap::new(),
            processes: whole.jobs.iter().map(|job| job.process).collect(),
            loosest: Timeline::loosest(whole),
            shortest: Lags::of(&whole.resolve(&whole.no_picks())),
        }
    }

    /// Whether a proposal meets one of the precedences of `slice`.
    pub(super) fn bit(&mut self, slice: &Slice, formula: &mut Formula, own: Precedence) -> Bit {
        let precedence @ Precedence { first, lag, second } = slice.whole_precedence(own);
        if self.loosest.meets(precedence) {
            return Bit::TRUE;
        }
        let soonest_end = self.loosest.spans[first].release + 1 + self.shortest.ticks(lag);
        if soonest_end >= self.loosest.spans[second].deadline {
            return Bit::FALSE;
        }
        if let Some(&bit) = self.bits.get(&precedence) {
            return bit;
        }
        let bit = formula.logic.circuit.free();
        self.bits.insert(precedence, bit);

        // Windows do not move back, so an earlier `first` or a later `second` is a weaker claim.
        let beside = |job: usize, by: isize| {
            let other =
                slice.whole_job(job.checked_add_signed(by).filter(|&it| it < slice.jobs())?);
            (self.processes[other] == self.processes[slice.whole_job(job)]).then_some(other)
        };
        for (first_by, second_by) in [(-1, 0), (0, 1), (1, 0), (0, -1)] {
            let neighbour = beside(own.first, first_by).zip(beside(own.second, second_by));
            let neighbour = neighbour.map(|(first, second)| Precedence { first, lag, second });
            if let Some(&other) = neighbour.and_then(|neighbour| self.bits.get(&neighbour)) {
                let (stronger, weaker) =
                    if first_by < second_by { (bit, other) } else { (other, bit) };
                formula.require_any([!stronger, weaker]);
            }
        }
        bit
    }
}
