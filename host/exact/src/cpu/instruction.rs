//! What has to be known of an instruction besides its effect.

use rsemu::cpu::arm::v7m::isa::{Insn, decode};

use super::{LR, SP};

const SUBS_ONE: u16 = 0x3801;
const SUBS_REGISTER: u16 = 0x0700;
const BNE_TO_PREVIOUS: u16 = 0xD1FD;

#[derive(Clone, Copy, Debug)]
pub(super) struct Instruction {
    /// The core has a Cortex-M4's best times. This many more make a Cortex-M3's worst.
    pub extra_cycles: u8,
    pub accesses_data: bool,
    pub calls_or_returns: bool,
}

impl Instruction {
    pub(super) fn of([first, second]: [u16; 2]) -> Instruction {
        let instruction = decode(first, second);
        let extra_cycles = match instruction {
            Insn::Div { .. } => 9,
            Insn::MulLong { accumulate: true, .. } => 6,
            Insn::MulLong { .. } => 4,
            Insn::Barrier { .. } => 2,
            Insn::Mul { ra: Some(_), .. }
            | Insn::Mrs { .. }
            | Insn::Msr { .. }
            | Insn::Cps { .. } => 1,
            _ => 0,
        };
        let accesses_data = matches!(
            instruction,
            Insn::LoadStore { .. }
                | Insn::LoadStoreDual { .. }
                | Insn::LoadStoreExclusive { .. }
                | Insn::LoadStoreMultiple { .. }
        );
        let calls_or_returns = match instruction {
            Insn::BranchLink { .. } | Insn::Blx { .. } => true,
            Insn::Bx { rm } => usize::from(rm) == LR,
            Insn::LoadStore { rn, .. } | Insn::LoadStoreMultiple { rn, .. } => {
                usize::from(rn) == SP
            }
            _ => false,
        };
        Instruction { extra_cycles, accesses_data, calls_or_returns }
    }
}

/// The register that this code counts down, if it is `1: subs rN, #1; bne 1b`.
pub(super) fn countdown_register([first, second]: [u16; 2]) -> Option<usize> {
    (first & !SUBS_REGISTER == SUBS_ONE && second == BNE_TO_PREVIOUS)
        .then_some(usize::from(first & SUBS_REGISTER) >> 8)
}
