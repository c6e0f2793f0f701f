use std::path::{Path, PathBuf};
use std::{fs, io};

use holdfast_campaign::{Campaign, Outcome, Plan, Verdict};
use holdfast_firmware::{Kernel, Project, Recipe, UserC, UserFile};
use holdfast_model::{ClosedModel, count, suggest};
use holdfast_rig::Debugger;
use serde_json::json;
use tempfile::TempDir;

use super::build;
use super::run::{FIRMWARE, trouble_lines};
use crate::answer::{Answer, Failure, Status};
use crate::input::Source;
use crate::out_dir::OutDir;
use crate::rigs::{Bench, RigArgs};
use crate::terminal::{self, shell_word};
use crate::trial::Trial;
use crate::{atomic, interrupt};

#[derive(Debug, clap::Args)]
pub(crate) struct Replay {
    /// The replay.toml that a failing run left, or a copy of it
    pub file: PathBuf,
    /// Have this process's board wait at reset for a debugger
    #[arg(long, value_name = "PROCESS", conflicts_with = "rig")]
    pub gdb: Option<String>,
    /// The FreeRTOS-Kernel folder that the run was given, if it was given one
    #[arg(long, value_name = "DIR")]
    pub kernel: Option<PathBuf>,
    /// The folder of board folders that the run was given, if it was given one
    #[arg(long, value_name = "DIR")]
    pub boards: Option<PathBuf>,
    #[command(flatten)]
    pub rig: RigArgs,
}

pub(crate) fn replay(args: &Replay) -> Result<Answer, Failure> {
    let source = Source::read(&args.file)?;
    let (model, user_files) =
        Plan::saved_model(&source.text).map_err(|error| source.blame(&error))?;
    let model = &args.rig.stretch.of(&model)?;
    let plan = Plan::read(&source.text, model).map_err(|error| source.blame(&error))?;
    let debugged = args.gdb.as_deref().map(|name| board_of(model, name)).transpose()?;
    let kernel = args.kernel.clone().map_or(Kernel::Bundled, Kernel::At);
    let mut bench = Bench::choose(&args.rig, model)?;
    let blame = |error| Failure::bad_input(format!("{}: {error}", source.name));
    let file = |(listed, text): (String, _)| UserFile { path: listed.clone().into(), listed, text };
    let user_c = UserC::new(user_files.into_iter().map(file).collect()).map_err(blame)?;
    let recipe =
        bench.adapt(Recipe { kernel, boards: args.boards.clone(), user_c, ..Recipe::default() });
    let mut project = holdfast_firmware::generate(model, &recipe).map_err(blame)?;
    bench.name_emulated_boards(&mut project, model, &recipe)?;

    bench.check()?;
    let toolchain = build::toolchain()?;
    // From here on Ctrl-C lets the scratch folder be removed.
    let cancel = interrupt::flag();
    let scratch = tempfile::Builder::new().prefix("holdfast-").permissions(owner_only()).tempdir();
    let scratch = scratch.map_err(|error| {
        Failure::inconclusive(format!("cannot make a temporary folder: {error}"))
    })?;
    let out = firmware_folder(&args.file, &project, &scratch)?;
    terminal::progress("compiling the firmware");
    toolchain.compile(&project, &out.path(FIRMWARE)).map_err(build::failure)?;

    let socket = scratch.path().join("gdb");
    if let Some(board) = debugged {
        bench = bench.with_debugger(Debugger { board, socket: socket.clone(), cancel });
    }
    let trial = Trial { bench: &bench, model, project: &project, folder: out.path(FIRMWARE) };
    let campaign = Campaign::new(model, plan);
    let mut rig = trial.start(&campaign)?;
    if let Some(board) = debugged {
        let image = shell_word(trial.folder.join(&project.images[board].file));
        let connect = shell_word(format!("target remote {}", socket.display()));
        let name = &model.processes[board].name;
        let invitation =
            format!("{name} is waiting for a debugger:\n  gdb-multiarch {image} -ex {connect}");
        terminal::styled(&terminal::harmless(&invitation));
    }
    let outcome =
        trial.run(&campaign, rig.as_mut(), &mut io::sink()).map_err(Failure::inconclusive)?;
    if interrupt::is_requested() && outcome.verdict() == Verdict::Inconclusive {
        return Err(Failure::inconclusive("the replay was interrupted"));
    }
    Ok(answer(&outcome))
}

/// Whoever can reach the debugger's socket can run code in the emulator.
fn owner_only() -> fs::Permissions {
    std::os::unix::fs::PermissionsExt::from_mode(0o700)
}

fn board_of(model: &ClosedModel, name: &str) -> Result<usize, Failure> {
    let names = || model.processes.iter().map(|process| &process.name);
    names().position(|other| other == name).ok_or_else(|| {
        Failure::bad_input(format!("--gdb: unknown process `{name}`; {}", suggest(name, names())))
    })
}

/// The run's own folder, so that the very images that failed are run again; or, if the file has
/// left it, a fresh project.
fn firmware_folder(file: &Path, project: &Project, scratch: &TempDir) -> Result<OutDir, Failure> {
    let beside = atomic::folder_of(file);
    let is_there = |(name, text): (&String, &String)| {
        fs::read_to_string(beside.join(FIRMWARE).join(name)).is_ok_and(|found| found == *text)
    };
    if !project.files.iter().all(is_there) {
        terminal::warning("the run's firmware is not beside the file; building it afresh");
    } else if atomic::check_writable(&beside.join(FIRMWARE)).is_err() {
        terminal::warning("the run's folder is read-only; building its firmware afresh");
    } else {
        return OutDir::open(beside);
    }
    for (name, text) in &project.files {
        atomic::write(&scratch.path().join(FIRMWARE).join(name), text)?;
    }
    OutDir::open(scratch.path())
}

fn answer(outcome: &Outcome) -> Answer {
    let answer = match outcome.verdict() {
        Verdict::Fail => Answer::new(Status::Negative, "fail", "the failure came again"),
        Verdict::Inconclusive => {
            Answer::new(Status::Inconclusive, "inconclusive", "the replay could not be judged")
        }
        Verdict::Pass => {
            let periods = count(outcome.periods, "period");
            let summary =
                format!("nothing failed in the {periods} of this case; `run` judges the system");
            Answer::new(Status::Success, "pass", summary)
        }
    };
    answer.paragraph(outcome.notes.clone()).paragraph(trouble_lines(outcome)).keys(json!(outcome))
}
