//! One emulated board that stands in for a real one: in real time, behind a terminal and a CAN port.
//!
//! It is the emulated rig with a single board, which is never let run ahead of the wall clock. It
//! is off until a restart record comes down its serial line. That takes the place of a reset pin,
//! because it gets through a pseudo-terminal, a virtual machine's console or a TCP bridge alike.

mod pty;
pub(crate) mod slcan;

use std::collections::VecDeque;
use std::io;
use std::os::fd::AsFd;
use std::time::{Duration, Instant};

pub use pty::Pty;
pub use slcan::SlcanAdapter;

use super::{CanPort, PortEvent, ReferenceLimit, await_input};
use crate::{BoardEvent, BoardSetup, Delivery, EmulatedRig, Observer, Qemu, Rig, RigError};
use crate::{Frame, Transmission, record};

const LONGEST_SLEEP: Duration = Duration::from_millis(100);
/// Enough for any burst, and a bound on what a babbling peer can cost.
const MOST_FRAMES_AT_ONCE: usize = 256;

pub struct VirtualBoard {
    pub qemu: Qemu,
    /// Its `bus` is 0, or `None`.
    pub setup: BoardSetup,
    pub bitrate: u32,
    /// How much a busy host may add to the delay of a reference.
    pub references: ReferenceLimit,
}

/// The board since it last booted.
struct Session {
    rig: EmulatedRig,
    began: Instant,
}

/// What the board has done since it was last asked.
#[derive(Default)]
struct Output {
    serial: Vec<u8>,
    frames: Vec<(Frame, Duration)>,
}

impl VirtualBoard {
    /// Runs the board until `carry_on`, which is told how often it has been started, says to stop.
    pub fn serve<P: CanPort + AsFd>(
        &self,
        serial: &mut Pty,
        mut can: Option<P>,
        mut carry_on: impl FnMut(u64) -> bool,
    ) -> Result<(), RigError> {
        let restart = record::encode_restart();
        let (mut session, mut starts) = (None, 0);
        let (mut recent, mut last_listened) = (VecDeque::new(), Instant::now());
        while carry_on(starts) {
            let sources = can.iter().map(AsFd::as_fd).chain([serial.as_fd()]);
            await_input(sources, self.time_to_sleep(session.as_ref()));

            let mut input = Vec::new();
            serial.read_into(&mut input).map_err(|error| broken("the serial terminal", &error))?;
            let mut unsent = 0;
            for (index, &byte) in input.iter().enumerate() {
                recent.push_back(byte);
                recent.drain(..recent.len().saturating_sub(restart.len()));
                if recent == restart {
                    serial.discard_unsent();
                    (session, starts, unsent) = (Some(self.boot(serial)?), starts + 1, index + 1);
                }
            }

            let since = std::mem::replace(&mut last_listened, Instant::now());
            let frames = can.as_mut().map_or(Ok(Vec::new()), receive)?;
            let Some(session) = &mut session else { continue };
            for (frame, age) in frames {
                if self.references.allows(frame, since.elapsed()) {
                    session.rig.inject(0, session.began.elapsed().saturating_sub(age), frame);
                }
            }
            self.catch_up(session, serial, can.as_mut())?;
            if unsent < input.len() {
                session.rig.send_serial(0, &input[unsent..]);
            }
        }
        Ok(())
    }

    fn boot(&self, serial: &mut Pty) -> Result<Session, RigError> {
        tracing::info!("a restart record came down the serial line");
        let boards = std::slice::from_ref(&self.setup);
        let mut rig = EmulatedRig::start(self.qemu.clone(), boards, &[self.bitrate])?;
        let mut output = Output::default();
        rig.run_until(Duration::ZERO, &mut output)?;
        serial.write(&output.serial).map_err(|error| broken("the serial terminal", &error))?;
        Ok(Session { rig, began: Instant::now() })
    }

    fn catch_up(
        &self,
        session: &mut Session,
        serial: &mut Pty,
        can: Option<&mut impl CanPort>,
    ) -> Result<(), RigError> {
        let mut output = Output::default();
        session.rig.run_until(session.began.elapsed(), &mut output)?;
        if let Some(port) = can {
            for (frame, ended_at) in output.frames {
                if self.references.allows(frame, session.began.elapsed().saturating_sub(ended_at)) {
                    // A frame that cannot be sent is lost, and a run finds that out for itself.
                    let _ = port.send(frame);
                }
            }
        }
        serial.write(&output.serial).map_err(|error| broken("the serial terminal", &error))
    }

    /// A frame is only known to have come since the last look, so looks must be frequent.
    fn time_to_sleep(&self, session: Option<&Session>) -> Duration {
        let Some(session) = session else { return LONGEST_SLEEP };
        let until_due =
            session.rig.next_event().map(|due| due.saturating_sub(session.began.elapsed()));
        let ReferenceLimit { ids, longest_delay } = &self.references;
        let until_look = (!ids.is_empty()).then_some(*longest_delay / 4);
        until_due.into_iter().chain(until_look).fold(LONGEST_SLEEP, Duration::min)
    }
}

/// The frames that have come, each with its age.
fn receive(port: &mut impl CanPort) -> Result<Vec<(Frame, Duration)>, RigError> {
    let mut frames = Vec::new();
    for _ in 0..MOST_FRAMES_AT_ONCE {
        match port.receive().map_err(|error| broken(port.name(), &error))? {
            Some((PortEvent::Frame(frame), age)) => frames.push((frame, age)),
            Some(_) => {}
            None => break,
        }
    }
    Ok(frames)
}

fn broken(what: &str, error: &io::Error) -> RigError {
    RigError::Board { board: 0, cause: format!("{what} failed: {error}") }
}

impl Observer for Output {
    fn intercept(&mut self, transmission: &Transmission) -> Vec<Delivery> {
        let Transmission { sender, frame, ended_at, .. } = *transmission;
        if sender.is_none() {
            return vec![Delivery { to: 0, frame, delay: Duration::ZERO }];
        }
        self.frames.push((frame, ended_at));
        Vec::new()
    }

    fn serial(&mut self, _: usize, bytes: &[u8]) {
        self.serial.extend(bytes);
    }

    // A real board would show none of these.
    fn delivered(&mut self, _: &Transmission, _: usize, _: Duration) {}
    fn period_began(&mut self, _: usize, _: u32, _: Duration) {}
    fn mishap(&mut self, _: usize, _: BoardEvent) {}
}
