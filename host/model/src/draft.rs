//! A model while it is being read, with an index, so that looking up a name costs the same in a
//! large model as in a small one.

use std::collections::{HashMap, HashSet};
use std::ops::{Deref, DerefMut};

use crate::{Message, MessageId, Model, ProcessId, VarId, Variable};

pub(crate) struct Draft {
    model: Model,
    variable_names: HashMap<ProcessId, HashMap<String, VarId>>,
    message_names: HashMap<String, MessageId>,
    destinations: HashSet<VarId>,
}

impl Draft {
    /// `model` has no variables or messages yet.
    pub(crate) fn new(model: Model) -> Draft {
        let (variable_names, message_names, destinations) = Default::default();
        Draft { model, variable_names, message_names, destinations }
    }

    pub(crate) fn add_variable(&mut self, variable: Variable) {
        let names = self.variable_names.entry(variable.process).or_default();
        names.insert(variable.name.clone(), VarId(self.model.variables.len()));
        self.model.variables.push(variable);
    }

    pub(crate) fn add_message(&mut self, message: Message) {
        self.message_names.insert(message.name.clone(), MessageId(self.model.messages.len()));
        self.destinations.extend(&message.destinations);
        self.model.messages.push(message);
    }

    pub(crate) fn variable_named(&self, process: ProcessId, name: &str) -> Option<VarId> {
        self.variable_names.get(&process)?.get(name).copied()
    }

    pub(crate) fn message_named(&self, name: &str) -> Option<MessageId> {
        self.message_names.get(name).copied()
    }

    /// As [`Model::is_destination`].
    pub(crate) fn is_destination(&self, var: VarId) -> bool {
        self.destinations.contains(&var)
    }

    pub(crate) fn finish(self) -> Model {
        self.model
    }
}

impl Deref for Draft {
    type Target = Model;
    fn deref(&self) -> &Model {
        &self.model
    }
}

impl DerefMut for Draft {
    fn deref_mut(&mut self) -> &mut Model {
        &mut self.model
    }
}
