//! The places in a period where a fault can strike.

use crate::{
    ActionId, ClosedModel, Expr, Fault, FaultKind, Harm, Model, ProcessId, StopPoint, Target,
    TargetKind,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum FaultLocation {
    /// One way for a fault to strike one action, or the frame that it sends.
    Action { action: ActionId, harm: Harm },
    /// A `crash` or a `reset`.
    Stop { point: StopPoint, kind: FaultKind },
    /// The frame of `send` is still queued when a stop of this `kind` comes, and is lost with it.
    Queued { send: ActionId, kind: FaultKind },
    /// A process is byzantine and still sends what it should. Only `healthy` shows that.
    Unhealthy(ProcessId),
}

impl FaultLocation {
    /// Every location that `fault` can strike.
    pub fn all(model: &ClosedModel, fault: &Fault) -> Vec<FaultLocation> {
        let at_action = |action| {
            let harms = fault.harms(model, &model.action(action).statement);
            harms.into_iter().map(move |harm| FaultLocation::Action { action, harm })
        };
        let mut locations = Vec::from_iter(model.action_ids().flat_map(at_action));
        let kind = fault.kind;
        for process in model.process_ids().filter(|&p| fault.can_strike(Target::Process(p))) {
            if kind.stops() {
                let stops = model.stop_points(process);
                locations.extend(stops.map(|point| FaultLocation::Stop { point, kind }));
                let is_send = |&id: &ActionId| model.action(id).statement.sends().is_some();
                let sends = model.actions_of(process).filter(is_send);
                locations.extend(sends.map(|send| FaultLocation::Queued { send, kind }));
            } else if model.goals_read_health(process) {
                locations.push(FaultLocation::Unhealthy(process));
            }
        }
        locations
    }

    pub fn kind(self) -> FaultKind {
        match self {
            FaultLocation::Action { harm, .. } => harm.kind(),
            FaultLocation::Stop { kind, .. } | FaultLocation::Queued { kind, .. } => kind,
            FaultLocation::Unhealthy(_) => FaultKind::Byzantine,
        }
    }

    /// The action that it strikes, or whose frame it strikes.
    pub fn action(self) -> Option<ActionId> {
        match self {
            FaultLocation::Action { action, .. } | FaultLocation::Queued { send: action, .. } => {
                Some(action)
            }
            FaultLocation::Stop { .. } | FaultLocation::Unhealthy(_) => None,
        }
    }

    /// The process that it makes unhealthy, if it is a fault of a process.
    pub fn faulty_process(self) -> Option<ProcessId> {
        match self {
            FaultLocation::Action { action, harm } => match harm.kind().strikes() {
                TargetKind::Message | TargetKind::Input => None,
                TargetKind::Process => Some(action.process),
            },
            FaultLocation::Stop { point, .. } => Some(point.process),
            FaultLocation::Queued { send, .. } => Some(send.process),
            FaultLocation::Unhealthy(process) => Some(process),
        }
    }

    pub fn stop(self) -> Option<(StopPoint, FaultKind)> {
        let FaultLocation::Stop { point, kind } = self else { return None };
        Some((point, kind))
    }

    /// The send whose frame it strikes, if it strikes a frame.
    pub fn send(self) -> Option<ActionId> {
        self.action().filter(|_| self.kind().strikes() != TargetKind::Input)
    }

    /// The same fault on the frame of another `send`.
    pub fn moved_to(self, send: ActionId) -> FaultLocation {
        match self {
            FaultLocation::Action { harm, .. } => FaultLocation::Action { action: send, harm },
            FaultLocation::Queued { kind, .. } => FaultLocation::Queued { send, kind },
            FaultLocation::Stop { .. } | FaultLocation::Unhealthy(_) => self,
        }
    }

    /// Whether its action, if it has one, runs in the period with this number, counted from 0.
    pub fn is_due(self, model: &ClosedModel, period: u32) -> bool {
        self.action().is_none_or(|action| model.action(action).rate.is_due(period.into()))
    }

    /// Whether `other` would have nothing to do in a period that has this.
    pub fn hides(self, other: FaultLocation) -> bool {
        // A frame that is forged can still be lost.
        let is_forgery = matches!(other, FaultLocation::Action { harm: Harm::Forgery, .. });
        let on_same_frame = self.send() == other.send();
        let hides_fault = match self {
            FaultLocation::Action { harm: Harm::Silence, .. } => on_same_frame,
            FaultLocation::Action { harm: Harm::Loss, .. } | FaultLocation::Queued { .. } => {
                on_same_frame && !is_forgery
            }
            FaultLocation::Action {
                harm: Harm::LossAt(_) | Harm::Corruption | Harm::WrongInput(_) | Harm::Forgery,
                ..
            }
            | FaultLocation::Unhealthy(_) => self == other,
            FaultLocation::Stop { point, .. } => {
                other.stop().is_some_and(|(other, _)| other.process == point.process)
            }
        };
        hides_fault || self.faulty_process().map(FaultLocation::Unhealthy) == Some(other)
    }

    /// Whether striking both in one period would leave one of them with nothing to do.
    pub fn overlaps(self, other: FaultLocation) -> bool {
        self.hides(other) || other.hides(self)
    }

    pub fn describe(self, model: &ClosedModel) -> String {
        match self {
            FaultLocation::Action { action, harm } => {
                let action = model.describe(action);
                match harm {
                    Harm::Loss | Harm::Corruption => format!("the frame of {action}"),
                    Harm::LossAt(at) => format!("the frame of {action}, at {}", model[at].name),
                    Harm::WrongInput(input) => format!("{} in {action}", model[input].name),
                    Harm::Silence => format!("{action}, which sends nothing"),
                    Harm::Forgery => format!("{action}, which sends other values"),
                }
            }
            FaultLocation::Stop { point, .. } => {
                format!("{} {}", model[point.process].name, point.describe(model))
            }
            FaultLocation::Queued { send, .. } => {
                format!("the frame of {}, while it is queued", model.describe(send))
            }
            FaultLocation::Unhealthy(process) => {
                format!("{}, which still sends what it should", model[process].name)
            }
        }
    }
}

impl StopPoint {
    /// ``after its action 2 (`send m`)``
    pub fn describe(self, model: &ClosedModel) -> String {
        let StopPoint { process, after } = self;
        let Some(index) = after.checked_sub(1) else {
            return "at the start of the period".to_owned();
        };
        format!("after its action {after} (`{}`)", model.action(ActionId { process, index }).text)
    }
}

impl Model {
    pub fn goals_read_health(&self, process: ProcessId) -> bool {
        let mut parts = self.goals.iter().flat_map(|goal| goal.expr.parts());
        parts.any(|part| *part == Expr::Healthy(process))
    }
}
