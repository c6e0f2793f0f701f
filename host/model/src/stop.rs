//! Where a `crash` or a `reset` can stop a process, and what a goal then sees of it.

use crate::{ActionId, ClosedModel, FaultKind, Matching, Model, ProcessId, Rate, Target};

/// A process runs its first `after` actions of a period, and no more.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct StopPoint {
    pub process: ProcessId,
    pub after: usize,
}

/// How a process ends a period.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Health {
    Healthy,
    /// It runs, but a `byzantine` fault has its sends in this period.
    Byzantine,
    /// It stopped in this period, or earlier and has not come back.
    Down,
}

impl Model {
    /// Whether a fault can stop `process`.
    pub fn can_stop(&self, process: ProcessId) -> bool {
        self.faults.iter().any(|f| f.kind.stops() && f.can_strike(Target::Process(process)))
    }

    /// Whether a fault of this `kind` can strike `process`.
    pub fn can_suffer(&self, process: ProcessId, kind: FaultKind) -> bool {
        self.faults.iter().any(|f| f.kind == kind && f.can_strike(Target::Process(process)))
    }

    /// Whether the budgets let all of `processes` be down in one period.
    pub fn can_all_be_down(&self, processes: &[ProcessId]) -> bool {
        let mut matching = Matching::new(self.faults.iter().map(|fault| fault.max_per_period));
        let stops = |entry: usize, process| {
            let fault = &self.faults[entry];
            fault.kind.stops() && fault.can_strike(Target::Process(process))
        };
        processes.iter().all(|&process| matching.add(process, &stops))
    }

    /// Whether `process` can come back from a reset with no peer to tell it the period's number,
    /// in a model whose slower actions need that number.
    pub fn can_lose_period_number(&self, process: ProcessId) -> bool {
        let mut steps = self.processes.iter().flat_map(|process| &process.steps);
        let can_be_empty = |&network| self.can_all_be_down(&Vec::from_iter(self.members(network)));
        self.can_suffer(process, FaultKind::Reset)
            && steps.any(|s| s.rate() != Rate::EVERY_PERIOD)
            && {
                let networks = self.networks_of(process);
                networks.is_empty() || networks.iter().any(can_be_empty)
            }
    }
}

impl ClosedModel {
    /// Just before each action of `process`, and after its last.
    pub fn stop_points(&self, process: ProcessId) -> impl Iterator<Item = StopPoint> + use<> {
        (0..=self.actions_of(process).count()).map(move |after| StopPoint { process, after })
    }

    /// Whether the frame of `send` may still be queued at `stop`, and so be lost with the board.
    pub fn may_be_queued(&self, send: ActionId, stop: StopPoint) -> bool {
        let mut ran = self.actions_of(stop.process).take(stop.after);
        ran.clone().any(|action| action == send)
            && !ran.any(|action| self.delivery_precedes(send, action))
    }
}
