//! A checked model: the paper's platform-independent system execution model (PISEM).

use std::collections::BTreeSet;
use std::fmt;
use std::ops::Index;

use embedded_can::Id;

use crate::{Expr, Operand, Statement, Time, Type, Window};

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
    pub networks: Vec<Network>,
    pub messages: Vec<Message>,
    pub faults: Vec<Fault>,
    pub protections: Vec<Protection>,
    pub functions: Vec<Function>,
    pub processes: Vec<Process>,
    /// The inputs and variables of all processes.
    pub variables: Vec<Variable>,
}

macro_rules! index_type {
    ($id:ident, $list:ident, $item:ident, $ids:ident) => {
        #[doc = concat!("An index into [`Model::", stringify!($list), "`].")]
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $id(pub usize);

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

index_type!(NetworkId, networks, Network, network_ids);
index_type!(MessageId, messages, Message, message_ids);
index_type!(FunctionId, functions, Function, function_ids);
index_type!(ProcessId, processes, Process, process_ids);
index_type!(VarId, variables, Variable, var_ids);

#[derive(Clone, Debug, PartialEq)]
pub struct Goal {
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
}

#[derive(Clone, Debug, PartialEq)]
pub struct Message {
    pub name: String,
    pub id: Id,
    pub network: NetworkId,
    pub source: VarId,
    /// At most one in a process, and none in the sender.
    pub destinations: Vec<VarId>,
    /// Worst-case message transmission time: from the send to the last delivery.
    pub wcmtt: Time,
    /// Whether `wcmtt` comes from the CAN analysis because the model states none.
    pub wcmtt_is_computed: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum FaultKind {
    /// One frame reaches none of its receivers.
    MessageLoss,
    /// One frame misses one of its receivers.
    ReceiverLoss,
    /// One frame arrives, at all its receivers, with any one value of its type.
    MessageCorruption,
    /// One action sees any value for one input.
    InputError,
}

impl FaultKind {
    pub const ALL: [FaultKind; 4] = [
        FaultKind::MessageLoss,
        FaultKind::ReceiverLoss,
        FaultKind::MessageCorruption,
        FaultKind::InputError,
    ];

    pub fn name(self) -> &'static str {
        match self {
            FaultKind::MessageLoss => "message-loss",
            FaultKind::ReceiverLoss => "receiver-loss",
            FaultKind::MessageCorruption => "message-corruption",
            FaultKind::InputError => "input-error",
        }
    }
}

impl fmt::Display for FaultKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// What a fault strikes or a protection covers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Target {
    Message(MessageId),
    Input(VarId),
}

/// One `[[fault]]`, with a budget of its own that is renewed every period.
#[derive(Clone, Debug, PartialEq)]
pub struct Fault {
    pub kind: FaultKind,
    pub max_per_period: usize,
    /// `None` means every message, or for an input error every input.
    pub on: Option<Vec<Target>>,
}

impl Fault {
    pub fn can_strike(&self, target: Target) -> bool {
        self.max_per_period > 0
            && (self.kind == FaultKind::InputError) == matches!(target, Target::Input(_))
            && self.on.as_ref().is_none_or(|on| on.contains(&target))
    }
}

/// One `[[protect]]`.
#[derive(Clone, Debug, PartialEq)]
pub struct Protection {
    pub on: Target,
    /// `None` leaves the choice among all patterns.
    pub patterns: Option<Vec<String>>,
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
}

impl Model {
    /// The inputs, variables and outputs of one process.
    pub fn variables_of(&self, process: ProcessId) -> impl Iterator<Item = VarId> {
        self.var_ids().filter(move |&var| self[var].process == process)
    }

    pub fn inputs_of(&self, process: ProcessId) -> impl Iterator<Item = VarId> {
        self.variables_of(process).filter(|&var| self[var].role == Role::Input)
    }

    pub fn sender(&self, message: MessageId) -> ProcessId {
        self[self[message].source].process
    }

    pub fn receivers(&self, message: MessageId) -> impl Iterator<Item = ProcessId> {
        self[message].destinations.iter().map(|&var| self[var].process)
    }

    /// The variable that `message` writes in `process`, if it is a receiver.
    pub fn destination(&self, message: MessageId, process: ProcessId) -> Option<VarId> {
        let mut destinations = self[message].destinations.iter().copied();
        destinations.find(|&var| self[var].process == process)
    }

    /// Whether some message writes `var`, which then has a `valid` flag.
    pub fn is_destination(&self, var: VarId) -> bool {
        self.messages.iter().any(|message| message.destinations.contains(&var))
    }

    pub fn payload_type(&self, message: MessageId) -> Type {
        self[self[message].source].ty
    }

    /// The networks on which `process` sends or receives a message.
    pub fn networks_of(&self, process: ProcessId) -> Vec<NetworkId> {
        let takes_part = |m| self.sender(m) == process || self.destination(m, process).is_some();
        self.network_ids()
            .filter(|&net| self.message_ids().any(|m| self[m].network == net && takes_part(m)))
            .collect()
    }

    /// The network that the board of `process` is wired to. No board has more than one.
    pub fn network_of(&self, process: ProcessId) -> Option<NetworkId> {
        self.networks_of(process).first().copied()
    }

    /// The functions that some action of `process` calls, or could if it were picked.
    pub fn functions_of(&self, process: ProcessId) -> BTreeSet<FunctionId> {
        let actions = self[process].steps.iter().flat_map(Step::candidates);
        actions.flat_map(|action| action.statement.calls()).map(|call| call.function).collect()
    }

    /// The functions that any process calls.
    pub fn called_functions(&self) -> BTreeSet<FunctionId> {
        self.process_ids().flat_map(|process| self.functions_of(process)).collect()
    }

    pub fn can_be_struck(&self, target: Target) -> bool {
        self.faults.iter().any(|fault| fault.can_strike(target))
    }

    /// The name that a goal would use: `A.x`.
    pub fn qualified_name(&self, var: VarId) -> String {
        format!("{}.{}", self[self[var].process].name, self[var].name)
    }

    /// The text that a goal would use: `A.x` or `valid(A.x)`.
    pub fn operand_name(&self, operand: Operand) -> String {
        match operand {
            Operand::Value(var) => self.qualified_name(var),
            Operand::Valid(var) => format!("valid({})", self.qualified_name(var)),
        }
    }

    pub fn operand_type(&self, operand: Operand) -> Type {
        match operand {
            Operand::Value(var) => self[var].ty,
            Operand::Valid(_) => Type::Bool,
        }
    }

    /// The name that an `on` key would use.
    pub fn target_name(&self, target: Target) -> String {
        match target {
            Target::Message(message) => self[message].name.clone(),
            Target::Input(input) => self.qualified_name(input),
        }
    }
}
