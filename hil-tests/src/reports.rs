//! Reads what a run leaves.

use serde_json::Value;

/// The message of the first finding of this kind in a report.
#[track_caller]
pub fn finding(report: &Value, kind: &str) -> String {
    let periods = report["troubled_periods"].as_array().unwrap().iter();
    let mut findings = periods.flat_map(|period| period["findings"].as_array().unwrap());
    let found = findings.find(|finding| finding["kind"] == kind);
    found.unwrap_or_else(|| panic!("no {kind} in {report:#}"))["message"]
        .as_str()
        .unwrap()
        .to_owned()
}

/// The lines of a `bus.log`, each as its time in microseconds and its `ID#DATA`.
pub fn frames(log: &str) -> Vec<(u64, String)> {
    let parse = |line: &str| {
        let [time, _, frame] = line.split(' ').collect::<Vec<_>>()[..] else { panic!("{line}") };
        (time.replace(['(', '.', ')'], "").parse().unwrap(), frame.to_owned())
    };
    log.lines().map(parse).collect()
}
