//! Registers that only the user's hooks use, and that the emulator has no model of.

use std::collections::BTreeMap;

/// A read that repeats the last one within this many cycles is taken to be polling.
const POLL_CYCLES: u64 = 200;

/// Each gives what was last written to it, or 0. One that is polled inverts its bits at every read,
/// so a wait for bits to be set, or to be cleared, ends at once.
#[derive(Debug, Default)]
pub(super) struct StandIns {
    values: BTreeMap<u32, u32>,
    /// The address, the cycle and the value, if the last access was a read.
    last_read: Option<(u32, u64, u32)>,
}

impl StandIns {
    pub(super) fn read(&mut self, address: u32, now: u64) -> u32 {
        let value = match self.last_read {
            Some((last, at, value)) if last == address && now - at < POLL_CYCLES => !value,
            _ => self.values.get(&address).copied().unwrap_or(0),
        };
        self.last_read = Some((address, now, value));
        value
    }

    pub(super) fn write(&mut self, address: u32, value: u32) {
        self.values.insert(address, value);
        self.last_read = None;
    }
}
