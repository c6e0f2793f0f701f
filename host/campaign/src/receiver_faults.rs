//! Faults on a shared bus, where only a frame's receiver can lose or alter it.
//!
//! Each receiver is asked ahead of the period. The injector still works out what every frame on the
//! wire should have become, as for any rig. A fault counts only if its receiver reports just that.
//!
//! ```text
//! the wire    the plan    B reports
//! m = 7       lose it     it lost m        the fault counts
//! m = 7       lose it     nothing          fault-not-fired, so the period is inconclusive
//! nothing     lose it     it lost m        the same: the frame has no witness
//! ```

use holdfast_model::{ActionId, ClosedModel, Framing, Harm, MessageId, ProcessId, can, wire};
use holdfast_rig::Frame;
use holdfast_rig::record::{self, FrameFault, FrameTarget};

use crate::FindingKind;
use crate::injector::encode;
use crate::location::{FaultLocation, message_of};
use crate::period::{DecodedFrame, Period};
use crate::period_plan::PeriodPlan;

/// A period that is yet to run.
pub(crate) struct Upcoming<'a> {
    pub number: u32,
    pub plan: &'a PeriodPlan,
    /// As in [`Period::expected_sends`].
    pub expected_sends: &'a [ActionId],
}

/// The records that ask `receiver` for its part of the plan.
pub(crate) fn requests(model: &ClosedModel, receiver: ProcessId, period: &Upcoming) -> Vec<u8> {
    let request = |send| {
        let message = message_of(model, send)?;
        model.receivers(message).find(|&to| to == receiver)?;
        let position = period.position_of(model, message, send)?;
        let target = FrameTarget { period: period.number, id: model[message].id, position };
        Some(record::encode_frame_fault(target, period.fault(model, message, send, receiver)?))
    };
    let mut sends = Vec::from_iter(period.plan.locations().filter_map(FaultLocation::send));
    sends.sort_unstable();
    sends.dedup();
    sends.into_iter().filter_map(request).flatten().collect()
}

impl Upcoming<'_> {
    /// `None` if `send` is to make no frame. A bare frame's position depends on the guards of the
    /// sends before it, and so is a prediction.
    fn position_of(&self, model: &ClosedModel, message: MessageId, send: ActionId) -> Option<u8> {
        let has_rivals = model.sends_of(message).nth(1).is_some();
        let counts = |&other: &ActionId| {
            let action = model.action(other);
            let is_sure = action.statement.guard.is_none() || !has_rivals;
            match model[message].framing {
                Framing::Tagged => true,
                Framing::Bare if is_sure => action.rate.is_due(self.number.into()),
                Framing::Bare => self.expected_sends.contains(&other),
            }
        };
        model.sends_of(message).filter(counts).position(|other| other == send)?.try_into().ok()
    }

    /// Every fault keeps, inverts or sets each bit, so two opposite payloads show all that it does.
    fn fault(
        &self,
        model: &ClosedModel,
        message: MessageId,
        send: ActionId,
        receiver: ProcessId,
    ) -> Option<FrameFault> {
        let data =
            |payload| data_of(encode(model, self.number, DecodedFrame { message, send, payload }));
        let arrival = |payload| {
            let sent = self.plan.sent(model, send, Some(payload))?;
            self.plan.arrival(model, send, receiver, sent).map(data)
        };
        let ones = model[message].normalize(-1);
        let Some((from_zeros, from_ones)) = arrival(0).zip(arrival(ones)) else {
            return Some(FrameFault::Lose);
        };
        let clear = (data(0) ^ data(ones)) & !(from_zeros ^ from_ones);
        let flip = data(0) ^ from_zeros;
        (clear | flip != 0).then_some(FrameFault::Alter { clear, flip })
    }
}

fn data_of(frame: Frame) -> u64 {
    wire::bare_payload(frame.data()).cast_unsigned()
}

