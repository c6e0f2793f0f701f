//! One of the controller's 32 message objects, or the image of one in an interface.

use embedded_can::{ExtendedId, Id, StandardId};
use holdfast_rig::Frame;

const ID: u32 = 0x1FFF_FFFF;
const STANDARD_SHIFT: u32 = 18;
const DIR_TRANSMIT: u32 = 1 << 29;
const XTD: u32 = 1 << 30;
const MSGVAL: u32 = 1 << 31;
const MDIR: u32 = 1 << 30;
const MXTD: u32 = 1 << 31;

const DLC: u16 = 0x000F;
pub(super) const EOB: u16 = 1 << 7;
pub(super) const TXRQST: u16 = 1 << 8;
const RXIE: u16 = 1 << 10;
const TXIE: u16 = 1 << 11;
const UMASK: u16 = 1 << 12;
pub(super) const INTPND: u16 = 1 << 13;
const MSGLST: u16 = 1 << 14;
pub(super) const NEWDAT: u16 = 1 << 15;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Object {
    /// MSK2 and MSK1, as one word.
    pub mask: u32,
    /// ARB2 and ARB1.
    pub arbitration: u32,
    pub control: u16,
    pub data: [u8; 8],
}

impl Object {
    /// The objects' memory has no reset, so this is one of the things that it might hold.
    pub(super) const AT_POWER_ON: Object =
        Object { mask: 0x5A5A_5A5A, arbitration: 0xA5A5_A5A5, control: 0xA5A5, data: [0xA5; 8] };

    pub(super) fn has(&self, flag: u16) -> bool {
        self.control & flag != 0
    }

    pub(super) fn is_valid(&self) -> bool {
        self.arbitration & MSGVAL != 0
    }

    pub(super) fn wants_to_send(&self) -> bool {
        self.is_valid() && self.has(TXRQST)
    }

    /// `None` if it would send a remote frame.
    pub(super) fn frame(&self) -> Option<Frame> {
        let bits = self.arbitration & ID;
        let id: Id = match self.arbitration & XTD {
            0 => StandardId::new((bits >> STANDARD_SHIFT) as u16)?.into(),
            _ => ExtendedId::new(bits)?.into(),
        };
        let frame = Frame::new(id, &self.data[..usize::from(self.control & DLC).min(8)]);
        frame.filter(|_| self.arbitration & DIR_TRANSMIT != 0)
    }

    pub(super) fn accepts(&self, frame: &Frame) -> bool {
        let mask = if self.has(UMASK) { self.mask } else { u32::MAX };
        let id_bits = match frame.id() {
            Id::Standard(_) => ID >> STANDARD_SHIFT << STANDARD_SHIFT,
            Id::Extended(_) => ID,
        };
        let compared = mask & id_bits
            | if mask & MDIR == 0 { 0 } else { DIR_TRANSMIT }
            | if mask & MXTD == 0 { 0 } else { XTD };
        self.is_valid() && (self.arbitration ^ arbitration_of(frame)) & compared == 0
    }

    pub(super) fn store(&mut self, frame: &Frame) {
        let data = frame.data();
        self.arbitration = self.arbitration & (MSGVAL | DIR_TRANSMIT) | arbitration_of(frame);
        // The controller leaves the bytes beyond the frame's length undefined.
        self.data = Object::AT_POWER_ON.data;
        self.data[..data.len()].copy_from_slice(data);
        self.control = self.control & !(DLC | TXRQST)
            | data.len() as u16
            | NEWDAT
            | if self.has(NEWDAT) { MSGLST } else { 0 }
            | if self.has(RXIE) { INTPND } else { 0 };
    }

    pub(super) fn mark_sent(&mut self) {
        self.control = self.control & !(TXRQST | NEWDAT) | if self.has(TXIE) { INTPND } else { 0 };
    }
}

fn arbitration_of(frame: &Frame) -> u32 {
    match frame.id() {
        Id::Standard(id) => u32::from(id.as_raw()) << STANDARD_SHIFT,
        Id::Extended(id) => XTD | id.as_raw(),
    }
}
