use std::path::PathBuf;

use holdfast_firmware::{Image, Target};
use holdfast_flash::{FlashOptions, Flashed, ProbeInfo};
use holdfast_hardware::{Board, CanNeed};
use holdfast_model::count;
use serde_json::json;

use crate::answer::{Answer, Failure, Status};
use crate::firmware::{Firmware, FirmwareArgs, Platform};
use crate::rigs::{self, RigSource};
use crate::stretch::Stretch;
use crate::table;

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    firmware: FirmwareArgs,
    /// The rig file, which gives each process its board
    #[arg(long, value_name = "FILE")]
    rig: PathBuf,
    /// Flash only this process's board
    #[arg(long, value_name = "NAME")]
    process: Option<String>,
    /// Write an image even if the board already holds it
    #[arg(long)]
    force: bool,
    /// Flash the production build, which has your hooks and a watchdog, and no harness
    #[arg(long)]
    production: bool,
    #[command(flatten)]
    stretch: Stretch,
}

pub(super) fn execute(
    args: &Args,
    list_probes: &dyn Fn() -> Vec<ProbeInfo>,
) -> Result<Answer, Failure> {
    let design = args.firmware.read()?;
    if args.production {
        args.stretch.refuse_for_production()?;
    }
    let file = RigSource::read(&args.rig)?.file;
    let processes = match &args.process {
        Some(name) => vec![design.process_named(name)?],
        None => design.model.process_ids().collect(),
    };
    let mut entries = Vec::new();
    for &process in &processes {
        let entry = file.board_of(&design.model[process].name).map_err(Failure::bad_input)?;
        entries.push((entry, CanNeed::Nothing));
    }
    let closed = match design.close(args.stretch)? {
        Ok(closed) => closed,
        Err(no_solution) => return Ok(no_solution.answer()),
    };
    rigs::require_shared_clocks(&closed.model)?;
    let boards = rigs::open_boards(&entries, list_probes)?;

    let platform = if args.production {
        Platform::from(Target::Production)
    } else {
        let are_emulated = boards.iter().map(|board| board.entry.is_emulated);
        Platform::of_rig(processes.iter().copied().zip(are_emulated))
    };
    let project = design.generate(&closed, &platform)?;
    let (firmware, _) = Firmware::build(&closed, project, &args.firmware.out())?;

    let images = processes.iter().map(|process| &firmware.project.images[process.0]);
    let boards = Vec::from_iter(boards.iter().zip(images));
    let options = FlashOptions { force: args.force };
    let flashed: Vec<Option<Flashed>> = rigs::with_loader(&firmware, options, |loader| {
        Ok(if args.production {
            loader.flash_all(&boards)?.into_iter().map(Some).collect()
        } else {
            loader.boot_all(&boards)?.iter().map(|booted| booted.flashed).collect()
        })
    })?;
    Ok(answer(&boards, &flashed, args.production).keys(json!({
        "model": design.model.name,
        "target": platform.target.to_string(),
        "stretch": args.stretch.factor,
    })))
}

fn answer(boards: &[(&Board, &Image)], flashed: &[Option<Flashed>], is_production: bool) -> Answer {
    let (heading, proof) = if is_production {
        ("build", "read back as the production build, which sends no boot record")
    } else {
        ("booted", "booted the right build")
    };
    let mut rows = vec![["process", "image", heading].map(str::to_owned)];
    let mut entries = Vec::new();
    for ((board, image), flashed) in boards.iter().zip(flashed) {
        let outcome = match flashed {
            Some(Flashed::Written) => "written",
            Some(Flashed::AlreadyThere) => "already-there",
            None => "no-probe",
        };
        let (process, build_id) = (board.entry.name.clone(), format!("{:016x}", image.build_id));
        entries.push(json!({ "process": process, "image": outcome, "build_id": build_id }));
        rows.push([process, outcome.to_owned(), build_id]);
    }
    let summary = format!("{} {proof}", count(boards.len() as u64, "board"));
    Answer::new(Status::Success, "flashed", summary)
        .paragraph(table::columns(&rows))
        .keys(json!({ "boards": entries }))
}
