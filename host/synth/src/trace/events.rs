//! A violation as data.
//!
//! ```text
//! period 1   inputs   A.sensor = 1
//!            events   Ran { A's `m := sensor`, Assigned(A.m, 1) }
//!                     Ran { A's `send m`, Sent(m, 1) }
//!                     Fault { A's `send m`, Harm::Loss }
//!                     Ran { B's `out := m`, Assigned(B.out, 0) }
//! goal       `A.sensor == B.out`, with A.sensor = 1 and B.out = 0
//! ```

use holdfast_model::wire::MadeCall;
use holdfast_model::{ActionId, Execution, Harm, MessageId, Operand, PastId, VarId};

/// A run from boot whose last period breaks a goal. No shorter run does.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Trace {
    pub periods: Vec<TracePeriod>,
    /// The goal that is false at the end, as an index into the model's `goals`.
    pub goal: usize,
    /// Everything that the goal reads, with its value.
    pub goal_values: Vec<(Operand, i64)>,
    /// Each `prev`, `held` and `ever` of the goal, the outer ones first.
    pub pasts: Vec<PastValue>,
}

/// Periods are indices into [`Trace::periods`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PastValue {
    pub past: PastId,
    /// When its value matters: in the last period, unless it is within a `prev` or an `ever`.
    pub period: usize,
    pub value: i64,
    /// Where that value comes from: the period that a `prev` reads, in which the clock of a `held`
    /// started, or in which an `ever` became true.
    pub origin: Option<usize>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TracePeriod {
    /// Every input, with its true value.
    pub inputs: Vec<(VarId, i64)>,
    pub events: Vec<Event>,
}

/// A frame is named by the action that sent it, and a `fault` by its index in the model's `faults`.
/// An input error comes just before its action, and a fault on a frame just after its send.
/// An action that is not due has no event.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Event {
    Ran {
        action: ActionId,
        read: Vec<(Operand, i64)>,
        calls: Vec<MadeCall>,
        did: Execution,
    },
    Delivered {
        send: ActionId,
        message: MessageId,
        destination: VarId,
        value: i64,
    },
    Fault {
        fault: usize,
        action: ActionId,
        harm: Harm,
        /// The wrong value, if the harm brings one.
        value: Option<i64>,
    },
}

impl Event {
    pub fn is_fault(&self) -> bool {
        matches!(self, Event::Fault { .. })
    }
}
