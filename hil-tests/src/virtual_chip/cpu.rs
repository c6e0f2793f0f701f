//! A Cortex-M3's bus and debug registers (ARMv7-M, chapter C1), with QEMU to run its instructions.

use std::ops::Range;

use holdfast_rig::record::Record;

use super::Faults;
use super::qemu::{LR, PC, Qemu, Stop, XPSR};
use super::system::{FLASH_BYTES, PAGE_BYTES, REGISTERS, System};

const RAM: Range<u32> = 0x2000_0000..0x2001_0000;

const FP_CTRL: u32 = 0xE000_2000;
const FP_COMP0: u32 = 0xE000_2008;
const FP_COMP5: u32 = 0xE000_201C;
const CPUID: u32 = 0xE000_ED00;
const AIRCR: u32 = 0xE000_ED0C;
const DFSR: u32 = 0xE000_ED30;
const DHCSR: u32 = 0xE000_EDF0;
const DCRSR: u32 = 0xE000_EDF4;
const DCRDR: u32 = 0xE000_EDF8;
const DEMCR: u32 = 0xE000_EDFC;
const MVFR0: u32 = 0xE000_EF40;

const SYSTEM_RESET_REQUEST: u32 = 0x05FA_0004;
const DEBUG_KEY: u32 = 0xA05F;
const C_DEBUGEN: u32 = 1 << 0;
const C_HALT: u32 = 1 << 1;
const C_STEP: u32 = 1 << 2;
const C_MASKINTS: u32 = 1 << 3;
const S_REGRDY: u32 = 1 << 16;
const S_HALT: u32 = 1 << 17;
const S_LOCKUP: u32 = 1 << 19;
const S_RESET_ST: u32 = 1 << 25;
const DCRSR_WRITE: u32 = 1 << 16;
const CATCH_RESET: u32 = 1 << 0;
const BY_REQUEST: u32 = 1 << 0;
const BY_BREAKPOINT: u32 = 1 << 1;
const BY_CATCH: u32 = 1 << 3;

const BKPT: u16 = 0xBE00;

#[derive(Clone, Copy, Debug, PartialEq)]
enum State {
    Running,
    Halted,
    /// As an erased chip is. QEMU would abort, so it is not allowed to get that far.
    LockedUp,
}

pub(super) struct Cpu {
    pub system: System,
    pub resets: usize,
    qemu: Qemu,
    state: State,
    control: u32,
    is_reset_unread: bool,
    dfsr: u32,
    dcrdr: u32,
    demcr: u32,
}

impl Cpu {
    pub(super) fn new(faults: Faults) -> Cpu {
        let mut cpu = Cpu {
            system: System::new(faults),
            resets: 0,
            qemu: Qemu::start(),
            state: State::Running,
            control: 0,
            is_reset_unread: false,
            dfsr: 0,
            dcrdr: 0,
            demcr: 0,
        };
        cpu.qemu.watch(REGISTERS, true);
        cpu.reset();
        cpu
    }

    pub(super) fn is_running_firmware(&mut self) -> bool {
        self.state == State::Running && self.qemu.registers()[PC] < FLASH_BYTES
    }

    pub(super) fn run_until_record(&mut self) -> Record {
        assert!(self.is_running_firmware(), "the chip is {:?}, or not in its flash", self.state);
        // The firmware gets QEMU's own system registers, which have a PLL.
        self.qemu.watch(REGISTERS, false);
        let record = self.qemu.run_until_record();
        self.qemu.watch(REGISTERS, true);
        record
    }

    /// `None` is a bus fault.
    pub(super) fn read(&mut self, address: u32) -> Option<u32> {
        Some(match address {
            ..FLASH_BYTES => {
                assert!(self.system.is_idle(), "the flash was read while it was busy");
                u32::from_le_bytes(*self.system.flash[address as usize..].first_chunk()?)
            }
            _ if RAM.contains(&address) => self.qemu.read_word(address),
            _ if REGISTERS.contains(&address) => self.system.read(address)?,
            FP_CTRL => 0x260,
            FP_COMP0..=FP_COMP5 | MVFR0 => 0,
            CPUID => 0x411F_C231,
            AIRCR => 0xFA05_0000,
            DFSR => self.dfsr,
            DHCSR => self.status(),
            DCRDR => self.dcrdr,
            DEMCR => self.demcr,
            _ => return None,
        })
    }

    pub(super) fn write(&mut self, address: u32, value: u32) -> Option<()> {
        match address {
            _ if RAM.contains(&address) => self.qemu.write(address, &value.to_le_bytes()),
            FP_CTRL => {}
            AIRCR if value == SYSTEM_RESET_REQUEST => {
                self.resets += 1;
                self.reset();
            }
            DFSR => self.dfsr &= !value,
            DHCSR if value >> 16 == DEBUG_KEY => self.set_control(value),
            DCRSR => self.transfer_register(value),
            DCRDR => self.dcrdr = value,
            DEMCR => self.demcr = value,
            _ => panic!("the debugger wrote {value:#x} to {address:#x}"),
        }
        Some(())
    }

