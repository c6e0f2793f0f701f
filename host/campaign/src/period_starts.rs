//! When the periods begin on the rig's clock.
//!
//! This places a frame that has no header in its period, and times the frames that the rig sends
//! itself. The sources, from the best down:
//!
//! ```text
//! an exact rig                         sees each board begin each period
//! a network with a time master         each reference says how late in a period the last one ended
//! a board alone on a physical rig      its first inputs, and then its frames and its reports
//! ```

use std::time::Duration;

use embedded_can::Id;
use holdfast_model::{ClosedModel, NetworkId, ProcessId};
use holdfast_rig::Transmission;

use crate::reference::Reference;

pub(crate) struct PeriodStarts<'a> {
    model: &'a ClosedModel,
    by_board: Vec<Option<Start>>,
    by_network: Vec<Option<Start>>,
    /// By network, the last reference: its id, its count and when it ended.
    references: Vec<Option<(Id, u8, Duration)>>,
    networks: Vec<Option<NetworkId>>,
}

/// One period, and when it begins in nanoseconds.
#[derive(Clone, Copy, Debug)]
struct Start {
    period: u32,
    nanos: i128,
}

fn signed(time: impl Into<Duration>) -> i128 {
    time.into().as_nanos().cast_signed()
}

impl<'a> PeriodStarts<'a> {
    pub(crate) fn new(model: &'a ClosedModel) -> PeriodStarts<'a> {
        PeriodStarts {
            model,
            by_board: vec![None; model.processes.len()],
            by_network: vec![None; model.networks.len()],
            references: vec![None; model.networks.len()],
            networks: model.process_ids().map(|process| model.network_of(process)).collect(),
        }
    }

    pub(crate) fn note_start(&mut self, board: usize, period: u32, time: Duration) {
        self.by_board[board] = Some(Start { period, nanos: signed(time) });
    }

    /// `period` has begun by `time`. Otherwise the board's crystal is taken to be as slow as can be.
    pub(crate) fn note_bound(&mut self, board: usize, period: u32, time: Duration) {
        let drift = signed(self.model.drift_a_period());
        let expected = self.by_board[board].map(|start| self.nanos_of(start, period) + drift);
        let nanos = expected.into_iter().fold(signed(time), i128::min);
        self.by_board[board] = Some(Start { period, nanos });
    }

    /// A reference has only the low bits of its period, so one that is `near` gives the rest.
    pub(crate) fn note_reference(&mut self, transmission: &Transmission, near: u32) {
        let Transmission { bus, frame, ended_at, .. } = *transmission;
        let Some(Reference { count, low_period, micros }) = Reference::read(&frame) else { return };
        let earlier = self.references[bus].replace((frame.id(), count, ended_at));
        if let Some(((id, earlier_count, ended), micros)) = earlier.zip(micros)
            && (id, earlier_count.wrapping_add(1)) == (frame.id(), count)
        {
            let ahead = low_period.wrapping_sub(near as u16).cast_signed();
            let nanos = signed(ended) - i128::from(micros) * 1000;
            self.by_network[bus] =
                Some(Start { period: near.saturating_add_signed(ahead.into()), nanos });
        }
    }

    /// `board` has stopped. If it was the last on its network, the next to start begins a new clock.
    pub(crate) fn forget(&mut self, board: usize, was_last: bool) {
        self.by_board[board] = None;
        if let Some(network) = self.networks[board].filter(|_| was_last) {
            (self.by_network[network.0], self.references[network.0]) = (None, None);
        }
    }

    pub(crate) fn of_board(&self, process: ProcessId, period: u32) -> Option<Duration> {
        self.time_of(self.known_for(process)?, period)
    }

    pub(crate) fn of_network(&self, network: NetworkId, period: u32) -> Option<Duration> {
        let members =
            self.by_board.iter().zip(&self.networks).filter(|(_, on)| **on == Some(network));
        let start =
            self.by_network[network.0].or_else(|| members.filter_map(|(s, _)| *s).next())?;
        self.time_of(start, period)
    }

    /// The period of `process` that is nearest to being `age` old at `time`.
    pub(crate) fn period_at(
        &self,
        process: ProcessId,
        time: Duration,
        age: Duration,
    ) -> Option<u32> {
        let (start, length) = (self.known_for(process)?, signed(self.model.period));
        let later = (signed(time) - signed(age) - start.nanos + length / 2).div_euclid(length);
        u32::try_from((i128::from(start.period) + later).max(0)).ok()
    }

    fn known_for(&self, process: ProcessId) -> Option<Start> {
        self.by_board[process.0].or_else(|| self.by_network[self.networks[process.0]?.0])
    }

    fn nanos_of(&self, known: Start, period: u32) -> i128 {
        known.nanos + (i128::from(period) - i128::from(known.period)) * signed(self.model.period)
    }

    fn time_of(&self, known: Start, period: u32) -> Option<Duration> {
        u64::try_from(self.nanos_of(known, period)).ok().map(Duration::from_nanos)
    }
}
