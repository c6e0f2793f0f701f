//! Where firmware runs: QEMU, or the boards that a rig file describes.

pub(crate) mod boot;
pub(crate) mod checklist;
pub(crate) mod discover;
pub(crate) mod file;
pub(crate) mod hardware;
mod testbed;

pub(crate) use testbed::{RigArgs, Testbed, emulated_board, require_shared_clocks};
