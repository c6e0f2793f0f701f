//! The interface between a campaign and whatever runs the firmware.
//!
//! Boards and buses are numbered from 0. Times count from the start of the run. A rig only carries
//! frames: a board gets a frame only if the [`Observer`] says so, and that is how faults are
//! injected. One period with two boards, in which the first copy of a frame is lost:
//!
//! ```text
//! rig.send_serial(0, inputs)
//! rig.run_until(10ms, observer)
//!     observer.intercept(frame from board 0)  -> []                  lost
//!     observer.intercept(frame from board 0)  -> [Delivery to 1]
//!     observer.delivered(frame, 1, 4.2ms)
//!     observer.serial(0, record), observer.serial(1, record)
//! ```
//!
//! Only a board's firmware can stop it between two given actions, and only the rig can restart it:
//!
//! ```text
//! rig.send_serial(0, stop in period 7), and then the inputs of period 7
//!     observer.serial(0, Stopped)
//! rig.switch_off(0), and later rig.restart(0)
//!     observer.serial(0, Boot)
//! rig.send_serial(0, inputs from period 10 on)                       its earliest return
//!     observer.serial(0, Joining in period 13)
//! rig.send_serial(0, inputs from period 13 on)
//! ```

use std::time::Duration;

use thiserror::Error;

use crate::Frame;
use crate::delays::Delays;
use crate::hang::Hang;
use crate::inspection::{Inspection, Misuse};

pub trait Rig {
    /// Where the firmware runs, for reports.
    fn description(&self) -> String;

    /// Whether the rig loses nothing and delays nothing of its own accord. Only then is a missing
    /// frame or a silent board the firmware's fault.
    fn is_exact(&self) -> bool;

    /// Whether the boards are wired to each other, so that every frame reaches them all, whatever
    /// the [`Observer`] says. See [`SharedBus`](crate::SharedBus).
    fn has_shared_bus(&self) -> bool {
        false
    }

    /// Queues bytes for the serial port of `board`.
    fn send_serial(&mut self, board: usize, bytes: &[u8]);

    /// Has a node that is none of the boards send `frame` at `time`, which is not in the past.
    fn inject(&mut self, bus: usize, time: Duration, frame: Frame);

    /// From now on `board` sends and acknowledges nothing, until it is restarted.
    fn switch_off(&mut self, board: usize) -> Result<(), RigError> {
        Err(RigError::cannot_stop(board))
    }

    /// Starts `board` from its reset vector, whether it runs or not. Its boot record follows.
    fn restart(&mut self, board: usize) -> Result<(), RigError> {
        Err(RigError::cannot_stop(board))
    }

    /// Runs everything up to `time`. Before it returns, even with an error, `observer` has been
    /// given all that the boards have written, their boot records included.
    fn run_until(&mut self, time: Duration, observer: &mut dyn Observer) -> Result<(), RigError>;

    /// How long frames have spent in the host, on a rig where they pass through it.
    fn gateway_delays(&self) -> Option<&Delays> {
        None
    }

    /// What has been seen inside `board` so far, on a rig that models its whole chip.
    fn inspect(&self, _board: usize) -> Option<Inspection> {
        None
    }
}

pub trait Observer {
    /// A frame has been sent. The answer says which boards on its bus get what.
    fn intercept(&mut self, transmission: &Transmission) -> Vec<Delivery>;

    /// One of those deliveries was complete at `time`.
    fn delivered(&mut self, transmission: &Transmission, to: usize, time: Duration);

    /// A board wrote these bytes to its serial port.
    fn serial(&mut self, board: usize, bytes: &[u8]);

    /// A board began a period at `time`. Only a rig that can see inside its boards says so.
    fn period_began(&mut self, board: usize, period: u32, time: Duration);

    fn mishap(&mut self, board: usize, event: BoardEvent);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Transmission {
    pub bus: usize,
    /// `None` for an injected frame.
    pub sender: Option<usize>,
    pub frame: Frame,
    /// When the sender handed it to its controller, or the rig's best guess.
    pub queued_at: Duration,
    /// When its last bit was on the bus.
    pub ended_at: Duration,
    /// `queued_at` by the sender's own clock, from a rig that can see it.
    pub stamp: Option<Stamp>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stamp {
    pub period: u32,
    pub into_period: Duration,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Delivery {
    pub to: usize,
    pub frame: Frame,
    /// How long to hold it back. A rig that is not exact may ignore this.
    pub delay: Duration,
}

/// Something that went wrong at a board and that its firmware could not report. The run goes on.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum BoardEvent {
    /// The firmware reset its own board.
    Reset,
    WatchdogReset,
    /// It set its controller to this bit time, which is not the bus's, and so stays off the bus.
    WrongBitTime(Duration),
    /// Its firmware hangs, so nothing more will come from it.
    Hung(Hang),
    /// Its firmware did what the chip does not allow, so the emulator has stopped it.
    Misuse(Misuse),
    /// The rig misbehaved, as this phrase says, so the periods under way prove nothing.
    Disturbance(String),
}

/// The rig itself failed, so nothing follows about the firmware.
#[derive(Debug, Error)]
pub enum RigError {
    #[error("cannot run `{tool}`: {cause}\ninstall it with: sudo apt-get install {package}")]
    Tool { tool: &'static str, cause: String, package: &'static str },
    #[error("{cause}")]
    Board { board: usize, cause: String },
    /// A port, an interface or a line cannot be used.
    #[error("{problem}\n{cure}")]
    Device { problem: String, cure: String },
    /// Nothing was heard from a board for this long in real time.
    #[error("it was silent for {} s of real time", waited.as_secs())]
    Silent { board: usize, waited: Duration },
    #[error("the run was stopped early")]
    Interrupted,
}

impl RigError {
    pub(crate) fn cannot_stop(board: usize) -> RigError {
        RigError::Board { board, cause: "this rig cannot switch it off or restart it".to_owned() }
    }
}
