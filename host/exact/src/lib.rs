//! An emulator of the LM3S8962 that runs the very images that are flashed.
//!
//! | Module | Is |
//! |---|---|
//! | `cpu` | the Cortex-M3, from a crate, with its memories and a memo of what it has run |
//! | `lm3s8962` | the peripherals, from the data sheet |
//! | `chip` | both together, in cycles, with waiting loops skipped |
//! | `board` | a chip in the rig's time, on a bus and a serial line |
//! | `landmarks`, `production` | what is learnt of the runtime, by breakpoints and symbols |
//!
//! The buses and the lock-step between boards are those that `holdfast_rig` has for QEMU.

mod board;
mod can_port;
mod chip;
mod clock;
mod cpu;
mod debug_info;
mod image;
mod landmarks;
mod lm3s8962;
mod production;
mod spin;
mod stacks;

use holdfast_rig::{EmulatedRig, RigError};

use board::Board;
pub use board::{BoardSetup, Options};

/// The chip that it has a model of, as a `board.toml` names it.
pub const CHIP: &str = "lm3s8962";

/// Powers the boards on. There is a bus for each of `bitrates`.
pub fn start(
    boards: &[BoardSetup],
    bitrates: &[u32],
    options: &Options,
) -> Result<EmulatedRig, RigError> {
    let boards = boards.iter().enumerate().map(|(index, setup)| Board::new(index, setup, options));
    let images = if options.is_production { ", with the production images" } else { "" };
    let description = format!("emulated: holdfast's exact model of the LM3S8962{images}");
    Ok(EmulatedRig::new(description, boards.collect::<Result<Vec<_>, _>>()?, bitrates))
}
