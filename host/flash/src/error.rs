//! Why a chip could not be checked or written.

use thiserror::Error;

use crate::Step;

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
        "the chip is not the expected {chip}: {evidence}; nothing was erased\n\
         check which board this probe is on"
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
