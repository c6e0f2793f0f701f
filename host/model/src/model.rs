//! A checked model: the paper's platform-independent system execution model (PISEM).
//!
//! Its parts refer to each other by index, and the model is indexed by each kind of id. From
//! `m = { id = 0x100, from = "A.x", to = ["B.x"] }`:
//!
//! ```text
//! model[MessageId(0)]           Message { name: "m", signals: [Signal { source: VarId(0), .. }], .. }
//! model[VarId(1)]               Variable { name: "x", process: ProcessId(1), .. }
//! model.sender(MessageId(0))    ProcessId(0), which is A
//! ```

use std::collections::BTreeSet;
use std::ops::{Index, Range};
use std::sync::Arc;

use embedded_can::Id;

use crate::{
    BinaryOp, Diagnostic, Expr, Fault, FrameInput, FunctionId, Message, MessageId, NetworkId, Past,
    ProcessId, Protection, Rate, Statement, Time, Type, VarId, Window,
};

/// A system, the faults that it must survive, and its goal. Every list is in the file's order.
#[derive(Clone, Debug, PartialEq)]
pub struct Model {
    pub name: String,
    pub period: Time,
    pub tick: Time,
    pub clock_skew: Time,
    /// How far any board's crystal may be from its nominal rate, in parts per million.
    pub clock_drift_ppm: u32,
    /// After so many incomplete periods in a row, a production board's watchdog resets it.
    pub watchdog_periods: u32,
    /// How long a production time master gives the other boards to start.
    pub start_delay: Time,
    /// Macros for the user's C, each `NAME` or `NAME=WORD`.
    pub defines: Vec<String>,
    /// All must be true at the end of every period.
    pub goals: Vec<Goal>,
    /// Each different `prev`, `held` and `ever` of the goals, after those within it.
    pub pasts: Vec<Arc<Past>>,
    /// The true inputs satisfy all of them in every period.
    pub assumes: Vec<Assume>,
    pub networks: Vec<Network>,
    pub messages: Vec<Message>,
    pub faults: Vec<Fault>,
    pub protections: Vec<Protection>,
    pub functions: Vec<Function>,
    pub processes: Vec<Process>,
    /// The inputs and variables of all processes.
    pub variables: Vec<Variable>,
    pub source: SourceInfo,
}

/// What belongs to a model's text and not to its meaning, so it never makes two models differ.
#[derive(Clone, Debug, Default)]
pub struct SourceInfo {
    /// Where each goal stands.
    pub goals: Vec<Range<usize>>,
    pub assumes: Vec<Range<usize>>,
    /// What is legal, but is unlikely to be what the author meant.
    pub warnings: Vec<Diagnostic>,
}

impl PartialEq for SourceInfo {
    fn eq(&self, _: &SourceInfo) -> bool {
        true
    }
}

macro_rules! indexed_by {
    ($id:ident, $list:ident, $item:ident, $ids:ident) => {
        impl Index<$id> for Model {
            type Output = $item;
            fn index(&self, id: $id) -> &$item {
                &self.$list[id.0]
            }
        }

        impl Model {
            pub fn $ids(&self) -> impl Iterator<Item = $id> + Clone + use<> {
                (0..self.$list.len()).map($id)
            }
        }
    };
}

indexed_by!(NetworkId, networks, Network, network_ids);
indexed_by!(MessageId, messages, Message, message_ids);
indexed_by!(FunctionId, functions, Function, function_ids);
indexed_by!(ProcessId, processes, Process, process_ids);
indexed_by!(VarId, variables, Variable, var_ids);

#[derive(Clone, Debug, PartialEq)]
pub struct Goal {
    pub text: String,
    pub expr: Expr,
}

impl Goal {
    /// The `a` of a goal `a implies b`.
    pub fn premise(&self) -> Option<&Expr> {
        let Expr::Chain(first, rest) = &self.expr else { return None };
        (rest[0].0 == BinaryOp::Implies).then_some(first)
    }
}

/// One expression of `assume`. It reads inputs alone, and has no call and no past.
#[derive(Clone, Debug, PartialEq)]
pub struct Assume {
    pub text: String,
    pub expr: Expr,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Network {
    pub name: String,
    pub bitrate: u32,
    pub background: Vec<Background>,
}

/// A frame that a node outside the model sends on the same bus.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Background {
    pub name: Option<String>,
    pub id: Id,
    /// Data bytes, 0 to 8.
    pub length: usize,
    /// The least time from one release to the next. Always above 0.
    pub period: Time,
    /// How long after its release the frame may be queued.
    pub jitter: Time,
    /// Whether `period` is only a default, which a proof lists among its assumptions.
    pub is_assumed: bool,
}

/// A pure function in the user's C. A proof knows its types and nothing else.
#[derive(Clone, Debug, PartialEq)]
pub struct Function {
    pub name: String,
    pub arguments: Vec<Type>,
    pub returns: Type,
    /// The files that define it, as paths from the model's folder.
    pub sources: Vec<String>,
}

impl Function {
    /// A call as a user would write it: `law(3, true)`.
    pub fn show_call(&self, arguments: &[i64]) -> String {
        let shown = self.arguments.iter().zip(arguments).map(|(ty, &value)| ty.show(value));
        format!("{}({})", self.name, Vec::from_iter(shown).join(", "))
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Process {
    pub name: String,
    pub board: String,
    /// The files that define its hooks, as paths from the model's folder.
    pub sources: Vec<String>,
    /// Bytes of stack for its hooks and the functions that it calls.
    pub user_stack: usize,
    pub steps: Vec<Step>,
}

/// One entry of a process's `actions` list.
#[derive(Clone, Debug, PartialEq)]
pub enum Step {
    Action(Action),
    Slots(Slots),
}

impl Step {
    /// The action itself, or every action in the pool.
    pub fn candidates(&self) -> &[Action] {
        match self {
            Step::Action(action) => std::slice::from_ref(action),
            Step::Slots(slots) => &slots.pool,
        }
    }

    /// The messages that some candidate sends.
    pub(crate) fn sendable(&self) -> BTreeSet<MessageId> {
        self.candidates().iter().filter_map(|action| action.statement.sends()).collect()
    }

    pub fn rate(&self) -> Rate {
        self.candidates()[0].rate
    }

    /// The most actions that the step can become.
    pub fn capacity(&self) -> usize {
        match self {
            Step::Action(_) => 1,
            Step::Slots(slots) => slots.count,
        }
    }
}

/// Up to `count` picks from `pool`, in any order, repeats allowed.
#[derive(Clone, Debug, PartialEq)]
pub struct Slots {
    pub count: usize,
    pub pool: Vec<Action>,
    /// Destinations to which some action must send, if anything is picked here. Only a pattern
    /// sets this, so that a retry is not picked without its acknowledgement.
    pub awaited: Vec<VarId>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Action {
    /// The statement as written, on one line.
    pub text: String,
    pub statement: Statement,
    /// `None` leaves the window to synthesis.
    pub window: Option<Window>,
    pub wcet: Time,
    /// The same for all the actions of one pool.
    pub rate: Rate,
    /// Whether synthesis picked or timed the action.
    pub inserted: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Input,
    Var,
    /// A variable that is also handed to the outside.
    Output,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Variable {
    pub name: String,
    pub process: ProcessId,
    pub role: Role,
    pub ty: Type,
    pub init: i64,
    /// For an input that is a signal of another device's frame. It has a `valid` flag and no hook.
    pub frame: Option<FrameInput>,
}
