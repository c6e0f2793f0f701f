//! How the parts of a model relate to one another, and what each is called.

use std::collections::BTreeSet;

use embedded_can::Id;

use crate::{
    Assume, FunctionId, MessageId, Model, NetworkId, Operand, ProcessId, Role, Step, Target, Time,
    Type, VarId,
};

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

    /// How long after the deadline of a send its frame has arrived, on any receiver's clock.
    pub fn delivery_lag(&self, message: MessageId) -> Time {
        self[message].wcmtt + self.clock_skew
    }

    /// The first `assume` that these true values of the inputs do not satisfy.
    pub fn broken_assume(&self, input: impl Fn(VarId) -> i64) -> Option<&Assume> {
        self.assumes.iter().find(|assume| assume.expr.eval(&|read| input(read.var())) == 0)
    }

    /// Whether anything but holdfast's own reference frame uses `id` on `network`.
    pub(crate) fn id_is_taken(&self, network: NetworkId, id: Id) -> bool {
        self.messages.iter().any(|message| message.network == network && message.id == id)
            || self[network].background.iter().any(|frame| frame.id == id)
    }

    /// What takes `id` on `network`, in words.
    pub fn id_owner(&self, network: NetworkId, id: Id) -> Option<String> {
        if let Some(message) = self.messages.iter().find(|m| m.network == network && m.id == id) {
            return Some(format!("message `{}`", message.name));
        }
        Some(match &self[network].background.iter().find(|frame| frame.id == id)?.name {
            Some(name) => format!("background frame `{name}`"),
            None => "a background frame".to_owned(),
        })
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

    /// The text that an action would use: `x` or `valid(x)`.
    pub fn local_name(&self, operand: Operand) -> String {
        match operand {
            Operand::Value(var) => self[var].name.clone(),
            Operand::Valid(var) => format!("valid({})", self[var].name),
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
