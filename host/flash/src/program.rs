//! Attaches to a chip, and checks or writes its firmware.

use std::error::Error;
use std::time::Duration;
use std::{io, iter, thread};

use probe_rs::config::Registry;
use probe_rs::flashing::{
    DownloadOptions, FlashError as LoaderError, FlashProgress, ProgressEvent, ProgressOperation,
};
use probe_rs::{Core, MemoryInterface, Permissions, Session};
use tracing::{debug, info};

use crate::chip::{Chip, Identity};
use crate::{FlashError, Image, ProbeInfo, Progress, Step};

const HALT_TIMEOUT: Duration = Duration::from_millis(500);
/// Time for a board that has just been powered to come out of reset.
const RETRY_PAUSE: Duration = Duration::from_millis(250);
/// Every Cortex-M has this register.
const CPUID: u64 = 0xE000_ED00;

#[derive(Clone, Copy, Debug, Default)]
pub struct FlashOptions {
    /// Write the image even if the chip already holds it.
    pub force: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flashed {
    Written,
    AlreadyThere,
}

/// Checks that the probe reaches the kind of chip that `image` is for. Its firmware only pauses.
pub fn check_chip(
    probe: &ProbeInfo,
    image: &Image,
    mut progress: impl FnMut(Progress),
) -> Result<(), FlashError> {
    attach(probe, image, &mut progress).map(drop)
}

/// Makes the chip hold `image`, reads every byte of it back, and starts it from reset.
pub fn flash(
    probe: &ProbeInfo,
    image: &Image,
    options: FlashOptions,
    mut progress: impl FnMut(Progress),
) -> Result<Flashed, FlashError> {
    let mut session = attach(probe, image, &mut progress)?;
    let is_there = !options.force
        && match compare(&mut session, image, Step::Comparing, &mut progress) {
            Ok(()) => true,
            Err(FlashError::Verify { .. }) => false,
            Err(error) => return Err(error),
        };
    if is_there {
        info!("the chip already holds the image");
    } else {
        info!("erasing and programming the {}", image.chip.name);
        write(&mut session, image, &mut progress)?;
        compare(&mut session, image, Step::Verifying, &mut progress)?;
    }
    start(&mut session, &mut progress)?;
    Ok(if is_there { Flashed::AlreadyThere } else { Flashed::Written })
}

/// Starts the chip from reset, whatever it holds.
pub fn restart(probe: &ProbeInfo, image: &Image) -> Result<(), FlashError> {
    start(&mut attach(probe, image, &mut drop)?, &mut drop)
}

/// A session with the right chip, halted. Dropping it lets the chip run.
fn attach(
    probe: &ProbeInfo,
    image: &Image,
    progress: &mut dyn FnMut(Progress),
) -> Result<Session, FlashError> {
    info!("attaching to the {} through {probe}", image.chip.name);
    progress(Progress::Working { step: Step::Attaching, done: 0, total: 0 });
    match attach_once(probe, image) {
        Err(FlashError::ProbeUnusable { cause } | FlashError::NoAnswer { cause, .. }) => {
            progress(Progress::Retrying { cause });
            thread::sleep(RETRY_PAUSE);
            attach_once(probe, image)
        }
        outcome => outcome,
    }
}

fn attach_once(probe: &ProbeInfo, image: &Image) -> Result<Session, FlashError> {
    let chip = &image.chip;
    let unreachable = |error: probe_rs::Error| match usb_failure(&error) {
        Some(cause) => FlashError::ProbeUnusable { cause },
        None => FlashError::NoAnswer {
            chip: chip.name.clone(),
            cause: describe(&error),
            recovery: chip.recovery.clone(),
        },
    };
    let mut probe = (probe.open)().map_err(|error| FlashError::ProbeUnusable {
        cause: usb_failure(&error).unwrap_or_else(|| describe(&error)),
    })?;
    // A probe whose speed is fixed may still work, and one that is broken fails again below.
    let _ = probe.set_speed(chip.probe_khz);
    let mut session = probe
        .attach_with_registry(image.target.clone(), Permissions::new(), &Registry::new())
        .map_err(unreachable)?;

    let evidence = session.core(0).and_then(|mut core| {
        // Some chips read as nonsense while they sleep, and halting wakes them.
        core.halt(HALT_TIMEOUT)?;
        evidence_against(chip, &mut core)
    });
    match evidence.map_err(unreachable)? {
        Some(evidence) => Err(FlashError::WrongChip { chip: chip.name.clone(), evidence }),
        None => Ok(session),
    }
}

/// What shows that `core` is not part of `chip`, if anything does.
fn evidence_against(chip: &Chip, core: &mut Core) -> Result<Option<String>, probe_rs::Error> {
    for &Identity { ref register, address, mask, value } in &chip.identity {
        let Ok(found) = core.read_word_32(address.into()) else {
            // If the link still works, this chip has nothing at that address.
            core.read_word_32(CPUID)?;
            return Ok(Some(format!("it has no {register} at {address:#010x}")));
        };
        debug!("{register} at {address:#010x} is {found:#010x}");
        if found & mask != value {
            return Ok(Some(format!(
                "its {register} is {found:#010x}, not {value:#010x} under the mask {mask:#010x}"
            )));
        }
    }
    Ok(None)
}

/// Reads the flash back, up to the first byte that is not the image's.
fn compare(
    session: &mut Session,
    image: &Image,
    step: Step,
    progress: &mut dyn FnMut(Progress),
) -> Result<(), FlashError> {
    let mut core = session.core(0).map_err(|error| failure(step, &error))?;
    let page_size = image.chip.flash.page_size as usize;
    let total = image.segments.iter().map(|segment| segment.bytes.len() as u64).sum();
    let mut done = 0;
    progress(Progress::Working { step, done, total });
    for segment in &image.segments {
        let starts = segment.range().step_by(page_size);
        for (start, wanted) in starts.zip(segment.bytes.chunks(page_size)) {
            let mut held = vec![0; wanted.len()];
            core.read(start, &mut held).map_err(|error| failure(step, &error))?;
            if let Some(at) = iter::zip(wanted, &held).position(|(a, b)| a != b) {
                let (address, expected, found) = (start + at as u64, wanted[at], held[at]);
                return Err(FlashError::Verify { address, expected, found });
            }
            debug!("the {} bytes at {start:#010x} match the image", wanted.len());
            done += wanted.len() as u64;
            progress(Progress::Working { step, done, total });
        }
    }
    Ok(())
}

/// Has probe-rs erase and program the pages that the image touches.
fn write(
    session: &mut Session,
    image: &Image,
    progress: &mut dyn FnMut(Progress),
) -> Result<(), FlashError> {
    let (mut step, mut done, mut total) = (Step::Erasing, 0, 0);
    let mut options = DownloadOptions::default();
    // No block then crosses the chip's bus while the flash is busy. A block is sent without a
    // pause, and fails if one of its words has to wait.
    options.disable_double_buffering = true;
    options.progress = FlashProgress::new(|event| {
        match event {
            // A page is the unit of both steps, so their totals are the same.
            ProgressEvent::AddProgressBar { total: Some(bytes), .. } => return total = bytes,
            ProgressEvent::Started(ProgressOperation::Erase) => {}
            ProgressEvent::Started(ProgressOperation::Program) => {
                (step, done) = (Step::Programming, 0);
            }
            ProgressEvent::Progress { size, .. } => done += size,
            _ => return,
        }
        debug!("{step}: {done} of {total} bytes");
        progress(Progress::Working { step, done, total });
    });
    let outcome = image.loader.commit(session, options);
    outcome.map_err(|error| match refusal(&error) {
        Some((address, code)) => {
            FlashError::Refused { step, address, code, recovery: image.chip.recovery.clone() }
        }
        None => failure(step, &error),
    })
}

/// The page, and the algorithm's result, if the algorithm itself reported the failure.
fn refusal(error: &LoaderError) -> Option<(u64, u32)> {
    let (LoaderError::EraseFailed { sector_address: address, .. }
    | LoaderError::PageWrite { page_address: address, .. }) = error
    else {
        return None;
    };
    causes(error).find_map(|cause| match cause.downcast_ref()? {
        LoaderError::RoutineCallFailed { error_code, .. } => Some((*address, *error_code)),
        _ => None,
    })
}

/// The loader leaves the chip halted in the algorithm, with its clock changed.
fn start(session: &mut Session, progress: &mut dyn FnMut(Progress)) -> Result<(), FlashError> {
    info!("resetting the chip, and letting it run");
    let step = Step::Starting;
    progress(Progress::Working { step, done: 0, total: 0 });
    let started = session.core(0).and_then(|mut core| {
        core.reset_and_halt(HALT_TIMEOUT)?;
        core.run()
    });
    started.map_err(|error| failure(step, &error))
}

fn failure(step: Step, error: &(dyn Error + 'static)) -> FlashError {
    match usb_failure(error) {
        Some(cause) => FlashError::ProbeLost { step, cause },
        None => FlashError::Failed { step, cause: describe(error) },
    }
}

/// Nothing but the link to the probe does I/O.
fn usb_failure(error: &(dyn Error + 'static)) -> Option<String> {
    causes(error).find(|cause| cause.is::<io::Error>()).map(ToString::to_string)
}

/// probe-rs tells what happened in a chain of sentences.
fn describe(error: &(dyn Error + 'static)) -> String {
    let clause = |cause: &(dyn Error + 'static)| {
        cause.to_string().lines().next().unwrap_or_default().trim_end_matches('.').to_owned()
    };
    causes(error).map(clause).collect::<Vec<_>>().join(": ")
}

fn causes<'a>(error: &'a (dyn Error + 'static)) -> impl Iterator<Item = &'a (dyn Error + 'static)> {
    iter::successors(Some(error), |&error| error.source())
}
