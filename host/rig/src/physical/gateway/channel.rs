//! The gateway's side of one segment: what waits to go out on it, and what has yet to be confirmed.

use std::collections::VecDeque;
use std::io;
use std::time::Duration;

use rustix::io::Errno;
use tracing::{debug, info};

use super::Segment;
use crate::physical::{CanPort, Delays, PortEvent, RETRY_INTERVAL, is_transient};
use crate::{BoardEvent, Frame, Observer, RigError, Transmission};

/// Long enough for a board that was reset to acknowledge frames again.
pub(super) const LONGEST_STALL: Duration = Duration::from_secs(2);
pub(super) const MOST_HELD: usize = 1 << 14;
/// If more references in a row are late, the rig is too slow, and the observer has to see that.
pub(super) const MOST_REFERENCES_DROPPED: u32 = 3;

#[derive(Clone, Copy, PartialEq, Eq)]
enum BoardState {
    Running,
    AboutToStop,
    Off,
}

/// A frame on its way to this channel's board.
pub(super) struct QueuedFrame {
    pub transmission: Transmission,
    pub frame: Frame,
    /// When it reached the host. Once it has been sent, the earliest that it can be complete.
    pub since: Duration,
}

pub(super) enum Heard {
    /// A frame from the other end.
    Frame(Transmission),
    /// A frame that was queued here, and the time by which it was complete.
    Sent(Transmission, Duration),
}

pub(super) struct Channel<P> {
    pub board: usize,
    pub segment: Segment<P>,
    pub is_started: bool,
    /// Read from the port but not yet dealt with, and when the kernel had it.
    pub heard: Option<(PortEvent, Duration)>,
    board_state: BoardState,
    late_references: u32,
    unsent: VecDeque<QueuedFrame>,
    unconfirmed: VecDeque<QueuedFrame>,
    wire_free_at: Duration,
    is_bus_off: bool,
    overflows: u32,
}

impl<P: CanPort> Channel<P> {
    pub(super) fn new(board: usize, segment: Segment<P>) -> Channel<P> {
        let Segment { port, bus, bitrate, latency, .. } = &segment;
        info!("{} serves bus {bus} at {bitrate} bit/s, with a latency of {latency:?}", port.name());
        Channel {
            board,
            segment,
            is_started: false,
            heard: None,
            board_state: BoardState::Running,
            late_references: 0,
            unsent: VecDeque::new(),
            unconfirmed: VecDeque::new(),
            wire_free_at: Duration::ZERO,
            is_bus_off: false,
            overflows: 0,
        }
    }

    pub(super) fn listen(&mut self, clock: &impl Fn() -> Duration) -> Result<(), RigError> {
        if self.heard.is_none() {
            let heard = self.segment.port.receive().map_err(|error| self.broken(&error))?;
            self.heard = heard.map(|(heard, age)| (heard, clock().saturating_sub(age)));
        }
        Ok(())
    }

    /// Reports any trouble, and returns the rest.
    pub(super) fn handle(
        &mut self,
        heard: PortEvent,
        at: Duration,
        observer: &mut dyn Observer,
    ) -> Option<Heard> {
        debug!(?at, "{} {heard}", self.segment.port.name());
        match heard {
            PortEvent::Frame(frame) => {
                self.is_bus_off = false;
                let ended_at = at.saturating_sub(self.segment.latency);
                let queued_at = ended_at.saturating_sub(self.time_on_wire(frame));
                let (bus, sender) = (self.segment.bus, Some(self.board));
                let sent = Transmission { bus, sender, frame, queued_at, ended_at, stamp: None };
                return self.is_started.then_some(Heard::Frame(sent));
            }
            PortEvent::Echo(frame) => return self.confirm(frame, at, observer),
            PortEvent::BusOff => {
                self.is_bus_off = true;
                self.disturb("went bus-off", observer);
            }
            PortEvent::Unacknowledged(_) if self.board_state != BoardState::Running => {}
            // A board that is reset can cut off its own frame.
            PortEvent::Trouble(_) if self.board_state == BoardState::Off => {}
            PortEvent::Unacknowledged(phrase) | PortEvent::Trouble(phrase) => {
                self.disturb(&phrase, observer);
            }
        }
        None
    }

    pub(super) fn enqueue(&mut self, queued: QueuedFrame) {
        if self.board_state != BoardState::Off {
            self.unsent.push_back(queued);
        }
    }

    pub(super) fn expect_stop(&mut self) {
        if self.board_state == BoardState::Running {
            self.board_state = BoardState::AboutToStop;
        }
    }

    pub(super) fn disconnect(&mut self) {
        self.board_state = BoardState::Off;
        self.unsent.clear();
        self.unconfirmed.clear();
    }

    pub(super) fn reconnect(&mut self) {
        self.board_state = BoardState::Running;
    }

