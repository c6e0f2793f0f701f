//! IF1 and IF2: the two windows through which software reads and writes the message objects.

use super::object::{INTPND, NEWDAT, Object, TXRQST};
use crate::lm3s8962::refusal::{Access, Refusal};

pub(super) const CRQ: u32 = 0x00;
const CMSK: u32 = 0x04;
const MSK1: u32 = 0x08;
const MSK2: u32 = 0x0C;
const ARB1: u32 = 0x10;
const ARB2: u32 = 0x14;
const MCTL: u32 = 0x18;
const DA1: u32 = 0x1C;
const DB2: u32 = 0x28;

const DATA_B: u16 = 1 << 0;
const DATA_A: u16 = 1 << 1;
const TXRQST_OR_NEWDAT: u16 = 1 << 2;
const CLEAR_INTPND: u16 = 1 << 3;
const CONTROL: u16 = 1 << 4;
const ARBITRATION: u16 = 1 << 5;
const MASK: u16 = 1 << 6;
const WRITE: u16 = 1 << 7;

#[derive(Debug, Default)]
pub(super) struct Interface {
    number: u16,
    command: u16,
    image: Object,
}

impl Interface {
    /// A transfer takes less time than software must leave after a write, so BUSY is never seen.
    pub(super) fn read(&self, offset: u32) -> Access<u16> {
        let image = &self.image;
        Ok(match offset {
            CRQ => self.number,
            CMSK => self.command,
            MSK1 => image.mask as u16,
            MSK2 => (image.mask >> 16) as u16,
            ARB1 => image.arbitration as u16,
            ARB2 => (image.arbitration >> 16) as u16,
            MCTL => image.control,
            DA1..=DB2 => {
                let at = (offset - DA1) as usize / 2;
                u16::from_le_bytes([image.data[at], image.data[at + 1]])
            }
            _ => return Err(Refusal::NotModelled),
        })
    }

    pub(super) fn write(&mut self, offset: u32, value: u16) -> Access {
        let (image, wide) = (&mut self.image, u32::from(value));
        match offset {
            CRQ => self.number = value,
            CMSK => self.command = value,
            MSK1 => image.mask = image.mask & !0xFFFF | wide,
            MSK2 => image.mask = image.mask & 0xFFFF | wide << 16,
            ARB1 => image.arbitration = image.arbitration & !0xFFFF | wide,
            ARB2 => image.arbitration = image.arbitration & 0xFFFF | wide << 16,
            MCTL => image.control = value,
            DA1..=DB2 => {
                image.data[(offset - DA1) as usize / 2..][..2]
                    .copy_from_slice(&value.to_le_bytes());
            }
            _ => return Err(Refusal::NotModelled),
        }
        Ok(())
    }

    pub(super) fn writes(&self) -> bool {
        self.has(WRITE)
    }

    pub(super) fn writes_arbitration(&self) -> bool {
        self.has(WRITE) && self.has(ARBITRATION)
    }

    pub(super) fn transfer(&mut self, object: &mut Object) {
        let flag = |part, flag| if self.has(part) { flag } else { 0 };
        if self.writes() {
            copy(self.command, &self.image, object);
            object.control |= flag(TXRQST_OR_NEWDAT, TXRQST);
        } else {
            let cleared = flag(TXRQST_OR_NEWDAT, NEWDAT) | flag(CLEAR_INTPND, INTPND);
            copy(self.command, object, &mut self.image);
            object.control &= !cleared;
        }
    }

    fn has(&self, part: u16) -> bool {
        self.command & part != 0
    }
}

fn copy(parts: u16, from: &Object, to: &mut Object) {
    if parts & MASK != 0 {
        to.mask = from.mask;
    }
    if parts & ARBITRATION != 0 {
        to.arbitration = from.arbitration;
    }
    if parts & CONTROL != 0 {
        to.control = from.control;
    }
    for (part, bytes) in [(DATA_A, 0..4), (DATA_B, 4..8)] {
        if parts & part != 0 {
            to.data[bytes.clone()].copy_from_slice(&from.data[bytes]);
        }
    }
}
