//! What crosses the buses: whose each frame is, and which period it belongs to.

use std::time::Duration;

use holdfast_model::{ActionId, ClockSync, Framing, MessageId, NetworkId, ProcessId, Time};
use holdfast_rig::{Delivery, Transmission};

use super::PeriodLog;
use crate::injector::FaultInjector;
use crate::link::Phase;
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
    /// The rig's own, for a byzantine process. It has this index among the added frames.
    Added(usize),
}

impl<'a> PeriodLog<'a> {
    pub(super) fn route(&mut self, transmission: &Transmission) -> Vec<Delivery> {
        let mut deliveries = self.to_everyone(transmission);
        match self.origin(transmission, false) {
            Origin::Background => self.devices.note(transmission),
            Origin::Reference(_) => {
                self.starts.note_reference(transmission, self.front());
                if !self.bus_is_shared && self.reference_losses.next() == Some(true) {
                    self.outcome.references_dropped += 1;
                    deliveries.clear();
                }
                self.offset_injector
                    .shift(transmission.stamp.map(|stamp| stamp.period), &mut deliveries);
            }
            // The boards are being restarted, and this was on its way.
            Origin::Board { .. }
                if self.earlier_periods > 0
                    && self.all_booted_at.is_none()
                    && !self.rig_is_exact => {}
            Origin::Board { sender, message } => {
                let number = self.period_of(sender, message, transmission);
                if number > self.last && self.is_open(number) {
                    return deliveries;
                }
                deliveries =
                    self.route_from_board(sender, message, number, transmission, deliveries);
            }
            Origin::Added(index) => {
                let added = &mut self.added[index];
                added.has_crossed = true;
                let (number, send) = (added.period, added.send);
                deliveries.retain(|delivery| delivery.to != send.process.0);
                deliveries = match self.injector(number, transmission, &deliveries) {
                    Some(injector) => injector.intercept_added(send),
                    None => Vec::new(),
                };
            }
        }
        if self.log_result.is_ok() {
            self.log_result = candump::write(self.bus_log, transmission);
        }
        deliveries
    }

    fn route_from_board(
        &mut self,
        sender: ProcessId,
        message: Option<MessageId>,
        number: u32,
        transmission: &Transmission,
        deliveries: Vec<Delivery>,
    ) -> Vec<Delivery> {
        let is_away =
            !self.links[sender.0].is_running() && self.links[sender.0].phase != Phase::Stopped;
        if self.rig_is_exact && is_away {
            let id = holdfast_model::can::show_id(transmission.frame.id());
            let text = format!("{} sent a frame {id} before it had come back", self.name(sender.0));
            self.period(self.oldest).find(FindingKind::UnexpectedFrame, text);
            return deliveries;
        }
        let number =
            if number < self.oldest || self.is_open(number) { number } else { self.oldest };
        let Some(injector) = self.injector(number, transmission, &deliveries) else {
            return deliveries;
        };
        let deliveries = injector.intercept(sender, message);
        if self.needs_starts
            && self.is_timed_by_reports(sender)
            && let Some(send) = self.period(number).frames.last().and_then(|frame| frame.send())
        {
            let start = transmission.queued_at.saturating_sub(self.release_of(send));
            self.starts.note_start(sender.0, number, start);
        }
        deliveries
    }

    fn release_of(&self, send: ActionId) -> Duration {
        self.model.action(send).window.release.into()
    }

