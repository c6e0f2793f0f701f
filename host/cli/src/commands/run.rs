use std::collections::BTreeMap;
use std::path::Path;

use holdfast_campaign::{Campaign, Outcome, Plan, ProofVerdict, Report, Setting, Verdict};
use holdfast_firmware::Project;
use holdfast_model::count;

use super::build;
use crate::answer::{Answer, Failure, Status};
use crate::closing::{self, Closed};
use crate::input::Source;
use crate::out_dir::{OutDir, sha256};
use crate::rigs::Bench;
use crate::terminal::{self, shell_word};
use crate::trial::Trial;
use crate::{args, atomic, dbc, input, planning, table, user_c};

const REPLAY: &str = "replay.toml";
const REPORTS: [&str; 5] = ["report.json", "junit.xml", "report.html", "bus.log", REPLAY];
pub(super) const FIRMWARE: &str = "firmware/";
const PERIODS_SHOWN: usize = 3;

pub(crate) fn run(args: &args::Run) -> Result<Answer, Failure> {
    let folder = args.firmware.out();
    // Whatever happens next, an earlier run's pass must not be left to stand for this one.
    if folder.is_dir() {
        let file = |path: &Path| path.canonicalize().ok();
        let is_the_plan =
            |name| args.plan.as_deref().is_some_and(|plan| file(plan) == file(&folder.join(name)));
        let stale = Vec::from_iter(REPORTS.into_iter().filter(|&name| !is_the_plan(name)));
        OutDir::open(&folder)?.discard(&stale)?;
    }
    let (source, model) = input::read_model(&args.firmware.model)?;
    let recipe = args.firmware.recipe(&source)?;
    atomic::check_writable(&folder).map_err(|error| Failure::cannot_write(&folder, &error))?;
    let script = args.plan.as_deref().map(Source::read).transpose()?;
    let version = env!("CARGO_PKG_VERSION").to_owned();
    let seed = args.seed.unwrap_or(Plan::default().seed);
    let mut setting = Setting { holdfast: version, seed, ..Setting::default() };

    let closed = match closing::close(&source, &model, &args.firmware.search)? {
        Ok(closed) => args.rig.stretch.apply(closed)?,
        Err(refusal) => {
            let mut out = OutDir::open(&folder)?;
            out.install(&BTreeMap::new(), &REPORTS.map(str::to_owned))?;
            let report = Report::new(&model, None, refusal.proof(), setting, Outcome::default());
            return publish(&out, &report, Vec::new());
        }
    };
    let plan = planning::plan(args, &closed, script.as_ref())?;
    setting.seed = plan.seed;
    let bench = Bench::choose(&args.rig, &closed.model)?;
    let recipe = bench.adapt(recipe);
    let mut project = build::generate(&closed, &recipe, &source.name)?;
    bench.name_emulated_boards(&mut project, &closed.model, &recipe)?;
    let mut out = OutDir::open(&folder)?;
    let dbcs = dbc::for_bus_log(&closed.model);
    let products = Vec::from_iter(REPORTS.into_iter().chain(dbcs.keys().map(String::as_str)));
    build::install(&mut out, &closed, &project, FIRMWARE, &products)?;
    dbcs.iter().try_for_each(|(name, text)| atomic::write(&out.path(name), text))?;

    setting.model_sha256 = Some(sha256(build::saved_model(&closed, &project, FIRMWARE)));
    let outcome = match test_firmware(args, &bench, plan, &closed, &project, &out, &mut setting) {
        Ok(outcome) => outcome,
        Err(failure) if failure.is_bad_input() => return Err(failure),
        Err(failure) => {
            terminal::error(&failure.message);
            setting.error = Some(failure.message);
            Outcome::default()
        }
    };
    let schedule = if closed.was_synthesized { table::schedule(&closed.model) } else { Vec::new() };
    let report = Report::new(&model, Some(&closed.model), closed.proof, setting, outcome);
    publish(&out, &report, schedule)
}

fn test_firmware(
    args: &args::Run,
    bench: &Bench,
    plan: Plan,
    closed: &Closed,
    project: &Project,
    out: &OutDir,
    setting: &mut Setting,
) -> Result<Outcome, Failure> {
    let toolchain = match (bench.check(), build::toolchain()) {
        (Err(first), Err(second)) if !first.is_bad_input() => {
            return Err(Failure::inconclusive(format!("{}\n{}", first.message, second.message)));
        }
        (ready, toolchain) => ready.and(toolchain)?,
    };
    setting.images = build::compile(&toolchain, closed, project, out, FIRMWARE)?;
    setting.compiler = Some(toolchain.version);

    let trial = Trial { bench, model: &closed.model, project, folder: out.path(FIRMWARE) };
    let scripted = plan.script_length();
    let campaign = Campaign::new(&closed.model, plan);
    let unplayed = scripted.saturating_sub(campaign.periods());
    let mut rig = trial.start(&campaign)?;
    terminal::progress(&format!("running {}", count(campaign.periods(), "period")));
    let outcome =
        atomic::write_with(&out.path("bus.log"), |log| trial.run(&campaign, rig.as_mut(), log));
    bench.sign(rig.as_ref(), setting);
    drop(rig);
    let mut outcome = outcome?;
    if unplayed > 0 {
        let unplayed = count(unplayed, "period");
        outcome
            .notes
            .push(format!("the run was too short for its script, and left out {unplayed}"));
    }

    let mut rerun = |campaign: &Campaign| trial.rerun(campaign);
    if outcome.failed_periods > 0 && args.shrink > 0 {
        terminal::progress("making the failure smaller");
    }
    if let Some(mut reduced) =
        holdfast_campaign::shrink(&campaign, &outcome, args.shrink, &mut rerun)
    {
        // A failure that has been seen stands, whether or not it can be saved.
        let model_text = user_c::listing_copies(&closed.text, &project.user_c, "");
        let text = reduced.plan.to_replay_file(&closed.model, &model_text, project.user_c.texts());
        match atomic::write(&out.path(REPLAY), &text) {
            Ok(()) => reduced.command = Some(replay_command(args, out)),
            Err(failure) => terminal::warning(failure.message),
        }
        outcome.reduced = Some(reduced);
    }
    if let Some(extra) = args.sweep {
        terminal::progress("going beyond the budgets");
        outcome.sweep = holdfast_campaign::sweep(&campaign, extra, &mut rerun);
    }
    Ok(outcome)
}

