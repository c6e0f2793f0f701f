//! One occurrence of a fault: where it can strike, and what it does there.
//!
//! The prover and the campaigns both take their places from [`Fault::harms`], so they cannot
//! disagree about them. For `if sensor > 9 then send m`, where `m` goes to B and C:
//!
//! ```text
//! message-loss         Loss
//! receiver-loss        LossAt(B), LossAt(C)
//! message-corruption   Corruption
//! input-error          WrongInput(sensor)
//! ```

use crate::{Fault, FaultKind, Model, Operand, ProcessId, Role, Statement, Target, Type, VarId};

/// What one occurrence does to one action, or to the frame that the action sends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Harm {
    Loss,
    LossAt(ProcessId),
    Corruption,
    WrongInput(VarId),
}

impl Fault {
    /// Every way in which this fault can strike an action with `statement`.
    pub fn harms(&self, model: &Model, statement: &Statement) -> Vec<Harm> {
        let sent = statement.sends().filter(|&m| self.can_strike(Target::Message(m))).into_iter();
        match self.kind {
            FaultKind::MessageLoss => sent.map(|_| Harm::Loss).collect(),
            FaultKind::ReceiverLoss => {
                sent.flat_map(|message| model.receivers(message)).map(Harm::LossAt).collect()
            }
            FaultKind::MessageCorruption => sent.map(|_| Harm::Corruption).collect(),
            FaultKind::InputError => (statement.operands().into_iter().map(Operand::var))
                .filter(|&var| {
                    model[var].role == Role::Input && self.can_strike(Target::Input(var))
                })
                .map(Harm::WrongInput)
                .collect(),
        }
    }
}

impl Harm {
    pub fn kind(self) -> FaultKind {
        match self {
            Harm::Loss => FaultKind::MessageLoss,
            Harm::LossAt(_) => FaultKind::ReceiverLoss,
            Harm::Corruption => FaultKind::MessageCorruption,
            Harm::WrongInput(_) => FaultKind::InputError,
        }
    }

    /// The type of the wrong value that it brings to an action with `statement`, if it brings one.
    pub fn value_type(self, model: &Model, statement: &Statement) -> Option<Type> {
        match self {
            Harm::Loss | Harm::LossAt(_) => None,
            Harm::Corruption => statement.sends().map(|message| model.payload_type(message)),
            Harm::WrongInput(input) => Some(model[input].ty),
        }
    }

    /// What `receiver` gets of a frame that carried `sent`, if `wrong` is this harm's own value.
    pub fn arrival<T>(self, receiver: ProcessId, sent: T, wrong: T) -> Option<T> {
        match self {
            Harm::Loss => None,
            Harm::LossAt(missed) => (missed != receiver).then_some(sent),
            Harm::Corruption => Some(wrong),
            Harm::WrongInput(_) => Some(sent),
        }
    }
}
