//! A Cortex-M3 with its memories. This module is all that knows the `rsemu` crate.
//!
//! It also corrects the crate where that departs from ARMv7-M or from a Cortex-M3: see
//! `exceptions.rs` and `instruction.rs`.
//!
//! ```text
//! let mut cpu = Cpu::new(flash, ram, peripherals);    at the reset handler
//! cpu.step()                                          one instruction, or one exception entry
//! cpu.let_pass(cycles)                                only the timers run
//! ```

mod exceptions;
mod instruction;
mod memory;
#[cfg(test)]
mod tests;
mod ticks;

use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, MutexGuard};

use rsemu::core::space::{AddressSpace, MemOps, Region, RomStore, RomWrite};
use rsemu::cpu::arm::v7m::sys::Exception;
use rsemu::cpu::arm::v7m::{ArmV7m, Config, Regs};

use instruction::{Instruction, countdown_register};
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
    flash: Arc<RomStore>,
    memory: Arc<Memory<P>>,
    /// By halfword of flash. It is filled in as each instruction first runs.
    instructions: Vec<Option<Instruction>>,
    registers: Regs,
    now: u64,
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
    pub went_back: bool,
    pub left_exception: bool,
    pub asks_for_reset: bool,
}

impl<P: Peripherals> Cpu<P> {
    pub(crate) fn new(flash: &[u8], ram: &[u8], peripherals: P) -> Cpu<P> {
        let instructions = vec![None; flash.len() / 2];
        let flash = Arc::new(RomStore::from_slice(flash));
        let memory = Arc::new(Memory::new(ram, peripherals));
        let (space, data) = (AddressSpace::new("cpu", 32), Arc::clone(&memory) as Arc<dyn MemOps>);
        for (region, start) in [
            (Region::rom("flash", Arc::clone(&flash), RomWrite::Fault), 0),
            (Region::io("data", (PERIPHERALS_END - RAM_START).into(), data), RAM_START),
        ] {
            space.topology().map(region, start.into()).expect("the regions are apart");
        }
        let core = ArmV7m::new(Config::CORTEX_M3);
        core.attach_space(Arc::new(space));
        let now = core.step();
        let registers = core.regs();
        Cpu { core, flash, memory, instructions, registers, now, ticks: None, next_tick: u64::MAX }
    }

    /// With a new core, since the old one would keep its system registers.
    pub(crate) fn reset(&mut self, ram: &[u8], peripherals: P) {
        let instructions = std::mem::take(&mut self.instructions);
        *self = Cpu { instructions, ..Cpu::new(self.flash.as_bytes(), ram, peripherals) };
    }

    #[inline]
    pub(crate) fn step(&mut self) -> Step {
        let before = self.registers;
        self.memory.now.store(self.now, Relaxed);
        self.memory.accesses.store(0, Relaxed);
        self.now += self.core.step();
        self.registers = self.core.regs();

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
            if instruction.extra_cycles != 0 {
                self.let_pass(instruction.extra_cycles.into());
            }
            // The core serves its own registers, so an access that was not seen may be to them.
            if instruction.accesses_data && accesses == 0 {
                step.has_side_effect = true;
                step.asks_for_reset = self.look_at_system_registers();
            }
        }
        if self.now >= self.next_tick {
            step.has_side_effect = true;
            self.look_at_system_registers();
        }
        step
    }

    #[inline]
    pub(crate) fn let_pass(&mut self, cycles: u64) {
        self.now += cycles;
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

    pub(crate) fn set_irq(&self, irq: u16, is_raised: bool) {
        self.core.set_irq(irq, is_raised);
    }

    pub(crate) fn peripherals(&self) -> MutexGuard<'_, P> {
        self.memory.peripherals()
    }

    /// From flash or RAM.
    pub(crate) fn byte(&self, address: u32) -> Option<u8> {
        match address.checked_sub(RAM_START) {
            Some(offset) => Some(self.memory.ram.get(offset as usize)?.load(Relaxed)),
            None => self.flash.as_bytes().get(address as usize).copied(),
        }
    }

    pub(crate) fn word(&self, address: u32) -> Option<u32> {
        let byte = |index| self.byte(address.checked_add(index)?);
        Some(u32::from_le_bytes([byte(0)?, byte(1)?, byte(2)?, byte(3)?]))
    }

    /// Up to `most` bytes of the C string at `address`.
    pub(crate) fn text(&self, address: u32, most: u32) -> Vec<u8> {
        let bytes = (0..most).map_while(|index| self.byte(address.checked_add(index)?));
        bytes.take_while(|&byte| byte != 0).collect()
    }

    pub(crate) fn ram(&self) -> Vec<u8> {
        self.memory.ram.iter().map(|cell| cell.load(Relaxed)).collect()
    }
}
