//! Gets each board to run its image from reset. Whatever the means, only its boot record is proof.

use std::cell::RefCell;
use std::fmt::Display;
use std::fs;
use std::path::Path;
use std::time::Duration;

use holdfast_firmware::{Image, Project};
use holdfast_flash::{FlashOptions, Flashed, ProbeInfo, Progress};
use holdfast_model::toml::document;
use holdfast_rig::physical::{BootRecord, NoBoot, Switch};

use super::hardware::Seat;
use crate::answer::Failure;
use crate::firmware::Firmware;
use crate::source::Source;
use crate::{interrupt, terminal};

const RESET_PULSE: Duration = Duration::from_millis(50);
/// Long enough for a board's capacitors to drain.
const POWER_CUT: Duration = Duration::from_secs(1);
/// The crystal takes about 130 ms to start.
const BOOT_PATIENCE: Duration = Duration::from_secs(3);
/// For QEMU on a busy machine, or for a person to find the button.
const LONG_PATIENCE: Duration = Duration::from_secs(30);

pub(crate) struct Booted {
    /// `None` for a board without a probe.
    pub flashed: Option<Flashed>,
    pub record: BootRecord,
}

/// Boots each seat's image. No chip is erased before all have been checked.
pub(crate) fn boot_all(
    boards: &[(&Seat, &Image)],
    firmware: &Firmware,
    options: FlashOptions,
) -> Result<Vec<Booted>, Failure> {
    let mut booted = Vec::new();
    for (&(seat, image), target) in boards.iter().zip(check_all(boards, &firmware.folder())?) {
        stop_if_interrupted()?;
        seat.serial.prepare(image.baud).map_err(|error| seat.fault(error))?;
        let flashed = target.map(|target| seat.flash(&target, options)).transpose()?;
        let record = seat.start(image.build_id, flashed.is_some());
        let explain = |why| seat.fault(seat.explain(why, image, &firmware.project));
        booted.push(Booted { flashed, record: record.map_err(explain)? });
    }
    Ok(booted)
}

/// For images that do not announce themselves, so that reading them back is all the proof there is.
pub(crate) fn flash_all(
    boards: &[(&Seat, &Image)],
    firmware: &Firmware,
    options: FlashOptions,
) -> Result<Vec<Flashed>, Failure> {
    if let Some((seat, _)) = boards.iter().find(|(seat, _)| seat.probe.is_none()) {
        return Err(Failure::bad_input(format!(
            "board {} has no `probe` to flash it through: name one in the rig file",
            seat.entry.name
        )));
    }
    let checked = check_all(boards, &firmware.folder())?;
    let mut flashed = Vec::new();
    for ((seat, _), target) in boards.iter().zip(checked.iter().flatten()) {
        stop_if_interrupted()?;
        flashed.push(seat.flash(target, options)?);
    }
    Ok(flashed)
}

/// An image, and the probe behind which is a chip that it fits.
type Checked<'a> = (&'a ProbeInfo, holdfast_flash::Image);

/// `None` for a board without a probe.
fn check_all<'a>(
    boards: &[(&'a Seat, &Image)],
    folder: &Path,
) -> Result<Vec<Option<Checked<'a>>>, Failure> {
    let load = |&(seat, image): &(&'a Seat, &Image)| {
        seat.probe.as_ref().map(|probe| Ok((probe, seat.load(image, folder)?))).transpose()
    };
    let loaded: Vec<Option<Checked>> = boards.iter().map(load).collect::<Result<_, Failure>>()?;
    for (&(seat, _), target) in boards.iter().zip(&loaded) {
        if let Some((probe, image)) = target {
            holdfast_flash::check_chip(probe, image, seat.progress()).map_err(|e| seat.fault(e))?;
        }
    }
    Ok(loaded)
}

fn stop_if_interrupted() -> Result<(), Failure> {
    if interrupt::is_requested() {
        return Err(Failure::inconclusive("stopped before every board had booted"));
    }
    Ok(())
}

