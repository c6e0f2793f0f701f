//! A period that did not pass, in the form that the reports show.

use holdfast_model::{BitField, ClosedModel, Framing, Operand, ProcessId, Role, Time, can};
use serde::Serialize;

use crate::finding::{Finding, Verdict};
use crate::period::{EarlierPeriods, ObservedFrame, Period, Values};
use crate::value_type::named_signals;

#[derive(Clone, Debug, Serialize)]
pub(crate) struct TroubledPeriod {
    /// Counted from 1.
    pub period: u32,
    /// The same among the planned periods alone.
    #[serde(skip)]
    pub plan_ordinal: u32,
    pub verdict: Verdict,
    /// The first period after the last restart of the whole system, if there has been one.
    pub restarted_in: Option<u32>,
    /// The processes that are down at its end.
    pub down: Vec<String>,
    /// What led to the violation of a goal with a past.
    pub earlier: Vec<EarlierPeriods>,
    /// The faults that were injected in it.
    pub faults: Vec<String>,
    pub findings: Vec<Finding>,
    /// Everything that the boards reported at its end. Of one that stopped in it, only the inputs.
    pub values: Vec<Reading>,
    /// The boards' frames, in the order in which they crossed a bus.
    pub frames: Vec<FrameReport>,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct FrameReport {
    /// `None` for a frame that the model does not have.
    pub message: Option<String>,
    pub id: String,
    pub sender: String,
    /// From the start of the period on the sender's clock. Only an emulated rig can see it.
    pub sent_at_ns: Option<u64>,
    pub value: Option<i64>,
    /// For a message with `signals`, each as it was sent.
    pub signals: Vec<Reading>,
    /// Whether the rig added it, for a byzantine sender.
    pub added: bool,
    pub corrupted_to: Option<i64>,
    pub delivered_to: Vec<String>,
    pub missed_by: Vec<String>,
}

impl TroubledPeriod {
    pub(super) fn new(model: &ClosedModel, period: Period, values: &Values) -> TroubledPeriod {
        let reading = |(&operand, &value)| Reading { name: model.operand_name(operand), value };
        let is_kept = |&(operand, _): &(&Operand, _)| {
            let variable = &model[operand.var()];
            variable.role == Role::Input || !period.outages.ends_down(variable.process)
        };
        let values = values.iter().filter(is_kept).map(reading).collect();
        TroubledPeriod {
            period: period.ordinal,
            plan_ordinal: period.plan_ordinal,
            restarted_in: Some(period.ordinal - period.number).filter(|&first| first > 1),
            down: period.outages.processes().map(|process| model[process].name.clone()).collect(),
            verdict: Verdict::of(&period.findings),
            frames: period.frames.iter().map(|frame| FrameReport::new(model, frame)).collect(),
            faults: period.injected.into_iter().map(|(_, sentence)| sentence).collect(),
            findings: period.findings,
            earlier: period.earlier,
            values,
        }
    }

    /// Makes it part of a run that began after so many `periods` of others.
    pub(super) fn number_after(&mut self, periods: u32) {
        self.period += periods;
        self.plan_ordinal += periods;
        self.restarted_in = Some(self.restarted_in.unwrap_or(1) + periods);
        self.earlier.iter_mut().for_each(|earlier| earlier.period += periods);
    }

    /// Sentences on the state that the system was in.
    pub(crate) fn circumstances(&self) -> Vec<String> {
        let restart =
            self.restarted_in.map(|first| format!("all boards were restarted for period {first}"));
        restart.into_iter().chain(self.down.iter().map(|name| format!("{name} is down"))).collect()
    }
}

impl FrameReport {
    fn new(model: &ClosedModel, frame: &ObservedFrame) -> FrameReport {
        let receivers =
            frame.decoded.into_iter().flat_map(|decoded| model.receivers(decoded.message));
        let (reached, missed): (Vec<_>, Vec<_>) =
            receivers.partition(|p| frame.delivered_to.contains(p));
        let names =
            |list: Vec<ProcessId>| list.into_iter().map(|p| model[p].name.clone()).collect();
        let bare = frame.decoded.filter(|decoded| model[decoded.message].framing == Framing::Bare);
        let signals = bare.into_iter().flat_map(|decoded| {
            let reading = move |(name, field): (String, BitField)| Reading {
                name,
                value: field.read(decoded.payload),
            };
            named_signals(model, decoded.message).into_iter().map(reading)
        });
        FrameReport {
            signals: signals.collect(),
            added: frame.is_added,
            message: frame.decoded.map(|decoded| model[decoded.message].name.clone()),
            id: can::show_id(frame.id),
            sender: model[frame.sender].name.clone(),
            sent_at_ns: frame.sent_at.map(Time::nanos),
            value: frame.decoded.map(|decoded| decoded.payload),
            corrupted_to: frame.corrupted_to,
            delivered_to: names(reached),
            missed_by: names(missed),
        }
    }
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Reading {
    pub name: String,
    pub value: i64,
}
