//! Gets each board to run its image from reset. However that is done, the only proof is the boot
//! record that the board then sends.

use std::cell::RefCell;
use std::fs;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use holdfast_firmware::{Image, Project};
use holdfast_flash::{FlashOptions, Flashed, ProbeInfo, Progress};
use holdfast_model::toml::document;
use holdfast_rig::physical::{BootRecord, NoBoot, Switch};
use tracing::info;

use crate::{Board, BoardError, BootError};

pub(crate) const RESET_PULSE: Duration = Duration::from_millis(50);
/// Long enough for a board's capacitors to drain.
pub(crate) const POWER_CUT: Duration = Duration::from_secs(1);
/// The crystal takes about 130 ms to start.
const BOOT_TIMEOUT: Duration = Duration::from_secs(3);
/// For QEMU on a busy machine, or for a person to find the button.
pub(crate) const LONG_TIMEOUT: Duration = Duration::from_secs(30);

/// Puts a project's images on boards.
pub struct Loader<'a> {
    pub project: &'a Project,
    /// Where the project was compiled.
    pub folder: &'a Path,
    pub options: FlashOptions,
    /// Once it is set, no further board is flashed or waited for.
    pub stop: &'a AtomicBool,
    /// Is given the name of a board, and what the user should know about it.
    pub notify: &'a dyn Fn(&str, Notice),
}

pub enum Notice {
    Flashing(Progress),
    /// The board has no probe, reset line or power line.
    PressReset,
}

pub struct Booted {
    /// `None` for a board without a probe.
    pub flashed: Option<Flashed>,
    pub record: BootRecord,
}

/// An image, and a probe that leads to a chip that the image fits.
type Checked<'a> = (&'a ProbeInfo, holdfast_flash::Image);

