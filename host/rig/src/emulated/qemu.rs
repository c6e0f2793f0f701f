//! The `qemu-system-arm` program, and how a run wants it used.

use std::io::{self, Read, Seek};
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use super::child::Child;
use crate::RigError;

pub(super) const PROGRAM: &str = "qemu-system-arm";
/// Real time decides nothing but when to give up on a QEMU that has stopped.
pub(super) const TIMEOUT: Duration = Duration::from_secs(20);

/// A QEMU that has been seen to run.
#[derive(Clone, Debug)]
pub struct Qemu {
    /// The first line of its `--version`.
    pub version: String,
    debugger: Option<Debugger>,
    pub(super) interrupt: Arc<AtomicBool>,
    pub(super) keeps_to_one_core: bool,
}

/// Has one board wait at reset for a debugger, and lets it take as long as the debugger likes.
#[derive(Clone, Debug)]
pub struct Debugger {
    pub board: usize,
    /// The unix socket on which QEMU is to listen.
    pub socket: PathBuf,
    /// Ends the waiting, once it is set.
    pub cancel: Arc<AtomicBool>,
}

impl Qemu {
    /// Looks for it on `PATH`.
    pub fn find() -> Result<Qemu, RigError> {
        let version = version().map_err(unusable)?;
        tracing::info!("found {version}");
        Ok(Qemu { version, debugger: None, interrupt: Arc::default(), keeps_to_one_core: false })
    }

    /// Once `interrupt` is set, a wait for a board ends with [`RigError::Interrupted`].
    #[must_use]
    pub fn with_interrupt(self, interrupt: Arc<AtomicBool>) -> Qemu {
        Qemu { interrupt, ..self }
    }

    /// A rig keeps its boards, and the thread that started it, on one core while it lasts. That is
    /// faster, unless the boards must keep up with real time.
    #[must_use]
    pub fn on_one_core(self) -> Qemu {
        Qemu { keeps_to_one_core: true, ..self }
    }

    #[must_use]
    pub fn with_debugger(self, debugger: Debugger) -> Qemu {
        Qemu { debugger: Some(debugger), ..self }
    }

    pub(super) fn debugger_of(&self, board: usize) -> Option<&Debugger> {
        self.debugger.as_ref().filter(|debugger| debugger.board == board)
    }
}

fn version() -> io::Result<String> {
    let mut output = tempfile::tempfile()?;
    let mut command = Command::new(PROGRAM);
    command.arg("--version").stdin(Stdio::null()).stdout(output.try_clone()?);
    let mut child = Child::spawn(command, &[])?;
    if !child.wait(TIMEOUT).is_some_and(|status| status.success()) {
        return Err(io::Error::other(child.exit_report()));
    }
    output.rewind()?;
    let text = io::read_to_string(output.take(1024))?;
    Ok(text.lines().next().unwrap_or_default().to_owned())
}

pub(super) fn unusable(cause: impl ToString) -> RigError {
    RigError::Tool { tool: PROGRAM, cause: cause.to_string(), package: "qemu-system-arm" }
}
