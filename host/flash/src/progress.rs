//! How far the flashing of a chip has got.

use std::fmt;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Progress {
    /// The first attempt to attach failed, and a second follows.
    Retrying { cause: String },
    /// `done` of the step's `total` bytes. A step that moves no bytes is reported once, with 0 of 0.
    Working { step: Step, done: u64, total: u64 },
}

/// In the order in which they happen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    Attaching,
    Comparing,
    Erasing,
    Programming,
    Verifying,
    Starting,
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Step::Attaching => "attaching",
            Step::Comparing => "comparing",
            Step::Erasing => "erasing",
            Step::Programming => "programming",
            Step::Verifying => "verifying",
            Step::Starting => "starting",
        })
    }
}
