//! Copies the parts of a model into a smaller one, in which they have other numbers.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use holdfast_model::{
    Action, Assume, Call, Effect, Expr, Fault, Goal, Message, MessageId, Model, Operand, Past,
    PastId, Signal, Statement, Target, VarId,
};

use super::cone::{Cone, variables_in};

/// A method that returns `None` was given something that is left out.
pub(super) struct Renumbering {
    variables: BTreeMap<VarId, VarId>,
    messages: BTreeMap<MessageId, MessageId>,
    pasts: BTreeMap<PastId, Arc<Past>>,
}

impl Renumbering {
    pub(super) fn new(model: &Model, cone: &Cone, messages: &[MessageId], goals: &[Goal]) -> Self {
        let mut new = Renumbering {
            variables: cone.iter().copied().zip((0..).map(VarId)).collect(),
            messages: messages.iter().copied().zip((0..).map(MessageId)).collect(),
            pasts: BTreeMap::new(),
        };
        let pasts = goals.iter().flat_map(|goal| goal.expr.pasts()).map(|past| past.id);
        for (old, id) in BTreeSet::from_iter(pasts).into_iter().zip((0..).map(PastId)) {
            let Past { text, op, operand, .. } = &*model.pasts[old.0];
            let past = Past { id, text: text.clone(), op: *op, operand: new.expr(operand) };
            new.pasts.insert(old, Arc::new(past));
        }
        new
    }

    pub(super) fn pasts(&self) -> Vec<Arc<Past>> {
        self.pasts.values().cloned().collect()
    }

    pub(super) fn goal(&self, Goal { text, expr }: &Goal) -> Goal {
        Goal { text: text.clone(), expr: self.expr(expr) }
    }

    pub(super) fn assume(&self, Assume { text, expr }: &Assume) -> Option<Assume> {
        let is_kept = variables_in(expr).all(|var| self.variables.contains_key(&var));
        is_kept.then(|| Assume { text: text.clone(), expr: self.expr(expr) })
    }

    pub(super) fn message(&self, message: &Message) -> Message {
        let var = |var: &VarId| self.variables.get(var).copied();
        let signal = |signal: &Signal| {
            let destinations = signal.destinations.iter().filter_map(var).collect();
            Some(Signal { source: var(&signal.source)?, destinations, ..signal.clone() })
        };
        Message { signals: message.signals.iter().filter_map(signal).collect(), ..message.clone() }
    }

    pub(super) fn fault(&self, fault: &Fault) -> Fault {
        let target = |target: &Target| match target {
            Target::Message(message) => self.messages.get(message).copied().map(Target::Message),
            Target::Input(input) => self.variables.get(input).copied().map(Target::Input),
            Target::Process(_) => Some(*target),
        };
        let on = fault.on.as_ref().map(|on| on.iter().filter_map(target).collect());
        Fault { on, ..fault.clone() }
    }

    pub(super) fn action(&self, action: &Action) -> Option<Action> {
        let effect = match &action.statement.effect {
            Effect::Assign(var, value) => {
                Effect::Assign(*self.variables.get(var)?, self.expr(value))
            }
            Effect::Send(message) => Effect::Send(*self.messages.get(message)?),
            Effect::Recv(_) | Effect::Skip => return None,
        };
        let guard = action.statement.guard.as_ref().map(|guard| self.expr(guard));
        Some(Action { statement: Statement { guard, effect }, ..action.clone() })
    }

    fn expr(&self, expr: &Expr) -> Expr {
        match expr {
            Expr::Const(_) | Expr::Healthy(_) => expr.clone(),
            Expr::Read(Operand::Value(var)) => Expr::Read(Operand::Value(self.variables[var])),
            Expr::Read(Operand::Valid(var)) => Expr::Read(Operand::Valid(self.variables[var])),
            Expr::Unary(op, inner) => Expr::Unary(*op, Box::new(self.expr(inner))),
            Expr::Chain(first, rest) => {
                let rest = rest.iter().map(|(op, right)| (*op, self.expr(right)));
                Expr::Chain(Box::new(self.expr(first)), rest.collect())
            }
            Expr::Choice(parts) => Expr::Choice(Box::new(parts.each_ref().map(|e| self.expr(e)))),
            Expr::Call(call) => {
                let arguments = call.arguments.iter().map(|(ty, value)| (*ty, self.expr(value)));
                Expr::Call(Box::new(Call { arguments: arguments.collect(), ..**call }))
            }
            Expr::Past(past) => Expr::Past(self.pasts[&past.id].clone()),
        }
    }
}
