//! Carries frames between boards that each have a CAN segment to themselves.
//!
//! No node can take a frame off a shared bus, so this is what makes a loss injectable. Its price
//! is that every frame crosses two segments and the host. That delay is measured and passed on,
//! and whatever else goes wrong here is reported as the rig's doing.
//!
//! Boards that are wired to each other have no segment of their own. Their bus has a [`Listener`].

mod channel;
mod listener;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;
use std::time::Duration;

use embedded_can::Id;

use super::{CanPort, Delays, PortEvent, ReferenceLimit};
use crate::{Delivery, Frame, Observer, RigError, Transmission};
use channel::{Channel, Heard, QueuedFrame};
pub use listener::Listener;

/// A babbling segment must not keep the serial ports waiting for ever.
const MOST_FRAMES_AT_ONCE: usize = 4096;

/// The wire between one board and its adapter.
pub struct Segment<P> {
    pub port: P,
    pub bus: usize,
    pub bitrate: u32,
    /// What the board sends.
    pub ids: Vec<Id>,
    /// What the adapter adds each way that its driver's timestamps do not show.
    pub latency: Duration,
    /// For the references that go to this board, from their end on one segment to that on the next.
    pub references: ReferenceLimit,
}

pub struct Gateway<P> {
    /// By board.
    channels: Vec<Option<Channel<P>>>,
    listeners: Vec<Listener<P>>,
    /// In order of time.
    injected: VecDeque<(Duration, usize, Frame)>,
    delays: Delays,
}

impl<P: CanPort> Gateway<P> {
    /// Takes each board's segment, if it has one.
    pub fn new(segments: Vec<Option<Segment<P>>>) -> Gateway<P> {
        let channel = |(board, segment): (usize, Option<_>)| Some(Channel::new(board, segment?));
        let channels = segments.into_iter().enumerate().map(channel).collect();
        Gateway {
            channels,
            listeners: Vec::new(),
            injected: VecDeque::new(),
            delays: Delays::default(),
        }
    }

    pub(super) fn add_listener(&mut self, listener: Listener<P>) {
        self.listeners.push(listener);
    }

    pub(super) fn has_listener(&self) -> bool {
        !self.listeners.is_empty()
    }

    /// Until this is called, whatever comes from `board` is taken to be left from an earlier run.
    pub fn expect_frames_from(&mut self, board: usize) {
        self.channels[board].iter_mut().for_each(|channel| channel.is_started = true);
        self.listener_of(board).into_iter().for_each(|it| it.set_started(board, true));
    }

    /// `board` is about to stop, so a frame that it does not acknowledge is no disturbance. If it
    /// misses one while it still runs, its own count of frames shows that.
    pub(super) fn expect_stop(&mut self, board: usize) {
        self.channels[board].iter_mut().for_each(Channel::expect_stop);
        self.listener_of(board).into_iter().for_each(|it| it.expect_stop(board));
    }

    /// Sends nothing more to `board`. The frames would wait in its adapter, and be stale by the
    /// time that it is back.
    pub(super) fn disconnect(&mut self, board: usize) {
        self.channels[board].iter_mut().for_each(Channel::disconnect);
        self.listener_of(board).into_iter().for_each(|it| it.disconnect(board));
    }

    /// Undoes [`Gateway::expect_frames_from`].
    pub(super) fn ignore_frames_from(&mut self, board: usize) {
        self.channels[board].iter_mut().for_each(|channel| channel.is_started = false);
        self.listener_of(board).into_iter().for_each(|it| it.set_started(board, false));
    }

    pub(super) fn reconnect(&mut self, board: usize) {
        self.channels[board].iter_mut().for_each(Channel::reconnect);
        self.listener_of(board).into_iter().for_each(|it| it.reconnect(board));
    }

