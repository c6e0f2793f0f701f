//! Everything that one bus carries, put in the terms of the analysis.
//!
//! Windows play no part: a send may be queued anywhere in its period. So the times can be known
//! before synthesis has chosen any window, and they only grow when a send is added.
//!
//! Rates do count. A frame waits for the model's other frames only if they share a period with it.
//! The rest can delay it in one way: they hold back background frames into its period.

use embedded_can::Id;

use super::analysis::{Effort, Instance, Level, Stream};
use super::peak::Sends;
use super::{bit_times, worst_case_bits};
use crate::{
    Action, Background, ClockSync, MessageId, Model, NetworkId, Rate, Step, Time, TimeKeeper,
};

/// The most that signalling an error adds. The broken frame is not sent again: its sender is down.
const ERROR_FRAME_BITS: u64 = 31;

/// The worst case of one network.
#[derive(Clone, Debug, PartialEq)]
pub struct BusTiming {
    /// The share of the time that the bus can be busy; 1 is all of it.
    pub load: f64,
    /// The most urgent first.
    pub frames: Vec<FrameTiming>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FrameTiming {
    pub origin: Origin,
    pub id: Id,
    /// How long one frame can occupy the bus.
    pub duration: Time,
    /// The longest from queueing to the end of the frame; for a background frame, from its
    /// release. `None` if no bound can be given.
    pub response: Option<Time>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    Message(MessageId),
    /// An index into the network's `background`.
    Background(usize),
    /// holdfast's own frame, which keeps the clocks together. Each time keeper has one.
    ClockReference,
}

impl Model {
    /// The load and the response times of `network`, with every slot that could send counted.
    pub fn bus_timing(&self, network: NetworkId) -> BusTiming {
        let (bus, mut effort) = (Bus::new(self, network, |_| true), self.effort(network));
        let timing = |(rank, flow): (usize, &Flow)| FrameTiming {
            origin: flow.origin,
            id: flow.id,
            duration: Time::from_nanos(flow.frame),
            response: bus.response(rank, &mut effort),
        };
        BusTiming { load: bus.load, frames: bus.flows.iter().enumerate().map(timing).collect() }
    }

    /// The longest from queueing a frame of `message` to its end. Where there is no bound this is
    /// a whole period, in which no send can be scheduled.
    pub fn response_time(&self, message: MessageId) -> Time {
        let bus = Bus::new(self, self[message].network, |_| true);
        let rank = bus.flows.iter().position(|flow| flow.origin == Origin::Message(message));
        let response =
            rank.and_then(|rank| bus.response(rank, &mut self.effort(self[message].network)));
        response.unwrap_or_else(|| self.unschedulable(message))
    }

    /// The load of `network`, if some frame on it has no bound even with empty slots and with only
    /// the actions that `counts` accepts.
    pub(crate) fn overload(
        &self,
        network: NetworkId,
        counts: impl Fn(&Action) -> bool,
    ) -> Option<f64> {
        let bus = Bus::new(self, network, |step| matches!(step, Step::Action(a) if counts(a)));
        let mut effort = self.effort(network);
        let mut ranks = 0..bus.flows.len();
        ranks.any(|rank| bus.response(rank, &mut effort).is_none()).then_some(bus.load)
    }

    /// How many members of `network` can stop in one period.
    fn most_stops(&self, network: NetworkId) -> u64 {
        let can_stop = self.members(network).into_iter().filter(|&p| self.can_stop(p)).count();
        let faults = self.faults.iter().filter(|fault| fault.kind.stops());
        can_stop.min(faults.map(|fault| fault.max_per_period).fold(0, usize::saturating_add)) as u64
    }

    fn effort(&self, network: NetworkId) -> Effort {
        let messages = self.messages.iter().filter(|message| message.network == network).count();
        let background: usize = self.networks.iter().map(|other| other.background.len()).sum();
        let own = messages + self[network].background.len();
        Effort::for_bus(self.networks.len(), own, self.messages.len() + background)
    }

    /// Gives each message that states no `wcmtt` its [`Model::response_time`].
    pub(crate) fn compute_wcmtts(&mut self) {
        for network in self.network_ids() {
            if !self.messages.iter().any(|m| m.network == network && m.wcmtt_is_computed) {
                continue;
            }
            let (bus, mut effort) = (Bus::new(self, network, |_| true), self.effort(network));
            for (rank, flow) in bus.flows.iter().enumerate() {
                if let Origin::Message(message) = flow.origin
                    && self[message].wcmtt_is_computed
                {
                    let response = bus.response(rank, &mut effort);
                    self.messages[message.0].wcmtt =
                        response.unwrap_or_else(|| self.unschedulable(message));
                }
            }
        }
    }

