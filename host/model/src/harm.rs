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
//! byzantine            Silence, Forgery
//! ```
//!
//! A `crash` or a `reset` strikes between actions, at a [`StopPoint`](crate::StopPoint).

use crate::{Fault, FaultKind, Model, ProcessId, Statement, Target, VarId};

/// What one occurrence does to one action, or to the frame that the action sends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Harm {
    Loss,
    LossAt(ProcessId),
    Corruption,
    WrongInput(VarId),
    /// A byzantine process sends nothing, whatever the guard says.
    Silence,
    /// A byzantine process sends a payload of its choice, whatever the guard says.
    Forgery,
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
            FaultKind::InputError => (statement.inputs(model))
                .filter(|&input| self.can_strike(Target::Input(input)))
                .map(Harm::WrongInput)
                .collect(),
            FaultKind::Byzantine => match statement.sends() {
                Some(message) if self.can_strike(Target::Process(model.sender(message))) => {
                    vec![Harm::Silence, Harm::Forgery]
                }
                _ => Vec::new(),
            },
            FaultKind::Crash | FaultKind::Reset => Vec::new(),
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
            Harm::Silence | Harm::Forgery => FaultKind::Byzantine,
        }
    }

    /// Whether it comes with a value: a payload for a frame, or a reading for an input.
    pub fn has_value(self) -> bool {
        match self {
            Harm::Loss | Harm::LossAt(_) | Harm::Silence => false,
            Harm::Corruption | Harm::Forgery | Harm::WrongInput(_) => true,
        }
    }

    /// What `receiver` gets of a frame that carried `sent`, if `wrong` is this harm's own value.
    pub fn arrival<T>(self, receiver: ProcessId, sent: T, wrong: T) -> Option<T> {
        match self {
            Harm::Loss | Harm::Silence => None,
            Harm::LossAt(missed) => (missed != receiver).then_some(sent),
            Harm::Corruption | Harm::Forgery => Some(wrong),
            Harm::WrongInput(_) => Some(sent),
        }
    }
}
