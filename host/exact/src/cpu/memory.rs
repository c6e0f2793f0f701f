//! The RAM and the peripherals as the core sees them, with a note of what each step did to them.

use std::fmt::{self, Debug};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU8, AtomicU64};
use std::sync::{Mutex, MutexGuard};

use rsemu::core::BusError;
use rsemu::core::space::{MemAttrs, MemOps, MemResult};

pub(crate) const RAM_START: u32 = 0x2000_0000;
pub(super) const PERIPHERALS_START: u32 = 0x4000_0000;
pub(super) const PERIPHERALS_END: u32 = 0x4010_0000;

pub(super) const READ_RAM: u8 = 1;
pub(super) const CHANGED_RAM: u8 = 2;
pub(super) const USED_PERIPHERAL: u8 = 4;

/// The registers of a chip. `now` is the cycle in which the instruction began.
pub(crate) trait Peripherals: Send + 'static {
    fn read(&mut self, address: u32, now: u64) -> u32;
    fn write(&mut self, address: u32, value: u32, now: u64);
}

/// Only one thread uses it. The atomics are there because the core asks for `Sync`.
pub(super) struct Memory<P> {
    pub ram: Box<[AtomicU8]>,
    peripherals: Mutex<P>,
    pub now: AtomicU64,
    pub accesses: AtomicU8,
}

impl<P> Memory<P> {
    pub(super) fn new(ram: &[u8], peripherals: P) -> Memory<P> {
        Memory {
            ram: ram.iter().map(|&byte| byte.into()).collect(),
            peripherals: Mutex::new(peripherals),
            now: 0.into(),
            accesses: 0.into(),
        }
    }

    pub(super) fn peripherals(&self) -> MutexGuard<'_, P> {
        self.peripherals.lock().expect("a panic ends the program")
    }

    fn note(&self, access: u8) {
        self.accesses.store(self.accesses.load(Relaxed) | access, Relaxed);
    }

    fn peripheral_address(&self, offset: u64) -> MemResult<u32> {
        let address = RAM_START + offset as u32;
        if address < PERIPHERALS_START {
            return Err(BusError::Unassigned);
        }
        self.note(USED_PERIPHERAL);
        Ok(address)
    }
}

/// Offsets count from [`RAM_START`].
impl<P: Peripherals> MemOps for Memory<P> {
    fn read(&self, offset: u64, bytes: &mut [u8], _: MemAttrs) -> MemResult {
        if let Some(cells) = self.ram.get(offset as usize..offset as usize + bytes.len()) {
            bytes.iter_mut().zip(cells).for_each(|(byte, cell)| *byte = cell.load(Relaxed));
            self.note(READ_RAM);
        } else {
            let address = self.peripheral_address(offset)?;
            let word = self.peripherals().read(address, self.now.load(Relaxed));
            bytes.copy_from_slice(&word.to_le_bytes()[..bytes.len()]);
        }
        Ok(())
    }

    fn write(&self, offset: u64, bytes: &[u8], _: MemAttrs) -> MemResult {
        if let Some(cells) = self.ram.get(offset as usize..offset as usize + bytes.len()) {
            let mut changed_bits = 0;
            for (&byte, cell) in bytes.iter().zip(cells) {
                changed_bits |= cell.load(Relaxed) ^ byte;
                cell.store(byte, Relaxed);
            }
            self.note(if changed_bits == 0 { READ_RAM } else { CHANGED_RAM });
        } else {
            let (address, mut word) = (self.peripheral_address(offset)?, [0; 4]);
            word[..bytes.len()].copy_from_slice(bytes);
            self.peripherals().write(address, u32::from_le_bytes(word), self.now.load(Relaxed));
        }
        Ok(())
    }
}

impl<P> Debug for Memory<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Memory")
    }
}
