//! Running one statement on plain integers, and what it touches when it runs.

use std::collections::BTreeSet;

use crate::{Effect, Expr, FunctionId, MessageId, Model, Operand, Statement, VarId};

/// What came of running a statement.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Execution {
    /// The value is wrapped into the variable's type already.
    Assigned(VarId, i64),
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
                Execution::Sent(message, read(Operand::Value(model[message].source)))
            }
            Effect::Recv(_) | Effect::Skip => Execution::Nothing,
        }
    }

    /// All that running it can read: its operands, and the source of the message that it sends.
    pub fn reads(&self, model: &Model) -> BTreeSet<Operand> {
        let mut operands = self.operands();
        operands.extend(self.sends().map(|message| Operand::Value(model[message].source)));
        operands
    }

    /// The variables that it can read or write, or whose `valid` flags it can read.
    pub fn touches(&self, model: &Model) -> BTreeSet<VarId> {
        self.reads(model).into_iter().map(Operand::var).chain(self.assigns()).collect()
    }
}