    /// Passes on what has arrived, oldest first, as `observer` directs. It does not block.
    pub fn forward(
        &mut self,
        clock: &impl Fn() -> Duration,
        observer: &mut dyn Observer,
    ) -> Result<(), RigError> {
        for _ in 0..MOST_FRAMES_AT_ONCE {
            let Some((board, heard, at)) = self.next_heard(clock)? else { break };
            let channel = self.channels[board].as_mut().expect("only a channel hears");
            match channel.handle(heard, at, observer) {
                Some(Heard::Frame(transmission)) => {
                    self.check_wiring(board, &transmission)?;
                    self.dispatch(transmission, at, observer);
                    self.flush(clock, observer)?;
                }
                Some(Heard::Sent(transmission, time)) => {
                    observer.delivered(&transmission, board, time)
                }
                None => {}
            }
        }
        self.listeners.iter_mut().try_for_each(|listener| listener.listen(clock, observer))?;
        let now = clock();
        while let Some((time, bus, frame)) = self.injected.pop_front_if(|(time, ..)| *time <= now) {
            let transmission = Transmission {
                bus,
                sender: None,
                frame,
                queued_at: time,
                ended_at: now,
                stamp: None,
            };
            match self.listeners.iter_mut().find(|listener| listener.bus.bus == bus) {
                Some(it) => it.channel.enqueue(QueuedFrame { transmission, frame, since: now }),
                None => self.dispatch(transmission, now, observer),
            }
        }
        self.flush(clock, observer)?;
        self.all_channels().try_for_each(|channel| channel.check_progress(now))
    }

    /// From a frame's arrival in the kernel to its being handed to the next adapter.
    pub fn delays(&self) -> &Delays {
        &self.delays
    }

    pub(super) fn inject(&mut self, bus: usize, time: Duration, frame: Frame) {
        let place = self.injected.partition_point(|(other, ..)| *other <= time);
        self.injected.insert(place, (time, bus, frame));
    }

    /// Reports the troubles that do not announce themselves. No period may be judged without it.
    pub(super) fn poll_errors(&mut self, observer: &mut dyn Observer) -> Result<(), RigError> {
        let shared = self.listeners.iter_mut().map(|listener| &mut listener.channel);
        let mut channels = self.channels.iter_mut().flatten().chain(shared);
        channels.try_for_each(|channel| channel.poll_errors(observer))
    }

    /// When there is next something to do, even if no frame arrives.
    pub(super) fn next_due(&self, now: Duration) -> Option<Duration> {
        let retries = self.all_channels().filter_map(|channel| channel.next_due(now));
        retries.chain(self.injected.front().map(|(time, ..)| *time)).min()
    }

    pub(super) fn ports(&self) -> impl Iterator<Item = &P> {
        self.all_channels().map(|channel| &channel.segment.port)
    }

    fn all_channels(&self) -> impl Iterator<Item = &Channel<P>> {
        self.channels.iter().flatten().chain(self.listeners.iter().map(|it| &it.channel))
    }

    fn listener_of(&mut self, board: usize) -> Option<&mut Listener<P>> {
        self.listeners.iter_mut().find(|listener| listener.has(board))
    }

    fn next_heard(
        &mut self,
        clock: &impl Fn() -> Duration,
    ) -> Result<Option<(usize, PortEvent, Duration)>, RigError> {
        self.channels.iter_mut().flatten().try_for_each(|channel| channel.listen(clock))?;
        let channels = self.channels.iter_mut().flatten().filter(|channel| channel.heard.is_some());
        let oldest = channels.min_by_key(|channel| channel.heard.as_ref().map(|(_, at)| *at));
        Ok(oldest
            .and_then(|channel| channel.heard.take().map(|(heard, at)| (channel.board, heard, at))))
    }

    /// Swapped cables would look like faulty firmware, and joined ones would loop every frame.
    fn check_wiring(&self, board: usize, transmission: &Transmission) -> Result<(), RigError> {
        let (bus, id) = (transmission.bus, transmission.frame.id());
        let mut channels = self.channels.iter().flatten();
        match (
            channels.find(|l| l.segment.bus == bus && l.segment.ids.contains(&id)),
            &self.channels[board],
        ) {
            (Some(owner), Some(channel)) if owner.board != board => Err(channel.failure(format!(
                "carries frames that belong on {}: the two are swapped in the rig file, or wired \
                 together",
                owner.segment.port.name()
            ))),
            _ => Ok(()),
        }
    }

    fn dispatch(&mut self, transmission: Transmission, at: Duration, observer: &mut dyn Observer) {
        for Delivery { to, frame, .. } in observer.intercept(&transmission) {
            if let Some(channel) = &mut self.channels[to] {
                channel.enqueue(QueuedFrame { transmission, frame, since: at });
            }
        }
    }

    fn flush(
        &mut self,
        clock: &impl Fn() -> Duration,
        observer: &mut dyn Observer,
    ) -> Result<(), RigError> {
        let shared = self.listeners.iter_mut().map(|listener| &mut listener.channel);
        let mut channels = self.channels.iter_mut().flatten().chain(shared);
        channels.try_for_each(|channel| channel.flush(clock, &mut self.delays, observer))
    }
}
