//! A message, and how the values that it carries become one *payload*.
//!
//! A payload is all that a frame says, as one number. So sending, corrupting and replaying a frame
//! are the same for one value and for many.
//!
//! ```text
//! from = "A.x"                                        x = -2           payload -2
//! signals = [{ from = "A.x" }, { from = "A.flag" }]   x = -2 (i8), 1   payload 0x1FE, bytes FE 01
//! ```

use embedded_can::Id;

use crate::{BitField, NetworkId, ProcessId, Time, VarId};

#[derive(Clone, Debug, PartialEq)]
pub struct Message {
    pub name: String,
    pub id: Id,
    pub network: NetworkId,
    pub sender: ProcessId,
    pub framing: Framing,
    /// The frame's data bytes, with any header.
    pub length: usize,
    /// Never empty.
    pub signals: Vec<Signal>,
    /// Worst-case message transmission time: from the send to the last delivery.
    pub wcmtt: Time,
    /// Whether `wcmtt` comes from the CAN analysis because the model states none.
    pub wcmtt_is_computed: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Framing {
    /// Written with `from` and `to`: one signal, behind a header that tells its period and its send.
    Tagged,
    /// Written with `signals`: the payload's bytes, and nothing else.
    Bare,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Signal {
    /// As in a DBC, if the model gives one.
    pub name: Option<String>,
    pub source: VarId,
    /// At most one in a process, and none in the sender.
    pub destinations: Vec<VarId>,
    /// Its place in the payload.
    pub field: BitField,
    pub scale: Scale,
}

/// What a signal's raw value stands for: `raw * factor + offset`, in `unit`. Only a DBC export uses
/// it. The model and the firmware have raw values alone.
#[derive(Clone, Debug, PartialEq)]
pub struct Scale {
    pub factor: f64,
    pub offset: f64,
    pub unit: String,
}

impl Default for Scale {
    fn default() -> Scale {
        Scale { factor: 1.0, offset: 0.0, unit: String::new() }
    }
}

/// Where an input comes from, if that is another device's frame.
#[derive(Clone, Debug, PartialEq)]
pub struct FrameInput {
    pub network: NetworkId,
    /// An index into the network's `background`.
    pub frame: usize,
    /// As in a DBC, if the model gives one.
    pub signal: Option<String>,
    pub field: BitField,
    pub scale: Scale,
}

impl Message {
    /// The payload in which each signal has its `value`.
    pub fn pack(&self, value: impl Fn(&Signal) -> i64) -> i64 {
        self.signals.iter().fold(0, |payload, signal| match self.framing {
            Framing::Tagged => signal.field.ty.wrap(value(signal)),
            Framing::Bare => payload | signal.field.place(value(signal)),
        })
    }

    /// The payload that gives each signal the value that it has in `bits`, and has no other bit set.
    pub fn normalize(&self, bits: i64) -> i64 {
        self.pack(|signal| signal.field.read(bits))
    }

    pub fn sources(&self) -> impl Iterator<Item = VarId> + Clone {
        self.signals.iter().map(|signal| signal.source)
    }

    /// Of all its signals, in all its receivers.
    pub fn destinations(&self) -> impl Iterator<Item = VarId> + Clone {
        self.signals.iter().flat_map(|signal| signal.destinations.iter().copied())
    }
}
