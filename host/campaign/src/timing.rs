//! The times that a run observed, beside those that the proof assumes.

use holdfast_model::{ActionId, ClosedModel, MessageId, ProcessId, Time};
use holdfast_rig::physical::Delays;
use holdfast_rig::record::PeriodRecord;
use serde::Serialize;

#[derive(Clone, Debug, Default, Serialize)]
pub(crate) struct Timing {
    /// Execution times against `wcet`, for every action in order.
    pub actions: Vec<Measure>,
    /// Transmission times against `wcmtt`, for every message in order.
    pub messages: Vec<Measure>,
    /// How far apart the boards of one network began a period. Only an emulated rig can see it.
    pub clock_skew: Measure,
    /// How far a follower found its clock to be from its master's.
    pub clock_correction: Measure,
    #[serde(skip)]
    action_ids: Vec<ActionId>,
}

#[derive(Clone, Debug, Default, Serialize)]
pub(crate) struct Measure {
    pub name: String,
    pub assumed_ns: u64,
    /// `None` if it was never observed.
    pub longest_ns: Option<u64>,
}

/// From a frame's arrival in the host's kernel to its being handed to a receiver's adapter.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct GatewayDelay {
    pub(crate) deliveries: u64,
    pub(crate) median_ns: u64,
    pub(crate) p99_ns: u64,
    pub(crate) longest_ns: u64,
}

impl From<&Delays> for GatewayDelay {
    fn from(delays: &Delays) -> GatewayDelay {
        let [median_ns, p99_ns, longest_ns] =
            [50, 99, 100].map(|percent| Time::from(delays.percentile(percent)).nanos());
        GatewayDelay { deliveries: delays.count(), median_ns, p99_ns, longest_ns }
    }
}

impl Measure {
    fn new(name: impl Into<String>, assumed: Time) -> Measure {
        Measure { name: name.into(), assumed_ns: assumed.nanos(), longest_ns: None }
    }

    pub(crate) fn note(&mut self, time: Time) {
        self.longest_ns = self.longest_ns.max(Some(time.nanos()));
    }
}

pub(crate) fn cycles_to_time(cycles: u32, cpu_hz: u32) -> Time {
    Time::from_nanos(u64::from(cycles) * 1_000_000_000 / u64::from(cpu_hz))
}

impl Timing {
    pub(crate) fn new(model: &ClosedModel) -> Timing {
        let action = |id| Measure::new(model.describe(id), model.action(id).wcet);
        Timing {
            actions: model.action_ids().map(action).collect(),
            messages: model.messages.iter().map(|m| Measure::new(&m.name, m.wcmtt)).collect(),
            clock_skew: Measure::new("clock skew", model.clock_skew),
            clock_correction: Measure::new("clock correction", model.clock_skew),
            action_ids: model.action_ids().collect(),
        }
    }

    /// The action that took the largest share of its `wcet`.
    pub(crate) fn tightest_action(&self) -> Option<String> {
        let timed = self.actions.iter().filter_map(|action| Some((action, action.longest_ns?)));
        let share = |&(action, took): &(&Measure, u64)| {
            u128::from(took) * 1000 / u128::from(action.assumed_ns)
        };
        let (Measure { name, assumed_ns, .. }, took) = timed.max_by_key(share)?;
        let (took, wcet) = (Time::from_micros(took.div_ceil(1000)), Time::from_nanos(*assumed_ns));
        Some(format!("nearest to its wcet was {name}, at {took} of {wcet}"))
    }

    pub(crate) fn note_report(&mut self, process: ProcessId, record: &PeriodRecord, cpu_hz: u32) {
        self.clock_correction.note(cycles_to_time(record.clock_correction, cpu_hz));
        for &[index, cycles] in &record.timings {
            if let Ok(place) =
                self.action_ids.binary_search(&ActionId { process, index: index as usize })
            {
                self.actions[place].note(cycles_to_time(cycles, cpu_hz));
            }
        }
    }

    pub(crate) fn append(&mut self, later: Timing) {
        let Timing { actions, messages, clock_skew, clock_correction, action_ids: _ } = later;
        let pairs = (self.actions.iter_mut().zip(actions))
            .chain(self.messages.iter_mut().zip(messages))
            .chain([
                (&mut self.clock_skew, clock_skew),
                (&mut self.clock_correction, clock_correction),
            ]);
        pairs.for_each(|(own, later)| own.longest_ns = own.longest_ns.max(later.longest_ns));
    }

    pub(crate) fn note_transit(&mut self, message: MessageId, transit: Time) {
        self.messages[message.0].note(transit);
    }
}
