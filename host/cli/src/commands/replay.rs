use std::path::{Path, PathBuf};
use std::{fs, io};

use holdfast_campaign::{Campaign, Outcome, Plan, Verdict};
use holdfast_firmware::{Project, UserC};
use holdfast_model::{ClosedModel, count, suggest};
use holdfast_rig::Debugger;
use serde_json::json;

use super::run::FIRMWARE;
use crate::answer::{Answer, Failure};
use crate::firmware::{self, BuildArgs, Firmware};
use crate::out_dir::{self, OutDir};
use crate::rigs::{Emulator, RigArgs, Testbed};
use crate::runner::{Runner, input_solver};
use crate::source::Source;
use crate::terminal::{self, shell_word};
use crate::{atomic, interrupt};

const KERNEL_HELP: &str = "The FreeRTOS-Kernel folder that the run was given, if it was given one";
const BOARDS_HELP: &str = "The folder of board folders that the run was given, if it was given one";

#[derive(Debug, clap::Args)]
#[command(mut_arg("kernel", |kernel| kernel.help(KERNEL_HELP)))]
#[command(mut_arg("boards", |boards| boards.help(BOARDS_HELP)))]
pub(super) struct Args {
    /// The replay.toml that a failing run left, or a copy of it
    file: PathBuf,
    /// Have this process's board wait at reset for a debugger
    #[arg(long, value_name = "PROCESS", conflicts_with = "rig")]
    gdb: Option<String>,
    #[command(flatten)]
    build: BuildArgs,
    #[command(flatten)]
    rig: RigArgs,
}

pub(super) fn execute(args: &Args) -> Result<Answer, Failure> {
    if args.gdb.is_some() && args.rig.emulator == Emulator::Exact {
        return Err(Failure::bad_input("--gdb works only on QEMU; leave out --emulator exact"));
    }
    let source = Source::read(&args.file)?;
    let (model, user_files) =
        Plan::saved_model(&source.text).map_err(|error| source.error_at(&error))?;
    let model = &args.rig.stretch.of(&model)?;
    let plan = Plan::read(&source.text, model).map_err(|error| source.error_at(&error))?;
    let solver = input_solver(model).map_err(|why| source.refuse(why))?;
    let debugged = args.gdb.as_deref().map(|name| board_of(model, name)).transpose()?;
    let mut testbed = Testbed::choose(&args.rig, model)?;
    let project = UserC::from_texts(user_files)
        .and_then(|user_c| testbed.platform.generate(model, args.build.recipe(user_c)))
        .map_err(|error| source.refuse(error))?;

    testbed.check()?;
    let toolchain = firmware::toolchain()?;
    // From here on Ctrl-C lets the scratch folder be removed.
    let cancel = interrupt::flag();
    let scratch = out_dir::scratch()?;
    let out = firmware_folder(&args.file, &project, scratch.path())?;
    let firmware = Firmware { model, project, out, prefix: FIRMWARE };
    firmware.compile(&toolchain)?;

    let socket = scratch.path().join("gdb");
    if let Some(board) = debugged {
        testbed = testbed.with_debugger(Debugger { board, socket: socket.clone(), cancel });
    }
    let runner = Runner { testbed: &testbed, firmware: &firmware };
    let campaign = Campaign::with_solver(model, plan, &solver);
    let mut rig = runner.start(&campaign)?;
    if let Some(board) = debugged {
        let image = shell_word(firmware.folder().join(&firmware.project.images[board].file));
        let connect = shell_word(format!("target remote {}", socket.display()));
        let name = &model.processes[board].name;
        let invitation =
            format!("{name} is waiting for a debugger:\n  gdb-multiarch {image} -ex {connect}");
        terminal::styled(&terminal::sanitize(&invitation));
    }
    let outcome =
        runner.run(&campaign, rig.as_mut(), &mut io::sink()).map_err(Failure::inconclusive)?;
    if interrupt::is_requested() && outcome.verdict() == Verdict::Inconclusive {
        return Err(Failure::inconclusive("the replay was interrupted"));
    }
    Ok(answer(&outcome))
}

fn board_of(model: &ClosedModel, name: &str) -> Result<usize, Failure> {
    let names = || model.processes.iter().map(|process| &process.name);
    names().position(|other| other == name).ok_or_else(|| {
        Failure::bad_input(format!("--gdb: unknown process `{name}`; {}", suggest(name, names())))
    })
}

/// The run's own folder, so that the very images that failed are run again; or, if the file has
/// left it, a fresh project.
fn firmware_folder(file: &Path, project: &Project, scratch: &Path) -> Result<OutDir, Failure> {
    let beside = atomic::folder_of(file);
    let is_there = |(name, bytes): (String, &[u8])| {
        fs::read(beside.join(FIRMWARE).join(name)).is_ok_and(|found| found == bytes)
    };
    if !project.contents().into_iter().all(is_there) {
        terminal::warning("the run's firmware is not beside the file; building it afresh");
    } else if atomic::check_writable(&beside.join(FIRMWARE)).is_err() {
        terminal::warning("the run's folder is read-only; building its firmware afresh");
    } else {
        return OutDir::open(beside);
    }
    for (name, bytes) in project.contents() {
        atomic::write(&scratch.join(FIRMWARE).join(name), bytes)?;
    }
    OutDir::open(scratch)
}

fn answer(outcome: &Outcome) -> Answer {
    let summary = match outcome.verdict() {
        Verdict::Fail => "the failure came again".to_owned(),
        Verdict::Inconclusive => "the replay could not be judged".to_owned(),
        Verdict::Pass => {
            let periods = count(outcome.periods, "period");
            format!("nothing failed in the {periods} of this case; `run` judges the system")
        }
    };
    Answer::of_test(outcome.verdict(), summary)
        .paragraph(outcome.notes.clone())
        .paragraph(outcome.trouble())
        .keys(json!(outcome))
}
