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
use holdfast_model::wire::MadeCall;
use holdfast_model::{ActionId, ClosedModel, Health, MessageId, Operand, ProcessId, Time, count};
use holdfast_rig::record::{FrameTarget, PeriodRecord};
use serde::Serialize;

use crate::input_frame::FrameId;
use crate::location::FaultLocation;
use crate::outages::Outages;
use crate::period_plan::PeriodPlan;
use crate::{Finding, FindingKind};

/// What the boards reported at the end of a period.
pub(crate) type Values = BTreeMap<Operand, i64>;

#[derive(Debug)]
pub(crate) struct Period {
    /// As on the wire: from 0, and again after each restart of the whole system.
    pub number: u32,
    /// What people are shown: from 1, through the whole run.
    pub ordinal: u32,
    /// The same among the planned periods alone. A wait has that of the period that waits.
    pub plan_ordinal: u32,
    /// Whether it was added to the plan, to wait for a board to come back.
    pub is_wait: bool,
    pub plan: PeriodPlan,
    pub outages: Outages,
    /// The sends that are predicted to run, if their frames will not show that.
    pub expected_sends: Vec<ActionId>,
    /// What each board may have latched of each input frame. No list is empty.
    pub latches: BTreeMap<(ProcessId, FrameId), Vec<Latch>>,
    /// The frames that crossed a bus, in order.
    pub frames: Vec<ObservedFrame>,
    /// The faults that happened, each with a sentence about it.
    pub injected: Vec<(FaultLocation, String)>,
    /// On a shared bus, the faults that the receivers say they have made.
    pub applied: Vec<AppliedFault>,
    /// By process.
    pub records: Vec<Option<PeriodRecord>>,
    /// By process, the rate of the cycles in its record, once the period has ended.
    pub cpu_hz: Vec<Option<u32>>,
    /// A board that had an unplanned reset in an earlier period, once this one has ended.
    pub earlier_reset: Option<ProcessId>,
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
    /// The branches that it is seen to have taken, by their index among the model's cover points.
    pub branches: Vec<usize>,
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
    /// Whether the rig added it, for a byzantine `sender`.
    pub is_added: bool,
    pub delivered_to: Vec<ProcessId>,
    /// When each board on the bus was to get it.
    pub arrivals: Vec<(ProcessId, Duration)>,
    pub corrupted_to: Option<i64>,
}

impl ObservedFrame {
    pub(crate) fn send(&self) -> Option<ActionId> {
        self.decoded.map(|decoded| decoded.send)
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct AppliedFault {
    pub receiver: ProcessId,
    pub target: FrameTarget,
    /// What its process got. `None` if the frame was lost.
    pub data: Option<u64>,
}

/// The last input frame before a period began, and whether it came in the period before.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Latch {
    pub data: i64,
    pub valid: bool,
}

/// A frame that some action of the model sends.
#[derive(Clone, Copy, Debug)]
pub(crate) struct DecodedFrame {
    pub message: MessageId,
    pub send: ActionId,
    pub payload: i64,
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
        Period {
            number,
            ordinal: number + 1,
            plan_ordinal: number + 1,
            is_wait: false,
            outages: Outages::new([], &plan),
            plan,
            expected_sends: Vec::new(),
            latches: BTreeMap::new(),
            injected: Vec::new(),
            applied: Vec::new(),
            frames: Vec::new(),
            records: vec![None; model.processes.len()],
            cpu_hz: vec![None; model.processes.len()],
            earlier_reset: None,
            calls: vec![Vec::new(); model.processes.len()],
            starts: vec![None; model.processes.len()],
            offsets: vec![0; model.processes.len()],
            skew: None,
            reference_lag: Time::ZERO,
            conforms: false,
            findings: Vec::new(),
            branches: Vec::new(),
            earlier: Vec::new(),
        }
    }

    pub(crate) fn find(&mut self, kind: FindingKind, message: String) {
        self.findings.push(Finding { kind, message });
    }

    /// Whether every board that was to run has reported.
    pub(crate) fn is_complete(&self) -> bool {
        self.missing_reports().next().is_none()
    }

    pub(crate) fn missing_reports(&self) -> impl Iterator<Item = ProcessId> {
        let processes = (0..self.records.len()).map(ProcessId);
        processes.filter(|&p| self.records[p.0].is_none() && !self.outages.is_down(p))
    }

    /// Whether `action` is due, and its process gets to it.
    pub(crate) fn runs(&self, model: &ClosedModel, action: ActionId) -> bool {
        model.action(action).rate.is_due(self.number.into()) && self.outages.reaches(action)
    }

    /// As the plan has it.
    pub(crate) fn health(&self, model: &ClosedModel, process: ProcessId) -> Health {
        if self.outages.ends_down(process) {
            Health::Down
        } else if self.plan.is_byzantine(model, self.number, process) {
            Health::Byzantine
        } else {
            Health::Healthy
        }
    }

    /// Whether a frame that `send` hands to its controller may never be seen on the bus.
    pub(crate) fn may_miss_frame(&self, model: &ClosedModel, send: ActionId) -> bool {
        self.plan.queued_loss(send).is_some() || self.outages.may_be_alone(model, send)
    }

    pub(crate) fn is_sound(&self) -> bool {
        !self.findings.iter().any(|finding| finding.kind.casts_doubt())
    }

    /// The frame that the board put on the bus for `send`, if one was seen.
    pub(crate) fn frame_of(&self, send: ActionId) -> Option<DecodedFrame> {
        self.boards_frames().find(|decoded| decoded.send == send)
    }

    /// The sends of `message` whose frames have been seen so far.
    pub(crate) fn sends_seen(&self, message: MessageId) -> impl Iterator<Item = ActionId> {
        self.boards_frames().filter(move |frame| frame.message == message).map(|frame| frame.send)
    }

    fn boards_frames(&self) -> impl Iterator<Item = DecodedFrame> {
        self.frames.iter().filter(|frame| !frame.is_added).filter_map(|frame| frame.decoded)
    }
}
