//! Makes a [`Trace`] of instructions as the core runs them.
//!
//! It follows only where a value is copied to, and sums. Of any other instruction it knows just the
//! operands: it guards their values, and takes the result from the core. After each instruction the
//! trace must give the core's own registers and memory, or else it ends before that one.

use rsemu::cpu::arm::v7m::isa::{
    Cond, DpOp, HintOp, Insn, MemOffset, Operand, ShiftType, Size, decode, is_32bit,
};
use rsemu::cpu::arm::v7m::{Regs, xpsr};

use super::trace::{FIRST_FREE, FLAGS, IS_PENDING, Op, Slots, Trace, Value};
use crate::cpu::memory::{Place, Ram};
use crate::cpu::{LOCKUP_PC, LR, PC, SP, Step};

const NZ: u32 = xpsr::N | xpsr::Z;
const NZCV: u32 = NZ | xpsr::C | xpsr::V;
/// The flags that each pair of conditions reads, from EQ and NE on.
const READ_BY_CONDITION: [u32; 8] =
    [xpsr::Z, xpsr::C, xpsr::N, xpsr::V, xpsr::C | xpsr::Z, xpsr::N | xpsr::V, NZ | xpsr::V, 0];
/// PRIMASK, BASEPRI and BASEPRI_MAX, as `mrs` and `msr` number them.
const MASKS: std::ops::RangeInclusive<u8> = 16..=18;

/// One step that the core has made, at an address in flash.
pub(super) struct Seen<'a> {
    pub code: [u16; 2],
    pub before: &'a Regs,
    pub after: &'a Regs,
    pub cycles: u64,
    pub step: Step,
    /// As the step has left it.
    pub ram: &'a Ram,
    pub flash_bytes: usize,
}

#[derive(Clone, Debug)]
pub(super) struct Recorder {
    pub start: Regs,
    pub trace: Trace,
    /// With the values of this very run.
    slots: Slots,
    next_slot: u8,
}

/// A recorder at one instruction. A method gives `None` if a trace cannot have that instruction.
struct Follower<'a> {
    recorder: Recorder,
    seen: &'a Seen<'a>,
}

impl Recorder {
    pub(super) fn new(start: &Regs, slots: &Slots) -> Recorder {
        let (trace, slots) = (Trace::empty(start), slots.clone());
        Recorder { start: *start, trace, slots, next_slot: FIRST_FREE }
    }

    /// The same with one more instruction.
    pub(super) fn followed_by(&self, seen: &Seen) -> Option<Recorder> {
        let (before, after) = (seen.before, seen.after);
        // A tick has fallen in this jump, and hides whether it closes a loop.
        let is_unclear = seen.step.has_side_effect && after.r[PC] <= before.r[PC];
        if is_unclear || after.exception() != before.exception() || after.r[PC] == LOCKUP_PC {
            return None;
        }
        let mut follower = Follower { recorder: self.clone(), seen };
        follower.step()?;

        let mut recorder = follower.recorder;
        let trace = &mut recorder.trace;
        trace.status = after.xpsr & !NZCV;
        trace.cycles += seen.cycles;
        trace.has_side_effect |= seen.step.may_use_system_registers;
        trace.went_back = seen.step.went_back;
        let mut registers = self.start;
        trace.update(&mut registers, &recorder.slots);
        let is_stored = |&(place, value): &(Place, Value)| {
            seen.ram.load(place) == recorder.slots.get(value) & place.mask()
        };
        let new_stores = &trace.stores[self.trace.stores.len()..];
        (registers == *after && new_stores.iter().all(is_stored)).then_some(recorder)
    }
}

