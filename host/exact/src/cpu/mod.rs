//! A Cortex-M3 with its memories. This module is all that knows the `rsemu` crate.
//!
//! It also corrects the crate where that departs from ARMv7-M or from a Cortex-M3: see
//! `exceptions.rs` and `instruction.rs`.
//!
//! ```text
//! let mut cpu = Cpu::new(flash, ram, peripherals);    at the reset handler
//! cpu.step()                                          one instruction, or one exception entry
//! cpu.advance(limit)                                  the same, or many steps that `memo` knows
//! cpu.let_pass(cycles)                                only the timers run
//! ```

mod exceptions;
mod instruction;
mod memo;
mod memory;
#[cfg(test)]
mod tests;
mod ticks;

use std::hash::BuildHasher;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, MutexGuard};

use rsemu::core::space::{AddressSpace, MemOps, Region, RomStore, RomWrite};
use rsemu::cpu::arm::v7m::sys::Exception;
use rsemu::cpu::arm::v7m::{ArmV7m, Config, Regs};
use rustc_hash::FxBuildHasher;

use instruction::{Instruction, countdown_register};
use memo::Memo;
use memory::{CHANGED_RAM, Memory, PERIPHERALS_END, USED_PERIPHERAL};
pub(crate) use memory::{Peripherals, RAM_START};
pub(crate) use ticks::Ticks;

pub(crate) const SP: usize = 13;
pub(crate) const LR: usize = 14;
const PC: usize = 15;
const LOCKUP_PC: u32 = 0xFFFF_FFFE;
const SYSTICK_ENABLE: u32 = 1;

pub(crate) struct Cpu<P> {
    core: ArmV7m,
    flash: Vec<u8>,
    memory: Arc<Memory<P>>,
    /// By halfword of flash. It is filled in as each instruction first runs.
    instructions: Vec<Option<Instruction>>,
    /// These two are ahead of the core's own until [`Cpu::catch_up`].
    registers: Regs,
    now: u64,
    core_now: u64,
    raised_irqs: Vec<u16>,
    memo: Memo,
    ticks: Option<Ticks>,
    next_tick: u64,
}

/// The state of the core, but for its system registers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Registers(Regs);

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Step {
    /// It may have changed more than registers, or read something that changes by itself. What it
    /// did to a peripheral does not count here.
    pub has_side_effect: bool,
    pub used_peripheral: bool,
    /// The core serves flash and its own registers unseen, so it may have used either.
    may_use_system_registers: bool,
    /// Its last instruction jumped back as a loop does, and had no side effect.
    pub went_back: bool,
    pub left_exception: bool,
    pub asks_for_reset: bool,
}

impl<P: Peripherals> Cpu<P> {
    pub(crate) fn new(flash: &[u8], ram: &[u8], peripherals: P) -> Cpu<P> {
        let rom = Arc::new(RomStore::from_slice(flash));
        let memory = Arc::new(Memory::new(ram, peripherals));
        let (space, data) = (AddressSpace::new("cpu", 32), Arc::clone(&memory) as Arc<dyn MemOps>);
        for (region, start) in [
            (Region::rom("flash", rom, RomWrite::Fault), 0),
            (Region::io("data", (PERIPHERALS_END - RAM_START).into(), data), RAM_START),
        ] {
            space.topology().map(region, start.into()).expect("the regions are apart");
        }
        let core = ArmV7m::new(Config::CORTEX_M3);
        core.attach_space(Arc::new(space));
        let now = core.step();
        Cpu {
            registers: core.regs(),
            core,
            flash: flash.to_vec(),
            memory,
            instructions: vec![None; flash.len() / 2],
            now,
            core_now: now,
            raised_irqs: Vec::new(),
            memo: Memo::default(),
            ticks: None,
            next_tick: u64::MAX,
        }
    }

    /// With a new core, since the old one would keep its system registers.
    pub(crate) fn reset(&mut self, ram: &[u8], peripherals: P) {
        let (instructions, memo) =
            (std::mem::take(&mut self.instructions), self.memo.without_traces());
        *self = Cpu { instructions, memo, ..Cpu::new(&self.flash, ram, peripherals) };
    }

