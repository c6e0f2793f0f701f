//! A classic CAN data frame, and its exact length on the wire.

use std::fmt;

use embedded_can::{ExtendedId, Id, StandardId};

/// How the firmware marks a 29-bit id in a 32-bit word.
const EXTENDED_FLAG: u32 = 0x8000_0000;
/// CRC delimiter, acknowledge slot and delimiter, and end of frame: never stuffed.
const TRAILER_BITS: u32 = 10;
const CRC_POLYNOMIAL: u16 = 0x4599;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Frame {
    id: Id,
    data: [u8; 8],
    length: usize,
}

impl Frame {
    /// The gap between one frame and the next.
    pub(crate) const INTERMISSION_BITS: u32 = 3;
    /// How much longer a frame is if it ends in an error frame after its acknowledge slot.
    pub(crate) const ACK_ERROR_BITS: u32 = 6;
    /// An 11-bit id, no data and no stuff bits.
    pub(crate) const SHORTEST_BITS: u32 = 44;

    /// `None` if there are more than 8 bytes.
    pub fn new(id: impl Into<Id>, bytes: &[u8]) -> Option<Frame> {
        let mut data = [0; 8];
        data.get_mut(..bytes.len())?.copy_from_slice(bytes);
        Some(Frame { id: id.into(), data, length: bytes.len() })
    }

    pub fn id(&self) -> Id {
        self.id
    }

    pub fn data(&self) -> &[u8] {
        &self.data[..self.length]
    }

    /// From the start bit to the end of the frame, with the stuff bits that this content needs.
    pub(crate) fn bits(&self) -> u32 {
        let mut bits = self.checked_bits();
        let crc = crc15(&bits);
        push_field(&mut bits, crc.into(), 15);
        bits.len() as u32 + stuff_bits(&bits) + TRAILER_BITS
    }

    /// The bits that the CRC covers. `true` is recessive.
    fn checked_bits(&self) -> Vec<bool> {
        let mut bits = vec![false];
        match self.id {
            Id::Standard(id) => push_field(&mut bits, id.as_raw().into(), 11),
            Id::Extended(id) => {
                push_field(&mut bits, id.as_raw() >> 18, 11);
                push_field(&mut bits, 0b11, 2); // SRR and IDE
                push_field(&mut bits, id.as_raw(), 18);
            }
        }
        push_field(&mut bits, 0, 3); // RTR, then IDE and r0, or r1 and r0
        push_field(&mut bits, self.length as u32, 4);
        for &byte in self.data() {
            push_field(&mut bits, byte.into(), 8);
        }
        bits
    }
}

/// As `candump` writes it: `100#0007`.
impl fmt::Display for Frame {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.id {
            Id::Standard(id) => write!(f, "{:03X}#", id.as_raw())?,
            Id::Extended(id) => write!(f, "{:08X}#", id.as_raw())?,
        }
        self.data().iter().try_for_each(|byte| write!(f, "{byte:02X}"))
    }
}

pub(crate) fn id_from_word(word: u32) -> Option<Id> {
    match word.checked_sub(EXTENDED_FLAG) {
        Some(raw) => ExtendedId::new(raw).map(Id::from),
        None => StandardId::new(word.try_into().ok()?).map(Id::from),
    }
}

pub(crate) fn id_to_word(id: Id) -> u32 {
    match id {
        Id::Standard(id) => id.as_raw().into(),
        Id::Extended(id) => id.as_raw() | EXTENDED_FLAG,
    }
}

fn push_field(bits: &mut Vec<bool>, value: u32, width: u32) {
    bits.extend((0..width).rev().map(|bit| value >> bit & 1 == 1));
}

/// The `crc` crate works in bytes, and a frame is not a whole number of them.
fn crc15(bits: &[bool]) -> u16 {
    bits.iter().fold(0, |crc, &bit| {
        let feedback = bit != (crc >> 14 == 1);
        (crc << 1 & 0x7FFF) ^ if feedback { CRC_POLYNOMIAL } else { 0 }
    })
}

/// After five equal bits the sender adds an opposite one, which counts towards the next five.
fn stuff_bits(bits: &[bool]) -> u32 {
    let (mut level, mut run, mut added) = (true, 0, 0);
    for &bit in bits {
        (level, run) = (bit, if bit == level { run + 1 } else { 1 });
        if run == 5 {
            (level, run, added) = (!level, 1, added + 1);
        }
    }
    added
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_checksum_is_crc_15_can() {
        let mut bits = Vec::new();
        b"123456789".iter().for_each(|&byte| push_field(&mut bits, byte.into(), 8));
        assert_eq!(crc15(&bits), crc::CRC_15_CAN.check);
    }

    #[test]
    fn a_stuff_bit_starts_the_next_run() {
        let bits: Vec<bool> = "0000011110000".chars().map(|c| c == '1').collect();
        assert_eq!(stuff_bits(&bits), 3);
    }

    #[test]
    fn an_all_zero_frame_is_stuffed_every_five_bits() {
        assert_eq!(Frame::new(StandardId::ZERO, &[]).unwrap().bits(), 44 + 34 / 5);
    }

    #[test]
    fn every_length_is_between_the_unstuffed_and_the_worst_case() {
        for (length, byte) in (0..=8).flat_map(|length| (0..=255).map(move |byte| (length, byte))) {
            let (data, n) = (&[byte; 8][..length], length as u32);
            let short = Frame::new(StandardId::new(byte.into()).unwrap(), data).unwrap();
            let long = Frame::new(ExtendedId::new(byte.into()).unwrap(), data).unwrap();
            assert!((47 + 8 * n..=55 + 10 * n).contains(&(short.bits() + 3)), "{short:?}");
            assert!((67 + 8 * n..=80 + 10 * n).contains(&(long.bits() + 3)), "{long:?}");
        }
    }
}
