//! Where a signal lies in a frame, numbered as in a DBC file.
//!
//! Bit 0 is the least significant bit of the first byte, and bit 8 that of the second. `start` is
//! the signal's least significant bit if it is little-endian, and its most significant if it is
//! big-endian. For a `u12`, from its most significant bit down:
//!
//! ```text
//! start = 4                   bits 15 to 4:               all of byte 1, then half of byte 0
//! start = 3, order = "big"    bits 3 to 0, then 15 to 8:  half of byte 0, then all of byte 1
//! ```

use crate::Type;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ByteOrder {
    Little,
    Big,
}

impl ByteOrder {
    pub fn name(self) -> &'static str {
        match self {
            ByteOrder::Little => "little",
            ByteOrder::Big => "big",
        }
    }
}

/// In a model, it lies within its frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct BitField {
    pub start: u32,
    pub order: ByteOrder,
    pub ty: Type,
}

impl BitField {
    /// The frame's bit for each bit of the value, from the least significant up.
    pub fn positions(self) -> impl Iterator<Item = u32> + Clone {
        // Flipping the bits within each byte gives the order in which they cross the wire.
        (0..self.ty.bits()).map(move |place| match self.order {
            ByteOrder::Little => self.start + place,
            ByteOrder::Big => ((self.start ^ 7) + self.ty.bits() - 1 - place) ^ 7,
        })
    }

    /// The fewest bytes of a frame that hold it.
    pub fn bytes_needed(self) -> usize {
        self.positions().map(|position| position as usize / 8 + 1).max().unwrap_or(0)
    }

    /// `value` in its place, among zeros. The frame's first byte is the least significant.
    pub fn place(self, value: i64) -> i64 {
        let bits = self.positions().enumerate();
        bits.fold(0, |data, (place, position)| data | (value >> place & 1) << position)
    }

    /// The value that `data` holds here.
    pub fn read(self, data: i64) -> i64 {
        let bits = self.positions().enumerate();
        self.ty.wrap(bits.fold(0, |raw, (place, position)| raw | (data >> position & 1) << place))
    }
}
