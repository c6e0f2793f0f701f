//! Starts the images for the real boards on the exact emulator.

use std::path::PathBuf;
use std::sync::atomic::{AtomicU32, Ordering};
use std::{env, fs, process};

use holdfast_exact::{BoardSetup, Options};
use holdfast_firmware::Image;
use holdfast_rig::{BoardClock, Rig};

use crate::answer::Failure;
use crate::firmware::Firmware;
use crate::{atomic, interrupt};

/// Names a folder in which `ci/coverage` collects each image and the addresses that it ran.
const COVERAGE: &str = "HOLDFAST_COVERAGE";

#[derive(Clone, Debug, clap::Args)]
pub(crate) struct ExactArgs {
    /// With --emulator exact: run the production images, which have no harness
    #[arg(long)]
    pub production: bool,
    /// Have the exact emulator run every instruction, to test its skipping
    #[arg(long, hide = true)]
    skip_nothing: bool,
    /// Wire the exact emulator's boards to each other, to test a rig with `wiring = "shared"`
    #[arg(long, hide = true, conflicts_with = "production")]
    pub shared_bus: bool,
}

pub(super) fn start(
    args: &ExactArgs,
    firmware: &Firmware,
    clocks: &[BoardClock],
) -> Result<Box<dyn Rig>, Failure> {
    let setup = |(image, &clock): (&Image, _)| BoardSetup {
        image: firmware.folder().join(&image.file),
        baud: image.baud,
        bus: firmware.model.network_of(image.process).map(|network| network.0),
        clock,
    };
    let boards = Vec::from_iter(firmware.project.images.iter().zip(clocks).map(setup));
    let bitrates = Vec::from_iter(firmware.model.networks.iter().map(|network| network.bitrate));
    let options = Options {
        is_production: args.production,
        start_delay: firmware.model.start_delay.into(),
        skip_nothing: args.skip_nothing,
        interrupt: interrupt::flag(),
    };
    let rig = holdfast_exact::start(&boards, &bitrates, &options);
    let rig = rig.map_err(Failure::inconclusive)?;
    if args.shared_bus {
        return Ok(Box::new(rig.on_shared_buses(holdfast_hardware::shared_buses(firmware.model))));
    }
    Ok(Box::new(rig))
}

pub(crate) fn save_coverage(rig: &dyn Rig, firmware: &Firmware) -> Result<(), Failure> {
    let Some(folder) = env::var_os(COVERAGE).map(PathBuf::from) else { return Ok(()) };
    static RUNS: AtomicU32 = AtomicU32::new(0);
    let run = RUNS.fetch_add(1, Ordering::Relaxed);
    for (board, image) in firmware.project.images.iter().enumerate() {
        let Some(inspection) = rig.inspect(board) else { continue };
        let copy = folder.join(format!("{}-{run}-{}", process::id(), image.file));
        let bytes = fs::read(firmware.folder().join(&image.file)).map_err(Failure::inconclusive)?;
        let addresses = inspection.executed.iter().map(|address| format!("{address:x}\n"));
        atomic::write(&copy, bytes)?;
        atomic::write(&copy.with_extension("ran"), String::from_iter(addresses))?;
    }
    Ok(())
}
