//! How the boards on a network keep within `clock_skew` of one another.
//!
//! The network's first process is its time master. It sends a reference frame every few periods,
//! and each says exactly when the one before it ended. So the time that a reference waits for
//! the bus does not matter, and it can have the lowest priority.
//!
//! If a fault can stop the master, other processes stand by. The one of rank r sends references of
//! its own after r + 1 periods in which it has heard none from a lower rank. `sync.c` has the rules.
//!
//! ```text
//! period                     4   5   6   7   8   9
//! the master sends           x   x                    it stops
//! the first standby sends                    x   x
//! another board reads        x   x               x    in 5 it learns where the clock was in 4
//! ```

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
const PERIODS_FOR_A_LOSS: u64 = 2;
const LONGEST_HOLDOVER: u64 = 1 << 20;
/// A board that starts listens for this much longer than any standby stays silent.
const SPARE_LISTENING_PERIODS: u64 = 8;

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
    /// How many processes can take over from the master. [`Model::time_keepers`] names them.
    pub standbys: usize,
    /// The most periods that a reading ages in a takeover, if no reference is lost.
    pub takeover: u64,
    /// For how many periods a time keeper that starts listens for a clock that is running already.
    /// It then waits for the boards' start spread, once and then once more for each rank.
    pub listening: u64,
    /// In a test, the longest that a time keeper which hears no other waits before it begins.
    pub longest_listen: Time,
}

/// A process that can send the reference frames of a network, and their id when it does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TimeKeeper {
    pub process: ProcessId,
    pub id: Id,
}

impl ClockSync {
    /// The data bytes of a reference frame.
    pub const FRAME_LEN: usize = 8;
    /// In a test the boards start within this time. In production it is the model's `start_delay`.
    pub const TEST_START_SPREAD: Time = Time::from_millis(50);
}

/// After how many periods with no reference the standby of this rank takes over.
fn silent_periods(rank: usize) -> u64 {
    rank as u64 + 1
}

/// At worst each standby in turn sends one reference, which is not yet a reading, and stops. A
/// reference near the end of a period can make the first one wait for a period more.
fn takeover_periods(standbys: usize) -> u64 {
    let turns: u64 = (1..=standbys).map(|rank| silent_periods(rank) + 1).sum();
    LEAST_HOLDOVER + turns + u64::from(standbys > 0)
}

impl Model {
    /// `None` if fewer than two processes use the network, or if `clock_skew` is too tight to be kept at all.
    pub fn clock_sync(&self, network: NetworkId) -> Option<ClockSync> {
        let keepers = self.time_keepers(network);
        let (&TimeKeeper { process: master, id }, standbys) = (keepers.first()?, keepers.len() - 1);
        let frame = bit_times(worst_case_bits(id, ClockSync::FRAME_LEN), self[network].bitrate);
        let holdover = self.holdover(network, standbys);
        let interval =
            (holdover / REFERENCES_PER_HOLDOVER).min(LONGEST_INTERVAL.div_floor(self.period));
        let (listening, spreads) = match standbys {
            0 => (0, 0),
            _ => (silent_periods(standbys) + SPARE_LISTENING_PERIODS, keepers.len() as u64),
        };
        Some(ClockSync {
            master,
            id,
            opening_gap: (frame * 2).max(Time::from_millis(1)),
            // Standbys must soon notice that the master is silent.
            interval: if standbys > 0 { 1 } else { interval.max(1) },
            holdover,
            standbys,
            takeover: takeover_periods(standbys),
            listening,
            longest_listen: self.period * listening + ClockSync::TEST_START_SPREAD * spreads,
        })
    }

    /// The clock that `process` shares with the others on its network.
    pub fn clock_sync_of(&self, process: ProcessId) -> Option<ClockSync> {
        self.clock_sync(self.network_of(process)?)
    }

    /// The master, and then the standbys in the order in which they take over. They have the
    /// highest 11-bit ids that are free. Empty if there is no [`Model::clock_sync`].
    pub fn time_keepers(&self, network: NetworkId) -> Vec<TimeKeeper> {
        let ranked = self.ranked_for_time_keeping(network);
        if ranked.is_empty() || self.holdover(network, ranked.len() - 1) < LEAST_HOLDOVER {
            return Vec::new();
        }
        let ids = (0..=StandardId::MAX.as_raw()).rev().filter_map(StandardId::new).map(Id::from);
        let free = ids.filter(|&id| !self.id_is_taken(network, id));
        let keepers = ranked.iter().zip(free).map(|(&process, id)| TimeKeeper { process, id });
        Some(Vec::from_iter(keepers)).filter(|all| all.len() == ranked.len()).unwrap_or_default()
    }

    /// The first member, and as few others as it takes for the budgets to leave one up.
    fn ranked_for_time_keeping(&self, network: NetworkId) -> Vec<ProcessId> {
        let mut members = Vec::from_iter(self.members(network));
        if members.len() < 2 {
            return Vec::new();
        }
        members[1..].sort_by_key(|&process| self.can_stop(process));
        let enough = (1..members.len()).find(|&count| !self.can_all_be_down(&members[..count]));
        members.truncate(enough.unwrap_or(members.len()));
        members
    }

    /// One sentence for each network on which `clock_skew` is tighter than the drift allows.
    pub(crate) fn clock_warnings(&self) -> Vec<String> {
        let warning = |network: NetworkId| {
            let standbys = self.ranked_for_time_keeping(network).len().checked_sub(1)?;
            let (holdover, needed) = (self.holdover(network, standbys), takeover_periods(standbys));
            let consequence = if holdover >= needed + PERIODS_FOR_A_LOSS {
                return None;
            } else if holdover < LEAST_HOLDOVER {
                "the boards cannot keep it, so they run unsynchronized, and only on QEMU".to_owned()
            } else if standbys == 0 {
                "the boards would lose it with one reference frame".to_owned()
            } else {
                format!(
                    "it is too tight for a takeover by a standby time master, which can take \
                     {needed} periods, or {} if a reference frame is lost, and the clocks keep to \
                     it for {holdover}",
                    needed + PERIODS_FOR_A_LOSS
                )
            };
            let enough = self.reading_errors(network, standbys)
                + self.drift_a_period() * (needed + PERIODS_FOR_A_LOSS);
            Some(format!(
                "a clock_skew of {} is tighter than a drift of {} ppm allows on network `{}`: \
                 {consequence}; raise it to {enough}, or state a lower `clock_drift_ppm`",
                self.clock_skew, self.clock_drift_ppm, self[network].name,
            ))
        };
        self.network_ids().filter_map(warning).collect()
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

    /// Between two boards. Each standby passes on the error of its own reading.
    fn reading_errors(&self, network: NetworkId, standbys: usize) -> Time {
        self.reading_error(network) * (2 + standbys as u64)
    }

    fn holdover(&self, network: NetworkId, standbys: usize) -> u64 {
        let errors = self.reading_errors(network, standbys);
        let spare = self.clock_skew.nanos().checked_sub(errors.nanos());
        let periods =
            |spare: u64| spare.checked_div(self.drift_a_period().nanos()).unwrap_or(u64::MAX);
        spare.map_or(0, periods).min(LONGEST_HOLDOVER)
    }
}
