//! The messages between the host and an emulated board. The firmware's side is `host_link.c`.
//!
//! Times are the board's own: CPU cycles since its kernel started.

use embedded_can::Id;

use super::bus::BusEvent;
use crate::Frame;
use crate::frame::{id_from_word, id_to_word};

const VERSION: u32 = 2;
pub(crate) const NOTICE_LEN: usize = 40;
const REPLY_LEN: usize = 48;
const EVENT_OFFSET: usize = 24;
const EVENT_RESET: u16 = 3;
const EVENT_SENT_SILENTLY: u16 = 4;

/// From a board to the host.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Notice {
    /// The first after every reset.
    Hello {
        cpu_hz: u64,
    },
    /// The controller joined the bus, or left it if the time is 0.
    Connect {
        bit_time_ns: u64,
    },
    Request {
        mailbox: u16,
        frame: Frame,
        at: u64,
        into_period: u64,
        /// Whether the frame's end raises no interrupt.
        is_silent: bool,
    },
    Withdraw {
        mailbox: u16,
    },
    /// The board blocks until it has a [`Reply`].
    Wait {
        now: u64,
        until: u64,
    },
    Halt,
    Period {
        number: u32,
        began_at: u64,
    },
    /// The controller's filters refuse this id, until they change.
    Refuse(Id),
    FiltersChanged,
}

impl Notice {
    /// `None` if the bytes are not a notice of this version.
    pub(crate) fn decode(bytes: &[u8; NOTICE_LEN]) -> Option<Notice> {
        let word = |at: usize| u32::from_le_bytes(std::array::from_fn(|i| bytes[at + i]));
        let double = |at: usize| u64::from(word(at + 4)) << 32 | u64::from(word(at));
        let (subject, time, argument) = (word(4), double(8), double(16));
        Some(match word(0) {
            1 if subject == VERSION && argument > 0 => Notice::Hello { cpu_hz: argument },
            2 => Notice::Connect { bit_time_ns: argument },
            kind @ (3 | 8) => {
                let data = bytes[29..].get(..bytes[28].into())?;
                let frame = Frame::new(id_from_word(word(24))?, data)?;
                Notice::Request {
                    mailbox: subject.try_into().ok()?,
                    frame,
                    at: time,
                    into_period: argument,
                    is_silent: kind == 8,
                }
            }
            4 => Notice::Withdraw { mailbox: subject.try_into().ok()? },
            5 => Notice::Wait { now: time, until: argument },
            6 => Notice::Halt,
            7 => Notice::Period { number: subject, began_at: time },
            9 => Notice::Refuse(id_from_word(subject)?),
            10 => Notice::FiltersChanged,
            _ => return None,
        })
    }
}

/// From the host to a waiting board.
#[derive(Clone, Debug)]
pub(super) struct Reply {
    pub resume_at: u64,
    /// Nothing more will reach the board before this, unless it uses the bus itself.
    pub quiet_before: u64,
    /// The mailboxes whose silent requests have been sent since the last reply.
    pub sent_silently: Vec<u16>,
    pub event: Option<BusEvent>,
    /// Earlier than `resume_at` if the board was busy at the time.
    pub event_at: u64,
    pub serial: Vec<u8>,
}

impl Reply {
    /// The reply that resets the board.
    pub(super) fn encode_reset() -> [u8; REPLY_LEN] {
        encode_event_alone(EVENT_RESET, 0)
    }

    pub(super) fn encode(&self) -> Vec<u8> {
        let (event, mailbox, frame): (u16, u16, _) = match self.event {
            // The host repeats a frame for the controller.
            None | Some(BusEvent::NotAcknowledged { .. }) => (0, 0, None),
            Some(BusEvent::Received(frame)) => (1, 0, Some(frame)),
            Some(BusEvent::Sent { mailbox }) => (2, mailbox, None),
        };
        let length = (self.sent_silently.len() + 1) * REPLY_LEN;
        let mut bytes = Vec::with_capacity(length + self.serial.len());
        for &mailbox in &self.sent_silently {
            bytes.extend(encode_event_alone(EVENT_SENT_SILENTLY, mailbox));
        }
        bytes.extend(self.resume_at.to_le_bytes());
        bytes.extend(self.quiet_before.to_le_bytes());
        bytes.extend(self.event_at.to_le_bytes());
        bytes.extend(event.to_le_bytes());
        bytes.extend(mailbox.to_le_bytes());
        bytes.extend((self.serial.len() as u32).to_le_bytes());
        if let Some(frame) = frame {
            bytes.extend(id_to_word(frame.id()).to_le_bytes());
            bytes.push(frame.data().len() as u8);
            bytes.extend(frame.data());
        }
        bytes.resize(length, 0);
        bytes.extend(&self.serial);
        bytes
    }
}

fn encode_event_alone(event: u16, mailbox: u16) -> [u8; REPLY_LEN] {
    let mut bytes = [0; REPLY_LEN];
    bytes[EVENT_OFFSET..][..2].copy_from_slice(&event.to_le_bytes());
    bytes[EVENT_OFFSET + 2..][..2].copy_from_slice(&mailbox.to_le_bytes());
    bytes
}
