//! Which processes are down or byzantine, as a replay goes on.

use std::collections::BTreeSet;

use holdfast_model::{ActionId, FaultKind, Health, ProcessId, StopPoint};

use super::events::Event;
use crate::period::{EventGraph, Scenario};

/// Each fault is an index into the model's `faults`.
#[derive(Clone, Default)]
pub(super) struct Condition {
    /// The fault that has the process down.
    down: Option<usize>,
    pub(super) byzantine: Option<usize>,
    /// Where it stops in this period, and by which fault.
    stop: Option<(usize, StopPoint)>,
    /// The sends whose frames it will take with it.
    queued: Vec<ActionId>,
}

impl Condition {
    pub(super) fn health(&self) -> Health {
        match (self.down, self.byzantine) {
            (Some(_), _) => Health::Down,
            (None, Some(_)) => Health::Byzantine,
            (None, None) => Health::Healthy,
        }
    }

    /// Begins the period of `scenario`, and returns what happens to `process` at its start.
    pub(super) fn begin(
        &mut self,
        graph: &EventGraph,
        scenario: &Scenario,
        process: ProcessId,
    ) -> Vec<Event> {
        let kind_of = |fault: usize| graph.model.faults[fault].kind;
        let struck_by = |kind| {
            let mut sites =
                graph.failure_sites().filter(|&(_, f, p)| (kind_of(f), p) == (kind, process));
            sites.find_map(|(site, fault, _)| scenario.strike(site).map(|_| fault))
        };
        let stopper = struck_by(FaultKind::Crash).or(struck_by(FaultKind::Reset));
        let stop = StopPoint { process, after: scenario.jobs_before_stop(graph, process) };
        let stays_down = self.down.is_some_and(|fault| {
            kind_of(fault) == FaultKind::Crash || (stopper, stop.after) == (Some(fault), 0)
        });
        if stays_down {
            *self = Condition { down: self.down, ..Condition::default() };
            return Vec::new();
        }
        let returned = self.down.map(|_| Event::Returned { process });
        *self = Condition {
            byzantine: struck_by(FaultKind::Byzantine),
            stop: stopper.map(|fault| (fault, stop)),
            ..Condition::default()
        };
        returned
            .into_iter()
            .chain(self.byzantine.map(|fault| Event::Byzantine { fault, process }))
            .collect()
    }

    /// Where the process is going to stop.
    pub(super) fn stop(&self) -> Option<StopPoint> {
        self.stop.map(|(_, stop)| stop)
    }

    pub(super) fn leave_queued(&mut self, send: ActionId) {
        self.queued.push(send);
    }

    /// What happens when the process has come past so many `actions`.
    pub(super) fn after(&mut self, actions: usize) -> Vec<Event> {
        let Some((fault, stop)) = self.stop.take_if(|(_, stop)| stop.after == actions) else {
            return Vec::new();
        };
        self.down = Some(fault);
        let lost = self.queued.drain(..).map(|send| Event::LostInQueue { send });
        [Event::Stopped { fault, stop }].into_iter().chain(lost).collect()
    }
}

/// The processes that count against the budget of `fault` in the period that has ended.
pub(super) fn charged_to(conditions: &[Condition], fault: usize) -> BTreeSet<ProcessId> {
    let counts = |&process: &usize| {
        let Condition { down, byzantine, .. } = conditions[process];
        [down, byzantine].contains(&Some(fault))
    };
    (0..conditions.len()).filter(counts).map(ProcessId).collect()
}