/// Compares what the receivers have reported with what the frames on the wire should have become,
/// and takes every fault that they do not bear out from those that happened.
pub(crate) fn confirm(model: &ClosedModel, period: &mut Period) {
    let mut reports = std::mem::take(&mut period.applied);
    let (mut flaws, mut confirmed, mut refuted) = (Vec::new(), Vec::new(), Vec::new());
    for (index, frame) in period.frames.iter().enumerate() {
        let Some(decoded @ DecodedFrame { message, send, payload }) = frame.decoded else {
            continue;
        };
        let data =
            |payload| data_of(encode(model, period.number, DecodedFrame { payload, ..decoded }));
        let position = match model[message].framing {
            Framing::Tagged => model.sends_of(message).take_while(|&other| other < send).count(),
            Framing::Bare => period.frames[..index].iter().filter(|it| it.id == frame.id).count(),
        };
        let target = FrameTarget { period: period.number, id: frame.id, position: position as u8 };
        for to in model.receivers(message).filter(|to| period.records[to.0].is_some()) {
            let planned = frame
                .delivered_to
                .contains(&to)
                .then(|| data(frame.corrupted_to.unwrap_or(payload)));
            let report = reports.iter().position(|it| (it.receiver, it.target) == (to, target));
            let flaw = match report.map(|index| reports.swap_remove(index).data) {
                Some(reported) if reported == planned => {
                    confirmed.push((send, to));
                    continue;
                }
                None if planned == Some(data(payload)) => continue,
                // It has stopped, perhaps before the frame came.
                None if !period.outages.is_up_for(model, to, send) => continue,
                None => "did not report the fault that was planned for",
                Some(_) => "reported another fault than was planned for",
            };
            flaws.push(format!("{} {flaw} the frame of {}", model[to].name, model.describe(send)));
            refuted.push(send);
        }
    }
    flaws.extend(reports.iter().map(|report| {
        let (name, id) = (&model[report.receiver].name, can::show_id(report.target.id));
        format!("{name} lost or altered a frame {id} that was not seen on the bus")
    }));
    flaws.into_iter().for_each(|flaw| period.find(FindingKind::FaultNotFired, flaw));

    period.injected.retain(|&(location, _)| {
        let Some(send) = location.send() else { return true };
        let is_proof = |&(struck, by): &(ActionId, ProcessId)| match location {
            FaultLocation::Action { harm: Harm::LossAt(at), .. } => (struck, by) == (send, at),
            _ => struck == send,
        };
        confirmed.iter().any(is_proof) && !refuted.contains(&send)
    });
}

/// What a report has to say about a run on a shared bus whose faults can strike `locations`.
pub(crate) fn notes(
    model: &ClosedModel,
    locations: &[FaultLocation],
    loses_references: bool,
) -> Vec<String> {
    let mut notes = Vec::from([
        "the boards shared a bus, so each receiver's firmware lost or altered frames as they left \
         its CAN controller; a fault counts only if the adapter saw the frame on the bus and the \
         receiver reported the fault",
        "the boards measured their actions and their clock corrections, and checked that each \
         frame came before it was needed; transmission times, the clock skew itself and the \
         length of a period were not measured",
    ].map(str::to_owned));
    let mut gaps = Vec::from_iter(locations.iter().filter_map(|&location| gap_at(model, location)));
    gaps.extend(loses_references.then(|| "the plan's `lose_references`".to_owned()));
    gaps.sort_unstable();
    gaps.dedup();
    notes.extend(gaps.into_iter().map(|gap| format!("not covered on a shared bus: {gap}")));
    notes
}

/// What no receiver can do. The adapter adds no frame for a board: it hears too late whether the
/// board has sent its own, and two frames with one id would destroy each other.
fn gap_at(model: &ClosedModel, location: FaultLocation) -> Option<String> {
    let send = location.send()?;
    let action = model.describe(send);
    if model.receivers(message_of(model, send)?).next().is_none() {
        return Some(format!("faults on the frame of {action}, which no process receives"));
    }
    let is_forgery = location == FaultLocation::Action { action: send, harm: Harm::Forgery };
    (is_forgery && model.action(send).statement.guard.is_some())
        .then(|| format!("a byzantine frame from {action} while its guard is false"))
}
