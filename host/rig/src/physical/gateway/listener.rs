//! The one adapter on a [`SharedBus`]. It passes nothing on: it tells of every frame that it hears,
//! and sends the frames of the nodes that are not there.

use std::collections::BTreeSet;
use std::time::Duration;

use super::channel::{Channel, Heard};
use super::{MOST_FRAMES_AT_ONCE, Segment};
use crate::physical::{CanPort, ReferenceLimit};
use crate::{Observer, RigError, SharedBus, Transmission};

pub struct Listener<P> {
    pub(super) channel: Channel<P>,
    pub(super) bus: SharedBus,
    /// The boards that have been given inputs, and have not been switched off since.
    started: BTreeSet<usize>,
    /// The boards that acknowledge nothing, and those of which that is expected soon.
    off: BTreeSet<usize>,
    stopping: BTreeSet<usize>,
}

impl<P: CanPort> Listener<P> {
    /// `latency` is what the adapter adds each way that its driver's timestamps do not show.
    pub fn new(port: P, latency: Duration, bus: SharedBus) -> Listener<P> {
        let (bitrate, references) = (bus.bitrate, ReferenceLimit::default());
        let segment = Segment { port, bus: bus.bus, bitrate, ids: Vec::new(), latency, references };
        let [started, off, stopping] = Default::default();
        Listener { channel: Channel::new(bus.first_board(), segment), bus, started, off, stopping }
    }

    pub(super) fn has(&self, board: usize) -> bool {
        self.bus.boards.iter().any(|&(other, _)| other == board)
    }

    /// While no board runs, whatever is on the bus is left from before.
    pub(super) fn set_started(&mut self, board: usize, is_started: bool) {
        if is_started {
            self.started.insert(board);
        } else {
            self.started.remove(&board);
        }
        self.channel.is_started = !self.started.is_empty();
    }

    /// One board that runs is enough to acknowledge the adapter's frames.
    pub(super) fn expect_stop(&mut self, board: usize) {
        self.stopping.insert(board);
        if self.stopping.len() == self.bus.boards.len() {
            self.channel.expect_stop();
        }
    }

    pub(super) fn disconnect(&mut self, board: usize) {
        self.expect_stop(board);
        self.off.insert(board);
        if self.off.len() == self.bus.boards.len() {
            self.channel.disconnect();
        }
    }

    pub(super) fn reconnect(&mut self, board: usize) {
        self.stopping.remove(&board);
        self.off.remove(&board);
        self.channel.reconnect();
    }

    /// The adapter's own frames are told of only when it has sent them.
    pub(super) fn listen(
        &mut self,
        clock: &impl Fn() -> Duration,
        observer: &mut dyn Observer,
    ) -> Result<(), RigError> {
        for _ in 0..MOST_FRAMES_AT_ONCE {
            self.channel.listen(clock)?;
            let Some((event, at)) = self.channel.heard.take() else { break };
            match self.channel.handle(event, at, observer) {
                Some(Heard::Frame(Transmission { frame, ended_at, .. })) => {
                    self.bus.witness(frame, ended_at, observer);
                }
                Some(Heard::Sent(own, ended_at)) => {
                    observer.intercept(&Transmission { ended_at, ..own });
                }
                None => {}
            }
        }
        Ok(())
    }
}
