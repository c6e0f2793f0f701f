//! How the boards on a network keep within `clock_skew` of one another.
//!
//! The network's first process is its time master. It sends a reference frame every few periods,
//! and each says exactly when the one before it ended. So the time that a reference waits for
//! the bus does not matter, and it can have the lowest priority.

use embedded_can::{Id, StandardId};

use crate::bit_time::{bit_times, worst_case_bits};
use crate::{Model, NetworkId, ProcessId, Time};

/// How late an interrupt handler may read the clock after a frame has ended.
const TIMESTAMP_LATENCY: Time = Time::from_micros(20);
/// References are this many to a holdover, where the period allows: enough to lose a long run.
const REFERENCES_PER_HOLDOVER: u64 = 24;
const LONGEST_INTERVAL: Time = Time::from_millis(100);
/// A reference tells of the one before it, so what it says is up to two intervals old.
const LEAST_HOLDOVER: u64 = 2;
/// One lost reference spoils two readings.
const HOLDOVER_FOR_A_LOSS: u64 = LEAST_HOLDOVER + 2;
const LONGEST_HOLDOVER: u64 = 1 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ClockSync {
    pub master: ProcessId,
    /// The reference frame's: the highest 11-bit id that the network leaves free.
    pub id: Id,
    /// The least time between the references that the master sends before its first period.
    pub opening_gap: Time,
    /// Periods from one reference to the next.
    pub interval: u64,
    /// For how many periods one reading of the master's clock keeps a board within `clock_skew`.
    pub holdover: u64,
}

impl ClockSync {
    /// The data bytes of a reference frame.
    pub const FRAME_LEN: usize = 8;
}

impl Model {
    /// `None` if fewer than two processes use the network, or if `clock_skew` is too tight to be kept at all.
    pub fn clock_sync(&self, network: NetworkId) -> Option<ClockSync> {
        let members = self.members(network);
        let master = *members.first().filter(|_| members.len() > 1)?;
        let mut ids =
            (0..=StandardId::MAX.as_raw()).rev().filter_map(StandardId::new).map(Id::from);
        let id = ids.find(|&id| !self.id_is_taken(network, id))?;
        let frame = bit_times(worst_case_bits(id, ClockSync::FRAME_LEN), self[network].bitrate);
        let opening_gap = (frame * 2).max(Time::from_millis(1));
        let holdover = self.holdover(network);
        let interval =
            (holdover / REFERENCES_PER_HOLDOVER).min(LONGEST_INTERVAL.div_floor(self.period));
        (holdover >= LEAST_HOLDOVER).then_some(ClockSync {
            master,
            id,
            opening_gap,
            interval: interval.max(1),
            holdover,
        })
    }

    /// One sentence for each network on which `clock_skew` is tighter than the drift allows.
    pub(crate) fn clock_warnings(&self) -> Vec<String> {
        let is_used = |&network: &NetworkId| self.members(network).len() > 1;
        let warning = |network: NetworkId| {
            let consequence = match self.holdover(network) {
                HOLDOVER_FOR_A_LOSS.. => return None,
                LEAST_HOLDOVER.. => "the boards would lose it with one reference frame",
                _ => "the boards cannot keep it, so they run unsynchronized, and only on QEMU",
            };
            let enough =
                self.reading_error(network) * 2 + self.drift_a_period() * HOLDOVER_FOR_A_LOSS;
            Some(format!(
                "a clock_skew of {} is tighter than a drift of {} ppm allows on network `{}`: \
                 {consequence}; raise it to {enough}, or state a lower `clock_drift_ppm`",
                self.clock_skew, self.clock_drift_ppm, self[network].name,
            ))
        };
        self.network_ids().filter(is_used).filter_map(warning).collect()
    }

    /// How far two clocks at opposite ends of the tolerance part in one period.
    pub fn drift_a_period(&self) -> Time {
        Time::from_nanos(
            (self.period.nanos() * 2 * u64::from(self.clock_drift_ppm)).div_ceil(1_000_000),
        )
    }

    /// How wrong one board's reading of the master's clock can be. A receiver takes a frame as
    /// complete one bit before its sender does.
    pub fn reading_error(&self, network: NetworkId) -> Time {
        TIMESTAMP_LATENCY + bit_times(1, self[network].bitrate)
    }

    fn holdover(&self, network: NetworkId) -> u64 {
        let spare = self.clock_skew.nanos().checked_sub(2 * self.reading_error(network).nanos());
        let periods =
            |spare: u64| spare.checked_div(self.drift_a_period().nanos()).unwrap_or(u64::MAX);
        spare.map_or(0, periods).min(LONGEST_HOLDOVER)
    }
}
