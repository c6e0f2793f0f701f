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
use holdfast_model::{
    ActionId, Execution, Harm, Health, MessageId, Operand, PastId, ProcessId, StopPoint, TargetKind,
};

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
    /// The true value of every input, and the `valid` flag of each that has a `frame`.
    pub inputs: Vec<(Operand, i64)>,
    pub events: Vec<Event>,
    /// By process, how it ends the period.
    pub health: Vec<Health>,
}

/// A frame is named by the action that sent it, and a `fault` by its index in the model's `faults`.
/// An input error comes just before its action, and a fault on a frame just after its send.
/// There is no event for an action that is not due, or for a process that is down.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Event {
    Ran {
        action: ActionId,
        read: Vec<(Operand, i64)>,
        calls: Vec<MadeCall>,
        did: Execution,
    },
    /// It writes all the receiver's destinations at once.
    Delivered {
        send: ActionId,
        message: MessageId,
        receiver: ProcessId,
        payload: i64,
    },
    Fault {
        fault: usize,
        action: ActionId,
        harm: Harm,
        /// The wrong reading or payload, if the harm brings one.
        value: Option<i64>,
    },
    /// At the start of a period. What it does to each send is an [`Event::Fault`].
    Byzantine {
        fault: usize,
        process: ProcessId,
    },
    /// Just after the last action that the process runs.
    Stopped {
        fault: usize,
        stop: StopPoint,
    },
    /// Just after its sender has stopped.
    LostInQueue {
        send: ActionId,
    },
    /// At the start of a period, with its `init` values.
    Returned {
        process: ProcessId,
    },
}

impl Event {
    /// Whether a budget pays for it. That leaves out what follows from the fault of a process.
    pub fn is_fault(&self) -> bool {
        match self {
            Event::Fault { harm, .. } => harm.kind().strikes() != TargetKind::Process,
            Event::Byzantine { .. } | Event::Stopped { .. } => true,
            Event::Ran { .. } | Event::Delivered { .. } => false,
            Event::LostInQueue { .. } | Event::Returned { .. } => false,
        }
    }

    /// Whether a run with no fault can have it.
    pub fn is_routine(&self) -> bool {
        matches!(self, Event::Ran { .. } | Event::Delivered { .. })
    }
}
