//! A processor that will never get back to its schedule, as an emulator sees it from outside.

use std::time::Duration;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Hang {
    pub kind: HangKind,
    pub pc: u32,
    /// The link register and then words from the stack, any of which may be a return address.
    pub callers: Vec<u32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HangKind {
    /// It ran for more than this after its reset, and has not finished starting.
    Starting(Duration),
    /// It ran for more than this past the time at which it had to handle a tick.
    NoTicks(Duration),
    /// It waits for an interrupt, and none can come.
    Asleep,
    /// It had a fault where it could not enter the fault handler.
    Lockup,
}
