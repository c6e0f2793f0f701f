//! Boards and the CAN buses between them, behind one interface.
//!
//! A [`Rig`] carries frames and serial bytes and keeps the time. It knows nothing of models or
//! verdicts: what to do with each frame is up to an [`Observer`].

mod delays;
mod emulated;
mod frame;
#[cfg(any(test, fuzzing))]
pub mod fuzz;
mod hang;
mod inspection;
pub mod physical;
pub mod record;
mod rig;
mod shared_bus;

pub use emulated::{BoardClock, BoardSetup, Debugger, EmulatedRig, Qemu, tether};
pub use frame::Frame;
pub use hang::{Hang, HangKind};
pub use inspection::{Inspection, Misuse, StackUse};
pub use rig::{BoardEvent, Delivery, Observer, Rig, RigError, Stamp, Transmission};
pub use shared_bus::SharedBus;

/// The parts of an [`EmulatedRig`], for another emulator to put its own boards in.
pub mod simulation {
    pub use crate::emulated::bus::{Bus, BusEvent, Request, Source};
    pub use crate::emulated::simulated_board::{
        LONGEST_START, LONGEST_WITHOUT_TICKS, SimulatedBoard,
    };
    pub use crate::emulated::timebase::Timebase;
}
