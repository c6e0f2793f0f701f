//! A period that did not pass, in the form that the reports show.

use holdfast_model::{ClosedModel, ProcessId, Time, can};
use serde::Serialize;

use crate::finding::{Finding, Verdict};
use crate::period::{EarlierPeriods, ObservedFrame, Period, Values};

#[derive(Clone, Debug, Serialize)]
pub(crate) struct TroubledPeriod {
    /// Counted from 1.
    pub period: u32,
    pub verdict: Verdict,
    /// What led to the violation of a goal with a past.
    pub earlier: Vec<EarlierPeriods>,
    /// The faults that were injected in it.
    pub faults: Vec<String>,
    pub findings: Vec<Finding>,
    /// Everything that the boards reported at its end.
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
    pub corrupted_to: Option<i64>,
    pub delivered_to: Vec<String>,
    pub missed_by: Vec<String>,
}

impl TroubledPeriod {
    pub(super) fn new(model: &ClosedModel, period: Period, values: &Values) -> TroubledPeriod {
        let reading = |(&operand, &value)| Reading { name: model.operand_name(operand), value };
        TroubledPeriod {
            period: period.number + 1,
            verdict: Verdict::of(&period.findings),
            frames: period.frames.iter().map(|frame| FrameReport::new(model, frame)).collect(),
            faults: period.injected.into_iter().map(|(_, sentence)| sentence).collect(),
            findings: period.findings,
            earlier: period.earlier,
            values: values.iter().map(reading).collect(),
        }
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
        FrameReport {
            message: frame.decoded.map(|decoded| model[decoded.message].name.clone()),
            id: can::show_id(frame.id),
            sender: model[frame.sender].name.clone(),
            sent_at_ns: frame.sent_at.map(Time::nanos),
            value: frame.decoded.map(|decoded| decoded.payload.value),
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
