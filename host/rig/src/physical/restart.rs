//! The ways in which a board is restarted during a run. None of them blocks the gateway.

use std::fmt;
use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use crate::{RigError, record};

pub enum RestartMethod {
    /// A reset or power line, which also holds the board for as long as it is off.
    Line {
        name: &'static str,
        set_running: Box<dyn FnMut(bool) -> Result<(), RigError>>,
        /// The board is held for at least this long.
        pulse: Duration,
    },
    /// Resets the chip through its debug probe, which takes a good part of a second.
    Probe(Arc<dyn Fn() -> Result<(), String> + Send + Sync>),
    /// A record on the serial line, at which the firmware or its emulator resets the chip.
    Record,
    /// Only a person can restart it.
    Button,
}

pub(super) struct Restarter {
    pub method: RestartMethod,
    held_since: Option<Instant>,
    release_at: Option<Instant>,
    probing: Option<JoinHandle<Result<(), String>>>,
}

impl Restarter {
    pub(super) fn new(method: RestartMethod) -> Restarter {
        Restarter { method, held_since: None, release_at: None, probing: None }
    }

    /// Stops the board, if there is a line to do that with. Returns whether there is.
    pub(super) fn hold(&mut self) -> Result<bool, String> {
        let RestartMethod::Line { set_running, .. } = &mut self.method else { return Ok(false) };
        self.held_since.get_or_insert_with(Instant::now);
        self.release_at = None;
        set_running(false).map(|()| true).map_err(|error| error.to_string())
    }

    /// Call [`Restarter::hold`] first. Returns the bytes to send to the board's serial port.
    pub(super) fn begin(&mut self) -> Result<Vec<u8>, String> {
        match &self.method {
            RestartMethod::Line { pulse, .. } => {
                self.release_at = self.held_since.map(|since| since + *pulse);
            }
            RestartMethod::Probe(reset) => {
                let (reset, earlier) = (Arc::clone(reset), self.probing.take());
                self.probing = Some(thread::spawn(move || {
                    earlier.map_or(Ok(()), finish).and_then(|()| reset())
                }));
            }
            RestartMethod::Record => return Ok(record::encode_restart()),
            RestartMethod::Button => {
                let cause = "the campaign has to restart it, which this rig cannot do: give it a \
                             `probe`, `reset` or `power` in the rig file";
                return Err(cause.to_owned());
            }
        }
        Ok(Vec::new())
    }

    /// Carries on with a restart that has begun.
    pub(super) fn poll(&mut self) -> Result<(), String> {
        if self.release_at.take_if(|time| *time <= Instant::now()).is_some() {
            self.release()?;
        }
        self.probing.take_if(|thread| thread.is_finished()).map_or(Ok(()), finish)
    }

    /// How soon [`Restarter::poll`] has something to do.
    pub(super) fn time_to_release(&self) -> Option<Duration> {
        self.release_at.map(|time| time.saturating_duration_since(Instant::now()))
    }

    fn release(&mut self) -> Result<(), String> {
        match (&mut self.method, self.held_since.take()) {
            (RestartMethod::Line { set_running, .. }, Some(_)) => {
                set_running(true).map_err(|error| error.to_string())
            }
            _ => Ok(()),
        }
    }
}

/// The next run needs the probe free, and a chip that is not held in reset. If it finds otherwise,
/// it will say so.
impl Drop for Restarter {
    fn drop(&mut self) {
        let _ = self.release();
        let _ = self.probing.take().map(finish);
    }
}

fn finish(thread: JoinHandle<Result<(), String>>) -> Result<(), String> {
    thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

impl fmt::Display for RestartMethod {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            RestartMethod::Line { name, .. } => write!(f, "its {name} line"),
            RestartMethod::Probe(_) => f.write_str("its probe"),
            RestartMethod::Record => f.write_str("a request on its serial line"),
            RestartMethod::Button => f.write_str("its reset button"),
        }
    }
}
