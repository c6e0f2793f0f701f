//! From a rig file to real boards that run the right firmware.
//!
//! Every check comes before the first step that changes a board. A device is locked from the time
//! it is opened until its [`Board`] is dropped. This crate prints nothing.
//!
//! ```text
//! let file = RigFile::parse(&text, "rig.toml".as_ref())?;   // which devices each board has
//! let needs = file.boards_for(&model)?;                     // the boards that this model needs
//! let boards = Inspection::of(&needs, list_probes).into_boards()?;
//! let rig = Loader { project, folder, .. }.start(&file.name, &boards, &model)?;
//! ```
//!
//! [`Inventory`] writes a first rig file from what is plugged in.

mod boot;
mod checklist;
mod delays;
mod devices;
mod discover;
mod error;
mod rig_file;
mod wiring;

pub use boot::{Booted, Loader, Notice};
pub use checklist::{Check, Checklist, State};
pub use delays::{stretch_for, stretch_on_shared_bus};
pub use devices::{Board, Inspection, udev_cure};
pub use discover::{Inventory, UsbSerial};
pub use error::{BoardError, BootError, DevicesError, MismatchError};
pub use rig_file::{BoardEntry, CanNeed, RigFile, Wiring, require_shared_clocks};
pub use wiring::{reference_limit, shared_buses};