impl Loader<'_> {
    /// Boots each board's image. No chip is erased before all have been checked.
    pub fn boot_all(&self, boards: &[(&Board, &Image)]) -> Result<Vec<Booted>, BootError> {
        let checked = self.check_all(boards)?;
        let boot = |(&(board, image), checked): (&(&Board, &Image), Option<Checked>)| {
            self.check_not_stopped()?;
            self.boot(board, image, checked).map_err(|cause| board.error(cause))
        };
        boards.iter().zip(checked).map(boot).collect()
    }

    /// For images that send no boot record, so that reading them back is the only proof.
    pub fn flash_all(&self, boards: &[(&Board, &Image)]) -> Result<Vec<Flashed>, BootError> {
        if let Some((board, _)) = boards.iter().find(|(board, _)| board.probe.is_none()) {
            return Err(BootError::NoProbe { board: board.entry.name.clone() });
        }
        let mut flashed = Vec::new();
        for ((board, _), checked) in boards.iter().zip(self.check_all(boards)?.iter().flatten()) {
            self.check_not_stopped()?;
            flashed.push(self.flash(board, checked).map_err(|cause| board.error(cause))?);
        }
        Ok(flashed)
    }

    /// `None` for a board without a probe.
    fn check_all<'b>(
        &self,
        boards: &[(&'b Board, &Image)],
    ) -> Result<Vec<Option<Checked<'b>>>, BootError> {
        let load = |&(board, image): &(&'b Board, &Image)| {
            board.probe.as_ref().map(|probe| Ok((probe, self.load(board, image)?))).transpose()
        };
        let loaded = boards.iter().map(load).collect::<Result<Vec<_>, BootError>>()?;
        for (&(board, _), checked) in boards.iter().zip(&loaded) {
            if let Some((probe, image)) = checked {
                holdfast_flash::check_chip(probe, image, self.progress(board))
                    .map_err(|cause| board.error(cause))?;
            }
        }
        Ok(loaded)
    }

    pub(crate) fn load(
        &self,
        board: &Board,
        image: &Image,
    ) -> Result<holdfast_flash::Image, BootError> {
        let Some(flashing) = &image.flashing else {
            return Err(board.error(BoardError::CannotFlash { kind: image.board.clone() }));
        };
        let read = |file: &str| {
            fs::read(self.folder.join(file))
                .map_err(|cause| board.error(BoardError::Unreadable { file: file.into(), cause }))
        };
        let (firmware, algorithm) = (read(&image.file)?, read(&flashing.algorithm)?);
        let description = read(&flashing.description)?;
        let description = String::from_utf8_lossy(&description);
        document(&description).map_err(|diagnostic| BootError::FlashToml {
            path: self.folder.join(&flashing.description),
            diagnostic,
        })?;
        holdfast_flash::Image::load(&firmware, &algorithm, &description)
            .map_err(|cause| board.error(cause))
    }

    fn boot(
        &self,
        board: &Board,
        image: &Image,
        checked: Option<Checked>,
    ) -> Result<Booted, BoardError> {
        board.serial.prepare(image.baud)?;
        let flashed = checked.map(|checked| self.flash(board, &checked)).transpose()?;
        let record = self.restart(board, image.build_id, flashed.is_some());
        let record = record.map_err(|why| self.explain(why, board, image))?;
        info!("board {} has booted build {:016x}", board.entry.name, image.build_id);
        Ok(Booted { flashed, record })
    }

    fn flash(&self, board: &Board, (probe, image): &Checked) -> Result<Flashed, BoardError> {
        Ok(holdfast_flash::flash(probe, image, self.options, self.progress(board))?)
    }

    /// Restarts the board by the gentlest means that it has, unless its probe has just done so.
    fn restart(
        &self,
        board: &Board,
        build_id: u64,
        is_started: bool,
    ) -> Result<BootRecord, NoBoot> {
        let name = &board.entry.name;
        let listen = |timeout| board.serial.await_boot(build_id, timeout, || self.is_stopped());
        let pulse = |(switch, time): (&RefCell<Switch>, Duration)| {
            info!("board {name}: stopping it for {time:?} with its reset or power line");
            switch.borrow_mut().pulse(time).map_err(NoBoot::Port)?;
            listen(BOOT_TIMEOUT)
        };
        let reset = board.reset.as_deref().map(|switch| (switch, RESET_PULSE));
        let line = reset.or(board.power.as_deref().map(|switch| (switch, POWER_CUT)));
        match line {
            _ if is_started => match (listen(BOOT_TIMEOUT), reset) {
                (Err(NoBoot::Silent { .. }), Some(reset)) => pulse(reset),
                (outcome, _) => outcome,
            },
            Some(line) => pulse(line),
            None if board.entry.is_emulated => {
                info!("board {name}: asking its emulator to restart it");
                board.serial.request_restart().map_err(NoBoot::Port)?;
                listen(LONG_TIMEOUT)
            }
            None => {
                (self.notify)(name, Notice::PressReset);
                listen(LONG_TIMEOUT)
            }
        }
    }

    fn explain(&self, why: NoBoot, board: &Board, image: &Image) -> BoardError {
        let (port, is_emulated) = (board.entry.serial.clone(), board.entry.is_emulated);
        match why {
            NoBoot::Port(error) => error.into(),
            NoBoot::Silent { .. } if self.is_stopped() => BoardError::Stopped,
            NoBoot::Silent { .. } if is_emulated => BoardError::NoEmulator { port },
            NoBoot::Silent { bytes: 0 } => BoardError::Silent { port },
            NoBoot::Silent { bytes } => BoardError::NoBootRecord { port, bytes, baud: image.baud },
            NoBoot::WrongBuild(found) => {
                let cure = match self.project.images.iter().find(|other| other.build_id == found) {
                    Some(other) => {
                        format!("that is {}: check which board each port leads to", other.file)
                    }
                    None if is_emulated => {
                        "give `holdfast emulate` the same model and --stretch".to_owned()
                    }
                    None if board.probe.is_some() => {
                        "check that the port and the probe belong to the same board".to_owned()
                    }
                    None => {
                        format!("flash {} onto it, or name its `probe` in the rig file", image.file)
                    }
                };
                BoardError::WrongBuild { found, expected: image.build_id, cure }
            }
        }
    }

    fn progress(&self, board: &Board) -> impl FnMut(Progress) {
        move |progress| (self.notify)(&board.entry.name, Notice::Flashing(progress))
    }

    fn is_stopped(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }

    fn check_not_stopped(&self) -> Result<(), BootError> {
        if self.is_stopped() { Err(BootError::Stopped) } else { Ok(()) }
    }
}
