//! All that goes into a project besides the model.

use std::fmt;
use std::path::PathBuf;

use crate::{Kernel, UserC};

#[derive(Clone, Debug, Default)]
pub struct Recipe {
    pub target: Target,
    pub kernel: Kernel,
    /// A folder of board folders, searched before the built-in ones.
    pub boards: Option<PathBuf>,
    pub user_c: UserC,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Target {
    /// An emulated board, in lock-step with the host.
    #[default]
    Qemu,
    /// The real board, under the test harness.
    Board,
    /// The real board on its own, with a watchdog in place of the harness.
    Production,
}

impl Target {
    /// The folder for it under `platform/`, and in a board's folder.
    pub(crate) fn platform(self) -> &'static str {
        if self == Target::Qemu { "qemu" } else { "board" }
    }

    /// The folder of its supervisor, in the project and in a board's folder.
    pub(crate) fn supervisor(self) -> &'static str {
        if self == Target::Production { "production" } else { "harness" }
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Target::Qemu => "qemu",
            Target::Board => "board",
            Target::Production => "production",
        })
    }
}
