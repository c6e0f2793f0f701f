//! What an action does, as the parser leaves it.

use std::collections::BTreeSet;

use crate::{Call, Expr, MessageId, Operand, VarId};

/// What a statement does when its guard is true.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Effect {
    Assign(VarId, Expr),
    Send(MessageId),
    /// Only marks where a message is expected: the delivery itself writes the variable.
    Recv(MessageId),
    Skip,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Statement {
    pub guard: Option<Expr>,
    pub effect: Effect,
}

impl Statement {
    /// The guard and the assigned expression, where it has them.
    pub fn expressions(&self) -> impl Iterator<Item = &Expr> {
        let assigned = match &self.effect {
            Effect::Assign(_, value) => Some(value),
            Effect::Send(_) | Effect::Recv(_) | Effect::Skip => None,
        };
        self.guard.iter().chain(assigned)
    }

    /// Everything that its expressions mention. [`Statement::reads`] adds the source of a send.
    pub fn operands(&self) -> BTreeSet<Operand> {
        self.expressions().flat_map(Expr::operands).collect()
    }

    pub fn calls(&self) -> impl Iterator<Item = &Call> {
        self.expressions().flat_map(Expr::calls)
    }

    /// The variable that the statement may assign.
    pub fn assigns(&self) -> Option<VarId> {
        match self.effect {
            Effect::Assign(var, _) => Some(var),
            Effect::Send(_) | Effect::Recv(_) | Effect::Skip => None,
        }
    }

    /// The message that the statement may send.
    pub fn sends(&self) -> Option<MessageId> {
        match self.effect {
            Effect::Send(message) => Some(message),
            Effect::Assign(..) | Effect::Recv(_) | Effect::Skip => None,
        }
    }
}
