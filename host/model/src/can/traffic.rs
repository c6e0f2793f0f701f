//! Everything that one bus carries, put in the terms of the analysis.
//!
//! Windows play no part: a send may be queued anywhere in its period. So the times can be known
//! before synthesis has chosen any window, and they only grow when a send is added.

use embedded_can::Id;

use super::analysis::{Effort, Level, Stream};
use super::{bit_times, worst_case_bits};
use crate::{Background, ClockSync, MessageId, Model, NetworkId, Time};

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
    /// holdfast's own frame, which keeps the clocks together.
    ClockReference,
}

impl Model {
    /// The load and the response times of `network`, with every slot that could send counted.
    pub fn bus_timing(&self, network: NetworkId) -> BusTiming {
        let (bus, mut effort) = (Bus::new(self, network), self.effort(network));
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
        let bus = Bus::new(self, self[message].network);
        let rank = bus.flows.iter().position(|flow| flow.origin == Origin::Message(message));
        let response =
            rank.and_then(|rank| bus.response(rank, &mut self.effort(self[message].network)));
        response.unwrap_or_else(|| self.unschedulable(message))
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
            let (bus, mut effort) = (Bus::new(self, network), self.effort(network));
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
    stream: Stream,
}

struct Bus {
    /// The most urgent first.
    flows: Vec<Flow>,
    load: f64,
    bit: u64,
    /// The model's, on the fastest clock.
    period: u64,
    skew: u64,
}

impl Bus {
    fn new(model: &Model, network: NetworkId) -> Bus {
        let bitrate = model[network].bitrate;
        let duration = |id, length| bit_times(worst_case_bits(id, length), bitrate).nanos();
        let period = (model.period - model.drift_a_period()).nanos().max(1);
        let skew = model.clock_skew.nanos();
        let each_period = |origin, id, frame, count: usize| {
            let stream = Stream { work: frame * count as u64, period, jitter: period + skew };
            (Flow { origin, id, frame, stream }, model.period)
        };

        let most_frames = model.most_frames_of_each();
        let messages = model.message_ids().filter(|&m| model[m].network == network).map(|m| {
            let frame = model.frame_time(m).nanos();
            each_period(Origin::Message(m), model[m].id, frame, most_frames[m.0])
        });
        let reference = model.clock_sync(network).map(|ClockSync { id, .. }| {
            each_period(Origin::ClockReference, id, duration(id, ClockSync::FRAME_LEN), 1)
        });
        let background = model[network].background.iter().enumerate().map(|(index, other)| {
            let Background { id, length, period, jitter, .. } = *other;
            let frame = duration(id, length);
            let stream = Stream { work: frame, period: period.nanos(), jitter: jitter.nanos() };
            (Flow { origin: Origin::Background(index), id, frame, stream }, period)
        });

        let (mut flows, mut load) = (Vec::new(), 0.0);
        for (flow, nominal_period) in messages.chain(reference).chain(background) {
            load += flow.stream.work as f64 / nominal_period.nanos() as f64;
            flows.push(flow);
        }
        flows.sort_by_key(|flow| flow.id);
        Bus { flows, load, bit: bit_times(1, bitrate).nanos(), period, skew }
    }

    fn response(&self, rank: usize, effort: &mut Effort) -> Option<Time> {
        if self.load >= 1.0 {
            return None;
        }
        let Flow { origin, frame, stream, .. } = self.flows[rank];
        let behind = self.flows[rank + 1..].iter().filter(|flow| flow.stream.work > 0);
        let blocking = behind.map(|flow| flow.frame).max().unwrap_or(0);

        // For a message, an instance is all the model's frames of one period, down to its own.
        let is_message = |origin| matches!(origin, Origin::Message(_));
        let (mut instance, mut ahead) = (stream.work.max(frame), Vec::new());
        for flow in &self.flows[..rank] {
            if is_message(origin) && is_message(flow.origin) {
                instance += flow.stream.work;
            } else {
                ahead.push(flow.stream);
            }
        }
        let after_periods = |count: u64| (count * self.period).saturating_sub(self.skew);
        let release = |index: u64| match (origin, index) {
            (Origin::Background(_), _) => (index * stream.period) as i64 - stream.jitter as i64,
            (_, 0) => 0,
            (Origin::ClockReference, _) => after_periods(index - 1) as i64,
            // A schedulable period has sent all its frames before any board starts the next.
            (Origin::Message(_), _) => (blocking + instance + after_periods(index - 1)) as i64,
        };
        let level = Level { bit: self.bit, blocking, ahead: &ahead, instance, frame };
        level.response(release, effort).map(Time::from_nanos)
    }
}
