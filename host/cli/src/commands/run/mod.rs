mod jobs;
mod planning;
mod reports;
mod steering;

use std::path::PathBuf;
use std::time::Duration;

use clap::{ValueEnum, value_parser};
use holdfast_campaign::{
    BusLog, Campaign, Outcome, Plan, Reduced, Report, Setting, Verdict, shrink,
};
use holdfast_firmware::Toolchain;

use crate::answer::{Answer, Failure};
use crate::closing::Closed;
use crate::firmware::{self, Firmware, FirmwareArgs};
use crate::hash::sha256;
use crate::out_dir::{self, OutDir};
use crate::rigs::{Emulator, RigArgs, Testbed};
use crate::runner::{Runner, input_solver};
use crate::source::Source;
use crate::terminal::{self, shell_word};
use crate::{atomic, dbc, table, time_span, user_c};
use jobs::Ended;
use reports::{BUS_LOG, REPLAY};

/// Where in a run's folder its project is.
pub(super) const FIRMWARE: &str = "firmware/";

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    firmware: FirmwareArgs,
    /// How the faults are chosen
    #[arg(long, value_enum, default_value_t = CampaignKind::Exhaustive)]
    campaign: CampaignKind,
    /// Take the inputs and faults from a plan file instead
    #[arg(long, value_name = "FILE", conflicts_with = "campaign")]
    plan: Option<PathBuf>,
    /// Run exactly N periods [default: as many as the campaign needs]
    #[arg(long, value_name = "N")]
    #[arg(value_parser = value_parser!(u32).range(1..=i64::from(Plan::MOST_PERIODS)))]
    periods: Option<u32>,
    /// Run for this long on the boards' clocks, as in 90s, 20min or 24h
    #[arg(long, value_name = "TIME", value_parser = time_span::duration, conflicts_with = "periods")]
    duration: Option<Duration>,
    /// Share the periods among N independent runs from boot, one on each core
    #[arg(short, long, value_name = "N", default_value_t = 1)]
    #[arg(value_parser = value_parser!(u32).range(1..=i64::from(jobs::MOST_JOBS)))]
    jobs: u32,
    /// Fixes the inputs, the faults, the delays and the boards' clocks [default: 1]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// If there are more than N placements of faults, try a sample [default: 5000]
    #[arg(long, value_name = "N")]
    #[arg(value_parser = value_parser!(u32).range(1..=i64::from(Plan::MOST_PLACEMENTS)))]
    placements: Option<u32>,
    /// Add up to N periods that a solver steers to what the campaign did not reach
    /// [default: 10000 for the exhaustive campaign at its own length, otherwise 0]
    #[arg(long, value_name = "N")]
    #[arg(value_parser = value_parser!(u32).range(0..=i64::from(steering::MOST_PERIODS)))]
    steer: Option<u32>,
    /// Afterwards raise each budget by up to N, to see where the system breaks
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    sweep: Option<u32>,
    /// Run the firmware up to N more times to make a failure smaller
    #[arg(long, value_name = "N", default_value_t = 32)]
    shrink: u32,
    /// Also drop one in N of the frames that keep the boards' clocks together
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    lose_references: Option<u32>,
    #[command(flatten)]
    rig: RigArgs,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum CampaignKind {
    /// Every placement of faults, random ones, and runs to the branches that those miss
    Exhaustive,
    /// Random faults within the budgets
    Random,
    /// Neighbouring faults that use up the budgets, for several periods running
    Burst,
}

pub(super) fn execute(args: &Args) -> Result<Answer, Failure> {
    let folder = args.firmware.out();
    reports::discard_earlier(&folder, args.plan.as_deref())?;
    if args.jobs > 1 && args.rig.rig.is_some() {
        return Err(Failure::bad_input(
            "--jobs needs an emulator, because a rig has only one set of boards; leave out --jobs \
             or --rig",
        ));
    }
    let design = args.firmware.read()?;
    out_dir::check_writable(&folder)?;
    let script = args.plan.as_deref().map(Source::read).transpose()?;
    let version = env!("CARGO_PKG_VERSION").to_owned();
    let seed = args.seed.unwrap_or(Plan::default().seed);
    let mut setting = Setting { holdfast: version, seed, ..Setting::default() };

    let closed = match design.close(args.rig.stretch)? {
        Ok(closed) => closed,
        Err(no_solution) => {
            let (model, proof) = (&design.model, no_solution.proof());
            let report = Report::new(model, None, proof, setting, Outcome::default());
            return reports::publish_alone(&folder, &report);
        }
    };
    let plan = planning::plan(args, &closed, script.as_ref())?;
    setting.seed = plan.seed;
    let testbed = Testbed::choose(&args.rig, &closed.model)?;
    let project = design.generate(&closed, &testbed.platform)?;
    setting.model_sha256 = Some(sha256(firmware::saved_model(&closed, &project, FIRMWARE)));

    let dbcs = dbc::for_bus_log(&closed.model);
    let products = reports::ALL.map(str::to_owned).into_iter().chain(dbcs.keys().cloned());
    let firmware = Firmware::install(&closed, project, &folder, FIRMWARE, products.collect())?;
    dbcs.iter().try_for_each(|(name, text)| atomic::write(&firmware.out.path(name), text))?;

    let runner = Runner { testbed: &testbed, firmware: &firmware };
    let outcome = match test(args, &runner, plan, &closed, &mut setting) {
        Ok(outcome) => outcome,
        Err(failure) if failure.is_bad_input() => return Err(failure),
        Err(failure) => {
            terminal::error(&failure.message);
            setting.error = Some(failure.message);
            Outcome::default()
        }
    };
    let schedule = if closed.was_synthesized { table::schedule(&closed.model) } else { Vec::new() };
    let proof = closed.proof.clone();
    let report = Report::new(&design.model, Some(&closed.model), proof, setting, outcome);
    reports::publish(&firmware.out, &report, &schedule)
}

