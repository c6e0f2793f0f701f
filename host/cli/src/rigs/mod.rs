//! Where firmware runs: QEMU, or the boards that a rig file describes.

mod bench;
pub(crate) mod boot;
pub(crate) mod checklist;
pub(crate) mod discover;
pub(crate) mod file;
pub(crate) mod hardware;
mod stretch;

pub(crate) use bench::{Bench, RigArgs, emulated_board, require_shared_clocks};
pub(crate) use stretch::Stretch;
