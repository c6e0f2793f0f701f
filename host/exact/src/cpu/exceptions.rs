//! Corrects three mistakes that version 0.0.7 of the core makes in taking and leaving exceptions.

use rsemu::cpu::arm::v7m::sys::{Exception, fsr};
use rsemu::cpu::arm::v7m::{Regs, xpsr};

use super::{Cpu, PC, Peripherals, SP};

const FRAME_BYTES: u32 = 32;
const STACKED_PC: u32 = 24;
const STACKED_XPSR: u32 = 28;

impl<P: Peripherals> Cpu<P> {
    /// Where the stack that was in use `before` has got to.
    fn old_stack(&self, before: &Regs) -> u32 {
        if before.r[SP] == before.msp { self.registers.msp } else { self.registers.psp }
    }

    /// If not, it has left one, perhaps straight for the next.
    pub(super) fn has_entered_exception(&self, before: &Regs) -> bool {
        let pushed = before.r[SP].wrapping_sub(self.old_stack(before));
        self.is_in_handler() && (FRAME_BYTES..=FRAME_BYTES + 4).contains(&pushed)
    }

    pub(super) fn correct_entry(&mut self, before: &Regs) {
        self.stack_it_state(before);
        self.fault_if_stacking_failed();
    }

    /// The core leaves the state of an IT block out of the frame. After the interrupt, the rest of
    /// the block would run whatever its conditions.
    fn stack_it_state(&self, before: &Regs) {
        let (state, frame) = (before.xpsr & xpsr::IT_MASK, self.old_stack(before));
        if state != 0
            && self.word(frame.wrapping_add(STACKED_PC)) == Some(before.r[PC])
            && let Some(place) = self.memory.ram.place(frame + STACKED_XPSR, 4)
        {
            self.memory.ram.store(place, self.memory.ram.load(place) | state);
        }
    }

    /// If the frame cannot be pushed, the core sets a flag and goes on as if it had been.
    fn fault_if_stacking_failed(&mut self) {
        let (taken, fault) = (self.registers.exception(), Exception::HARD_FAULT);
        let table = self.core.with_sys(|sys| {
            (sys.cfsr & fsr::BF_STKERR != 0 && !sys.is_active(fault)).then(|| {
                sys.set_active(taken, false);
                sys.set_pending(taken, true);
                sys.set_active(fault, true);
                sys.vtor
            })
        });
        if let Some(table) = table {
            self.core.set_xpsr(self.registers.xpsr & !xpsr::EXCEPTION | u32::from(fault.0));
            self.core.set_pc(self.word(table + fault.vector_offset()).unwrap_or(0) & !1);
            self.registers = self.core.regs();
        }
    }

    /// After a conditional return, the core advances the IT state that it has just restored.
    pub(super) fn correct_return(&mut self, before: &Regs) {
        if before.xpsr & xpsr::IT_MASK == 0 {
            return;
        }
        // There may have been a word of padding above the frame.
        let frames =
            [FRAME_BYTES, FRAME_BYTES + 4].map(|size| self.register(SP).wrapping_sub(size));
        let frame =
            frames.into_iter().find(|at| self.word(at.wrapping_add(STACKED_PC)) == Some(self.pc()));
        if let Some(stacked) = frame.and_then(|frame| self.word(frame + STACKED_XPSR)) {
            self.core.set_xpsr(self.registers.xpsr & !xpsr::IT_MASK | stacked & xpsr::IT_MASK);
            self.registers = self.core.regs();
        }
    }
}
