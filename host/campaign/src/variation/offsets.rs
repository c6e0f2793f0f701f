//! Sets the boards' clocks apart, by changing the time in the reference frames that followers get.

use holdfast_model::{ClosedModel, ProcessId, Time};
use holdfast_rig::Delivery;
use rand::RngExt;
use rand::rngs::ChaCha8Rng;

use crate::reference::told_later;

/// A follower steers by this part of a tick in one tick.
const SLEW_DIVISOR: u64 = 8;
/// A follower that began more of the master's opening gaps early would miss the first period.
const MOST_OPENING_GAPS: i64 = 10;

/// How late each board's clock is against its master's.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Offsets {
    /// By process. One that is missing is 0.
    pub micros: Vec<i64>,
    /// For so many periods the offsets stay as given. Then they swing to their opposites and
    /// back. If they are not held at all, the swing starts from nothing.
    pub held: u32,
}

fn micros(time: Time) -> i64 {
    (time.nanos() / 1000).cast_signed()
}

/// How many microseconds a follower's clock may be wrong by itself, with no reference lost. A
/// reading is up to two intervals old, and it may take one period to send and one to apply.
/// Offsets would add up over takeovers, so a board on a network with standbys counts as no follower.
pub(crate) fn own_error(model: &ClosedModel, process: ProcessId) -> i64 {
    let followed =
        model.clock_sync_of(process).filter(|sync| sync.master != process && sync.standbys == 0);
    followed.map_or(0, |sync| {
        let reading = model.reading_error(model.networks_of(process)[0]);
        micros(reading * 2 + model.drift_a_period() * (2 * sync.interval + 2)) + 1
    })
}

/// How many microseconds of `clock_skew` are left for an offset. Only a follower has any.
pub(crate) fn max_offset(model: &ClosedModel, process: ProcessId) -> i64 {
    match own_error(model, process) {
        0 => 0,
        own_error => (micros(model.clock_skew) - own_error).clamp(0, micros(model.period) / 2),
    }
}

impl Offsets {
    /// All to one side of their master, and the first follower on each network as far as it can go.
    pub(crate) fn random(model: &ClosedModel, rng: &mut ChaCha8Rng) -> Offsets {
        let sign = if rng.random_ratio(1, 2) { 1 } else { -1 };
        let mut networks = Vec::new();
        let offset = |process| match (max_offset(model, process), model.networks_of(process)) {
            (0, _) => 0,
            (room, network) if networks.contains(&network) => sign * rng.random_range(0..=room),
            (room, network) => {
                networks.push(network);
                sign * room
            }
        };
        Offsets { micros: model.process_ids().map(offset).collect(), held: 0 }
    }

    pub(crate) fn is_none(&self) -> bool {
        self.micros.iter().all(|&offset| offset == 0)
    }
}

/// Applies offsets as a run goes on.
pub(crate) struct OffsetInjector {
    offsets: Offsets,
    /// Periods from no offset to the full one: so many that a reference changes only one tick.
    quarter: i64,
    /// By process, the most that it may be off before the first period.
    opening_limits: Vec<i64>,
    /// By process, the offset in the last reference that it got.
    pub applied: Vec<i64>,
}

impl OffsetInjector {
    pub(crate) fn new(model: &ClosedModel, mut offsets: Offsets) -> OffsetInjector {
        offsets.micros.resize(model.processes.len(), 0);
        let syncs: Vec<_> =
            model.process_ids().map(|process| model.clock_sync_of(process)).collect();
        let step = (model.tick.nanos() / 1000 / SLEW_DIVISOR).max(1);
        let periods = syncs.iter().zip(&offsets.micros).filter_map(|(sync, offset)| {
            Some(offset.unsigned_abs().div_ceil(step) * sync.as_ref()?.interval)
        });
        OffsetInjector {
            quarter: periods.fold(1, u64::max).cast_signed(),
            opening_limits: (syncs.iter())
                .map(|sync| sync.map_or(0, |sync| micros(sync.opening_gap) * MOST_OPENING_GAPS))
                .collect(),
            applied: vec![0; syncs.len()],
            offsets,
        }
    }

    fn offset(&self, board: usize, period: u32) -> i64 {
        let (quarter, held) = (self.quarter, self.offsets.held);
        let since_peak = match held {
            0 => i64::from(period) + 3 * quarter,
            _ => period.saturating_sub(held).into(),
        };
        let height = (since_peak % (4 * quarter) - 2 * quarter).abs() - quarter;
        self.offsets.micros[board] * height / quarter
    }

    /// The offsets of one period, for a run in which they never change.
    pub(crate) fn frozen_at(&self, period: u32) -> Offsets {
        let micros = (0..self.applied.len()).map(|board| self.offset(board, period)).collect();
        Offsets { micros, held: u32::MAX }
    }

    /// Alters a reference that the master sent in `period`, or else before its first.
    pub(crate) fn shift(&mut self, period: Option<u32>, deliveries: &mut [Delivery]) {
        for Delivery { to, frame, .. } in deliveries {
            let limit = if period.is_some() { i64::MAX } else { self.opening_limits[*to] };
            let offset = self.offset(*to, period.unwrap_or(0)).clamp(-limit, limit);
            if let Some(later) = told_later(*frame, offset) {
                (*frame, self.applied[*to]) = (later, offset);
            }
        }
    }
}
