//! Running one statement on plain integers, and what it touches when it runs.

use std::collections::BTreeSet;

use crate::{Effect, Expr, FunctionId, MessageId, Model, Operand, Role, Statement, VarId};

/// What came of running a statement.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Execution {
    /// The value is wrapped into the variable's type already.
    Assigned(VarId, i64),
    /// With the frame's payload.
    Sent(MessageId, i64),
    GuardWasFalse,
    /// A `recv` or a `skip`.
    Nothing,
}

impl Statement {
    /// Changes nothing itself. `read` gives the values that the statement sees, and `result`
    /// answers its calls.
    pub fn run(
        &self,
        model: &Model,
        read: &impl Fn(Operand) -> i64,
        result: &mut impl FnMut(FunctionId, &[i64]) -> i64,
    ) -> Execution {
        let mut eval = |expr: &Expr| expr.eval_calling(read, result);
        if self.guard.as_ref().is_some_and(|guard| eval(guard) == 0) {
            return Execution::GuardWasFalse;
        }
        match self.effect {
            Effect::Assign(var, ref value) => {
                Execution::Assigned(var, model[var].ty.wrap(eval(value)))
            }
            Effect::Send(message) => {
                Execution::Sent(message, model[message].pack(|s| read(Operand::Value(s.source))))
            }
            Effect::Recv(_) | Effect::Skip => Execution::Nothing,
        }
    }

    /// All that running it can read: its operands, and the sources of the message that it sends.
    pub fn reads(&self, model: &Model) -> BTreeSet<Operand> {
        let mut operands = self.operands();
        let sources = self.sends().into_iter().flat_map(|message| model[message].sources());
        operands.extend(sources.map(Operand::Value));
        operands
    }

    /// The inputs whose values it reads.
    pub fn inputs(&self, model: &Model) -> impl Iterator<Item = VarId> {
        self.operands().into_iter().filter_map(|operand| match operand {
            Operand::Value(var) => (model[var].role == Role::Input).then_some(var),
            Operand::Valid(_) => None,
        })
    }

    /// The variables that it can read or write, or whose `valid` flags it can read.
    pub fn touches(&self, model: &Model) -> BTreeSet<VarId> {
        self.reads(model).into_iter().map(Operand::var).chain(self.assigns()).collect()
    }
}
