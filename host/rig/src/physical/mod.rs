//! Real boards in real time: a serial port for each, and a [`Gateway`] between their CAN segments.
//!
//! Only a board's firmware can stop it between two given actions. It says when it has, and the
//! gateway then sends it nothing until a [`RestartMethod`] has brought it back.

mod console;
mod gateway;
mod interface;
mod ping;
mod port;
mod reference_limit;
mod restart;
mod serial;
mod switch;
pub(crate) mod virtual_board;

use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::rc::Rc;
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use tracing::{debug, info};

pub use gateway::{Gateway, Listener, Segment};
pub use interface::Interface;
pub use ping::RoundTrips;
pub use port::{CanPort, PortEvent, SocketPort};
pub use reference_limit::ReferenceLimit;
pub use restart::RestartMethod;
pub use serial::{BootRecord, NoBoot, SerialLine};
pub use switch::{Pin, Switch};
pub use virtual_board::{Pty, SlcanAdapter, VirtualBoard};

pub use crate::delays::Delays;
use crate::{BoardEvent, Frame, Observer, Rig, RigError, record};
use console::{Change, Console};

/// How soon a full queue is tried again. Linux does not say when a CAN interface has room.
const RETRY_INTERVAL: Duration = Duration::from_micros(200);

/// A board that has just booted, and waits for its first inputs.
pub struct PhysicalBoard<P = SocketPort> {
    pub serial: Rc<SerialLine>,
    pub boot_record: BootRecord,
    /// `None` for a board that is on no network, or on a shared bus.
    pub segment: Option<Segment<P>>,
    pub restart_method: RestartMethod,
}

pub struct PhysicalRig<P = SocketPort> {
    description: String,
    consoles: Vec<Console>,
    gateway: Gateway<P>,
    /// Set when the rig first runs.
    origin: Option<Instant>,
}

impl<P: CanPort + AsFd> PhysicalRig<P> {
    pub fn new(description: String, boards: Vec<PhysicalBoard<P>>) -> PhysicalRig<P> {
        let split = |PhysicalBoard { serial, boot_record, segment, restart_method }| {
            (Console::new(serial, boot_record, restart_method), segment)
        };
        let (consoles, segments) = boards.into_iter().map(split).unzip();
        PhysicalRig { description, consoles, gateway: Gateway::new(segments), origin: None }
    }

    /// Adds the adapter of each shared bus.
    #[must_use]
    pub fn with_listeners(mut self, listeners: Vec<Listener<P>>) -> PhysicalRig<P> {
        listeners.into_iter().for_each(|listener| self.gateway.add_listener(listener));
        self
    }

    fn serve_until(&mut self, end: Duration, observer: &mut dyn Observer) -> Result<(), RigError> {
        let origin = *self.origin.get_or_insert_with(Instant::now);
        let clock = || origin.elapsed();
        loop {
            let forwarded = self.gateway.forward(&clock, observer);
            forwarded.and(self.exchange_serial(observer))?;
            if clock() >= end {
                // The reports that have just been read must not be judged without their frames.
                return self.gateway.forward(&clock, observer);
            }
            self.sleep(clock(), end);
        }
    }

    /// Serves every port, even if one has failed.
    fn exchange_serial(&mut self, observer: &mut dyn Observer) -> Result<(), RigError> {
        let mut outcome = Ok(());
        for (board, console) in self.consoles.iter_mut().enumerate() {
            let exchanged = console.exchange(|change| match change {
                Change::Stopped => self.gateway.disconnect(board),
                Change::Restarted => self.gateway.reconnect(board),
                Change::BootedWhileOff => {
                    let cause = "it was reset, or lost its power, while it was to be off";
                    observer.mishap(board, BoardEvent::Disturbance(cause.to_owned()));
                }
            });
            let bytes = console.take_unread();
            if !bytes.is_empty() {
                debug!("board {board} wrote {} bytes to its serial port", bytes.len());
            }
            observer.serial(board, &bytes);
            outcome = outcome.and(exchanged.map_err(|cause| RigError::Board { board, cause }));
        }
        outcome
    }

    fn sleep(&self, now: Duration, end: Duration) {
        let work = self.consoles.iter().filter_map(|console| Some(now + console.time_to_work()?));
        let wake = work.chain(self.gateway.next_due(now)).fold(end, Duration::min);
        let lines = self.consoles.iter().map(AsFd::as_fd);
        await_input(lines.chain(self.gateway.ports().map(AsFd::as_fd)), wake.saturating_sub(now));
    }
}

impl<P: CanPort + AsFd> Rig for PhysicalRig<P> {
    fn description(&self) -> String {
        self.description.clone()
    }

    fn is_exact(&self) -> bool {
        false
    }

    fn has_shared_bus(&self) -> bool {
        self.gateway.has_listener()
    }

    fn send_serial(&mut self, board: usize, bytes: &[u8]) {
        if !self.consoles[board].is_on() {
            return;
        }
        debug!("sending {} bytes to the serial port of board {board}", bytes.len());
        self.gateway.expect_frames_from(board);
        if record::has_stop(bytes) {
            self.gateway.expect_stop(board);
        }
        self.consoles[board].send(bytes);
    }

    fn switch_off(&mut self, board: usize) -> Result<(), RigError> {
        info!("switching board {board} off");
        self.gateway.disconnect(board);
        self.gateway.ignore_frames_from(board);
        self.consoles[board].switch_off().map_err(|cause| RigError::Board { board, cause })
    }

    fn restart(&mut self, board: usize) -> Result<(), RigError> {
        self.switch_off(board)?;
        info!("restarting board {board} with {}", self.consoles[board].restart_method());
        self.consoles[board].restart().map_err(|cause| RigError::Board { board, cause })
    }

    fn inject(&mut self, bus: usize, time: Duration, frame: Frame) {
        self.gateway.inject(bus, time, frame);
    }

    fn run_until(&mut self, time: Duration, observer: &mut dyn Observer) -> Result<(), RigError> {
        let served = self.serve_until(time, observer);
        // Periods are judged even after a failure.
        served.and(self.gateway.poll_errors(observer))
    }

    fn gateway_delays(&self) -> Option<&Delays> {
        Some(self.gateway.delays())
    }
}

/// Returns when one of `sources` can be read or has failed, after `timeout`, or at a signal.
fn await_input<'a>(sources: impl IntoIterator<Item = BorrowedFd<'a>>, timeout: Duration) {
    let watch = |fd| PollFd::from_borrowed_fd(fd, PollFlags::IN);
    let mut sources: Vec<PollFd> = sources.into_iter().map(watch).collect();
    // Whatever ended the wait, the caller looks at every source next.
    let _ = poll(&mut sources, Timespec::try_from(timeout).ok().as_ref());
}

fn is_transient(error: &io::Error) -> bool {
    matches!(error.kind(), io::ErrorKind::WouldBlock | io::ErrorKind::Interrupted)
}

fn device_error(problem: impl Into<String>, cure: impl Into<String>) -> RigError {
    RigError::Device { problem: problem.into(), cure: cure.into() }
}