    /// `None` if the period has been judged, so that the frame is late.
    fn injector<'s>(
        &'s mut self,
        number: u32,
        transmission: &'s Transmission,
        deliveries: &'s [Delivery],
    ) -> Option<FaultInjector<'s, 'a>> {
        if number < self.oldest {
            let text = format!("a frame of period {} was still on its way", self.ordinal(number));
            self.period(self.oldest).find(FindingKind::LateFrame, text);
            return None;
        }
        let index = self.open_up_to(number);
        Some(FaultInjector {
            model: self.model,
            rig_is_exact: self.rig_is_exact,
            can_add_frames: !self.bus_is_shared,
            period: &mut self.open[index],
            transmission,
            deliveries,
            delay_injector: &mut self.delay_injector,
        })
    }

    pub(super) fn check_transit(
        &mut self,
        transmission: &Transmission,
        to: ProcessId,
        arrival: Duration,
    ) {
        let transit = Time::from(arrival.saturating_sub(transmission.queued_at));
        match self.origin(transmission, true) {
            Origin::Board { sender, message: Some(message) } => {
                self.note_transit(
                    self.period_of(sender, Some(message), transmission),
                    message,
                    to,
                    transit,
                );
            }
            Origin::Added(index) => {
                let (number, send) = (self.added[index].period, self.added[index].send);
                if let Some(message) = self.model.action(send).statement.sends() {
                    self.note_transit(number, message, to, transit);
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

    fn note_transit(&mut self, number: u32, message: MessageId, to: ProcessId, transit: Time) {
        // A physical rig may tell of a delivery after its period has been judged.
        if number > self.last || (number >= self.oldest && !self.is_open(number)) {
            return;
        }
        // A frame that nobody has acknowledged waits for the first board that is started again.
        if self.period(number).outages.ends_down(to) {
            return;
        }
        self.outcome.timing.note_transit(message, transit);
        let (name, wcmtt) = (&self.model[message].name, self.model[message].wcmtt);
        if transit > wcmtt {
            let text = format!(
                "a frame of {name} took {transit} to arrive, but the proof assumes a wcmtt of {wcmtt}"
            );
            self.period(number).find(FindingKind::LateFrame, text);
        }
    }

    /// `has_crossed` says whether the frame has been through [`Self::route`].
    fn origin(&self, transmission: &Transmission, has_crossed: bool) -> Origin {
        let (model, network, id) =
            (self.model, NetworkId(transmission.bus), transmission.frame.id());
        let Some(sender) = transmission.sender.map(ProcessId) else {
            let sought = (transmission.bus, transmission.frame, has_crossed);
            let added = self.added.iter().enumerate();
            let mut same = added.filter(|(_, a)| (a.bus, a.frame, a.has_crossed) == sought);
            let found = if has_crossed { same.next_back() } else { same.next() };
            return found.map_or(Origin::Background, |(index, _)| Origin::Added(index));
        };
        // On a real rig, a board's segment may have other nodes on it.
        if !self.rig_is_exact && model[network].background.iter().any(|other| other.id == id) {
            return Origin::Background;
        }
        let is_it = |&m: &MessageId| {
            model[m].network == network && model[m].id == id && model.sender(m) == sender
        };
        let message = model.message_ids().find(is_it);
        let mut keepers = self.keepers[network.0].iter();
        match self.syncs[network.0] {
            Some(sync) if keepers.any(|k| (k.process, k.id) == (sender, id)) => {
                Origin::Reference(sync)
            }
            _ => Origin::Board { sender, message },
        }
    }

    /// By the sender's clock if the rig can see that, and otherwise by the frame's own tag. With no
    /// tag, the frame belongs to the period in which the sends of its message are nearest to it.
    fn period_of(
        &self,
        sender: ProcessId,
        message: Option<MessageId>,
        transmission: &Transmission,
    ) -> u32 {
        let (model, running) = (self.model, self.links[sender.0].next_report);
        if let Some(message) = message.filter(|&m| model[m].framing == Framing::Bare)
            && transmission.stamp.is_none()
        {
            let middle = model.send_span(message).map_or(Duration::ZERO, |span| {
                Duration::from(span.release + span.deadline + model[message].wcmtt) / 2
            });
            return self.starts.period_at(sender, transmission.ended_at, middle).unwrap_or(running);
        }
        match (transmission.stamp, transmission.frame.data().first()) {
            (Some(stamp), _) => stamp.period,
            (None, Some(tag)) => {
                running.saturating_add_signed(tag.wrapping_sub(running as u8).cast_signed().into())
            }
            (None, None) => running,
        }
    }

    fn to_everyone(&self, transmission: &Transmission) -> Vec<Delivery> {
        let attached = self.members[transmission.bus].iter().map(|process| process.0);
        (attached.filter(|&board| Some(board) != transmission.sender))
            .map(|to| Delivery { to, frame: transmission.frame, delay: Duration::ZERO })
            .collect()
    }
}
