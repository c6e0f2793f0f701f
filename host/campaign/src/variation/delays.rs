//! Delays frames as the plan says, as far as a real bus could have.
//!
//! Every frame arrives within `wcmtt`, and those of one message in order. Frames that are held
//! back also reach a board a frame's length apart: no bus could interrupt it more often.
//!
//! ```text
//! wcmtt = 2ms, and a frame takes 0.2ms
//! first m    sent at 0ms, planned to take 2ms     arrives at 1.8ms, to leave room for the second
//! second m   sent at 1ms, with no delay planned   arrives at 2.0ms, behind the first
//! ```

use std::time::Duration;

use holdfast_model::{ClosedModel, MessageId, ProcessId};
use holdfast_rig::{Delivery, Transmission};

use crate::period::DecodedFrame;
use crate::period_plan::PeriodPlan;

pub(crate) struct DelayInjector<'a> {
    model: &'a ClosedModel,
    /// By board, when the frames that are being held will arrive, the latest first.
    held: Vec<Vec<(Duration, MessageId)>>,
}

impl<'a> DelayInjector<'a> {
    pub(crate) fn new(model: &'a ClosedModel) -> DelayInjector<'a> {
        DelayInjector { model, held: vec![Vec::new(); model.processes.len()] }
    }

    /// A frame that the rig has added may go just in front of another, which must then leave room.
    pub(crate) fn hold_back(
        &mut self,
        plan: &PeriodPlan,
        decoded: DecodedFrame,
        is_added: bool,
        transmission: &Transmission,
        deliveries: &mut Vec<Delivery>,
    ) {
        let (model, message) = (self.model, decoded.message);
        let Transmission { queued_at, ended_at, .. } = *transmission;
        let gap = Duration::from(model.frame_time(message));
        let due = queued_at + model[message].wcmtt.into();
        let latest = due.saturating_sub(gap * self.sends_close_behind(decoded));

        let mut copies = Vec::new();
        for delivery in deliveries.iter_mut() {
            let held = &mut self.held[delivery.to];
            held.retain(|&(arrival, _)| arrival + gap > ended_at);
            let delay = plan.delay(decoded.send, ProcessId(delivery.to));

            let wanted = delay.map_or(ended_at, |delay| latest.min(queued_at + delay.takes.into()));
            let clear_of = |time: Duration, &(other, _): &(Duration, MessageId)| {
                if time.abs_diff(other) < gap { other.saturating_sub(gap) } else { time }
            };
            let ahead = held.iter().find(|&&(_, other)| other == message);
            let in_turn = ahead.map_or(ended_at, |&(ahead, _)| due.min(ahead + gap).max(ahead));
            let arrival = held.iter().fold(wanted, clear_of).max(in_turn).max(ended_at);

            delivery.delay = arrival - ended_at;
            if arrival > ended_at || is_added {
                held.push((arrival, message));
            }
            if delay.is_some_and(|delay| delay.twice) && arrival + gap <= latest {
                held.push((arrival + gap, message));
                copies.push(Delivery { delay: delivery.delay + gap, ..*delivery });
            }
            held.sort_unstable_by(|a, b| b.cmp(a));
        }
        deliveries.extend(copies);
    }

    /// How many later frames of the message may need room behind this one.
    fn sends_close_behind(&self, DecodedFrame { message, send, .. }: DecodedFrame) -> u32 {
        let model = self.model;
        let arrived = model.action(send).window.deadline + model[message].wcmtt;
        let later = model.sends_of(message).filter(|&other| other > send);
        later.filter(|&other| model.action(other).window.release < arrived).count() as u32
    }
}