impl Follower<'_> {
    fn step(&mut self) -> Option<()> {
        let Seen { code: [first, second], before, .. } = *self.seen;
        let (instruction, is_wide) = (decode(first, second), is_32bit(first));
        let is_in_it_block = before.xpsr & xpsr::IT_MASK != 0;
        // The top four bits of the IT state.
        let condition =
            if is_in_it_block { Cond((before.xpsr >> 12) as u8 & 15) } else { Cond::AL };

        self.recorder.trace.registers[PC] = Value::known(self.pc() + if is_wide { 4 } else { 2 });
        if self.passes(condition) {
            self.execute(instruction, is_wide || !is_in_it_block)?;
        }
        self.pin(SP as u8);
        Some(())
    }

    /// A 16-bit instruction in an IT block sets no flags, unless that is all it does.
    fn execute(&mut self, instruction: Insn, may_set_flags: bool) -> Option<()> {
        let flags = |s: bool, flags: u32| if s && may_set_flags { flags } else { 0 };
        match instruction {
            Insn::DataProc { op, s, rd, rn, operand } => {
                let flags = if op.is_test() { NZCV } else { flags(s, NZCV) };
                self.data_processing(op, (!op.is_test()).then_some(rd), rn, operand, flags)?;
            }
            Insn::ShiftReg { s, rd, rn, rm, .. } => {
                self.pin_flags(flags(s, xpsr::C));
                self.observe(&[rn, rm], &[rd], flags(s, NZ | xpsr::C));
            }
            Insn::Mul { rd, rn, rm, ra, s, .. } => {
                self.observe(&[rn, rm, ra.unwrap_or(rn)], &[rd], flags(s, NZ));
            }
            Insn::Extend { rd, rn, rm, .. } => self.observe(&[rn, rm], &[rd], 0),
            Insn::Misc { rd, rm, .. } => self.observe(&[rm], &[rd], 0),
            Insn::MovImm16 { top: true, rd, .. } => self.observe(&[rd], &[rd], 0),
            Insn::MovImm16 { rd, .. } | Insn::Adr { rd, .. } => self.observe(&[], &[rd], 0),
            Insn::Mrs { rd, sysm } if MASKS.contains(&sysm) => self.observe(&[], &[rd], 0),
            Insn::Msr { rn, sysm, .. } if MASKS.contains(&sysm) => {
                self.pin(rn);
                self.change_masks()?;
            }
            Insn::Cps { f: false, .. } => self.change_masks()?,

            Insn::Branch { cond, .. } => {
                self.passes(cond.unwrap_or(Cond::AL));
                self.observe(&[], &[PC as u8], 0);
            }
            Insn::BranchLink { .. } => self.observe(&[], &[LR as u8, PC as u8], 0),
            Insn::Cbz { rn, .. } => {
                let (_, flags) = self.add(self.get(rn), Value::known(0), false, false)?;
                self.guard(flags, xpsr::Z);
                self.observe(&[], &[PC as u8], 0);
            }
            Insn::Bx { rm } => self.set(PC as u8, self.get(rm)),
            Insn::Blx { rm } => {
                self.set(PC as u8, self.get(rm));
                self.observe(&[], &[LR as u8], 0);
            }
            Insn::It { .. } | Insn::Barrier { .. } | Insn::Hint { op: HintOp::Nop } => {}

            Insn::LoadLiteral { size: Size::Word, rt, imm, add: true, .. } => {
                self.load(rt, ((self.pc() + 4) & !3) + imm, 4)?;
            }
            Insn::LoadStore {
                signed: false,
                size,
                rt,
                rn,
                offset,
                index,
                add,
                wback,
                load,
                ..
            } => {
                let offset = match offset {
                    MemOffset::Imm(offset) => offset,
                    MemOffset::Reg { rm, lsl } => self.pin(rm) << lsl,
                };
                let address = self.address(rn, offset, add, index)?;
                self.transfer(load, [rt].into_iter(), address, size.bytes(), wback.then_some(rn))?;
            }
            Insn::LoadStoreDual { load, rt, rt2, rn, imm, index, add, wback } => {
                let address = self.address(rn, imm, add, index)?;
                self.transfer(load, [rt, rt2].into_iter(), address, 4, wback.then_some(rn))?;
            }
            Insn::LoadStoreMultiple { load, rn, list, wback, before } => {
                let address = self.address(rn, 4 * list.count_ones(), false, before)?;
                let registers = (0..16).filter(|index| list >> index & 1 != 0);
                self.transfer(load, registers, address, 4, wback.then_some(rn))?;
            }
            _ => return None,
        }
        Some(())
    }

    fn data_processing(
        &mut self,
        op: DpOp,
        rd: Option<u8>,
        rn: u8,
        operand: Operand,
        flags: u32,
    ) -> Option<()> {
        // `b` is `None` if it is shifted.
        let (b, rm, shifts_out) = match operand {
            Operand::Imm { value, carry } => (Some(Value::known(value)), None, carry.is_some()),
            Operand::Reg { shift, .. } if shift.ty == ShiftType::Rrx => return None,
            Operand::Reg { rm, shift } if shift.is_none() => (Some(self.get(rm)), Some(rm), false),
            Operand::Reg { rm, .. } => (None, Some(rm), true),
        };
        if matches!(op, DpOp::Adc | DpOp::Sbc) {
            self.pin_flags(xpsr::C);
        }
        let (a, carry) = (self.get(rn), self.seen.before.xpsr & xpsr::C != 0);
        let ((result, new_flags), flags) = match (op, b) {
            (DpOp::Add | DpOp::Cmn, Some(b)) => (self.add(a, b, false, false)?, flags),
            (DpOp::Adc, Some(b)) => (self.add(a, b, false, carry)?, flags),
            (DpOp::Sub | DpOp::Cmp, Some(b)) => (self.add(a, b, true, true)?, flags),
            (DpOp::Sbc, Some(b)) => (self.add(a, b, true, carry)?, flags),
            (DpOp::Rsb, Some(b)) => (self.add(b, a, true, true)?, flags),
            (DpOp::Mov, Some(b)) if flags == 0 => ((b, b), 0),
            (DpOp::Mov, Some(b)) if !shifts_out => {
                ((b, self.add(b, Value::known(0), false, false)?.1), NZ)
            }
            _ => {
                let set_flags = match op {
                    DpOp::Add | DpOp::Adc | DpOp::Sub | DpOp::Sbc | DpOp::Rsb => NZCV,
                    DpOp::Cmp | DpOp::Cmn => NZCV,
                    _ if shifts_out => NZ | xpsr::C,
                    _ => NZ,
                };
                let operands = Vec::from_iter(rm.into_iter().chain((!op.is_unary()).then_some(rn)));
                self.observe(&operands, rd.as_slice(), flags & set_flags);
                return Some(());
            }
        };
        rd.into_iter().for_each(|rd| self.set(rd, result));
        self.set_flags(flags, new_flags);
        Some(())
    }

    /// Gives the sum and its flags.
    fn add(&mut self, a: Value, b: Value, inverts_b: bool, carry: bool) -> Option<(Value, Value)> {
        let to = self.new_slots(2)?;
        let op = Op::Add { to, a, b, invert: if inverts_b { u32::MAX } else { 0 }, carry };
        self.emit(op);
        let results = [to, to + 1].map(Value::of);
        if a.is_known() && b.is_known() {
            self.recorder.trace.ops.pop();
            return Some(results.map(|value| Value::known(self.recorder.slots.get(value))).into());
        }
        Some(results.into())
    }

    /// With nothing pending, the masks make no difference to the trace's course.
    fn change_masks(&mut self) -> Option<()> {
        let (trace, after) = (&mut self.recorder.trace, self.seen.after);
        (trace.primask, trace.basepri) = (after.primask, after.basepri);
        (self.guard(Value::of(IS_PENDING), 1) == 0).then_some(())
    }

    fn address(&mut self, rn: u8, offset: u32, adds: bool, is_applied: bool) -> Option<u32> {
        let (base, offset) = (self.pin(rn), if adds { offset } else { offset.wrapping_neg() });
        (usize::from(rn) != PC).then_some(if is_applied { base.wrapping_add(offset) } else { base })
    }

    fn transfer(
        &mut self,
        is_load: bool,
        registers: impl Iterator<Item = u8>,
        first: u32,
        bytes: u32,
        written_back: Option<u8>,
    ) -> Option<()> {
        for (index, register) in (0..).zip(registers) {
            let address = first.checked_add(index * bytes)?;
            if written_back == Some(register) {
                return None;
            } else if is_load {
                self.load(register, address, bytes)?;
            } else {
                let store = (self.seen.ram.place(address, bytes)?, self.get(register));
                self.recorder.trace.stores.push(store);
            }
        }
        self.observe(&[], written_back.as_slice(), 0);
        Some(())
    }

    fn load(&mut self, rt: u8, address: u32, bytes: u32) -> Option<()> {
        if address as usize + bytes as usize <= self.seen.flash_bytes && usize::from(rt) != PC {
            self.observe(&[], &[rt], 0);
            return Some(());
        }
        let place = self.seen.ram.place(address, bytes)?;
        let stored = self.recorder.trace.stores.iter().rfind(|(other, _)| other.overlaps(place));
        let value = match stored {
            Some(&(other, value)) => (other == place && bytes == 4).then_some(value)?,
            None => {
                let to = self.new_slots(1)?;
                self.emit(Op::Load { to, place });
                Value::of(to)
            }
        };
        self.set(rt, value);
        Some(())
    }

    /// Guards the `operands`. The `results` and `flags` are then always those that the core gave.
    fn observe(&mut self, operands: &[u8], results: &[u8], flags: u32) {
        for &register in operands {
            self.pin(register);
        }
        for register in results.iter().map(|&register| usize::from(register)) {
            self.recorder.trace.registers[register] = Value::known(self.seen.after.r[register]);
        }
        self.set_flags(flags, Value::known(self.seen.after.xpsr));
    }

    fn passes(&mut self, condition: Cond) -> bool {
        self.pin_flags(READ_BY_CONDITION[usize::from(condition.0 >> 1)]);
        condition.passes(self.seen.before.xpsr)
    }

    /// Guards a register's value, which is known from then on.
    fn pin(&mut self, register: u8) -> u32 {
        let value = self.get(register);
        let known = self.guard(value, u32::MAX);
        let copies = self.recorder.trace.registers.iter_mut().filter(|copy| **copy == value);
        copies.for_each(|copy| *copy = Value::known(known));
        known
    }

    fn pin_flags(&mut self, flags: u32) {
        for (index, flag) in FLAGS.into_iter().enumerate().filter(|(_, flag)| flags & flag != 0) {
            let bit = self.guard(self.recorder.trace.flags[index], flag);
            self.recorder.trace.flags[index] = Value::known(bit);
        }
    }

    /// Requires the bits in `mask` to be as they are now, and gives them.
    fn guard(&mut self, value: Value, mask: u32) -> u32 {
        let bits = self.recorder.slots.get(value) & mask;
        if !value.is_known() {
            self.emit(Op::Guard { value, mask, bits, pc: self.pc() });
        }
        bits
    }

    fn get(&self, register: u8) -> Value {
        match usize::from(register) {
            PC => Value::known(self.pc() + 4),
            other => self.recorder.trace.registers[other],
        }
    }

    fn set(&mut self, register: u8, value: Value) {
        self.recorder.trace.registers[usize::from(register)] = match usize::from(register) {
            PC => Value::known(self.guard(value, u32::MAX) & !1),
            _ => value,
        };
    }

    fn set_flags(&mut self, flags: u32, value: Value) {
        let chosen = FLAGS.iter().zip(&mut self.recorder.trace.flags);
        chosen.filter(|(flag, _)| flags & **flag != 0).for_each(|(_, old)| *old = value);
    }

    fn emit(&mut self, op: Op) {
        self.recorder.slots.evaluate(&op, self.seen.ram).expect("a guard is made from its value");
        self.recorder.trace.ops.push(op);
    }

    fn new_slots(&mut self, count: u8) -> Option<u8> {
        let after = self.recorder.next_slot.checked_add(count)?;
        Some(std::mem::replace(&mut self.recorder.next_slot, after))
    }

    fn pc(&self) -> u32 {
        self.seen.before.r[PC]
    }
}
