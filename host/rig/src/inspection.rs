//! What an emulator that models the whole chip can see, and the firmware cannot.

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Inspection {
    pub stacks: Vec<StackUse>,
    /// The peripherals that the user's C used, and that the emulator has only a stand-in for.
    pub stood_in_for: Vec<String>,
    /// The addresses of the instructions that have run.
    pub executed: Vec<u32>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct StackUse {
    pub task: String,
    /// Down to the deepest word that has been written.
    pub used_bytes: u32,
    pub size_bytes: u32,
}

/// An access to a peripheral that the chip would not carry out, or that has no model.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Misuse {
    /// What the firmware did, and why that cannot work, as in "read 0x40041000, where ...".
    pub text: String,
    pub pc: u32,
    /// The link register and then words from the stack, any of which may be a return address.
    pub callers: Vec<u32>,
}
