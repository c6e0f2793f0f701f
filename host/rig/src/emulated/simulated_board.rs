//! What the lock-step needs of a board, whichever emulator runs it.

use std::time::Duration;

use super::bus::{Bus, BusEvent};
use crate::{Inspection, Observer, RigError};

/// From a reset to the first wait for inputs, which includes the user's `hook_start`.
pub const LONGEST_START: Duration = Duration::from_secs(5);
/// Longer than any tick, since SysTick has 24 bits.
pub const LONGEST_WITHOUT_TICKS: Duration = Duration::from_secs(1);

pub trait SimulatedBoard {
    fn bus(&self) -> Option<usize>;

    /// Runs the firmware to its first wait, if it has not got there yet.
    fn boot(&mut self, bus: Option<&mut Bus>, observer: &mut dyn Observer) -> Result<(), RigError>;

    /// When the board next has to run.
    fn due(&self) -> Option<Duration>;

    /// Lets the board carry on from when it is due. Nothing new will reach it before
    /// `quiet_before`, unless it uses the bus itself.
    fn resume(
        &mut self,
        quiet_before: Duration,
        bus: Option<&mut Bus>,
        observer: &mut dyn Observer,
    ) -> Result<(), RigError>;

    fn notify(&mut self, time: Duration, event: BusEvent);

    /// Nobody acknowledged the frame from `mailbox`, which ended at `time`.
    fn not_acknowledged(&mut self, time: Duration, mailbox: u16, _bus: &mut Bus) {
        self.notify(time, BusEvent::NotAcknowledged { mailbox });
    }

    /// Stops it at once, and the rig then takes its frames off the bus. False if it cannot.
    fn switch_off(&mut self) -> bool {
        false
    }

    /// Has it start from its reset vector at the next [`Self::boot`], when the rig's time is `now`.
    /// It has been switched off. False if it cannot.
    fn switch_on(&mut self, _now: Duration) -> bool {
        false
    }

    /// Whether its controller acknowledges the frames of others.
    fn acknowledges(&self) -> bool;

    /// Bytes for a board that is not listening are lost, as they would be on a wire.
    fn send_serial(&mut self, now: Duration, bytes: &[u8]);

    fn hand_over_serial(&mut self, now: Duration, observer: &mut dyn Observer);

    fn inspect(&self) -> Option<Inspection> {
        None
    }
}
