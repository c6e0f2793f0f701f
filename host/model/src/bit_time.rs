//! How long a CAN frame occupies the bus.

use embedded_can::Id;

use crate::Time;

/// The most bits that a data frame occupies, with stuff bits and the gap that follows it.
pub(crate) fn worst_case_bits(id: Id, data_len: usize) -> u64 {
    let empty = match id {
        Id::Standard(_) => 55,
        Id::Extended(_) => 80,
    };
    empty + 10 * data_len as u64
}

/// The time of `bits` bits, rounded up.
pub fn bit_times(bits: u64, bitrate: u32) -> Time {
    Time::from_nanos((bits * 1_000_000_000).div_ceil(u64::from(bitrate)))
}
