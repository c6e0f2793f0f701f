//! The LM3S8962's flash, its controller, and the system registers that bear on them. QEMU has none
//! of this: its controller is a stub, and its clock ignores the choice of oscillator.

use std::ops::Range;

use super::Faults;

pub const FLASH_BYTES: u32 = 256 * 1024;
pub const PAGE_BYTES: u32 = 1024;
pub(super) const REGISTERS: Range<u32> = 0x400F_D000..0x400F_F000;

const FMA: u32 = 0x400F_D000;
const FMD: u32 = 0x400F_D004;
const FMC: u32 = 0x400F_D008;
const FCRIS: u32 = 0x400F_D00C;
const FCMISC: u32 = 0x400F_D014;
const DID1: u32 = 0x400F_E004;
const DC0: u32 = 0x400F_E008;
const RCC: u32 = 0x400F_E060;
const USECRL: u32 = 0x400F_E140;

const KEY: u32 = 0xA442;
const WRITE: u32 = 0x1;
const ERASE: u32 = 0x2;
const COMMIT: u32 = 0x8;
const ACCESS_VIOLATION: u32 = 0x1;
const DONE: u32 = 0x2;

const RCC_CRYSTAL_OFF: u32 = 1 << 0;
const RCC_SOURCE: u32 = 3 << 4;
const RCC_BYPASS_PLL: u32 = 1 << 11;
const RCC_DIVIDE: u32 = 1 << 22;
const CRYSTAL_MHZ: u32 = 8;

/// What a reset restores.
struct Registers {
    rcc: u32,
    usecrl: u32,
    fma: u32,
    fmd: u32,
    /// The command that the next poll will find still running.
    fmc: u32,
    fcris: u32,
}

const AFTER_RESET: Registers =
    Registers { rcc: 0x078E_3AD1, usecrl: 0x31, fma: 0, fmd: 0, fmc: 0, fcris: 0 };

pub(super) struct System {
    pub faults: Faults,
    pub flash: Vec<u8>,
    pub pages_erased: usize,
    pages_programmed: usize,
    /// The pages, by address, that have changed since QEMU's copy was made.
    pub stale_pages: Vec<u32>,
    registers: Registers,
}

impl System {
    pub(super) fn new(faults: Faults) -> System {
        System {
            faults,
            flash: vec![0xFF; FLASH_BYTES as usize],
            pages_erased: 0,
            pages_programmed: 0,
            stale_pages: (0..FLASH_BYTES).step_by(PAGE_BYTES as usize).collect(),
            registers: AFTER_RESET,
        }
    }

    pub(super) fn reset(&mut self) {
        self.registers = AFTER_RESET;
    }

    pub(super) fn is_unplugged(&self) -> bool {
        self.faults.unplug_after_pages.is_some_and(|pages| self.pages_programmed >= pages)
    }

    pub(super) fn is_stuck(&self) -> bool {
        self.faults.is_controller_stuck && self.registers.fmc != 0
    }

    pub(super) fn is_idle(&self) -> bool {
        self.registers.fmc == 0
    }

    /// `None` is a bus fault.
    pub(super) fn read(&mut self, address: u32) -> Option<u32> {
        if let Some((_, value)) = self.faults.identity.filter(|&(at, _)| at == address) {
            return value;
        }
        Some(match address {
            DID1 => 0x10A6_402E,
            DC0 => 0x00FF_007F,
            RCC => self.registers.rcc,
            FCRIS => self.registers.fcris,
            FMC if self.is_stuck() => self.registers.fmc,
            FMC => std::mem::take(&mut self.registers.fmc),
            _ => panic!("an unexpected read of {address:#x}"),
        })
    }

    pub(super) fn write(&mut self, address: u32, value: u32) {
        assert!(self.is_idle(), "{address:#x} was written while the flash was busy");
        match address {
            RCC => self.set_clock(value),
            USECRL => self.registers.usecrl = value & 0xFF,
            FMA => self.registers.fma = value % FLASH_BYTES,
            FMD => self.registers.fmd = value,
            FMC => self.command(value),
            FCMISC => self.registers.fcris &= !value,
            _ => panic!("an unexpected write to {address:#x}"),
        }
    }

    fn set_clock(&mut self, rcc: u32) {
        let is_crystal_on = (self.registers.rcc | rcc) & RCC_CRYSTAL_OFF == 0;
        assert!(rcc & RCC_SOURCE != 0 || is_crystal_on, "the crystal is chosen before it runs");
        assert_ne!(rcc & RCC_BYPASS_PLL, 0, "the PLL is chosen before it runs");
        self.registers.rcc = rcc;
    }

    fn command(&mut self, fmc: u32) {
        let Registers { rcc, usecrl, fma, fmd, .. } = self.registers;
        let command = fmc & 0xFFFF;
        assert_eq!(command & COMMIT, 0, "flash protection was committed");
        assert_eq!(fmc >> 16, KEY, "a command without the key is ignored");
        assert_eq!(rcc & RCC_SOURCE, 0, "no microsecond count suits the internal oscillator");
        let divisor = if rcc & RCC_DIVIDE == 0 { 1 } else { (rcc >> 23 & 0xF) + 1 };
        assert_eq!((usecrl + 1) * divisor, CRYSTAL_MHZ, "USECRL does not count a microsecond");

        let page = fma - fma % PAGE_BYTES;
        if self.faults.protected_page == Some(page) {
            self.registers.fcris |= ACCESS_VIOLATION;
            return;
        }
        match command {
            ERASE => self.erase(fma),
            WRITE => self.program(fma, fmd),
            _ => panic!("an unexpected flash command {command:#x}"),
        }
        if !self.stale_pages.contains(&page) {
            self.stale_pages.push(page);
        }
        // Each poll is a round trip to QEMU, so only a page's first word takes two.
        if fma == page {
            self.registers.fmc = command;
        }
        self.registers.fcris |= DONE;
    }

    fn erase(&mut self, address: u32) {
        assert_eq!(address % PAGE_BYTES, 0, "an erase must name the start of a page");
        self.flash[address as usize..][..PAGE_BYTES as usize].fill(0xFF);
        self.pages_erased += 1;
    }

    /// Programming only ever clears bits.
    fn program(&mut self, address: u32, word: u32) {
        assert_eq!(address % 4, 0, "a write must name the start of a word");
        for (address, byte) in (address..).zip(word.to_le_bytes()) {
            self.flash[address as usize] &= byte | u8::from(self.faults.worn_byte == Some(address));
        }
        self.pages_programmed += usize::from(address.is_multiple_of(PAGE_BYTES));
    }
}
