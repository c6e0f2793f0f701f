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
pub mod physical;
pub mod record;
mod rig;

pub use emulated::{BoardClock, BoardSetup, Debugger, EmulatedRig, Qemu, tether};
pub use frame::Frame;
pub use hang::{Hang, HangKind};
pub use rig::{BoardEvent, Delivery, Mishap, Observer, Rig, RigError, Stamp, Transmission};
