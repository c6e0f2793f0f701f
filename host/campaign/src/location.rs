//! The places in a period where a fault can strike.

use holdfast_model::{ActionId, ClosedModel, Fault, FaultKind, ProcessId, Target, Type, VarId};

/// One way for one fault to strike one action, or the frame that it sends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct FaultLocation {
    pub action: ActionId,
    pub harm: Harm,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Harm {
    Loss,
    LossAt(ProcessId),
    Corruption,
    WrongInput(VarId),
}

impl FaultLocation {
    /// Every location that `fault` can strike.
    pub(crate) fn all(model: &ClosedModel, fault: &Fault) -> Vec<FaultLocation> {
        let harms = |action: ActionId| -> Vec<Harm> {
            let message = model.action(action).statement.sends();
            match (fault.kind, message.filter(|&m| fault.can_strike(Target::Message(m)))) {
                (FaultKind::InputError, _) => (model.fresh_reads(action))
                    .filter(|&input| fault.can_strike(Target::Input(input)))
                    .map(Harm::WrongInput)
                    .collect(),
                (_, None) => Vec::new(),
                (FaultKind::MessageLoss, Some(_)) => vec![Harm::Loss],
                (FaultKind::ReceiverLoss, Some(m)) => {
                    model.receivers(m).map(Harm::LossAt).collect()
                }
                (FaultKind::MessageCorruption, Some(_)) => vec![Harm::Corruption],
            }
        };
        let locations =
            |action| harms(action).into_iter().map(move |harm| FaultLocation { action, harm });
        model.action_ids().flat_map(locations).collect()
    }

    pub(crate) fn kind(self) -> FaultKind {
        match self.harm {
            Harm::Loss => FaultKind::MessageLoss,
            Harm::LossAt(_) => FaultKind::ReceiverLoss,
            Harm::Corruption => FaultKind::MessageCorruption,
            Harm::WrongInput(_) => FaultKind::InputError,
        }
    }

    /// The type of the value that a strike here replaces, if it replaces one.
    pub(crate) fn value_type(self, model: &ClosedModel) -> Option<Type> {
        match self.harm {
            Harm::Loss | Harm::LossAt(_) => None,
            Harm::Corruption => {
                Some(model.payload_type(model.action(self.action).statement.sends()?))
            }
            Harm::WrongInput(input) => Some(model[input].ty),
        }
    }

    /// Whether striking both in one period would leave one of them with nothing to do.
    pub(crate) fn overlaps(self, other: FaultLocation) -> bool {
        let hides = |a: Harm, b: Harm| a == Harm::Loss && !matches!(b, Harm::WrongInput(_));
        self.action == other.action
            && (self.harm == other.harm
                || hides(self.harm, other.harm)
                || hides(other.harm, self.harm))
    }

    pub(crate) fn describe(self, model: &ClosedModel) -> String {
        let action = model.describe(self.action);
        match self.harm {
            Harm::Loss | Harm::Corruption => format!("the frame of {action}"),
            Harm::LossAt(process) => format!("the frame of {action}, at {}", model[process].name),
            Harm::WrongInput(input) => format!("{} in {action}", model[input].name),
        }
    }
}