fn replay_command(args: &args::Run, out: &OutDir) -> String {
    let file = out.path(REPLAY);
    let dot = if file.as_os_str().as_encoded_bytes().starts_with(b"-") { "./" } else { "" };
    let (firmware, rig) = (&args.firmware, &args.rig);
    let paths = [("kernel", &firmware.kernel), ("boards", &firmware.boards), ("rig", &rig.rig)];
    let mut command = format!("holdfast replay {dot}{}", shell_word(file));
    for (option, path) in paths {
        command.extend(path.iter().map(|path| format!(" --{option}={}", shell_word(path))));
    }
    command.extend(rig.fallback.map(|_| " --fallback=qemu"));
    command.extend((rig.stretch.factor > 1).then(|| format!(" --stretch={}", rig.stretch.factor)));
    command
}

/// Writes the reports, `report.json` last, and words the answer.
fn publish(out: &OutDir, report: &Report, schedule: Vec<String>) -> Result<Answer, Failure> {
    let json = report.to_json();
    let (status, verdict) = Status::of(report.verdict);
    let empty_log = Some(out.path("bus.log")).filter(|log| !log.exists());
    let mut files = Vec::from_iter(empty_log.map(|log| (log, String::new())));
    files.extend([
        (out.path("report.html"), report.to_html()),
        (out.path("junit.xml"), report.to_junit()),
        (out.path("report.json"), format!("{json:#}\n")),
    ]);
    atomic::write_together(&files).map_err(|mut failure| {
        // It may have taken hours to find, so it is not lost with the reports.
        if report.verdict == Verdict::Fail {
            let trouble = trouble_lines(&report.outcome).join("\n");
            failure.message += &format!("\nthe run had failed: {}\n{trouble}", report.summary);
        }
        failure
    })?;

    let mut answer = Answer::new(status, verdict, &report.summary)
        .keys(json)
        .section(table::SCHEDULE_HEADING, &schedule)
        .section(format!("Proof: {}", report.proof.verdict.name()), &report.proof.detail);
    if report.proof.verdict == ProofVerdict::Holds {
        answer = answer.section("It assumes that", &report.assumptions);
    }
    if let Some(rig) = &report.setting.rig {
        answer = answer.section(format!("Firmware, {rig}"), &firmware_lines(report));
    }
    answer = answer.section(
        "Beyond the budgets, which has no bearing on the verdict",
        &sweep_lines(&report.outcome),
    );
    if let Some(reduced) = &report.outcome.reduced {
        let (periods, faults) = (count(reduced.periods, "period"), count(reduced.faults, "fault"));
        let perhaps = if reduced.is_minimal { "" } else { ", or perhaps fewer" };
        let heading =
            format!("The first failure takes {periods} and {faults}{perhaps}. To repeat it");
        answer = answer.section(heading, reduced.command.as_slice());
    }
    Ok(answer.paragraph([format!("Reports are in {}", out.path("").display())]))
}

fn firmware_lines(report: &Report) -> Vec<String> {
    let outcome = &report.outcome;
    let struck = outcome.coverage.iter().filter(|place| place.injected > 0).count();
    let mut lines = vec![format!(
        "{}, {}, {} injected at {struck} of {}, seed {}",
        count(outcome.periods, "period"),
        count(outcome.frames, "frame"),
        count(outcome.faults_injected, "fault"),
        count(outcome.coverage.len() as u64, "place"),
        report.setting.seed,
    )];
    let missed = outcome.coverage.iter().filter(|place| place.injected == 0);
    if report.verdict == Verdict::Pass {
        lines.extend(
            missed
                .take(PERIODS_SHOWN)
                .map(|place| format!("no {} struck {}", place.fault, place.place)),
        );
    }

    let (conforming, periods) = (outcome.conforming_periods, count(outcome.periods, "period"));
    lines.push(format!("{conforming} of {periods} were found to do what the model allows"));
    lines.extend(outcome.timing.tightest_action());
    lines.extend(outcome.notes.iter().cloned());
    lines.extend(trouble_lines(outcome));
    lines
}

fn sweep_lines(outcome: &Outcome) -> Vec<String> {
    let mut lines = Vec::new();
    for step in &outcome.sweep {
        lines.push(step.to_string());
        lines.extend(
            step.example.iter().flat_map(|period| period.story()).map(|line| format!("  {line}")),
        );
    }
    lines
}

pub(super) fn trouble_lines(outcome: &Outcome) -> Vec<String> {
    let mut lines = Vec::new();

    let mut shown: Vec<_> = outcome.troubled_periods.iter().collect();
    shown.sort_by_key(|period| std::cmp::Reverse(period.verdict));
    shown.truncate(PERIODS_SHOWN);
    for period in &shown {
        lines.push(format!("period {}: {}", period.period, period.verdict));
        lines.extend(period.story().iter().map(|line| format!("  {line}")));
    }
    let unshown = outcome.failed_periods + outcome.inconclusive_periods - shown.len() as u32;
    if unshown > 0 {
        lines.push(format!("and {} that did not pass", count(unshown, "more period")));
    }
    lines
}
