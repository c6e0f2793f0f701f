use std::path::PathBuf;

use holdfast_firmware::{Recipe, Target};
use holdfast_flash::{FlashOptions, Flashed, ProbeInfo};
use holdfast_model::{Model, ProcessId, count, suggest};
use serde_json::json;

use super::build;
use crate::answer::{Answer, Failure, Status};
use crate::out_dir::OutDir;
use crate::rigs::file::{CanNeed, RigFile};
use crate::rigs::hardware::Survey;
use crate::rigs::{self, Stretch, boot};
use crate::{args, closing, input, table};

#[derive(Debug, clap::Args)]
pub(crate) struct FlashArgs {
    #[command(flatten)]
    firmware: args::Firmware,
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

pub(crate) fn flash(args: &FlashArgs) -> Result<Answer, Failure> {
    flash_through(args, holdfast_flash::list_probes)
}

fn flash_through(
    args: &FlashArgs,
    list_probes: impl Fn() -> Vec<ProbeInfo>,
) -> Result<Answer, Failure> {
    let (source, model) = input::read_model(&args.firmware.model)?;
    let recipe = args.firmware.recipe(&source)?;
    if args.production {
        args.stretch.refuse_for_production()?;
    }
    let file = RigFile::read(&args.rig)?;
    let processes = match &args.process {
        Some(name) => vec![process_named(&model, name)?],
        None => model.process_ids().collect(),
    };
    let board = |&process: &ProcessId| Ok((file.board_of(&model[process].name)?, CanNeed::Nothing));
    let entries = processes.iter().map(board).collect::<Result<Vec<_>, Failure>>()?;
    let closed = match closing::close(&source, &model, &args.firmware.search)? {
        Ok(closed) => args.stretch.apply(closed)?,
        Err(refusal) => return Ok(refusal.answer()),
    };
    rigs::require_shared_clocks(&closed.model)?;
    let seats = Survey::of(&entries, list_probes).into_seats()?;

    let under_test = rigs::target_for(seats.iter().map(|seat| &seat.entry));
    let target = if args.production { Target::Production } else { under_test };
    let recipe = Recipe { target, ..recipe };
    let mut project = build::generate(&closed, &recipe, &source.name)?;
    let seated = processes.iter().copied().zip(&seats);
    rigs::name_emulated_boards(&mut project, &closed.model, &recipe, seated)?;
    let mut out = OutDir::open(&args.firmware.out())?;
    build::install(&mut out, &closed, &project, "", &[])?;
    build::compile(&build::toolchain()?, &closed, &project, &out, "")?;

    let boards: Vec<_> =
        seats.iter().zip(processes.iter().map(|process| &project.images[process.0])).collect();
    let (folder, options) = (out.path(""), FlashOptions { force: args.force });
    let (flashed, heading, proof): (Vec<_>, _, _) = if args.production {
        let flashed = boot::flash_all(&boards, &folder, options)?.into_iter().map(Some);
        (
            flashed.collect(),
            "build",
            "read back as the production build, which sends no boot record",
        )
    } else {
        let booted = boot::boot_all(&boards, &project, &folder, options)?.into_iter();
        (booted.map(|booted| booted.flashed).collect(), "booted", "booted the right build")
    };

    let mut rows = vec![["process", "image", heading].map(str::to_owned)];
    rows.extend(boards.iter().zip(flashed).map(|((seat, image), flashed)| {
        let outcome = match flashed {
            Some(Flashed::Written) => "written",
            Some(Flashed::AlreadyThere) => "already-there",
            None => "no-probe",
        };
        [seat.entry.name.clone(), outcome.to_owned(), format!("{:016x}", image.build_id)]
    }));
    let entry = |[process, image, id]: &[String; 3]| json!({ "process": process, "image": image, "build_id": id });
    let summary = format!("{} {proof}", count(boards.len() as u64, "board"));
    Ok(Answer::new(Status::Success, "flashed", summary).paragraph(table::columns(&rows)).keys(
        json!({
            "model": model.name,
            "target": target.to_string(),
            "stretch": args.stretch.factor,
            "boards": rows[1..].iter().map(entry).collect::<Vec<_>>(),
        }),
    ))
}

pub(super) fn process_named(model: &Model, name: &str) -> Result<ProcessId, Failure> {
    model.process_ids().find(|&process| model[process].name == name).ok_or_else(|| {
        let advice = suggest(name, model.processes.iter().map(|process| &process.name));
        Failure::bad_input(format!("the model has no process `{name}`: {advice}"))
    })
}

#[cfg(test)]
#[path = "../../../../hil-tests/bench/flashing.rs"]
mod tests;
