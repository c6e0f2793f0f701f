//! The faults that a model must survive, and the protection that it asks for.

use std::fmt;

use crate::{MessageId, VarId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum FaultKind {
    /// One frame reaches none of its receivers.
    MessageLoss,
    /// One frame misses one of its receivers.
    ReceiverLoss,
    /// One frame arrives, at all its receivers, with any one value of its type.
    MessageCorruption,
    /// One action sees any value for one input.
    InputError,
}

impl FaultKind {
    pub const ALL: [FaultKind; 4] = [
        FaultKind::MessageLoss,
        FaultKind::ReceiverLoss,
        FaultKind::MessageCorruption,
        FaultKind::InputError,
    ];

    pub fn name(self) -> &'static str {
        match self {
            FaultKind::MessageLoss => "message-loss",
            FaultKind::ReceiverLoss => "receiver-loss",
            FaultKind::MessageCorruption => "message-corruption",
            FaultKind::InputError => "input-error",
        }
    }
}

impl fmt::Display for FaultKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// What a fault strikes or a protection covers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Target {
    Message(MessageId),
    Input(VarId),
}

/// One `[[fault]]`, with a budget of its own that is renewed every period.
#[derive(Clone, Debug, PartialEq)]
pub struct Fault {
    pub kind: FaultKind,
    pub max_per_period: usize,
    /// `None` means every message, or for an input error every input.
    pub on: Option<Vec<Target>>,
}

impl Fault {
    pub fn can_strike(&self, target: Target) -> bool {
        self.max_per_period > 0
            && (self.kind == FaultKind::InputError) == matches!(target, Target::Input(_))
            && self.on.as_ref().is_none_or(|on| on.contains(&target))
    }
}

/// One `[[protect]]`.
#[derive(Clone, Debug, PartialEq)]
pub struct Protection {
    pub on: Target,
    /// `None` leaves the choice among all patterns.
    pub patterns: Option<Vec<String>>,
}
