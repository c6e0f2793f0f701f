use std::ops::Range;

use thiserror::Error;

use crate::{ProbeChoice, ProbeInfo, Step};

/// The files are at fault, and no board has been touched.
#[derive(Debug, Error)]
pub enum ImageError {
    #[error("the image is not holdfast's firmware: {cause}; build it with --target board")]
    NotFirmware { cause: String },
    #[error("the image is for QEMU, and would fault on a board: build it with --target board")]
    ForQemu,
    #[error(
        "the image occupies {needed:#x?}, but the {chip} has flash at {flash:#x?}: make it \
         smaller, or build it for this board"
    )]
    DoesNotFit { chip: String, needed: Range<u64>, flash: Range<u64> },
    #[error("the board's flash algorithm is unusable: {cause}; mend it and build again")]
    BadAlgorithm { cause: String },
    #[error("the board's flash.toml is not a chip description: {cause}")]
    BadDescription { cause: String },
}

/// A choice does not lead to one probe that can be used. None has been opened.
#[derive(Debug, Error)]
pub enum ResolveError {
    #[error("no probe has {choice}: plug it in, or name another; {present}")]
    Missing { choice: ProbeChoice, present: String },
    #[error("{count} probes have {choice}: {cure}")]
    Ambiguous { choice: ProbeChoice, count: usize, cure: String },
    #[error("{probe} is named for two boards: give each board a probe of its own")]
    Repeated { probe: String },
    #[error("{probe} may not be opened by this user: install its udev rule (docs/flashing.md)")]
    Forbidden { probe: ProbeInfo },
}

impl ResolveError {
    /// Whether the choice is at fault, as opposed to the rig.
    pub fn is_bad_input(&self) -> bool {
        matches!(self, Self::Ambiguous { .. } | Self::Repeated { .. })
    }
}

/// The rig is at fault: never the input, and never the firmware.
#[derive(Debug, Error)]
pub enum FlashError {
    #[error("cannot use the probe: {cause}\nclose any debugger that holds it, or plug it in again")]
    ProbeUnusable { cause: String },
    #[error(
        "the {chip} does not answer its probe: {cause}\ncheck the board's power and cable\n\
         firmware that sleeps or takes over the debug pins locks a probe out: connect under \
         reset, by holding the reset button and letting go as flashing starts\n\
         if the chip is locked, {recovery}"
    )]
    NoAnswer { chip: String, cause: String, recovery: String },
    #[error(
        "the chip is no {chip}: {evidence}; nothing was erased\ncheck which board this probe is on"
    )]
    WrongChip { chip: String, evidence: String },
    #[error("the probe was lost while {step}: {cause}\nplug it in, and flash the board again")]
    ProbeLost { step: Step, cause: String },
    #[error(
        "the chip refused {step} the page at {address:#x} (code {code})\nif the page is \
         protected, {recovery}"
    )]
    Refused { step: Step, address: u64, code: u32, recovery: String },
    #[error(
        "the flash holds {found:#04x} at {address:#x}, where the image has {expected:#04x}\n\
         check the board's power and flash it again; if the same address fails, the flash is worn"
    )]
    Verify { address: u64, expected: u8, found: u8 },
    #[error("{step} failed: {cause}\npower-cycle the board, and flash it again")]
    Failed { step: Step, cause: String },
}