/// Compiles the firmware and runs the campaign, and notes in `setting` how far that got.
fn test(
    args: &Args,
    runner: &Runner,
    plan: Plan,
    closed: &Closed,
    setting: &mut Setting,
) -> Result<Outcome, Failure> {
    let Runner { testbed, firmware } = runner;
    let toolchain = check_tools(testbed)?;
    setting.images = firmware.compile(&toolchain)?;
    setting.compiler = Some(toolchain.version);

    let solver = input_solver(&closed.model).map_err(Failure::inconclusive)?;
    let campaign = Campaign::with_solver(&closed.model, plan.clone(), &solver);
    let ended = atomic::write_with(&firmware.out.path(BUS_LOG), |file| {
        let mut log = BusLog::new(file);
        let mut ended = jobs::run(args, runner, &campaign, &solver, &mut log, setting)?;
        if let Ok(Ended { outcome, failure }) = &mut ended {
            let steered = steering::steer(args, runner, &plan, outcome, &mut log, setting)?;
            *failure = failure.take().or(steered);
        }
        Ok(ended)
    });
    let Ended { mut outcome, failure } = ended??;

    let mut rerun = |campaign: &Campaign| runner.rerun(campaign);
    if outcome.verdict() == Verdict::Fail && args.shrink > 0 {
        terminal::progress("making the failure smaller");
    }
    outcome.reduced =
        failure.and_then(|(campaign, failed)| shrink(&campaign, &failed, args.shrink, &mut rerun));
    if let Some(reduced) = &mut outcome.reduced {
        // A failure that has been seen stands, whether or not it can be saved.
        match save_replay(reduced, closed, firmware) {
            Ok(()) => reduced.command = Some(replay_command(args, &firmware.out)),
            Err(failure) => terminal::warning(failure.message),
        }
    }
    if let Some(extra) = args.sweep {
        terminal::progress("going beyond the budgets");
        outcome.sweep = holdfast_campaign::sweep(&campaign, extra, &mut rerun);
    }
    Ok(outcome)
}

/// If both the rig and the compiler are missing, the user is told of both at once.
fn check_tools(testbed: &Testbed) -> Result<Toolchain, Failure> {
    match (testbed.check(), firmware::toolchain()) {
        (Err(first), Err(second)) => {
            Err(Failure::inconclusive(format!("{}\n{}", first.message, second.message)))
        }
        (ready, toolchain) => ready.and(toolchain),
    }
}

fn save_replay(reduced: &Reduced, closed: &Closed, firmware: &Firmware) -> Result<(), Failure> {
    let user_c = &firmware.project.user_c;
    let model_text = user_c::listing_copies(&closed.text, user_c, "");
    let text = reduced.plan.to_replay_file(&closed.model, &model_text, user_c.texts());
    atomic::write(&firmware.out.path(REPLAY), &text)
}

fn replay_command(args: &Args, out: &OutDir) -> String {
    let file = out.path(REPLAY);
    let dot = if file.as_os_str().as_encoded_bytes().starts_with(b"-") { "./" } else { "" };
    let (build, rig) = (&args.firmware.build, &args.rig);
    let paths = [("kernel", &build.kernel), ("boards", &build.boards), ("rig", &rig.rig)];
    let mut command = format!("holdfast replay {dot}{}", shell_word(file));
    for (option, path) in paths {
        command.extend(path.iter().map(|path| format!(" --{option}={}", shell_word(path))));
    }
    command.extend((rig.emulator == Emulator::Exact).then_some(" --emulator=exact"));
    command.extend(rig.exact.production.then_some(" --production"));
    command.extend(rig.exact.shared_bus.then_some(" --shared-bus"));
    command.extend(rig.fallback.map(|_| " --fallback=qemu"));
    command.extend((rig.stretch.factor > 1).then(|| format!(" --stretch={}", rig.stretch.factor)));
    command
}
