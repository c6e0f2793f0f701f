//! The devices outside the model whose frames the boards take inputs from.
//!
//! The rig sends a frame for a period in the period before, clear of both its ends. What a board
//! must have latched is then worked out from the frames that really crossed the bus.
//!
//! ```text
//! period         4            5            6
//! frames         x x 7        (withheld)   x x 9      x has random bits, and the last is planned
//! the input                   7, valid     7, not valid
//! ```

use std::collections::VecDeque;
use std::ops::RangeInclusive;
use std::time::Duration;

use holdfast_model::{ClosedModel, NetworkId, ProcessId, wire};
use holdfast_rig::{Frame, Rig, Transmission};
use rand::RngExt;
use rand::rngs::ChaCha8Rng;

use crate::input_frame::{FrameId, InputFrame};
use crate::period::{Latch, Period};
use crate::period_starts::PeriodStarts;

/// A report comes within so many periods of its period's start, and this much time on a slow rig.
const PERIODS_REMEMBERED: u32 = 8;
const TIME_REMEMBERED: Duration = Duration::from_secs(5);

pub(crate) struct Devices<'a> {
    model: &'a ClosedModel,
    devices: Vec<Device>,
    rng: ChaCha8Rng,
}

struct Device {
    frame: InputFrame,
    /// The first period for which it has not been decided whether a frame is sent.
    next_period: u32,
    /// The least interval allows no frame before this.
    free_at: Duration,
    /// When the recent frames ended, each with its data.
    seen: VecDeque<(Duration, i64)>,
}

/// When a board latched its inputs, and since when it could receive, as far as the rig can tell.
pub(crate) struct LatchTime {
    pub start: RangeInclusive<Duration>,
    pub listening_since: RangeInclusive<Duration>,
}

impl<'a> Devices<'a> {
    pub(crate) fn new(model: &'a ClosedModel, rng: ChaCha8Rng) -> Devices<'a> {
        let device = |frame| Device {
            frame,
            next_period: 0,
            free_at: Duration::ZERO,
            seen: VecDeque::new(),
        };
        Devices { model, devices: InputFrame::all(model).into_iter().map(device).collect(), rng }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.devices.is_empty()
    }

    pub(crate) fn restart(&mut self) {
        self.devices.iter_mut().for_each(|device| device.next_period = 0);
    }

    /// Boards with no time master begin as soon as they are told to. A frame that comes before that
    /// gives the `first` period its values, although they are not `valid`.
    pub(crate) fn send_ahead(&mut self, rig: &mut dyn Rig, now: Duration, first: &Period) {
        for device in &mut self.devices {
            if self.model.clock_sync(device.frame.id.0).is_none() {
                let time = now.max(device.free_at);
                device.send(self.model, rig, first, time..=time, &mut self.rng);
            }
        }
    }

    /// Gives `rig` the frames for those of the `open` periods whose turn comes within `step`.
    pub(crate) fn supply(
        &mut self,
        rig: &mut dyn Rig,
        step: &RangeInclusive<Duration>,
        starts: &PeriodStarts,
        open: &VecDeque<Period>,
    ) {
        let length = Duration::from(self.model.period);
        let margin = Duration::from(self.model.clock_skew * 2).clamp(length / 8, length / 3);
        for device in &mut self.devices {
            for period in open {
                let start = starts.of_network(device.frame.id.0, period.number);
                if let Some(start) = start.filter(|_| period.number >= device.next_period) {
                    let from = (start + margin).saturating_sub(length);
                    if from <= *step.end() {
                        let window = from.max(*step.start())..=start.saturating_sub(margin);
                        device.send(self.model, rig, period, window, &mut self.rng);
                    }
                }
            }
        }
    }

    pub(crate) fn note(&mut self, Transmission { bus, frame, ended_at, .. }: &Transmission) {
        let remembered = Duration::from(self.model.period) * PERIODS_REMEMBERED + TIME_REMEMBERED;
        for Device { frame: InputFrame { id, .. }, seen, .. } in &mut self.devices {
            let own = id.background(self.model);
            if (id.0, own.id, own.length) == (NetworkId(*bus), frame.id(), frame.data().len()) {
                seen.push_back((*ended_at, wire::bare_payload(frame.data())));
                while seen.get(1).is_some_and(|&(ended, _)| ended + remembered < *ended_at) {
                    seen.pop_front();
                }
            }
        }
    }

    /// For each frame that `process` reads, all that it may have latched.
    pub(crate) fn latches(
        &self,
        process: ProcessId,
        time: &LatchTime,
    ) -> impl Iterator<Item = (FrameId, Vec<Latch>)> {
        let reads = move |device: &&Device| {
            device.frame.inputs.iter().any(|&(input, _)| self.model[input].process == process)
        };
        let read = self.devices.iter().filter(reads);
        read.map(|device| (device.frame.id, device.latches(time, self.model.period.into())))
    }
}

impl Device {
    /// Sends as many frames within `window` as the least interval allows, if `period` is to get any.
    fn send(
        &mut self,
        model: &ClosedModel,
        rig: &mut dyn Rig,
        period: &Period,
        window: RangeInclusive<Duration>,
        rng: &mut ChaCha8Rng,
    ) {
        self.next_period = period.number + 1;
        let (id, background) = (self.frame.id, self.frame.id.background(model));
        let mut release = self.free_at.max(*window.start());
        while release <= *window.end() && !period.plan.withheld.contains(&id) {
            self.free_at = release + background.period.into();
            let (noise, is_last) = (rng.random(), self.free_at > *window.end());
            let data = if is_last { self.frame.pack(&period.plan.inputs, noise) } else { noise };
            let frame = Frame::new(background.id, &data.to_le_bytes()[..background.length]);
            rig.inject(id.0.0, release, frame.expect("it has 8 bytes at most"));
            (release, self.next_period) =
                (self.free_at, period.number.saturating_add(self.frame.every));
        }
    }

    /// The latest frame first. There is only one answer, unless a frame ended very near a boundary.
    fn latches(
        &self,
        LatchTime { start, listening_since }: &LatchTime,
        period: Duration,
    ) -> Vec<Latch> {
        let before = self.seen.partition_point(|(ended, _)| ended <= start.end());
        let heard = self.seen.range(..before).rev();
        let mut latches = Vec::new();
        for &(ended, data) in heard.take_while(|(ended, _)| ended > listening_since.start()) {
            let is_sure = ended > *listening_since.end();
            if ended + period > *start.start() {
                latches.push(Latch { data, valid: true });
            }
            if ended + period <= *start.end() || !is_sure {
                latches.push(Latch { data, valid: false });
            }
            if is_sure && ended <= *start.start() {
                return latches;
            }
        }
        latches.push(Latch { data: 0, valid: false });
        latches
    }
}
