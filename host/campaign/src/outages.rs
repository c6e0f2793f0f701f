//! Which processes are down in one period or stop in it, and what that means for the others.
//!
//! ```text
//! A stops after its action 2, `send m`, and B is down
//!
//! A's action 3       does not run
//! the frame of m     has no receiver, and nobody may acknowledge it
//! ```

use std::collections::BTreeMap;

use holdfast_model::{ActionId, ClosedModel, FaultKind, ProcessId, StopPoint};

use crate::location::message_of;
use crate::period_plan::PeriodPlan;

/// A process that runs the whole period has no entry.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Outages(BTreeMap<ProcessId, Outage>);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Outage {
    Down,
    Stops(StopPoint, FaultKind),
}

impl Outages {
    /// `down` has the processes that are down as the period begins.
    pub(crate) fn new(down: impl IntoIterator<Item = ProcessId>, plan: &PeriodPlan) -> Outages {
        let stops = plan.stops().map(|(point, kind)| (point.process, Outage::Stops(point, kind)));
        let mut outages = BTreeMap::from_iter(stops);
        outages.extend(down.into_iter().map(|process| (process, Outage::Down)));
        Outages(outages)
    }

    /// The processes that are down at the end of the period.
    pub(crate) fn processes(&self) -> impl Iterator<Item = ProcessId> {
        self.0.keys().copied()
    }

    pub(crate) fn ends_down(&self, process: ProcessId) -> bool {
        self.0.contains_key(&process)
    }

    /// Whether it runs no part of the period.
    pub(crate) fn is_down(&self, process: ProcessId) -> bool {
        self.0.get(&process) == Some(&Outage::Down)
    }

    pub(crate) fn stop_of(&self, process: ProcessId) -> Option<(StopPoint, FaultKind)> {
        match *self.0.get(&process)? {
            Outage::Down => None,
            Outage::Stops(point, kind) => Some((point, kind)),
        }
    }

    /// Whether its process is up when the turn of `action` comes.
    pub(crate) fn reaches(&self, action: ActionId) -> bool {
        match self.0.get(&action.process) {
            None => true,
            Some(Outage::Down) => false,
            Some(Outage::Stops(point, _)) => action.index < point.after,
        }
    }

    /// Whether a fault on the frame of `send` can matter: some receiver is there to get it, or it
    /// is only for devices outside the model.
    pub(crate) fn has_receiver(&self, model: &ClosedModel, send: ActionId) -> bool {
        let Some(message) = message_of(model, send).filter(|_| !self.0.is_empty()) else {
            return true;
        };
        match model.receivers(message).next() {
            None => !self.may_be_alone(model, send),
            Some(_) => model.receivers(message).any(|to| self.is_up_for(model, to, send)),
        }
    }

    /// Whether all the other boards may have left the bus before the frame of `send` crosses it.
    /// Then nobody acknowledges that frame, and it is never complete.
    pub(crate) fn may_be_alone(&self, model: &ClosedModel, send: ActionId) -> bool {
        let Some(message) = message_of(model, send).filter(|_| !self.0.is_empty()) else {
            return false;
        };
        let mut peers = model.members(model[message].network);
        peers.remove(&send.process);
        !peers.is_empty() && !peers.iter().any(|&peer| self.is_up_for(model, peer, send))
    }

    /// Whether `process` is sure to be up until the frame of `send` has arrived.
    pub(crate) fn is_up_for(
        &self,
        model: &ClosedModel,
        process: ProcessId,
        send: ActionId,
    ) -> bool {
        let comes_after = |action| self.reaches(action) && model.delivery_precedes(send, action);
        !self.ends_down(process) || model.actions_of(process).any(comes_after)
    }
}
