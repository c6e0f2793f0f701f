//! What the harness does in one period: the inputs that it gives, the faults that it injects and
//! the frames that it delays.
//!
//! A plan says what is attempted. A fault on a frame that is never sent does nothing, so what
//! really happened is kept apart, in a `Period`.
//!
//! ```text
//! inputs   A.sensor = 7
//! faults   the frame of A's action 2 is lost; A's action 3 reads `sensor` with bit 4 inverted
//! delays   the frame of A's action 6 takes 1.5ms to reach B, and arrives twice
//! ```

use std::collections::BTreeMap;

use holdfast_model::{ActionId, Assume, ClosedModel, Harm, ProcessId, Time, Type, VarId};

use crate::location::FaultLocation;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct PeriodPlan {
    /// Every input's true value.
    pub inputs: BTreeMap<VarId, i64>,
    pub faults: Vec<Injection>,
    pub delays: Vec<Delay>,
}

impl PeriodPlan {
    /// Every input is 0, and nothing is done to the period.
    pub(crate) fn quiet(model: &ClosedModel) -> PeriodPlan {
        let inputs = model.process_ids().flat_map(|process| model.inputs_of(process));
        PeriodPlan { inputs: inputs.map(|input| (input, 0)).collect(), ..PeriodPlan::default() }
    }

    pub(crate) fn locations(&self) -> impl Iterator<Item = FaultLocation> {
        self.faults.iter().map(|fault| fault.location)
    }

    pub(crate) fn fault_at(&self, action: ActionId, harm: Harm) -> Option<Injection> {
        self.faults.iter().copied().find(|fault| fault.location == FaultLocation { action, harm })
    }

    /// What `action` reads for `var`, if that is an input and an error strikes it there.
    pub(crate) fn misreading(
        &self,
        model: &ClosedModel,
        action: ActionId,
        var: VarId,
    ) -> Option<i64> {
        Some(
            self.fault_at(action, Harm::WrongInput(var))?.replace(model[var].ty, self.inputs[&var]),
        )
    }

    /// What `receiver` gets of the frame in which `send` sent `value`.
    pub(crate) fn arrival(
        &self,
        model: &ClosedModel,
        send: ActionId,
        receiver: ProcessId,
        value: i64,
    ) -> Option<i64> {
        let mut faults = self.faults.iter().filter(|fault| fault.location.action == send);
        faults.try_fold(value, |value, fault| {
            let wrong = fault.location.value_type(model).map(|ty| fault.replace(ty, value));
            fault.location.harm.arrival(receiver, value, wrong.unwrap_or(value))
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
    /// `None` for a loss.
    pub wrong: Option<WrongValue>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum WrongValue {
    /// These bits are inverted, so the value changes whatever it was.
    Flip(i64),
    Value(i64),
}

impl Injection {
    pub(crate) fn replace(self, ty: Type, value: i64) -> i64 {
        match self.wrong {
            None => value,
            Some(WrongValue::Flip(bits)) => ty.wrap(value ^ bits),
            Some(WrongValue::Value(wrong)) => wrong,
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