    fn status(&mut self) -> u32 {
        let was_reset = if std::mem::take(&mut self.is_reset_unread) { S_RESET_ST } else { 0 };
        let state = match self.state {
            State::Running => 0,
            State::Halted => S_HALT | C_HALT | S_REGRDY,
            State::LockedUp => S_LOCKUP,
        };
        self.control | state | was_reset
    }

    fn set_control(&mut self, value: u32) {
        let value = if value & C_DEBUGEN == 0 { 0 } else { value };
        self.control = value & (C_DEBUGEN | C_STEP | C_MASKINTS);
        match (self.state, value & C_HALT != 0) {
            (State::Halted, false) => self.resume(),
            (State::Running | State::LockedUp, true) => self.halt(BY_REQUEST),
            _ => {}
        }
    }

    fn transfer_register(&mut self, dcrsr: u32) {
        assert_eq!(self.state, State::Halted, "registers are only there while the core is halted");
        let register = (dcrsr & 0x7F) as usize;
        assert!(register <= XPSR, "an unexpected register {register}");
        if dcrsr & DCRSR_WRITE == 0 {
            self.dcrdr = self.qemu.registers()[register];
        } else {
            self.qemu.set_register(register, self.dcrdr);
        }
    }

    fn halt(&mut self, reason: u32) {
        self.state = State::Halted;
        self.dfsr |= reason;
    }

    fn reset(&mut self) {
        self.system.reset();
        self.copy_flash_to_qemu();
        self.qemu.reset();
        self.is_reset_unread = true;
        if self.control & C_DEBUGEN != 0 && self.demcr & CATCH_RESET != 0 {
            self.halt(BY_CATCH);
        } else {
            self.resume();
        }
    }

    fn copy_flash_to_qemu(&mut self) {
        for page in self.system.stale_pages.drain(..) {
            self.qemu.write(page, &self.system.flash[page as usize..][..PAGE_BYTES as usize]);
        }
    }

    fn halfword(&mut self, address: u32) -> Option<u16> {
        self.read(address & !3).map(|word| (word >> (8 * (address & 2))) as u16)
    }

    fn resume(&mut self) {
        self.copy_flash_to_qemu();
        self.state = State::Running;
        let pc = self.qemu.registers()[PC];
        match self.halfword(pc) {
            Some(BKPT) if self.control & C_DEBUGEN != 0 => self.halt(BY_BREAKPOINT),
            None | Some(0xFFFF | BKPT) => self.state = State::LockedUp,
            _ if self.control & C_STEP != 0 => {
                if self.qemu.step() == Stop::Watchpoint {
                    self.access_system_register();
                }
                self.halt(BY_REQUEST);
            }
            _ if RAM.contains(&pc) && !self.system.is_stuck() => self.finish_call(),
            _ => {}
        }
    }

    /// Runs a function of the flash algorithm, up to the breakpoint to which it returns. QEMU
    /// takes that instruction for an exception, so it needs a breakpoint of its own there.
    fn finish_call(&mut self) {
        let end = self.qemu.registers()[LR] & !1;
        assert_eq!(self.halfword(end), Some(BKPT), "the algorithm returns to no breakpoint");
        self.qemu.break_at(end);
        while self.qemu.run() == Stop::Watchpoint {
            self.access_system_register();
            if self.system.is_stuck() {
                return;
            }
        }
        assert!(self.system.is_idle(), "the algorithm returned while the flash was busy");
        self.halt(BY_BREAKPOINT);
    }

    /// QEMU has stopped before a load or a store. This does it in its place.
    fn access_system_register(&mut self) {
        let registers = self.qemu.registers();
        assert_eq!(registers[XPSR] & 0x0600_FC00, 0, "accesses in an IT block are not modelled");
        let mut fetch = |offset| u32::from(self.halfword(registers[PC] + offset).unwrap());
        let (first, second) = (fetch(0), fetch(2));
        let (length, is_load, data, base, offset) = match first {
            0x6000..=0x6FFF => (2, first & 0x800, first & 7, first >> 3 & 7, (first >> 6 & 31) * 4),
            0xF8C0..=0xF8DF => (4, first & 0x10, second >> 12, first & 15, second & 0xFFF),
            _ => panic!("{first:04x} is not an LDR or STR with a constant offset"),
        };
        let address = registers[base as usize] + offset;
        if is_load != 0 {
            let value = self.system.read(address).expect("a bus fault");
            self.qemu.set_register(data as usize, value);
        } else {
            self.system.write(address, registers[data as usize]);
        }
        self.qemu.set_register(PC, registers[PC] + length);
    }
}
