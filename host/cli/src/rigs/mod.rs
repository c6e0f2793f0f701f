//! Where firmware runs: an emulator, or the boards that a rig file describes.

mod exact;
mod hardware;
mod testbed;

pub(crate) use exact::save_coverage;
pub(crate) use hardware::{RigSource, open_boards, require_shared_clocks, with_loader};
pub(crate) use testbed::{Emulator, RigArgs, Testbed, emulated_board};
