//! A model while it is being read, with an index, so that looking up a name costs the same in a
//! large model as in a small one.

use std::collections::HashMap;
use std::ops::{Deref, DerefMut, Range};

use crate::{Diagnostic, Framing, Message, MessageId, Model, ProcessId, VarId, Variable};

pub(crate) struct Draft {
    model: Model,
    variable_names: HashMap<ProcessId, HashMap<String, VarId>>,
    message_names: HashMap<String, MessageId>,
    /// The last message that writes each destination.
    writers: HashMap<VarId, MessageId>,
}

impl Draft {
    /// `model` has no variables or messages yet.
    pub(crate) fn new(model: Model) -> Draft {
        let (variable_names, message_names, writers) = Default::default();
        Draft { model, variable_names, message_names, writers }
    }

    pub(crate) fn add_variable(&mut self, variable: Variable) {
        let names = self.variable_names.entry(variable.process).or_default();
        names.insert(variable.name.clone(), VarId(self.model.variables.len()));
        self.model.variables.push(variable);
    }

    pub(crate) fn add_message(&mut self, message: Message) {
        let id = MessageId(self.model.messages.len());
        self.message_names.insert(message.name.clone(), id);
        self.writers.extend(message.destinations().map(|var| (var, id)));
        self.model.messages.push(message);
    }

    pub(crate) fn variable_named(&self, process: ProcessId, name: &str) -> Option<VarId> {
        self.variable_names.get(&process)?.get(name).copied()
    }

    pub(crate) fn message_named(&self, name: &str) -> Option<MessageId> {
        self.message_names.get(name).copied()
    }

    /// `span` is blamed if there is none.
    pub(crate) fn process_named(
        &self,
        name: &str,
        span: Range<usize>,
    ) -> Result<ProcessId, Diagnostic> {
        let known = self.processes.iter().map(|process| &process.name);
        let found = known.clone().position(|other| other == name).map(ProcessId);
        found.ok_or_else(|| Diagnostic::unknown(span, "process", name, known))
    }

    /// As [`Model::is_destination`].
    pub(crate) fn is_destination(&self, var: VarId) -> bool {
        self.writers.contains_key(&var)
    }

    /// The message with `signals` that writes `var`. Nothing else may.
    pub(crate) fn signal_writer(&self, var: VarId) -> Option<MessageId> {
        self.writers.get(&var).copied().filter(|&id| self[id].framing == Framing::Bare)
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
