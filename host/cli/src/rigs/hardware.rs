//! Shows the user what `holdfast_hardware` is doing, and gives its errors their exit status.

use std::cell::Cell;
use std::path::Path;

use holdfast_flash::{FlashOptions, ProbeInfo, Progress};
use holdfast_hardware::{
    Board, BoardEntry, BootError, CanNeed, DevicesError, Inspection, Loader, MismatchError, Notice,
    RigFile, State,
};
use holdfast_model::Model;

use crate::answer::Failure;
use crate::firmware::Firmware;
use crate::source::Source;
use crate::{interrupt, terminal};

/// A rig file, with its text to show mistakes in.
pub(crate) struct RigSource {
    pub file: RigFile,
    source: Source,
}

impl RigSource {
    pub(crate) fn read(path: &Path) -> Result<RigSource, Failure> {
        let source = Source::read(path)?;
        let file = RigFile::parse(&source.text, path).map_err(|error| source.error_at(&error))?;
        Ok(RigSource { file, source })
    }

    pub(crate) fn boards_for(&self, model: &Model) -> Result<Vec<(&BoardEntry, CanNeed)>, Failure> {
        self.file.boards_for(model).map_err(|error| match error {
            MismatchError::NoInterface(diagnostic) => self.source.error_at(&diagnostic),
            MismatchError::NoBoard { .. } | MismatchError::NoClockSync { .. } => {
                Failure::bad_input(error)
            }
        })
    }
}

pub(crate) fn require_shared_clocks(model: &Model) -> Result<(), Failure> {
    holdfast_hardware::require_shared_clocks(model).map_err(Failure::bad_input)
}

pub(crate) fn open_boards(
    needs: &[(&BoardEntry, CanNeed)],
    list_probes: impl Fn() -> Vec<ProbeInfo>,
) -> Result<Vec<Board>, Failure> {
    let inspection = Inspection::of(needs, list_probes);
    let warnings = inspection.checks.messages(State::Warning);
    let boards = inspection.into_boards().map_err(|error| match error {
        DevicesError::Ambiguous(_) => Failure::bad_input(error),
        DevicesError::NotReady(_) => Failure::inconclusive(error),
    })?;
    warnings.iter().for_each(terminal::warning);
    Ok(boards)
}

/// Gives `work` a loader that stops at Ctrl-C. It shows each step in quarters, which suits a log.
pub(crate) fn with_loader<T>(
    firmware: &Firmware,
    options: FlashOptions,
    work: impl FnOnce(&Loader) -> Result<T, BootError>,
) -> Result<T, Failure> {
    let last_shown = Cell::new(String::new());
    let notify = |name: &str, notice: Notice| match notice {
        Notice::PressReset => {
            terminal::progress(&format!("press the reset button of board {name}"));
        }
        Notice::Flashing(Progress::Retrying { cause }) => terminal::warning(format!(
            "board {name}: the probe could not attach, and will try once more: {cause}"
        )),
        Notice::Flashing(Progress::Working { step, done, total }) => {
            let share = (4 * done).checked_div(total).map(|n| format!(", {}%", n * 25));
            let line = format!("board {name}: {step}{}", share.unwrap_or_default());
            if last_shown.replace(line.clone()) != line {
                terminal::progress(&line);
            }
        }
    };
    let (project, folder, stop) = (&firmware.project, &firmware.folder(), &interrupt::flag());
    work(&Loader { project, folder, options, stop, notify: &notify }).map_err(|error| match error {
        BootError::FlashToml { path, diagnostic } => {
            Source::read(&path).map_or_else(|failure| failure, |file| file.error_at(&diagnostic))
        }
        error if error.is_bad_input() => Failure::bad_input(error),
        error => Failure::inconclusive(error),
    })
}
