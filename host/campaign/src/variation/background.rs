//! The frames of nodes outside the model, but for those that the boards take inputs from.

use std::time::Duration;

use holdfast_model::{Background, ClosedModel, NetworkId};
use holdfast_rig::{Frame, Rig};
use rand::RngExt;
use rand::rngs::ChaCha8Rng;

use crate::input_frame::{FrameId, InputFrame};

/// One release in this many comes late, so that a node does not keep step with the schedule.
const SLIP_ONE_IN: u32 = 32;

pub(crate) struct Traffic {
    senders: Vec<Sender>,
    rng: ChaCha8Rng,
}

struct Sender {
    bus: usize,
    frame: Background,
    next_release: Duration,
}

fn up_to(most: impl Into<Duration>, rng: &mut ChaCha8Rng) -> Duration {
    Duration::from_nanos(rng.random_range(0..=most.into().as_nanos() as u64))
}

impl Traffic {
    pub(crate) fn new(model: &ClosedModel, mut rng: ChaCha8Rng) -> Traffic {
        let (mut senders, read) = (Vec::new(), InputFrame::all(model));
        for (bus, network) in model.networks.iter().enumerate() {
            for (index, frame) in network.background.iter().enumerate() {
                if read.iter().any(|input| input.id == FrameId(NetworkId(bus), index)) {
                    continue;
                }
                let next_release = up_to(frame.period, &mut rng);
                senders.push(Sender { bus, frame: frame.clone(), next_release });
            }
        }
        Traffic { senders, rng }
    }

    /// Gives `rig` every frame that is released before `end` and that it has not had.
    pub(crate) fn supply(&mut self, rig: &mut dyn Rig, end: Duration) {
        let rng = &mut self.rng;
        for Sender { bus, frame, next_release } in &mut self.senders {
            while *next_release < end {
                // The worst case has one frame as late as can be and the next on time.
                let jitter = [Duration::ZERO, frame.jitter.into(), up_to(frame.jitter, rng)];
                let data = rng.random::<u64>().to_le_bytes();
                let sent =
                    Frame::new(frame.id, &data[..frame.length]).expect("it has 8 bytes at most");
                rig.inject(*bus, *next_release + jitter[rng.random_range(0..3u32) as usize], sent);
                *next_release += frame.period.into();
                if rng.random_ratio(1, SLIP_ONE_IN) {
                    *next_release += up_to(frame.period, rng);
                }
            }
        }
    }
}