    fn unschedulable(&self, message: MessageId) -> Time {
        self.period.max(self.frame_time(message))
    }
}

/// The frames with one id.
struct Flow {
    origin: Origin,
    id: Id,
    frame: u64,
    /// In which of the model's periods they are sent. A background frame can come in any.
    sends: Sends,
    /// As a flow that has no fixed phase to this one sees them.
    streams: Vec<Stream>,
}

struct Bus {
    /// The most urgent first.
    flows: Vec<Flow>,
    /// Of boards that stop in the middle of a frame. They come before every frame.
    error_frames: Option<Stream>,
    load: f64,
    bit: u64,
    /// The model's, on the fastest clock.
    period: u64,
    skew: u64,
}

impl Bus {
    fn new(model: &Model, network: NetworkId, counts: impl Fn(&Step) -> bool) -> Bus {
        let bitrate = model[network].bitrate;
        let duration = |id, length| bit_times(worst_case_bits(id, length), bitrate).nanos();
        let period = (model.period - model.drift_a_period()).nanos().max(1);
        let skew = model.clock_skew.nanos();
        let time_triggered = |origin, id, frame, sends: Sends| {
            let stream = |(rate, work): (Rate, u64)| Stream {
                work,
                period: period * u64::from(rate.every),
                jitter: period + skew,
            };
            let load = sends.mean() / model.period.nanos() as f64;
            (
                Flow { origin, id, frame, streams: sends.by_rate().map(stream).collect(), sends },
                load,
            )
        };

        let mut sends = vec![Sends::default(); model.messages.len()];
        for step in model.processes.iter().flat_map(|p| &p.steps).filter(|step| counts(step)) {
            for message in step.sendable() {
                let work = model.frame_time(message).nanos() * step.capacity() as u64;
                sends[message.0].add(step.rate(), work);
            }
        }
        let messages = model.message_ids().zip(sends).filter(|&(m, _)| model[m].network == network);
        let messages = messages.map(|(m, sends)| {
            time_triggered(Origin::Message(m), model[m].id, model.frame_time(m).nanos(), sends)
        });
        // While one takes over from another, all the time keepers may send.
        let reference = model.time_keepers(network).into_iter().map(|TimeKeeper { id, .. }| {
            let frame = duration(id, ClockSync::FRAME_LEN);
            time_triggered(Origin::ClockReference, id, frame, Sends::every_period(frame))
        });
        let background = model[network].background.iter().enumerate().map(|(index, other)| {
            let Background { id, length, period, jitter, .. } = *other;
            let (origin, frame) = (Origin::Background(index), duration(id, length));
            let stream = Stream { work: frame, period: period.nanos(), jitter: jitter.nanos() };
            let flow = Flow {
                origin,
                id,
                frame,
                sends: Sends::every_period(frame),
                streams: vec![stream],
            };
            (flow, frame as f64 / period.nanos() as f64)
        });

        let (mut flows, loads): (Vec<Flow>, Vec<f64>) =
            messages.chain(reference).chain(background).unzip();
        flows.sort_by_key(|flow| flow.id);
        let work = bit_times(ERROR_FRAME_BITS * model.most_stops(network), bitrate).nanos();
        let error_frames = (work > 0).then_some(Stream { work, period, jitter: period + skew });
        let error_load = work as f64 / model.period.nanos() as f64;
        let load = loads.iter().fold(error_load, |sum, load| sum + load);
        Bus { flows, error_frames, load, bit: bit_times(1, bitrate).nanos(), period, skew }
    }

    fn response(&self, rank: usize, effort: &mut Effort) -> Option<Time> {
        if self.load >= 1.0 {
            return None;
        }
        let Flow { origin, frame, ref sends, ref streams, .. } = self.flows[rank];
        // A message that nothing sends yet gets the time that one frame of it would take.
        let own = if sends.is_empty() { Sends::every_period(frame) } else { sends.clone() };

        // For a message, an instance is all the model's frames of one period, down to its own.
        let is_message = |origin| matches!(origin, Origin::Message(_));
        let (mut together, mut ahead) = (own.clone(), Vec::from_iter(self.error_frames));
        for flow in &self.flows[..rank] {
            if is_message(origin) && is_message(flow.origin) {
                flow.sends.by_rate().for_each(|(rate, work)| together.add(rate, work));
            } else {
                ahead.extend(&flow.streams);
            }
        }
        let instance_at = |rate: Rate| {
            let behind = self.flows[rank + 1..].iter().filter(|flow| flow.sends.meets(rate));
            let blocking = behind.map(|flow| flow.frame).max().unwrap_or(0);
            Instance { work: together.peak_at(rate), blocking }
        };
        let earlier = instance_at(Rate::EVERY_PERIOD);

        let after_periods = |count: u64| (count * self.period).saturating_sub(self.skew);
        let release = |index: u64| match (origin, index) {
            (Origin::Background(_), _) => {
                (index * streams[0].period) as i64 - streams[0].jitter as i64
            }
            (_, 0) => 0,
            (Origin::ClockReference, _) => after_periods(index - 1) as i64,
            // A schedulable period has sent all its frames before any board starts the next.
            (Origin::Message(_), _) => {
                (earlier.blocking + earlier.work + after_periods(index - 1)) as i64
            }
        };
        own.by_rate().try_fold(Time::ZERO, |worst, (rate, _)| {
            let last = if rate == Rate::EVERY_PERIOD { earlier } else { instance_at(rate) };
            let level = Level { bit: self.bit, ahead: &ahead, frame, last, earlier };
            Some(worst.max(Time::from_nanos(level.response(release, effort)?)))
        })
    }
}
