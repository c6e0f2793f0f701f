//! What the tests of the whole tool share. A test runs the real binary in a [`Sandbox`]:
//!
//! ```text
//! let sandbox = Sandbox::with_model(&example_text("unprotected"));
//! let report = sandbox.run("--periods 5").expect(1, "fail");
//! assert!(finding(&report, "goal-violated").contains("B.out"));
//! ```
//!
//! Each test program takes time to link, so add a module to one of these, and not a program:
//!
//! | `tests/` | Tests |
//! |---|---|
//! | `commands` | The commands as a user meets them, and the manual |
//! | `emulated` | The firmware, on QEMU |
//! | `campaigns` | Campaigns, the judge, shrinking and replay |
//! | `physical` | The physical rig, on the SocketCAN of user-mode Linux |
//! | `flashing` | The flasher, on the [`virtual_chip`] |

pub mod abc;
mod files;
pub mod planting;
mod processes;
pub mod released;
mod reports;
mod sandbox;
pub mod virtual_chip;

pub use files::{checkout, edited, example_text};
pub use processes::{binary, eventually, is_gone, signal, succeed};
pub use released::release_binary;
pub use reports::{finding, frames};
pub use sandbox::{Finished, Sandbox};