impl Seat {
    fn load(&self, image: &Image, folder: &Path) -> Result<holdfast_flash::Image, Failure> {
        let refuse = |why: String| Failure::bad_input(format!("board {}: {why}", self.entry.name));
        let flashing = image.flashing.as_ref().ok_or_else(|| {
            refuse(format!(
                "holdfast cannot flash a {}: remove its `probe`, and flash it yourself",
                image.board
            ))
        })?;
        let read = |file: &str| {
            fs::read(folder.join(file))
                .map_err(|error| self.fault(format!("cannot read {file}: {error}")))
        };
        let (firmware, algorithm) = (read(&image.file)?, read(&flashing.algorithm)?);
        let description = Source::read(&folder.join(&flashing.description))?;
        document(&description.text).map_err(|error| description.error_at(&error))?;
        holdfast_flash::Image::load(&firmware, &algorithm, &description.text)
            .map_err(|e| refuse(e.to_string()))
    }

    fn flash(&self, (probe, image): &Checked, options: FlashOptions) -> Result<Flashed, Failure> {
        holdfast_flash::flash(probe, image, options, self.progress()).map_err(|e| self.fault(e))
    }

    /// Restarts the board by the gentlest means that it has, unless its probe has just done so.
    fn start(&self, build_id: u64, is_started: bool) -> Result<BootRecord, NoBoot> {
        let listen = |patience| self.serial.await_boot(build_id, patience, interrupt::is_requested);
        let pulse = |(switch, time): (&RefCell<Switch>, Duration)| {
            switch.borrow_mut().pulse(time).map_err(NoBoot::Port)?;
            listen(BOOT_PATIENCE)
        };
        let reset = self.reset.as_ref().map(|switch| (switch, RESET_PULSE));
        let line = reset.or(self.power.as_ref().map(|switch| (switch, POWER_CUT)));
        match line {
            _ if is_started => match (listen(BOOT_PATIENCE), reset) {
                (Err(NoBoot::Silent { .. }), Some(reset)) => pulse(reset),
                (outcome, _) => outcome,
            },
            Some(line) => pulse(line),
            None if self.entry.is_emulated => {
                self.serial.request_restart().map_err(NoBoot::Port)?;
                listen(LONG_PATIENCE)
            }
            None => {
                terminal::progress(&format!("press the reset button of board {}", self.entry.name));
                listen(LONG_PATIENCE)
            }
        }
    }

    fn explain(&self, why: NoBoot, image: &Image, project: &Project) -> String {
        let (port, is_emulated) = (self.entry.serial.display(), self.entry.is_emulated);
        match why {
            NoBoot::Port(error) => error.to_string(),
            NoBoot::Silent { .. } if interrupt::is_requested() => {
                "stopped before it had booted".to_owned()
            }
            NoBoot::Silent { .. } if is_emulated => {
                format!(
                    "no boot record came from {port}\ncheck that `holdfast emulate` is behind it"
                )
            }
            NoBoot::Silent { bytes: 0 } => {
                format!(
                    "nothing came from {port}\ncheck that it is this board's port, and that the \
                     board runs"
                )
            }
            NoBoot::Silent { bytes } => format!(
                "{bytes} bytes came from {port}, but no boot record\ncheck that it is this board's \
                 port, that the board was reset, and that the adapter can do {} baud",
                image.baud
            ),
            NoBoot::WrongBuild(found) => {
                let cure = match project.images.iter().find(|other| other.build_id == found) {
                    Some(other) => {
                        format!("that is {}: check which board each port leads to", other.file)
                    }
                    None if is_emulated => {
                        "give `holdfast emulate` the same model and --stretch".to_owned()
                    }
                    None if self.probe.is_some() => {
                        "check that the port and the probe are one board's".to_owned()
                    }
                    None => {
                        format!("flash {} onto it, or name its `probe` in the rig file", image.file)
                    }
                };
                format!("it runs build {found:016x}, not {:016x}\n{cure}", image.build_id)
            }
        }
    }

    /// Shows each step, and how far it has got in quarters, which also suits a log.
    fn progress(&self) -> impl FnMut(Progress) {
        let (name, mut shown) = (&self.entry.name, None);
        move |progress| match progress {
            Progress::Retrying { cause } => {
                terminal::warning(format!(
                    "board {name}: attaching failed, so trying once more: {cause}"
                ));
            }
            Progress::Working { step, done, total } => {
                let quarters = (4 * done).checked_div(total);
                if shown.replace((step, quarters)) != Some((step, quarters)) {
                    let share = quarters.map(|quarters| format!(", {}%", quarters * 25));
                    terminal::progress(&format!(
                        "board {name}: {step}{}",
                        share.unwrap_or_default()
                    ));
                }
            }
        }
    }

    pub(super) fn fault(&self, cause: impl Display) -> Failure {
        Failure::inconclusive(format!("board {}: {cause}", self.entry.name))
    }
}
