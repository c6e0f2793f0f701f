//! What can go wrong between a rig file and a running rig. A second line, if any, is the cure.

use std::io;
use std::path::PathBuf;

use holdfast_flash::{FlashError, ImageError};
use holdfast_model::Diagnostic;
use holdfast_rig::RigError;
use thiserror::Error;

/// The model cannot run on this rig. No device has been opened.
#[derive(Debug, Error)]
pub enum MismatchError {
    #[error(
        "{file} has no board for process {process}, only for {}: add a [board.{process}]",
        boards.join(", ")
    )]
    NoBoard { file: String, process: String, boards: Vec<String> },
    /// A board has no interface, or the wrong one. Its place is in the rig file.
    #[error("{0}")]
    NoInterface(Diagnostic),
    #[error(
        "boards on network `{network}` cannot keep within the model's clock_skew, so it runs only \
         on QEMU; `holdfast check` says how large clock_skew must be"
    )]
    NoClockSync { network: String },
}

/// Every problem with the rig's devices. No board has been changed.
#[derive(Debug, Error)]
pub enum DevicesError {
    /// The rig file gives one device to two boards, or does not say which of two it means.
    #[error("{}", .0.join("\n"))]
    Ambiguous(Vec<String>),
    /// Devices are missing, in use, or wrongly set up.
    #[error("{}", .0.join("\n"))]
    NotReady(Vec<String>),
}

/// Not every board is known to run its image.
#[derive(Debug, Error)]
pub enum BootError {
    #[error("board {board} has no `probe` to flash it through: name one in the rig file")]
    NoProbe { board: String },
    /// A board folder's `flash.toml` is not TOML.
    #[error("{}: {diagnostic}", path.display())]
    FlashToml { path: PathBuf, diagnostic: Diagnostic },
    #[error("board {board}: {cause}")]
    Board { board: String, cause: BoardError },
    #[error("stopped before every board had booted")]
    Stopped,
}

/// What went wrong with one board.
#[derive(Debug, Error)]
pub enum BoardError {
    #[error("holdfast cannot flash a {kind}: remove its `probe`, and flash it yourself")]
    CannotFlash { kind: String },
    #[error("cannot read {file}: {cause}")]
    Unreadable { file: String, cause: io::Error },
    #[error(transparent)]
    Image(#[from] ImageError),
    #[error(transparent)]
    Flash(#[from] FlashError),
    #[error(transparent)]
    Device(#[from] RigError),
    #[error("stopped before it had booted")]
    Stopped,
    #[error(
        "no boot record came from {}\ncheck that `holdfast emulate` is behind it",
        port.display()
    )]
    NoEmulator { port: PathBuf },
    #[error(
        "nothing came from {}\ncheck that it is this board's port, and that the board runs",
        port.display()
    )]
    Silent { port: PathBuf },
    #[error(
        "{bytes} bytes came from {}, but no boot record\ncheck that it is this board's port, that \
         the board was reset, and that the adapter can do {baud} baud",
        port.display()
    )]
    NoBootRecord { port: PathBuf, bytes: usize, baud: u32 },
    #[error("it runs build {found:016x}, not {expected:016x}\n{cure}")]
    WrongBuild { found: u64, expected: u64, cure: String },
}

impl BootError {
    /// Whether the user's files are at fault, as opposed to the rig.
    pub fn is_bad_input(&self) -> bool {
        match self {
            BootError::NoProbe { .. } | BootError::FlashToml { .. } => true,
            BootError::Board { cause, .. } => {
                matches!(cause, BoardError::CannotFlash { .. } | BoardError::Image(_))
            }
            BootError::Stopped => false,
        }
    }
}
