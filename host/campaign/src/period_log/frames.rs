//! What crosses the buses: whose each frame is, and which period it belongs to.

use std::time::Duration;

use holdfast_model::{ClockSync, MessageId, NetworkId, ProcessId, Time};
use holdfast_rig::{Delivery, Transmission};

use super::PeriodLog;
use crate::injector::FaultInjector;
use crate::{FindingKind, candump};

enum Origin {
    /// Another node's.
    Background,
    Reference(ClockSync),
    /// A board's: one of its messages, or else a frame that it should never have sent.
    Board {
        sender: ProcessId,
        message: Option<MessageId>,
    },
}

impl PeriodLog<'_> {
    pub(super) fn route(&mut self, transmission: &Transmission) -> Vec<Delivery> {
        let mut deliveries = self.to_everyone(transmission);
        match self.origin(transmission) {
            Origin::Background => {}
            Origin::Reference(_) => {
                if self.reference_losses.next() == Some(true) {
                    self.outcome.references_dropped += 1;
                    deliveries.clear();
                }
                self.offset_injector
                    .shift(transmission.stamp.map(|stamp| stamp.period), &mut deliveries);
            }
            Origin::Board { sender, message } => {
                let number = self.period_of(sender, transmission);
                if number > self.last && self.is_open(number) {
                    return deliveries;
                }
                let injector =
                    FaultInjector { model: self.model, rig_is_exact: self.rig_is_exact, sender };
                if number < self.oldest {
                    let text = format!("a frame of period {} was still on its way", number + 1);
                    self.period(self.oldest).find(FindingKind::LateFrame, text);
                } else {
                    let number = if self.is_open(number) { number } else { self.oldest };
                    let index = self.open_up_to(number);
                    let (period, delay_injector) =
                        (&mut self.open[index], &mut self.delay_injector);
                    injector.intercept(
                        period,
                        message,
                        transmission,
                        &mut deliveries,
                        delay_injector,
                    );
                }
            }
        }
        if self.log_result.is_ok() {
            self.log_result = candump::write(self.bus_log, transmission);
        }
        deliveries
    }

    pub(super) fn check_transit(&mut self, transmission: &Transmission, arrival: Duration) {
        match self.origin(transmission) {
            Origin::Board { sender, message: Some(message) } => {
                let number = self.period_of(sender, transmission);
                let transit = Time::from(arrival.saturating_sub(transmission.queued_at));
                let (name, wcmtt) = (&self.model[message].name, self.model[message].wcmtt);
                // A physical rig may tell of a delivery after its period has been judged.
                if number > self.last || (number >= self.oldest && !self.is_open(number)) {
                    return;
                }
                self.outcome.timing.note_transit(message, transit);
                if transit > wcmtt {
                    let text = format!(
                        "a frame of {name} took {transit} to arrive, but the proof assumes a \
                         wcmtt of {wcmtt}"
                    );
                    self.period(number).find(FindingKind::LateFrame, text);
                }
            }
            // A follower's clock lags by however long its reference was held up, and cannot know.
            Origin::Reference(sync) if !self.rig_is_exact => {
                let lag = Time::from(arrival.saturating_sub(transmission.ended_at));
                for number in self.under_way(2 * sync.interval as u32) {
                    let period = self.period(number);
                    period.reference_lag = period.reference_lag.max(lag);
                }
                if lag * 2 > self.model.clock_skew {
                    let text = format!(
                        "the rig delayed a reference frame by {lag}, over half of clock_skew"
                    );
                    self.taint(2 * sync.interval as u32, FindingKind::ClockSync, &text);
                }
            }
            _ => {}
        }
    }

    fn origin(&self, transmission: &Transmission) -> Origin {
        let (model, network, id) =
            (self.model, NetworkId(transmission.bus), transmission.frame.id());
        let Some(sender) = transmission.sender.map(ProcessId) else {
            return Origin::Background;
        };
        // On a real rig, a board's segment may have other nodes on it.
        if !self.rig_is_exact && model[network].background.iter().any(|other| other.id == id) {
            return Origin::Background;
        }
        let is_it = |&m: &MessageId| {
            model[m].network == network && model[m].id == id && model.sender(m) == sender
        };
        let message = model.message_ids().find(is_it);
        match self.syncs[network.0] {
            Some(sync) if message.is_none() && sync.id == id && sync.master == sender => {
                Origin::Reference(sync)
            }
            _ => Origin::Board { sender, message },
        }
    }

    /// By the sender's clock if the rig can see that, and otherwise by the frame's own tag.
    fn period_of(&self, sender: ProcessId, transmission: &Transmission) -> u32 {
        let running = self.links[sender.0].next_report;
        match (transmission.stamp, transmission.frame.data().first()) {
            (Some(stamp), _) => stamp.period,
            (None, Some(tag)) => {
                running.saturating_add_signed(tag.wrapping_sub(running as u8).cast_signed().into())
            }
            (None, None) => running,
        }
    }

    fn to_everyone(&self, transmission: &Transmission) -> Vec<Delivery> {
        let attached = self.judge.members[transmission.bus].iter().map(|process| process.0);
        (attached.filter(|&board| Some(board) != transmission.sender))
            .map(|to| Delivery { to, frame: transmission.frame, delay: Duration::ZERO })
            .collect()
    }
}
