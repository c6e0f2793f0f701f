//! Where firmware runs: QEMU, or the boards that a rig file describes.

mod hardware;
mod testbed;

pub(crate) use hardware::{RigSource, open_boards, require_shared_clocks, with_loader};
pub(crate) use testbed::{RigArgs, Testbed, emulated_board};
