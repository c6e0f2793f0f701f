//! The RAM and the peripherals as the core sees them, with a note of what each step did to them.

use std::fmt::{self, Debug};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU8, AtomicU32, AtomicU64};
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

pub(super) struct Ram(Box<[AtomicU32]>);

/// A byte of RAM, or an aligned halfword or word.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Place {
    word: u16,
    shift: u8,
    bits: u8,
}

impl Place {
    /// The bits of a value that it keeps.
    pub(super) fn mask(self) -> u32 {
        u32::MAX.unbounded_shr(32u32.wrapping_sub(self.bits.into()))
    }

    pub(super) fn overlaps(self, other: Place) -> bool {
        self.word == other.word && (self.mask() << self.shift) & (other.mask() << other.shift) != 0
    }
}

impl Ram {
    #[inline]
    pub(super) fn place(&self, address: u32, bytes: u32) -> Option<Place> {
        let word = u16::try_from(address.checked_sub(RAM_START)? / 4).ok()?;
        let is_in_ram = usize::from(word) < self.0.len() && address & (bytes - 1) == 0;
        is_in_ram.then_some(Place { word, shift: 8 * (address % 4) as u8, bits: 8 * bytes as u8 })
    }

    #[inline]
    pub(super) fn load(&self, place: Place) -> u32 {
        self.0[usize::from(place.word)].load(Relaxed) >> place.shift & place.mask()
    }

    /// Returns whether that has changed it.
    #[inline]
    pub(super) fn store(&self, place: Place, value: u32) -> bool {
        let cell = &self.0[usize::from(place.word)];
        let old = cell.load(Relaxed);
        let changes = (old ^ value << place.shift) & place.mask() << place.shift;
        cell.store(old ^ changes, Relaxed);
        changes != 0
    }

    pub(super) fn bytes(&self) -> Vec<u8> {
        self.0.iter().flat_map(|cell| cell.load(Relaxed).to_le_bytes()).collect()
    }
}

/// Only one thread uses it. The atomics are there because the core asks for `Sync`.
pub(super) struct Memory<P> {
    pub ram: Ram,
    peripherals: Mutex<P>,
    pub now: AtomicU64,
    pub accesses: AtomicU8,
}

impl<P> Memory<P> {
    pub(super) fn new(ram: &[u8], peripherals: P) -> Memory<P> {
        Memory {
            ram: Ram(ram
                .as_chunks()
                .0
                .iter()
                .map(|&word| u32::from_le_bytes(word).into())
                .collect()),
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

    fn peripherals_at(&self, address: u32) -> MemResult<MutexGuard<'_, P>> {
        if address < PERIPHERALS_START {
            return Err(BusError::Unassigned);
        }
        self.note(USED_PERIPHERAL);
        Ok(self.peripherals())
    }
}

/// Offsets count from [`RAM_START`]. The core splits an access that is not aligned into bytes.
impl<P: Peripherals> MemOps for Memory<P> {
    fn read(&self, offset: u64, bytes: &mut [u8], _: MemAttrs) -> MemResult {
        let address = RAM_START + offset as u32;
        let word = match self.ram.place(address, bytes.len() as u32) {
            Some(place) => {
                self.note(READ_RAM);
                self.ram.load(place)
            }
            None => self.peripherals_at(address)?.read(address, self.now.load(Relaxed)),
        };
        bytes.iter_mut().zip(word.to_le_bytes()).for_each(|(to, byte)| *to = byte);
        Ok(())
    }

    fn write(&self, offset: u64, bytes: &[u8], _: MemAttrs) -> MemResult {
        let address = RAM_START + offset as u32;
        let word = bytes.iter().rev().fold(0, |high, &byte| high << 8 | u32::from(byte));
        match self.ram.place(address, bytes.len() as u32) {
            Some(place) => {
                self.note(if self.ram.store(place, word) { CHANGED_RAM } else { READ_RAM })
            }
            None => self.peripherals_at(address)?.write(address, word, self.now.load(Relaxed)),
        }
        Ok(())
    }
}

impl<P> Debug for Memory<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Memory")
    }
}