    #[inline]
    pub(crate) fn step(&mut self) -> Step {
        self.catch_up();
        self.memo.disturb();
        let before = self.registers;
        self.memory.now.store(self.now, Relaxed);
        self.memory.accesses.store(0, Relaxed);
        self.now += self.core.step();
        (self.registers, self.core_now) = (self.core.regs(), self.now);

        let accesses = self.memory.accesses.load(Relaxed);
        let mut step = Step {
            has_side_effect: accesses & CHANGED_RAM != 0,
            used_peripheral: accesses & USED_PERIPHERAL != 0,
            went_back: self.pc() <= before.r[PC],
            ..Step::default()
        };
        if self.registers.exception() != before.exception() {
            step.has_side_effect = true;
            step.left_exception = !self.has_entered_exception(&before);
            if step.left_exception {
                self.instruction_at(before.r[PC]);
                self.correct_return(&before);
            } else {
                self.correct_entry(&before);
            }
        } else if self.pc() != before.r[PC] || !(self.core.is_asleep() || self.is_locked_up()) {
            let instruction = self.instruction_at(before.r[PC]);
            step.went_back &= !instruction.calls_or_returns || self.pc() == before.r[PC];
            if instruction.extra_cycles != 0 {
                self.now += u64::from(instruction.extra_cycles);
                self.run_timers();
            }
            if instruction.accesses_data && accesses == 0 {
                (step.has_side_effect, step.may_use_system_registers) = (true, true);
                step.asks_for_reset = self.look_at_system_registers();
            }
        }
        if self.now >= self.next_tick {
            step.has_side_effect = true;
            self.look_at_system_registers();
        }
        step.went_back &= !step.has_side_effect;
        step
    }

    /// They must end before the next tick.
    pub(crate) fn let_pass(&mut self, cycles: u64) {
        self.now += cycles;
    }

    /// Tells the core what has been skipped since its last step.
    #[inline]
    fn catch_up(&mut self) {
        if self.core_now != self.now {
            self.core.set_regs(self.registers);
            self.run_timers();
        }
    }

    fn run_timers(&mut self) {
        let cycles = self.now - std::mem::replace(&mut self.core_now, self.now);
        self.core.with_sys(|sys| {
            const SYSTICK_INTERRUPT: u32 = 2;
            sys.tick_cyccnt(cycles);
            if sys.tick_systick(cycles) && sys.syst_csr & SYSTICK_INTERRUPT != 0 {
                sys.set_pending(Exception::SYSTICK, true);
            }
        });
    }

    /// Keeps up with SysTick, and says whether the firmware has asked for a reset.
    fn look_at_system_registers(&mut self) -> bool {
        let (control, reload, count, reset) =
            self.core.with_sys(|s| (s.syst_csr, s.syst_rvr, s.syst_cvr, s.reset_requested));
        let length = u64::from(reload) + 1;
        let is_running = control & SYSTICK_ENABLE != 0 && reload != 0;
        match &mut self.ticks {
            Some(ticks) if self.now >= self.next_tick => ticks.expired(self.next_tick),
            _ if is_running && self.next_tick == u64::MAX => {
                self.ticks = Some(Ticks::started(self.now, length));
            }
            _ => {}
        }
        self.next_tick = match count {
            _ if !is_running => u64::MAX,
            0 => self.now + length,
            _ => self.now + u64::from(count),
        };
        reset
    }

    #[inline]
    fn instruction_at(&mut self, address: u32) -> Instruction {
        let index = address as usize / 2;
        if let Some(&Some(known)) = self.instructions.get(index) {
            return known;
        }
        let instruction = Instruction::of(self.code_at(address));
        if let Some(entry) = self.instructions.get_mut(index) {
            *entry = Some(instruction);
        }
        instruction
    }

