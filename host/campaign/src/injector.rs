//! Checks a board's frame against the model, and does to it what the period's plan says.

use holdfast_model::wire::Payload;
use holdfast_model::{ActionId, ClosedModel, Harm, MessageId, ProcessId, Time, can};
use holdfast_rig::{Delivery, Frame, Transmission};

use crate::FindingKind;
use crate::period::{DecodedFrame, ObservedFrame, Period};
use crate::variation::DelayInjector;

pub(crate) struct FaultInjector<'a> {
    pub model: &'a ClosedModel,
    pub rig_is_exact: bool,
    pub sender: ProcessId,
}

impl FaultInjector<'_> {
    /// `deliveries` starts with one for every other board on the bus.
    pub(crate) fn intercept(
        &self,
        period: &mut Period,
        message: Option<MessageId>,
        transmission: &Transmission,
        deliveries: &mut Vec<Delivery>,
        delay_injector: &mut DelayInjector,
    ) {
        let (model, frame) = (self.model, transmission.frame);
        let mut seen = ObservedFrame {
            sender: self.sender,
            id: frame.id(),
            sent_at: transmission.stamp.map(|stamp| stamp.into_period.into()),
            decoded: None,
            delivered_to: Vec::new(),
            arrivals: Vec::new(),
            corrupted_to: None,
        };
        match self.recognize(period, message, frame) {
            Err((kind, flaw)) => {
                let (name, id) = (&model[self.sender].name, can::show_id(frame.id()));
                period.find(kind, format!("{name} sent a frame {id} {flaw}"));
            }
            Ok(decoded) => {
                self.check_window(period, decoded.send, seen.sent_at);
                seen.corrupted_to = self.inject(period, decoded, deliveries);
                let reached = |receiver: &ProcessId| deliveries.iter().any(|d| d.to == receiver.0);
                seen.delivered_to = model.receivers(decoded.message).filter(reached).collect();
                seen.decoded = Some(decoded);
                // Any other rig has delays of its own, and they cannot be known in advance.
                if self.rig_is_exact {
                    delay_injector.hold_back(&period.plan, decoded, transmission, deliveries);
                }
            }
        }
        let arrival = |d: &Delivery| (ProcessId(d.to), transmission.ended_at + d.delay);
        seen.arrivals = deliveries.iter().map(arrival).collect();
        period.frames.push(seen);
    }

    /// The action behind a frame, or else what is wrong with the frame.
    fn recognize(
        &self,
        period: &Period,
        message: Option<MessageId>,
        frame: Frame,
    ) -> Result<DecodedFrame, (FindingKind, &'static str)> {
        let unexpected = |flaw| (FindingKind::UnexpectedFrame, flaw);
        let message = message.ok_or(unexpected("that is none of its messages"))?;
        let payload = Payload::decode(frame.data(), self.model.payload_type(message));
        let payload = payload.ok_or(unexpected("of the wrong length"))?;
        if payload.encode(self.model.payload_type(message)) != frame.data() {
            return Err(unexpected("with a value that does not fit its type"));
        }
        if payload.period_tag != period.number as u8 {
            return Err(unexpected("with another period's tag"));
        }
        let send = self.model.sends_of(message).nth(payload.sequence.into());
        let send = send.ok_or(unexpected("with a sequence number that no action has"))?;
        if !self.model.action(send).rate.is_due(period.number.into()) {
            return Err(unexpected("in a period in which its action is not due"));
        }
        let mut earlier = period.frames.iter().filter_map(|seen| seen.decoded);
        if earlier.any(|other| other.message == message && other.send >= send) {
            // A real bus repeats a frame after an error, and some adapters reorder them.
            let kind =
                if self.rig_is_exact { FindingKind::UnexpectedFrame } else { FindingKind::Rig };
            return Err((kind, "twice, or out of order"));
        }
        Ok(DecodedFrame { message, send, payload })
    }

    fn check_window(&self, period: &mut Period, send: ActionId, sent_at: Option<Time>) {
        let window = self.model.action(send).window;
        if let Some(time) = sent_at.filter(|&time| time < window.release || time > window.deadline)
        {
            let action = self.model.describe(send);
            let text = format!("{action} sent its frame at {time}, outside its window {window}");
            period.find(FindingKind::FrameOutsideWindow, text);
        }
    }

    /// Returns the value that the frame now carries, if that was changed.
    fn inject(
        &self,
        period: &mut Period,
        decoded: DecodedFrame,
        deliveries: &mut Vec<Delivery>,
    ) -> Option<i64> {
        let model = self.model;
        let (message, ty) = (&model[decoded.message], model.payload_type(decoded.message));
        let sent = decoded.payload.value;
        deliveries.retain_mut(|delivery| {
            let arrival = period.plan.arrival(model, decoded.send, ProcessId(delivery.to), sent);
            let Some(value) = arrival else { return false };
            let data = Payload { value, ..decoded.payload }.encode(ty);
            delivery.frame = Frame::new(message.id, &data).expect("a payload fits a frame");
            true
        });

        let mut corrupted_to = None;
        for fault in period.plan.faults.iter().filter(|fault| fault.location.action == decoded.send)
        {
            let fate = match fault.location.harm {
                Harm::WrongInput(_) => continue,
                Harm::Loss => "was lost".to_owned(),
                Harm::LossAt(receiver) => {
                    format!("was lost on its way to {}", model[receiver].name)
                }
                Harm::Corruption => {
                    corrupted_to = Some(fault.replace(ty, sent)).filter(|&value| value != sent);
                    let Some(value) = corrupted_to else { continue };
                    format!("arrived as {}", ty.show(value))
                }
                holdfast_model::Harm::Silence | holdfast_model::Harm::Forgery => todo!(),
            };
            let (name, id) = (&message.name, can::show_id(message.id));
            let (value, action) = (ty.show(sent), model.describe(decoded.send));
            let sentence = format!("frame {name} ({id}) from {action}, carrying {value}, {fate}");
            period.injected.push((fault.location, sentence));
        }
        corrupted_to
    }
}