    /// Sends in order, up to the first frame for which there is no room.
    pub(super) fn flush(
        &mut self,
        clock: &impl Fn() -> Duration,
        delays: &mut Delays,
        observer: &mut dyn Observer,
    ) -> Result<(), RigError> {
        while let Some(&QueuedFrame { transmission, frame, since }) = self.unsent.front() {
            if self.drops_as_late(&transmission, clock()) {
                info!("{} dropped a reference that had waited too long", self.segment.port.name());
                self.unsent.pop_front();
                continue;
            }
            match self.segment.port.send(frame) {
                Ok(()) => {}
                Err(error) if is_full(&error) => {
                    self.disturb(&format!("had a full transmit queue: {error}"), observer);
                    break;
                }
                Err(error) => return Err(self.broken(&error)),
            }
            let now = clock();
            debug!(at = ?now, "{} was given {frame}", self.segment.port.name());
            if transmission.sender.is_some() {
                delays.note(now.saturating_sub(since));
            }
            self.wire_free_at = self.wire_free_at.max(now) + self.time_on_wire(frame);
            self.unsent.pop_front();
            self.unconfirmed.push_back(QueuedFrame {
                transmission,
                frame,
                since: self.wire_free_at,
            });
        }
        Ok(())
    }

    fn drops_as_late(&mut self, transmission: &Transmission, now: Duration) -> bool {
        let (frame, Segment { references, latency, .. }) = (transmission.frame, &self.segment);
        if !references.applies_to(frame) {
            return false;
        }
        let arrival = self.wire_free_at.max(now) + self.time_on_wire(frame) + *latency;
        let is_timely = references.allows(frame, arrival.saturating_sub(transmission.ended_at));
        self.late_references = if is_timely { 0 } else { self.late_references.saturating_add(1) };
        (1..=MOST_REFERENCES_DROPPED).contains(&self.late_references)
    }

    pub(super) fn next_due(&self, now: Duration) -> Option<Duration> {
        let retry = self.unsent.front().map(|_| now + RETRY_INTERVAL);
        self.heard.as_ref().map(|_| now).or(retry)
    }

    pub(super) fn check_progress(&self, now: Duration) -> Result<(), RigError> {
        let mut oldest = self.unconfirmed.front().into_iter().chain(self.unsent.front());
        let is_stuck = oldest.any(|queued| now > queued.since + LONGEST_STALL);
        let phrase = if is_stuck && self.is_bus_off {
            "went bus-off and stayed so: check its wiring and bit rate; `holdfast doctor --rig` \
             says how to restart it"
        } else if is_stuck {
            "has a transmit queue that does not drain, so nothing acknowledges its frames: check \
             the board's power, the wiring, the termination and the bit rate"
        } else if self.unsent.len() + self.unconfirmed.len() > MOST_HELD {
            "cannot keep up with the frames for it: use --stretch"
        } else {
            return Ok(());
        };
        Err(self.failure(phrase))
    }

    pub(super) fn poll_errors(&mut self, observer: &mut dyn Observer) -> Result<(), RigError> {
        let overflows = self.segment.port.overflows().map_err(|error| self.broken(&error))?;
        if std::mem::replace(&mut self.overflows, overflows) != overflows {
            // Their echoes may be among what was lost.
            self.unconfirmed.clear();
            self.disturb("lost frames because its receive buffer overflowed", observer);
        }
        if self.is_bus_off {
            self.disturb("went bus-off", observer);
        }
        Ok(())
    }

    pub(super) fn failure(&self, phrase: impl AsRef<str>) -> RigError {
        let cause = format!("{} {}", self.segment.port.name(), phrase.as_ref());
        RigError::Board { board: self.board, cause }
    }

    /// An echo is no proof of delivery: `peak_usb` gives it when the USB write ends, and candleLight
    /// when its controller has the frame. So the frame's bits and the adapter's latency are added.
    fn confirm(
        &mut self,
        frame: Frame,
        at: Duration,
        observer: &mut dyn Observer,
    ) -> Option<Heard> {
        let place = self.unconfirmed.iter().position(|queued| queued.frame == frame)?;
        if place > 0 {
            self.disturb("dropped or reordered frames that it was to send", observer);
        }
        self.is_bus_off = false;
        let QueuedFrame { transmission, since, .. } =
            self.unconfirmed.drain(..=place).next_back()?;
        Some(Heard::Sent(transmission, at.max(since) + self.segment.latency))
    }

    fn time_on_wire(&self, frame: Frame) -> Duration {
        Duration::from_secs(frame.bits().into()) / self.segment.bitrate
    }

    fn disturb(&self, phrase: &str, observer: &mut dyn Observer) {
        let cause = format!("{} {phrase}", self.segment.port.name());
        info!("{cause}");
        observer.mishap(self.board, BoardEvent::Disturbance(cause));
    }

    fn broken(&self, error: &io::Error) -> RigError {
        self.failure(match Errno::from_io_error(error) {
            Some(Errno::NETDOWN) => "went down".to_owned(),
            Some(Errno::NODEV | Errno::NXIO) => "is gone: was its adapter unplugged?".to_owned(),
            _ => format!("failed: {error}"),
        })
    }
}

/// A full queue gives ENOBUFS, and a full socket buffer EAGAIN.
fn is_full(error: &io::Error) -> bool {
    is_transient(error) || Errno::from_io_error(error) == Some(Errno::NOBUFS)
}
