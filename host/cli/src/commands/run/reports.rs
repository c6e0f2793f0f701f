//! The reports in a run's folder, and the answer that goes with them.

use std::path::Path;

use holdfast_campaign::{Report, Verdict};

use crate::answer::{Answer, Failure};
use crate::out_dir::OutDir;
use crate::{atomic, table};

const JSON: &str = "report.json";
const JUNIT: &str = "junit.xml";
const HTML: &str = "report.html";
pub(super) const BUS_LOG: &str = "bus.log";
pub(super) const REPLAY: &str = "replay.toml";
pub(super) const ALL: [&str; 5] = [JSON, JUNIT, HTML, BUS_LOG, REPLAY];

/// Whatever happens next, an earlier run's pass must not be left to stand for this one. Only a file
/// that is this run's `plan` stays.
pub(super) fn discard_earlier(folder: &Path, plan: Option<&Path>) -> Result<(), Failure> {
    if !folder.is_dir() {
        return Ok(());
    }
    let file = |path: &Path| path.canonicalize().ok();
    let is_the_plan = |name| plan.is_some_and(|plan| file(plan) == file(&folder.join(name)));
    let stale = Vec::from_iter(ALL.into_iter().filter(|&name| !is_the_plan(name)));
    OutDir::open(folder)?.discard(&stale)
}

/// For a run that had no firmware to make. An earlier run's goes from the folder.
pub(super) fn publish_alone(folder: &Path, report: &Report) -> Result<Answer, Failure> {
    let mut out = OutDir::open(folder)?;
    out.reserve(&ALL)?;
    publish(&out, report, &[])
}

/// Writes the reports, `report.json` last.
pub(super) fn publish(
    out: &OutDir,
    report: &Report,
    schedule: &[String],
) -> Result<Answer, Failure> {
    let json = report.to_json();
    let empty_log = Some(out.path(BUS_LOG)).filter(|log| !log.exists());
    let mut files = Vec::from_iter(empty_log.map(|log| (log, String::new())));
    files.extend([
        (out.path(HTML), report.to_html()),
        (out.path(JUNIT), report.to_junit()),
        (out.path(JSON), format!("{json:#}\n")),
    ]);
    atomic::write_together(&files).map_err(|mut failure| {
        // It may have taken hours to find, so it is not lost with the reports.
        if report.verdict == Verdict::Fail {
            let trouble = report.outcome.trouble().join("\n");
            failure.message += &format!("\nthe run had failed: {}\n{trouble}", report.summary);
        }
        failure
    })?;

    let mut answer = Answer::of_test(report.verdict, &report.summary)
        .keys(json)
        .section(table::SCHEDULE_HEADING, schedule);
    for (heading, lines) in report.to_sections() {
        answer = answer.section(heading, &lines);
    }
    Ok(answer.paragraph([format!("Reports are in {}", out.path("").display())]))
}
