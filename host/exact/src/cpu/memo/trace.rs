//! What a stretch of code does, and the conditions under which it does that.
//!
//! ```text
//! ldr  r4, [r3]     guard r3 = 0x20001A84       a = RAM[0x20001A84]
//! adds r4, #1                                   b = a + 1
//! str  r4, [r3]
//! cbnz r4, next     guard b is not 0
//!                   and then: RAM[0x20001A84] = b, r4 = b, the flags are b's, and 8 cycles pass
//! ```

use rsemu::cpu::arm::v7m::sys::control::SPSEL;
use rsemu::cpu::arm::v7m::{Regs, xpsr};

use crate::cpu::SP;
use crate::cpu::memory::{Place, Ram};

pub(super) const FLAGS: [u32; 4] = [xpsr::N, xpsr::Z, xpsr::C, xpsr::V];

/// The slots before these hold the registers, as they are when the trace begins.
pub(super) const XPSR: u8 = 16;
/// 1 if an exception is pending, which the masks then hold back.
pub(super) const IS_PENDING: u8 = 17;
const ZERO: u8 = 18;
pub(super) const FIRST_FREE: u8 = 19;

/// The values that a trace works with.
#[derive(Clone, Debug)]
pub(super) struct Slots([u32; 256]);

/// What a slot holds, plus a constant. Most of a replay's time goes in fetching these.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C, packed)]
pub(super) struct Value {
    pub slot: u8,
    pub offset: u32,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Op {
    /// The instruction at `pc` does as it was seen to do only if `value & mask == bits`.
    Guard {
        value: Value,
        mask: u32,
        bits: u32,
        pc: u32,
    },
    Load {
        to: u8,
        place: Place,
    },
    /// `a + (b ^ invert) + carry`. Its flags go in the slot after `to`.
    Add {
        to: u8,
        a: Value,
        b: Value,
        invert: u32,
        carry: bool,
    },
}

#[derive(Clone, Debug)]
pub(super) struct Trace {
    /// These change nothing but slots, so a guard that fails leaves nothing to undo.
    pub ops: Vec<Op>,
    pub stores: Vec<(Place, Value)>,
    pub registers: [Value; 16],
    /// Each flag is its own bit of its value.
    pub flags: [Value; 4],
    /// The other bits of xPSR.
    pub status: u32,
    pub primask: bool,
    pub basepri: u8,
    pub cycles: u64,
    /// Whether its steps count as having one, even if they change no RAM.
    pub has_side_effect: bool,
    /// As for its last step. No earlier one went back.
    pub went_back: bool,
}

impl Value {
    pub(super) fn of(slot: u8) -> Value {
        Value { slot, offset: 0 }
    }

    pub(super) fn known(value: u32) -> Value {
        Value { slot: ZERO, offset: value }
    }

    pub(super) fn is_known(self) -> bool {
        self.slot == ZERO
    }
}

impl Default for Slots {
    fn default() -> Slots {
        Slots([0; 256])
    }
}

impl Slots {
    pub(super) fn begin(&mut self, registers: &Regs, is_pending: bool) {
        self.0[..16].copy_from_slice(&registers.r);
        self.set(XPSR, registers.xpsr);
        self.set(IS_PENDING, is_pending.into());
    }

    pub(super) fn get(&self, value: Value) -> u32 {
        self.0[usize::from(value.slot)].wrapping_add(value.offset)
    }

    fn set(&mut self, slot: u8, value: u32) {
        self.0[usize::from(slot)] = value;
    }

    /// An error is the address of the instruction whose guard has failed.
    #[inline]
    pub(super) fn evaluate(&mut self, op: &Op, ram: &Ram) -> Result<(), u32> {
        match *op {
            Op::Guard { value, mask, bits, pc } if self.get(value) & mask != bits => {
                return Err(pc);
            }
            Op::Guard { .. } => {}
            Op::Load { to, place } => self.set(to, ram.load(place)),
            Op::Add { to, a, b, invert, carry } => {
                let (a, b) = (self.get(a), self.get(b) ^ invert);
                let (sum, carries) = a.carrying_add(b, carry);
                let overflows = ((a ^ sum) & (b ^ sum)) >> 31;
                let (z, c) = (u32::from(sum == 0) * xpsr::Z, u32::from(carries) * xpsr::C);
                self.set(to, sum);
                self.set(to.wrapping_add(1), sum & xpsr::N | z | c | (overflows * xpsr::V));
            }
        }
        Ok(())
    }
}

impl Trace {
    pub(super) fn empty(start: &Regs) -> Trace {
        let mut registers = std::array::from_fn(|index| Value::of(index as u8));
        registers[SP] = Value::known(start.r[SP]);
        Trace {
            ops: Vec::new(),
            stores: Vec::new(),
            registers,
            flags: [Value::of(XPSR); 4],
            status: start.xpsr & !FLAGS.iter().sum::<u32>(),
            primask: start.primask,
            basepri: start.basepri,
            cycles: 0,
            has_side_effect: false,
            went_back: false,
        }
    }

    /// All its ops have been evaluated in `slots`.
    #[inline]
    pub(super) fn update(&self, registers: &mut Regs, slots: &Slots) {
        for (register, &value) in registers.r.iter_mut().zip(&self.registers) {
            *register = slots.get(value);
        }
        let flag = |index: usize| FLAGS[index] & slots.get(self.flags[index]);
        registers.xpsr = self.status | flag(0) | flag(1) | flag(2) | flag(3);
        (registers.primask, registers.basepri) = (self.primask, self.basepri);
        if registers.in_handler() || registers.control & SPSEL == 0 {
            registers.msp = registers.r[SP];
        } else {
            registers.psp = registers.r[SP];
        }
    }
}
