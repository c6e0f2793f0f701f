//! What the harness does in one period: the inputs that it gives, the faults that it injects and
//! the frames that it delays.
//!
//! A plan says what is attempted. A fault on a frame that is never sent does nothing, so what
//! really happened is kept apart, in a `Period`.
//!
//! ```text
//! inputs   A.sensor = 7
//! faults   the frame of A's action 2 is lost; A's action 3 reads `sensor` with bit 4 inverted
//!          B stops after its action 1
//! delays   the frame of A's action 6 takes 1.5ms to reach B, and arrives twice
//! ```

use std::collections::{BTreeMap, BTreeSet};

use holdfast_model::{
    ActionId, Assume, ClosedModel, FaultKind, Harm, ProcessId, StopPoint, Time, VarId,
};

use crate::input_frame::FrameId;
use crate::location::FaultLocation;
use crate::value_type::ValueType;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct PeriodPlan {
    /// Whether all the boards are started afresh, so that this is their first period.
    pub restart: bool,
    /// The boards that come back from a `reset` for this period.
    pub returns: BTreeSet<ProcessId>,
    /// Every input's true value. One with a `frame` gets it only if that frame comes.
    pub inputs: BTreeMap<VarId, i64>,
    /// The other devices' frames that do not come in the period before.
    pub withheld: BTreeSet<FrameId>,
    pub faults: Vec<Injection>,
    pub delays: Vec<Delay>,
}

impl PeriodPlan {
    /// Every input is 0, and nothing is done to the period.
    pub(crate) fn quiet(model: &ClosedModel) -> PeriodPlan {
        let inputs = model.process_ids().flat_map(|process| model.inputs_of(process));
        PeriodPlan { inputs: inputs.map(|input| (input, 0)).collect(), ..PeriodPlan::default() }
    }

    /// A period with the same inputs, and nothing else.
    pub(crate) fn inputs_only(&self) -> PeriodPlan {
        let (inputs, withheld) = (self.inputs.clone(), self.withheld.clone());
        PeriodPlan { inputs, withheld, ..PeriodPlan::default() }
    }

    pub(crate) fn locations(&self) -> impl Iterator<Item = FaultLocation> {
        self.faults.iter().map(|fault| fault.location)
    }

    pub(crate) fn fault_at(&self, location: FaultLocation) -> Option<Injection> {
        self.faults.iter().copied().find(|fault| fault.location == location)
    }

    pub(crate) fn harm_at(&self, action: ActionId, harm: Harm) -> Option<Injection> {
        self.fault_at(FaultLocation::Action { action, harm })
    }

    pub(crate) fn stops(&self) -> impl Iterator<Item = (StopPoint, FaultKind)> {
        self.locations().filter_map(FaultLocation::stop)
    }

    pub(crate) fn stop_of(&self, process: ProcessId) -> Option<(StopPoint, FaultKind)> {
        self.stops().find(|(point, _)| point.process == process)
    }

    /// The fault that loses the frame of `send` together with its board.
    pub(crate) fn queued_loss(&self, send: ActionId) -> Option<Injection> {
        self.fault_at(FaultLocation::Queued { send, kind: self.stop_of(send.process)?.1 })
    }

    /// Whether `process` is byzantine, if this is the plan of the period with this `number`.
    pub(crate) fn is_byzantine(
        &self,
        model: &ClosedModel,
        number: u32,
        process: ProcessId,
    ) -> bool {
        self.locations().any(|at| {
            at.faulty_process() == Some(process) && !at.kind().stops() && at.is_due(model, number)
        })
    }

    /// Drops the losses of queued frames whose stop is gone, and puts the others last and in order.
    pub(crate) fn tidy(&mut self) {
        let is_queued = |at| matches!(at, FaultLocation::Queued { .. });
        let stopped = BTreeSet::from_iter(self.stops().map(|(point, _)| point.process));
        let has_stop =
            |at: FaultLocation| at.faulty_process().is_some_and(|p| stopped.contains(&p));
        self.faults.retain(|fault| !is_queued(fault.location) || has_stop(fault.location));
        self.faults.sort_by_key(|fault| Some(fault.location).filter(|&at| is_queued(at)));
    }

    /// What `action` reads for `var`, which is `truth`, if that is an input and an error strikes it
    /// there. If a frame did not bring the planned value, the same bits are wrong in the one it has.
    pub(crate) fn misreading(
        &self,
        model: &ClosedModel,
        action: ActionId,
        var: VarId,
        truth: i64,
    ) -> Option<i64> {
        let (fault, planned) = (self.harm_at(action, Harm::WrongInput(var))?, self.inputs[&var]);
        Some(model[var].ty.wrap(truth ^ planned ^ fault.replace(model, planned)))
    }

    /// What `send` puts on the bus, if a healthy process would send `honest`.
    pub(crate) fn sent(
        &self,
        model: &ClosedModel,
        send: ActionId,
        honest: Option<i64>,
    ) -> Option<i64> {
        match self.harm_at(send, Harm::Forgery) {
            Some(forgery) => Some(forgery.replace(model, honest.unwrap_or(0))),
            None => honest.filter(|_| self.harm_at(send, Harm::Silence).is_none()),
        }
    }

    /// What `receiver` gets of the `payload` that `send` has put on the bus.
    pub(crate) fn arrival(
        &self,
        model: &ClosedModel,
        send: ActionId,
        receiver: ProcessId,
        payload: i64,
    ) -> Option<i64> {
        let mut faults = self.faults.iter().filter(|fault| fault.location.send() == Some(send));
        faults.try_fold(payload, |payload, fault| match fault.location {
            FaultLocation::Queued { .. } => None,
            FaultLocation::Action { harm, .. } if harm != Harm::Forgery => {
                harm.arrival(receiver, payload, fault.replace(model, payload))
            }
            FaultLocation::Action { .. }
            | FaultLocation::Stop { .. }
            | FaultLocation::Unhealthy(_) => Some(payload),
        })
    }

    /// The first `assume` that the inputs do not satisfy.
    pub(crate) fn broken_assume<'a>(&self, model: &'a ClosedModel) -> Option<&'a Assume> {
        model.broken_assume(|input| self.inputs[&input])
    }

    pub(crate) fn delay(&self, send: ActionId, to: ProcessId) -> Option<Delay> {
        self.delays.iter().copied().find(|delay| delay.send == send && delay.to == to)
    }
}

/// A planned fault. It happens only if its frame is sent, and if it changes what it replaces.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Injection {
    pub location: FaultLocation,
    /// `None` for a fault that brings no value.
    pub wrong: Option<WrongValue>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum WrongValue {
    /// These bits are inverted, so the value changes whatever it was.
    Flip(i64),
    Value(i64),
}

impl Injection {
    pub(crate) fn at(location: FaultLocation) -> Injection {
        Injection { location, wrong: None }
    }

    pub(crate) fn replace(self, model: &ClosedModel, value: i64) -> i64 {
        match self.wrong.zip(ValueType::at(model, self.location)) {
            None => value,
            Some((WrongValue::Flip(bits), ty)) => ty.wrap(model, value ^ bits),
            Some((WrongValue::Value(wrong), _)) => wrong,
        }
    }
}

/// How the bus treats a frame on its way to one receiver. This is no fault: the model allows it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Delay {
    pub send: ActionId,
    pub to: ProcessId,
    /// From the send to the arrival, at most `wcmtt`.
    pub takes: Time,
    /// Whether a second copy follows, as on CAN after an error in a frame's last bit.
    pub twice: bool,
}
