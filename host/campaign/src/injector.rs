//! Checks a board's frame against the model, and does to it what the period's plan says.
//!
//! A byzantine process runs the same firmware as any other, so the rig lies for it. It drops or alters
//! the frame that the board sends, and adds one where the board's guard is false.

use holdfast_model::wire::{self, Payload};
use holdfast_model::{ActionId, ClosedModel, Framing, Harm, MessageId, ProcessId, Time, can};
use holdfast_rig::{Delivery, Frame, Transmission};

use crate::FindingKind;
use crate::location::{FaultLocation, message_of};
use crate::period::{DecodedFrame, ObservedFrame, Period};
use crate::variation::DelayInjector;

pub(crate) struct FaultInjector<'a, 'm> {
    pub model: &'a ClosedModel,
    pub rig_is_exact: bool,
    pub can_add_frames: bool,
    pub period: &'a mut Period,
    pub transmission: &'a Transmission,
    /// One for every other board on the bus.
    pub deliveries: &'a [Delivery],
    pub delay_injector: &'a mut DelayInjector<'m>,
}

/// What is wrong with a frame, as the end of a sentence about it.
type Flaw = (FindingKind, &'static str);

fn unexpected(flaw: &'static str) -> Flaw {
    (FindingKind::UnexpectedFrame, flaw)
}

/// The frame in which a send carries a payload in the period with this `number`.
pub(crate) fn encode(model: &ClosedModel, number: u32, decoded: DecodedFrame) -> Frame {
    let DecodedFrame { message, send, payload } = decoded;
    let data = match model[message].framing {
        Framing::Bare => payload.to_le_bytes()[..model[message].length].to_vec(),
        Framing::Tagged => {
            let sequence = model.sends_of(message).take_while(|&other| other < send).count() as u8;
            let tagged = Payload { period_tag: number as u8, sequence, value: payload };
            tagged.encode(model.payload_type(message))
        }
    };
    Frame::new(model[message].id, &data).expect("a payload fits a frame")
}

/// What the rig adds for `send`, if that has a guard, is to be forged and has had no frame so far.
pub(crate) fn missing_forgery(
    model: &ClosedModel,
    period: &Period,
    send: ActionId,
) -> Option<DecodedFrame> {
    let forgery = period.plan.harm_at(send, Harm::Forgery)?;
    let is_missing = model.action(send).statement.guard.is_some()
        && period.runs(model, send)
        && period.frames.iter().all(|frame| frame.send() != Some(send));
    let (message, payload) = (message_of(model, send)?, forgery.replace(model, 0));
    is_missing.then_some(DecodedFrame { message, send, payload })
}

impl FaultInjector<'_, '_> {
    /// For a frame that `sender` has sent.
    pub(crate) fn intercept(
        mut self,
        sender: ProcessId,
        message: Option<MessageId>,
    ) -> Vec<Delivery> {
        match self.recognize(message) {
            Ok(decoded) => {
                self.check_window(decoded.send);
                self.carry_in_order(decoded, false)
            }
            Err((kind, flaw)) => {
                let (name, id) = (&self.model[sender].name, self.transmission.frame.id());
                self.period.find(kind, format!("{name} sent a frame {} {flaw}", can::show_id(id)));
                let seen = self.observed(sender, self.deliveries);
                self.period.frames.push(seen);
                self.deliveries.to_vec()
            }
        }
    }

    /// For a frame that the rig has added. The board's own may have crossed the bus meanwhile.
    pub(crate) fn intercept_added(mut self, send: ActionId) -> Vec<Delivery> {
        let forged = missing_forgery(self.model, self.period, send);
        forged.map_or(Vec::new(), |forged| self.carry_in_order(forged, true))
    }

    /// The frames of a message keep their order, so any that is yet to be added goes in front.
    fn carry_in_order(&mut self, decoded: DecodedFrame, is_added: bool) -> Vec<Delivery> {
        let (model, mut deliveries) = (self.model, Vec::new());
        for earlier in model.sends_of(decoded.message).filter(|&send| send < decoded.send) {
            if self.can_add_frames
                && let Some(forged) = missing_forgery(model, self.period, earlier)
            {
                deliveries.extend(self.carry(forged, true));
            }
        }
        deliveries.extend(self.carry(decoded, is_added));
        deliveries
    }

    fn carry(&mut self, decoded: DecodedFrame, is_added: bool) -> Vec<Delivery> {
        let (model, DecodedFrame { message, send, payload }) = (self.model, decoded);
        let (plan, number) = (&self.period.plan, self.period.number);
        let twin = self.period.frames.iter().find(|frame| frame.send() == Some(send));
        let (is_first, has_been_added) = (twin.is_none(), twin.is_some_and(|twin| twin.is_added));
        let sent = plan.sent(model, send, (!is_added).then_some(payload));

        let (mut deliveries, mut corrupted_to) = (Vec::new(), None);
        for &delivery in self.deliveries.iter().filter(|_| !has_been_added) {
            let arrival = match is_first {
                true => {
                    sent.and_then(|sent| plan.arrival(model, send, ProcessId(delivery.to), sent))
                }
                false => Some(payload),
            };
            if let Some(arrival) = arrival {
                corrupted_to = (arrival != payload).then_some(arrival);
                let frame = encode(model, number, DecodedFrame { payload: arrival, ..decoded });
                deliveries.push(Delivery { frame, ..delivery });
            }
        }
        // Any other rig has delays of its own, and they cannot be known in advance.
        if self.rig_is_exact {
            let transmission = self.transmission;
            self.delay_injector.hold_back(plan, decoded, is_added, transmission, &mut deliveries);
        }
        if is_first {
            self.note_faults(decoded, is_added, sent.unwrap_or(payload));
        }

        let reached = |&to: &ProcessId| {
            deliveries.iter().any(|delivery| delivery.to == to.0)
                && !self.period.outages.is_down(to)
        };
        let seen = self.observed(send.process, &deliveries);
        let seen = ObservedFrame {
            decoded: Some(decoded),
            is_added,
            sent_at: seen.sent_at.filter(|_| !is_added),
            delivered_to: model.receivers(message).filter(reached).collect(),
            corrupted_to,
            ..seen
        };
        self.period.frames.push(seen);
        deliveries
    }

    fn observed(&self, sender: ProcessId, deliveries: &[Delivery]) -> ObservedFrame {
        let arrival = |d: &Delivery| (ProcessId(d.to), self.transmission.ended_at + d.delay);
        ObservedFrame {
            sender,
            id: self.transmission.frame.id(),
            sent_at: self.sent_at(),
            decoded: None,
            is_added: false,
            delivered_to: Vec::new(),
            arrivals: deliveries.iter().map(arrival).collect(),
            corrupted_to: None,
        }
    }

    fn sent_at(&self) -> Option<Time> {
        self.transmission.stamp.map(|stamp| stamp.into_period.into())
    }

    /// The action behind a board's frame, or else what is wrong with the frame.
    fn recognize(&self, message: Option<MessageId>) -> Result<DecodedFrame, Flaw> {
        let (model, data) = (self.model, self.transmission.frame.data());
        let message = message.ok_or(unexpected("that is none of its messages"))?;
        if data.len() != model[message].length {
            return Err(unexpected("of the wrong length"));
        }
        let (send, payload) = match model[message].framing {
            Framing::Tagged => self.read_tagged(message)?,
            Framing::Bare => {
                let payload = wire::bare_payload(data);
                if model[message].normalize(payload) != payload {
                    return Err(unexpected("with a bit set outside its signals"));
                }
                (self.likeliest_send(message)?, payload)
            }
        };
        self.check_runs(send)?;
        Ok(DecodedFrame { message, send, payload })
    }

    fn read_tagged(&self, message: MessageId) -> Result<(ActionId, i64), Flaw> {
        let (data, ty) = (self.transmission.frame.data(), self.model.payload_type(message));
        let payload = Payload::decode(data, ty).filter(|payload| payload.encode(ty) == data);
        let payload = payload.ok_or(unexpected("with a value that does not fit its type"))?;
        if payload.period_tag != self.period.number as u8 {
            return Err(unexpected("with another period's tag"));
        }
        let send = self.model.sends_of(message).nth(payload.sequence.into());
        let send = send.ok_or(unexpected("with a sequence number that no action has"))?;
        if self.period.sends_seen(message).any(|other| other >= send) {
            return Err(self.out_of_turn());
        }
        Ok((send, payload.value))
    }

    /// A frame with no header does not say which send it comes from. Its time narrows that down, and
    /// the prediction does the rest. If this is wrong, conformance puts it right.
    fn likeliest_send(&self, message: MessageId) -> Result<ActionId, Flaw> {
        let (model, period) = (self.model, &*self.period);
        let first = model.sends_of(message).next().ok_or(unexpected("that no action sends"))?;
        let running =
            Vec::from_iter(model.sends_of(message).filter(|&send| period.runs(model, send)));
        let (seen, last) = (period.sends_seen(message).count(), period.sends_seen(message).max());
        if seen >= running.len() {
            self.check_runs(*running.first().unwrap_or(&first))?;
            return Err(self.out_of_turn());
        }
        let unlikeliness = |&send: &ActionId| {
            let is_in_window = self.sent_at().is_none_or(|time| is_within(model, send, time));
            (!is_in_window, Some(send) <= last, !period.expected_sends.contains(&send))
        };
        Ok(running.into_iter().min_by_key(unlikeliness).unwrap_or(first))
    }

    fn check_runs(&self, send: ActionId) -> Result<(), Flaw> {
        if !self.period.outages.reaches(send) {
            Err(unexpected("although it had stopped"))
        } else if !self.period.runs(self.model, send) {
            Err(unexpected("in a period in which its action is not due"))
        } else {
            Ok(())
        }
    }

    /// A real bus repeats a frame after an error, and some adapters reorder them.
    fn out_of_turn(&self) -> Flaw {
        let kind = if self.rig_is_exact { FindingKind::UnexpectedFrame } else { FindingKind::Rig };
        (kind, "twice, or out of order")
    }

    fn check_window(&mut self, send: ActionId) {
        if let Some(time) = self.sent_at().filter(|&time| !is_within(self.model, send, time)) {
            let (action, window) = (self.model.describe(send), self.model.action(send).window);
            let text = format!("{action} sent its frame at {time}, outside its window {window}");
            self.period.find(FindingKind::FrameOutsideWindow, text);
        }
    }

    /// `sent` is the payload after any forgery.
    fn note_faults(&mut self, decoded: DecodedFrame, is_added: bool, sent: i64) {
        let (model, DecodedFrame { message, send, payload }) = (self.model, decoded);
        let (show, sender) =
            (|value| model.show_payload(message, value), &model[send.process].name);
        let Period { plan, injected, outages, .. } = &mut *self.period;
        for fault in plan.faults.iter().filter(|fault| fault.location.send() == Some(send)) {
            let (carried, fate) = match fault.location {
                FaultLocation::Action { harm, .. } => match harm {
                    Harm::Loss => (sent, "was lost".to_owned()),
                    Harm::LossAt(to) if outages.is_down(to) => continue,
                    Harm::LossAt(to) => {
                        (sent, format!("was lost on its way to {}", model[to].name))
                    }
                    Harm::Corruption if fault.replace(model, sent) != sent => {
                        (sent, format!("arrived as {}", show(fault.replace(model, sent))))
                    }
                    Harm::Silence => (payload, format!("was not sent, as {sender} is byzantine")),
                    Harm::Forgery if is_added => (
                        sent,
                        format!("was sent whatever the guard says, as {sender} is byzantine"),
                    ),
                    Harm::Forgery if sent != payload => {
                        (payload, format!("was sent as {}, as {sender} is byzantine", show(sent)))
                    }
                    Harm::Corruption | Harm::Forgery | Harm::WrongInput(_) => continue,
                },
                FaultLocation::Queued { .. } => {
                    (sent, format!("was still queued when {sender} stopped, and was lost"))
                }
                FaultLocation::Stop { .. } | FaultLocation::Unhealthy(_) => continue,
            };
            let (name, id) = (&model[message].name, can::show_id(model[message].id));
            let (value, action) = (show(carried), model.describe(send));
            let sentence = format!("frame {name} ({id}) from {action}, carrying {value}, {fate}");
            injected.push((fault.location, sentence));
        }
    }
}

/// Whether `time`, on the sender's clock, is within the window of `send`.
pub(crate) fn is_within(model: &ClosedModel, send: ActionId, time: Time) -> bool {
    let window = model.action(send).window;
    (window.release..=window.deadline).contains(&time)
}
