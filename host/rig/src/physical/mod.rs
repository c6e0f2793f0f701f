//! Real boards in real time: a serial port for each, and a [`Gateway`] between their CAN segments.

mod gateway;
mod interface;
mod port;
mod serial;
mod switch;
pub(crate) mod virtual_board;

use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::rc::Rc;
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use tracing::debug;

pub use gateway::{Gateway, Segment};
pub use interface::Interface;
pub use port::{CanPort, PortEvent, SocketPort};
pub use serial::{BootRecord, NoBoot, SerialLine};
pub use switch::{Pin, Switch};
pub use virtual_board::{Pty, SlcanAdapter, VirtualBoard};

pub use crate::delays::Delays;
use crate::{Frame, Observer, Rig, RigError};
use serial::SendBuffer;

/// How soon a full queue is tried again. Linux does not say when a CAN interface has room.
const RETRY_INTERVAL: Duration = Duration::from_micros(200);

/// A board that has just booted, and waits for its first inputs.
pub struct PhysicalBoard {
    pub serial: Rc<SerialLine>,
    pub boot_record: BootRecord,
    /// `None` for a board that is on no network.
    pub segment: Option<Segment<SocketPort>>,
}

pub struct PhysicalRig {
    description: String,
    consoles: Vec<Console>,
    gateway: Gateway<SocketPort>,
    /// Set when the rig first runs.
    origin: Option<Instant>,
}

struct Console {
    line: Rc<SerialLine>,
    unread: Vec<u8>,
    send_buffer: SendBuffer,
}

impl PhysicalRig {
    pub fn new(description: String, boards: Vec<PhysicalBoard>) -> PhysicalRig {
        let split = |PhysicalBoard { serial, boot_record, segment }| {
            (
                Console { line: serial, unread: boot_record.0, send_buffer: SendBuffer::default() },
                segment,
            )
        };
        let (consoles, segments) = boards.into_iter().map(split).unzip();
        PhysicalRig { description, consoles, gateway: Gateway::new(segments), origin: None }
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
        for (board, Console { line, unread, send_buffer }) in self.consoles.iter_mut().enumerate() {
            let exchanged = line.read_into(unread).and_then(|()| send_buffer.flush(line.as_fd()));
            if !unread.is_empty() {
                debug!("board {board} wrote {} bytes to its serial port", unread.len());
            }
            observer.serial(board, unread);
            unread.clear();
            let lost = |error| RigError::Board { board, cause: line.lost(&error).to_string() };
            outcome = outcome.and(exchanged.map_err(lost));
        }
        outcome
    }

    fn sleep(&self, now: Duration, end: Duration) {
        let has_backlog = self.consoles.iter().any(|console| !console.send_buffer.is_empty());
        let retry = has_backlog.then_some(now + RETRY_INTERVAL);
        let wake = retry.into_iter().chain(self.gateway.next_due(now)).fold(end, Duration::min);
        let lines = self.consoles.iter().map(|console| console.line.as_fd());
        await_input(lines.chain(self.gateway.ports().map(AsFd::as_fd)), wake.saturating_sub(now));
    }
}

impl Rig for PhysicalRig {
    fn description(&self) -> String {
        self.description.clone()
    }

    fn is_exact(&self) -> bool {
        false
    }

    fn send_serial(&mut self, board: usize, bytes: &[u8]) {
        debug!("sending {} bytes to the serial port of board {board}", bytes.len());
        self.gateway.expect_frames_from(board);
        self.consoles[board].send_buffer.push(bytes);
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
