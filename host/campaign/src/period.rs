//! Everything known about one period, from when it is planned until it is judged.
//!
//! ```text
//! planned    plan: the inputs, and that the frame of m is to be lost
//! running    frames: m crossed the bus;  injected: it was lost;  records: A and B report
//! judged     findings: none, so it passes
//! ```

use std::collections::BTreeMap;
use std::time::Duration;

use embedded_can::Id;
use holdfast_model::wire::{InputRead, MadeCall, Payload};
use holdfast_model::{ActionId, ClosedModel, Harm, MessageId, Operand, ProcessId, Time, count};
use holdfast_rig::record::PeriodRecord;
use serde::Serialize;

use crate::location::FaultLocation;
use crate::period_plan::{Injection, PeriodPlan};
use crate::{Finding, FindingKind};

/// What the boards reported at the end of a period.
pub(crate) type Values = BTreeMap<Operand, i64>;

#[derive(Debug)]
pub(crate) struct Period {
    /// From 0, as on the wire. People are shown one more.
    pub number: u32,
    pub plan: PeriodPlan,
    /// The frames that crossed a bus, in order.
    pub frames: Vec<ObservedFrame>,
    /// The faults that happened, each with a sentence about it.
    pub injected: Vec<(FaultLocation, String)>,
    /// By process.
    pub records: Vec<Option<PeriodRecord>>,
    /// By process, the calls in its record, once that has been judged.
    pub calls: Vec<Vec<MadeCall>>,
    /// By process, when it began the period, if the rig can see that.
    pub starts: Vec<Option<Duration>>,
    /// By process, how many microseconds late the harness had set its clock by then.
    pub offsets: Vec<i64>,
    /// The widest gap between the starts on one network, once it has been judged.
    pub skew: Option<Time>,
    /// Whether it has been checked against the model, and found to be something that it allows.
    pub conforms: bool,
    /// The longest that a physical rig held up a reference frame that bears on this period.
    pub reference_lag: Time,
    pub findings: Vec<Finding>,
    /// The goals `a implies b` whose `a` was true, by their index, once it has been judged.
    pub true_premises: Vec<usize>,
    /// If a goal with a past is false in it, the periods that led to that.
    pub earlier: Vec<EarlierPeriods>,
}

#[derive(Debug)]
pub(crate) struct ObservedFrame {
    pub sender: ProcessId,
    pub id: Id,
    /// From the start of the period on the sender's clock, if the rig can see that.
    pub sent_at: Option<Time>,
    /// `None` if no action of the model sends such a frame.
    pub decoded: Option<DecodedFrame>,
    pub delivered_to: Vec<ProcessId>,
    /// When each board on the bus was to get it.
    pub arrivals: Vec<(ProcessId, Duration)>,
    pub corrupted_to: Option<i64>,
}

/// A frame that some action of the model sends.
#[derive(Clone, Copy, Debug)]
pub(crate) struct DecodedFrame {
    pub message: MessageId,
    pub send: ActionId,
    pub payload: Payload,
}

/// One earlier period in which something happened, or several that are folded into one line.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub(crate) struct EarlierPeriods {
    /// The first of them, counted from 1.
    pub period: u32,
    pub periods: u32,
    pub faults: u64,
    /// A sentence for each thing that happened. Periods that are folded have none.
    pub events: Vec<String>,
}

impl EarlierPeriods {
    pub(crate) fn lines(&self) -> Vec<String> {
        let when = match self.periods {
            1 => format!("period {}", self.period),
            periods => format!("periods {} to {}", self.period, self.period + periods - 1),
        };
        match (self.events.as_slice(), self.faults) {
            ([], 0) => vec![format!("{when}: no fault")],
            ([], faults) => vec![format!("{when}: {}", count(faults, "fault"))],
            (events, _) => events.iter().map(|event| format!("{when}: {event}")).collect(),
        }
    }
}

impl Period {
    pub(crate) fn new(model: &ClosedModel, number: u32, plan: PeriodPlan) -> Period {
        let input_error = |fault: &Injection| {
            let FaultLocation { action, harm } = fault.location;
            let input = match harm {
                // These happen when their frame is sent.
                Harm::Loss | Harm::LossAt(_) | Harm::Corruption => None,
                Harm::WrongInput(input) => fault.location.is_due(model, number).then_some(input),
                holdfast_model::Harm::Silence | holdfast_model::Harm::Forgery => todo!(),
            }?;
            let (ty, truth) = (model[input].ty, plan.inputs[&input]);
            let (reader, name) = (model.describe(action), &model[input].name);
            let seen = Some(fault.replace(ty, truth)).filter(|&seen| seen != truth)?;
            let (seen, truth) = (ty.show(seen), ty.show(truth));
            Some((fault.location, format!("{reader} read {name} as {seen} instead of {truth}")))
        };
        Period {
            number,
            injected: plan.faults.iter().filter_map(input_error).collect(),
            plan,
            frames: Vec::new(),
            records: vec![None; model.processes.len()],
            calls: vec![Vec::new(); model.processes.len()],
            starts: vec![None; model.processes.len()],
            offsets: vec![0; model.processes.len()],
            skew: None,
            reference_lag: Time::ZERO,
            conforms: false,
            findings: Vec::new(),
            true_premises: Vec::new(),
            earlier: Vec::new(),
        }
    }

    pub(crate) fn find(&mut self, kind: FindingKind, message: String) {
        self.findings.push(Finding { kind, message });
    }

    pub(crate) fn is_complete(&self) -> bool {
        self.records.iter().all(Option::is_some)
    }

    pub(crate) fn is_sound(&self) -> bool {
        !self.findings.iter().any(|finding| finding.kind.casts_doubt())
    }

    /// The frame that `send` put on the bus, if one was seen.
    pub(crate) fn frame_of(&self, send: ActionId) -> Option<DecodedFrame> {
        self.frames.iter().filter_map(|frame| frame.decoded).find(|decoded| decoded.send == send)
    }

    /// The values that a board is to be given for its `reads`, input errors included.
    pub(crate) fn inputs_for(&self, model: &ClosedModel, reads: &[InputRead]) -> Vec<u32> {
        let value = |&InputRead { input, reader }| {
            let misread = reader.and_then(|action| self.plan.misreading(model, action, input));
            misread.unwrap_or(self.plan.inputs[&input]) as u32
        };
        reads.iter().map(value).collect()
    }
}
