//! How the parts of a model relate to one another, and what each is called.

use std::collections::BTreeSet;

use embedded_can::Id;

use crate::{
    Assume, BitField, Framing, FunctionId, MessageId, Model, NetworkId, Operand, ProcessId, Role,
    Signal, Step, Target, Time, Type, VarId,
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
        self[message].sender
    }

    /// Each process that has a destination, once, in the order of the file.
    pub fn receivers(&self, message: MessageId) -> impl Iterator<Item = ProcessId> {
        let all = self[message].destinations().map(|var| self[var].process);
        let earlier = all.clone();
        all.enumerate()
            .filter(move |&(place, process)| {
                earlier.clone().take(place).all(|other| other != process)
            })
            .map(|(_, process)| process)
    }

    /// The first variable that `message` writes in `process`, if that is a receiver. Its `valid`
    /// flag stands for the whole frame.
    pub fn destination(&self, message: MessageId, process: ProcessId) -> Option<VarId> {
        self.written_by(message, process).next().map(|(var, _)| var)
    }

    /// All that a delivery of `message` writes in `receiver`, each with its place in the payload.
    pub fn written_by(
        &self,
        message: MessageId,
        receiver: ProcessId,
    ) -> impl Iterator<Item = (VarId, BitField)> {
        self[message].signals.iter().filter_map(move |signal| {
            let mut destinations = signal.destinations.iter();
            Some((*destinations.find(|&&var| self[var].process == receiver)?, signal.field))
        })
    }

    /// Whether some message writes `var`.
    pub fn is_destination(&self, var: VarId) -> bool {
        self.messages.iter().any(|message| message.destinations().any(|other| other == var))
    }

    /// Whether `valid` applies to `var`.
    pub fn has_valid_flag(&self, var: VarId) -> bool {
        self[var].frame.is_some() || self.is_destination(var)
    }

    /// The type of the value in a [`Framing::Tagged`] frame.
    ///
    /// # Panics
    ///
    /// If the message has `signals`.
    pub fn payload_type(&self, message: MessageId) -> Type {
        assert_eq!(self[message].framing, Framing::Tagged, "a frame with signals has no one type");
        self[message].signals[0].field.ty
    }

    /// `7`, or for a message with signals `{torque = 7, enable = true}`.
    pub fn show_payload(&self, message: MessageId, payload: i64) -> String {
        match self[message].framing {
            Framing::Tagged => self.payload_type(message).show(payload),
            Framing::Bare => {
                let shown = self[message].signals.iter().map(|Signal { source, field, .. }| {
                    format!("{} = {}", self[*source].name, field.ty.show(field.read(payload)))
                });
                format!("{{{}}}", Vec::from_iter(shown).join(", "))
            }
        }
    }

    /// How long after the deadline of a send its frame has arrived, on any receiver's clock.
    pub fn delivery_lag(&self, message: MessageId) -> Time {
        self[message].wcmtt + self.clock_skew
    }

    /// For a message with `signals`: the [span of its sends](crate::ClosedModel::send_span) and this
    /// together must be below the period, so that the time of a frame tells its period.
    pub fn span_margin(&self, message: MessageId) -> Option<Time> {
        match self[message].framing {
            Framing::Tagged => None,
            Framing::Bare => Some(self.delivery_lag(message) + self.clock_skew),
        }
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

    /// The processes that send or receive a message on `network`, or have an input from it.
    pub fn members(&self, network: NetworkId) -> BTreeSet<ProcessId> {
        let messages = self.messages.iter().filter(|message| message.network == network);
        let ends = messages.flat_map(|message| message.sources().chain(message.destinations()));
        let listens = |&var: &VarId| self[var].frame.as_ref().is_some_and(|f| f.network == network);
        ends.chain(self.var_ids().filter(listens)).map(|var| self[var].process).collect()
    }

    /// The networks of which `process` is one of the [`Model::members`].
    pub fn networks_of(&self, process: ProcessId) -> Vec<NetworkId> {
        let takes_part =
            |&m: &MessageId| self.sender(m) == process || self.destination(m, process).is_some();
        let messages = self.message_ids().filter(takes_part).map(|message| self[message].network);
        let inputs =
            self.inputs_of(process).filter_map(|var| Some(self[var].frame.as_ref()?.network));
        Vec::from_iter(BTreeSet::from_iter(messages.chain(inputs)))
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
            Target::Process(process) => self[process].name.clone(),
        }
    }
}