    fn code_at(&self, address: u32) -> [u16; 2] {
        let word = self.word(address).unwrap_or(0);
        [word as u16, (word >> 16) as u16]
    }

    /// The register that the loop at the program counter counts down, if that is all it does.
    pub(crate) fn countdown_register(&self) -> Option<usize> {
        countdown_register(self.code_at(self.pc()))
    }

    /// The addresses in flash of the instructions that have run.
    pub(crate) fn executed(&self) -> impl Iterator<Item = u32> {
        (0..).step_by(2).zip(&self.instructions).filter_map(|(at, known)| known.map(|_| at))
    }

    /// Cycles since the reset.
    pub(crate) fn now(&self) -> u64 {
        self.now
    }

    /// `None` until SysTick has been started.
    pub(crate) fn ticks(&self) -> Option<&Ticks> {
        self.ticks.as_ref()
    }

    pub(crate) fn next_tick(&self) -> u64 {
        self.next_tick
    }

    pub(crate) fn tick_is_pending(&self) -> bool {
        self.core.with_sys(|sys| sys.is_pending(Exception::SYSTICK))
    }

    pub(crate) fn registers(&self) -> Registers {
        Registers(self.registers)
    }

    pub(crate) fn register(&self, index: usize) -> u32 {
        self.registers.r[index]
    }

    pub(crate) fn set_register(&mut self, index: usize, value: u32) {
        self.memo.finish_recording();
        self.core.set_reg(index as u8, value);
        self.registers.r[index] = value;
    }

    pub(crate) fn pc(&self) -> u32 {
        self.registers.r[PC]
    }

    pub(crate) fn is_in_handler(&self) -> bool {
        self.registers.in_handler()
    }

    pub(crate) fn masks_interrupts(&self) -> bool {
        self.registers.primask || self.registers.faultmask || self.registers.basepri != 0
    }

    pub(crate) fn is_locked_up(&self) -> bool {
        self.pc() == LOCKUP_PC
    }

    pub(crate) fn set_irq(&mut self, irq: u16, is_raised: bool) {
        if self.raised_irqs.contains(&irq) != is_raised {
            self.raised_irqs.retain(|&other| other != irq);
            self.raised_irqs.extend(is_raised.then_some(irq));
            self.core.set_irq(irq, is_raised);
            self.memo.disturb();
        }
    }

    pub(crate) fn peripherals(&self) -> MutexGuard<'_, P> {
        self.memory.peripherals()
    }

    /// From flash or RAM.
    pub(crate) fn byte(&self, address: u32) -> Option<u8> {
        match self.memory.ram.place(address, 1) {
            Some(place) => Some(self.memory.ram.load(place) as u8),
            None => self.flash.get(address as usize).copied(),
        }
    }

    pub(crate) fn word(&self, address: u32) -> Option<u32> {
        if let Some(bytes) = self.flash.get(address as usize..).and_then(<[u8]>::first_chunk) {
            return Some(u32::from_le_bytes(*bytes));
        }
        let byte = |index| self.byte(address.checked_add(index)?);
        Some(u32::from_le_bytes([byte(0)?, byte(1)?, byte(2)?, byte(3)?]))
    }

    /// It has no effect outside RAM.
    pub(crate) fn set_word(&mut self, address: u32, value: u32) {
        self.memo.finish_recording();
        if let Some(place) = self.memory.ram.place(address, 4) {
            self.memory.ram.store(place, value);
        }
    }

    /// Up to `most` bytes of the C string at `address`.
    pub(crate) fn text(&self, address: u32, most: u32) -> Vec<u8> {
        let bytes = (0..most).map_while(|index| self.byte(address.checked_add(index)?));
        bytes.take_while(|&byte| byte != 0).collect()
    }

    /// Tells two runs apart that differ in one cycle, register or byte of RAM.
    pub(crate) fn fingerprint(&self) -> u64 {
        FxBuildHasher.hash_one((self.now, self.registers, self.ram()))
    }

    pub(crate) fn ram(&self) -> Vec<u8> {
        self.memory.ram.bytes()
    }
}
