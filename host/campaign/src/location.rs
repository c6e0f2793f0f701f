//! The places in a period where a fault can strike.

use holdfast_model::{ActionId, ClosedModel, Fault, Harm, TargetKind, Type};

/// One way for one fault to strike one action, or the frame that it sends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct FaultLocation {
    pub action: ActionId,
    pub harm: Harm,
}

impl FaultLocation {
    /// Every location that `fault` can strike.
    pub(crate) fn all(model: &ClosedModel, fault: &Fault) -> Vec<FaultLocation> {
        let locations = |action| {
            let harms = fault.harms(model, &model.action(action).statement);
            harms.into_iter().map(move |harm| FaultLocation { action, harm })
        };
        model.action_ids().flat_map(locations).collect()
    }

    /// Whether the fault needs its action to send a frame.
    pub(crate) fn is_on_frame(self) -> bool {
        match self.harm.kind().strikes() {
            TargetKind::Message => true,
            TargetKind::Input => false,
            holdfast_model::TargetKind::Process => todo!(),
        }
    }

    /// Whether its action runs in the period with this number, counted from 0.
    pub(crate) fn is_due(self, model: &ClosedModel, period: u32) -> bool {
        model.action(self.action).rate.is_due(period.into())
    }

    /// The type of the value that a fault here replaces, if it replaces one.
    pub(crate) fn value_type(self, model: &ClosedModel) -> Option<Type> {
        self.harm.value_type(model, &model.action(self.action).statement)
    }

    /// Whether striking both in one period would leave one of them with nothing to do.
    pub(crate) fn overlaps(self, other: FaultLocation) -> bool {
        let hides = |a: FaultLocation, b: FaultLocation| match a.harm {
            Harm::Loss => b.is_on_frame(),
            Harm::LossAt(_) | Harm::Corruption | Harm::WrongInput(_) => a.harm == b.harm,
            holdfast_model::Harm::Silence | holdfast_model::Harm::Forgery => todo!(),
        };
        self.action == other.action && (hides(self, other) || hides(other, self))
    }

    pub(crate) fn describe(self, model: &ClosedModel) -> String {
        let action = model.describe(self.action);
        match self.harm {
            Harm::Loss | Harm::Corruption => format!("the frame of {action}"),
            Harm::LossAt(process) => format!("the frame of {action}, at {}", model[process].name),
            Harm::WrongInput(input) => format!("{} in {action}", model[input].name),
            holdfast_model::Harm::Silence | holdfast_model::Harm::Forgery => todo!(),
        }
    }
}
