//! The frame of one send: what it carries, what can befall it, and its deliveries.

use holdfast_model::{
    ActionId, ClosedModel, FaultKind, MessageId, Operand, ProcessId, Signal, Target, Type,
};

use super::budget::Budget;
use super::failure::Failures;
use super::layout::{choice, option};
use super::names::{name, short};

#[derive(Clone, Copy)]
pub(super) struct Frame<'a> {
    model: &'a ClosedModel,
    send: ActionId,
    message: MessageId,
}

impl<'a> Frame<'a> {
    /// `None` if the action sends nothing that a process receives.
    pub(super) fn of(model: &'a ClosedModel, send: ActionId) -> Option<Frame<'a>> {
        let message = model.action(send).statement.sends()?;
        model.receivers(message).next().map(|_| Frame { model, send, message })
    }

    fn name(self) -> String {
        let message = short(&self.model[self.message].name);
        format!("frame{}_{}_{message}", self.send.process.0, self.send.index + 1)
    }

    /// Each signal that has a destination, with the variable that carries it.
    fn signals(self) -> impl Iterator<Item = (&'a Signal, String)> {
        let signals = self.model[self.message].signals.iter().enumerate();
        (signals.filter(|(_, signal)| !signal.destinations.is_empty()))
            .map(move |(index, signal)| (signal, format!("{}_signal{index}", self.name())))
    }

    /// Whether it is on its way to `receiver`.
    fn pending(self, receiver: ProcessId) -> String {
        format!("{}_to{}_{}", self.name(), receiver.0, short(&self.model[receiver].name))
    }

    pub(super) fn all_pending(self) -> impl Iterator<Item = String> {
        self.model.receivers(self.message).map(move |receiver| self.pending(receiver))
    }

    pub(super) fn transients(self) -> impl Iterator<Item = (Type, String)> {
        let signals = self.signals().map(|(signal, carrier)| (signal.field.ty, carrier));
        signals.chain(self.all_pending().map(|flag| (Type::Bool, flag)))
    }

    /// Whether the windows put its deliveries before `action`.
    pub(super) fn arrives_before(self, action: ActionId) -> bool {
        let model = self.model;
        let deadline = model.action(self.send).window.deadline;
        deadline + model[self.message].wcmtt + model.clock_skew
            <= model.action(action).window.release
    }

    pub(super) fn send(self) -> Vec<String> {
        let fill = self.signals().map(|(signal, carrier)| {
            format!("{carrier} = {};", name(self.model, Operand::Value(signal.source)))
        });
        fill.chain(self.all_pending().map(|flag| format!("{flag} = 1;"))).collect()
    }

    /// What a byzantine process does instead.
    pub(super) fn lie(self) -> Vec<String> {
        let flags = self.all_pending().map(|flag| format!("; {flag} = 1"));
        choice(["skip".to_owned(), self.any_values() + &String::from_iter(flags)].into_iter())
    }

    fn any_values(self) -> String {
        let choose =
            |(signal, carrier): (&Signal, _)| format!("any_{}({carrier})", signal.field.ty);
        Vec::from_iter(self.signals().map(choose)).join("; ")
    }

    /// Whether it is on its way to anyone.
    pub(super) fn is_under_way(self) -> String {
        Vec::from_iter(self.all_pending()).join(" || ")
    }

    /// Lets it be lost with its sender, and lets each fault strike it that has budget left, or not.
    pub(super) fn faults(self) -> Vec<String> {
        let (model, sender, mut lines) = (self.model, self.send.process, Vec::new());
        let misses = Vec::from_iter(self.all_pending().map(|flag| format!("{flag} = 0")));
        let too_late = model.actions_of(sender).take_while(|&action| !self.arrives_before(action));
        if let Some(stops) = Failures(model).stops_before(sender, too_late.count()) {
            let loss = format!("{stops} -> {}", misses.join("; "));
            lines.extend(choice(["skip".to_owned(), loss].into_iter()));
        }
        for budget in Budget::on(model, Target::Message(self.message)) {
            let harms = match budget.1.kind {
                FaultKind::MessageLoss => vec![misses.join("; ")],
                FaultKind::ReceiverLoss => misses.clone(),
                FaultKind::MessageCorruption => vec![self.any_values()],
                FaultKind::InputError
                | FaultKind::Crash
                | FaultKind::Reset
                | FaultKind::Byzantine => {
                    unreachable!("it strikes no message")
                }
            };
            lines.extend(harms.iter().flat_map(|harm| budget.maybe(harm)));
        }
        lines.extend(self.forget());
        lines
    }

    /// Clears its values once nobody waits for them, so that they make no new states.
    fn forget(self) -> impl Iterator<Item = String> {
        (self.signals()).map(move |(_, carrier)| {
            format!("{carrier} = ({} -> {carrier} : 0);", self.is_under_way())
        })
    }

    pub(super) fn deliveries(self) -> Vec<String> {
        let model = self.model;
        let delivery = |receiver: ProcessId| {
            let flag = self.pending(receiver);
            let earlier = model.sends_of(self.message).take_while(|&send| send != self.send);
            let in_turn =
                earlier.map(|send| format!(" && !{}", Frame { send, ..self }.pending(receiver)));
            let mut body = Vec::new();
            for (signal, carrier) in self.signals() {
                for &var in
                    signal.destinations.iter().filter(|&&var| model[var].process == receiver)
                {
                    body.push(format!("{} = {carrier};", name(model, Operand::Value(var))));
                    body.push(format!("{} = 1;", name(model, Operand::Valid(var))));
                }
            }
            body.push(format!("{flag} = 0;"));
            body.extend(self.forget());
            let title = format!("{} arrives at {}", model[self.message].name, model[receiver].name);
            option(&title, &(flag + &String::from_iter(in_turn)), body)
        };
        model.receivers(self.message).flat_map(delivery).collect()
    }
}
