//! A violation, as data and as a story.

mod replay;
mod story;

use holdfast_model::wire::MadeCall;
use holdfast_model::{ActionId, MessageId, Operand, ProcessId, VarId};

pub(crate) use replay::replay;

/// A run from boot whose last period breaks a goal. No shorter run does.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Trace {
    pub periods: Vec<TracePeriod>,
    /// The goal that is false at the end, as an index into the model's `goals`.
    pub goal: usize,
    /// Everything that the goal reads, with its value.
    pub goal_values: Vec<(Operand, i64)>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TracePeriod {
    /// Every input, with its true value.
    pub inputs: Vec<(VarId, i64)>,
    pub events: Vec<Event>,
}

/// A frame is named by the action that sent it, and a `fault` by its index in the model's `faults`.
/// An input error comes just before its action, and a fault on a frame just after its send.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Event {
    Ran {
        action: ActionId,
        read: Vec<(Operand, i64)>,
        calls: Vec<MadeCall>,
        did: Deed,
    },
    Delivered {
        send: ActionId,
        message: MessageId,
        destination: VarId,
        value: i64,
    },
    /// The frame reaches no receiver.
    Lost {
        fault: usize,
        send: ActionId,
        message: MessageId,
    },
    /// The frame does not reach this receiver.
    Missed {
        fault: usize,
        send: ActionId,
        message: MessageId,
        receiver: ProcessId,
    },
    Corrupted {
        fault: usize,
        send: ActionId,
        message: MessageId,
        value: i64,
    },
    InputError {
        fault: usize,
        action: ActionId,
        input: VarId,
        value: i64,
    },
}

impl Event {
    pub fn is_fault(&self) -> bool {
        !matches!(self, Event::Ran { .. } | Event::Delivered { .. })
    }
}

/// What came of running an action.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Deed {
    Wrote(VarId, i64),
    Sent(MessageId, i64),
    GuardWasFalse,
    /// A `recv` or a `skip`.
    Nothing,
}
