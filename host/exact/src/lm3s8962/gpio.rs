//! One port of eight pins. Nothing outside drives them, so an input cannot be read.

use super::refusal::{Access, Refusal};

const DATA_END: u32 = 0x3FC;
const DIR: u32 = 0x400;
const AFSEL: u32 = 0x420;
const DEN: u32 = 0x51C;
/// From the drive strengths to the slew rate. They are kept, and have no effect here.
const DR2R: u32 = 0x500;
const SLR: u32 = 0x518;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Port {
    data: u8,
    outputs: u8,
    alternate: u8,
    digital: u8,
    pads: [u8; 7],
}

impl Port {
    pub(super) fn read(&self, offset: u32) -> Access<u32> {
        let pins = (offset >> 2) as u8;
        Ok(u32::from(match offset {
            0..=DATA_END if pins & !self.outputs == 0 => self.data & pins,
            DIR => self.outputs,
            AFSEL => self.alternate,
            DEN => self.digital,
            DR2R..=SLR => self.pads[(offset - DR2R) as usize / 4],
            _ => return Err(Refusal::NotModelled),
        }))
    }

    pub(super) fn write(&mut self, offset: u32, value: u32) -> Access {
        let (pins, value) = ((offset >> 2) as u8, value as u8);
        match offset {
            0..=DATA_END => self.data = self.data & !pins | value & pins,
            DIR => self.outputs = value,
            AFSEL => self.alternate = value,
            DEN => self.digital = value,
            DR2R..=SLR => self.pads[(offset - DR2R) as usize / 4] = value,
            _ => return Err(Refusal::NotModelled),
        }
        Ok(())
    }

    /// Whether all of `pins` are connected to their peripheral.
    pub(super) fn has_given(&self, pins: u8) -> bool {
        self.alternate & self.digital & pins == pins
    }
}
