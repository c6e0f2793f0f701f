//! `run --jobs`: independent runs from boot, in one report.

use std::fs;
use std::process::Stdio;

use hil_tests::planting::plant;
use hil_tests::{Finished, Sandbox, eventually, example_text, finding, signal};
use serde_json::Value;

use crate::plant::sound;

const SOAK: &str = "--campaign random --periods 41 --jobs 2";

fn of_jobs<'a>(report: &'a Value, key: &str) -> Vec<&'a Value> {
    report["jobs"].as_array().unwrap().iter().map(|job| &job[key]).collect()
}

/// Each line of the log as its microsecond and its frame.
fn bus_log(sandbox: &Sandbox) -> Vec<(u64, String)> {
    let entry = |line: &str| {
        let (time, frame) = line[1..].split_once(") can0 ").unwrap();
        (time.replace('.', "").parse().unwrap(), frame.to_owned())
    };
    sandbox.read("out/bus.log").lines().map(entry).collect()
}

/// The log of the first job, and that of the second with its own times.
fn logs_of_jobs(sandbox: &Sandbox, report: &Value) -> [Vec<(u64, String)>; 2] {
    let start = report["jobs"][1]["log_start_s"].as_u64().unwrap() * 1_000_000;
    let (first, second): (_, Vec<_>) =
        bus_log(sandbox).into_iter().partition(|&(at, _)| at < start);
    [first, second.into_iter().map(|(at, frame)| (at - start, frame)).collect()]
}

#[test]
fn each_job_is_the_run_that_its_seed_gives_alone() {
    let sandbox = sound();
    let report = sandbox.run(SOAK).expect(0, "pass");
    assert_eq!(report["periods"], 41);
    assert_eq!(of_jobs(&report, "periods"), [21, 20]);
    assert_eq!(of_jobs(&report, "first_period"), [1, 22]);
    assert!(bus_log(&sandbox).is_sorted_by_key(|&(at, _)| at));
    let logs = logs_of_jobs(&sandbox, &report);
    assert_eq!(sandbox.run(SOAK).expect(0, "pass"), report);

    let mut faults = 0;
    for (job, log) in report["jobs"].as_array().unwrap().iter().zip(logs) {
        let options =
            format!("--campaign random --periods {} --seed {}", job["periods"], job["seed"]);
        faults += sandbox.run(&options).expect(0, "pass")["faults_injected"].as_u64().unwrap();
        assert_eq!(bus_log(&sandbox), log);
    }
    assert_eq!(report["faults_injected"], faults);
}

#[test]
fn a_failure_in_a_later_job_is_shrunk_and_replayed() {
    let sandbox = sound();
    let report = sandbox.run(SOAK).expect(0, "pass");
    let [first, second] = logs_of_jobs(&sandbox, &report).map(|log| {
        let values = log.iter().filter_map(|(_, frame)| frame.strip_prefix("100#")?.get(4..));
        Vec::from_iter(values.map(|hex| u16::from_str_radix(hex, 16).unwrap().swap_bytes()))
    });
    let value = second.iter().rfind(|value| !first.contains(value)).unwrap();
    let copy = "state.out_out = state.var_m;";
    let bug = format!("state.out_out = state.var_m + (state.var_m == {value});");
    plant(&sandbox, &[("processes/B.c", copy, &bug)]);

    let report = sandbox.run(SOAK).expect(1, "fail");
    assert_eq!(of_jobs(&report, "verdict"), ["pass", "fail"]);
    assert!(report["troubled_periods"][0]["period"].as_u64() > Some(21));
    assert_eq!(report["reduced"]["periods"], 1);
    let again = sandbox.holdfast("replay out/replay.toml --json").expect(1, "fail");
    assert!(finding(&again, "nonconformance").starts_with('B'));
}

#[test]
fn a_job_that_cannot_start_costs_only_its_own_periods_and_the_pass() {
    let sandbox = sound();
    // Only one `mkdir` can succeed, so one board of one job fails.
    let script = r#"[ "$1" != --version ] && mkdir "$0.failed" && exit 7
                    PATH=${PATH#*:} exec qemu-system-arm "$@""#;
    sandbox.fake_tool("qemu-system-arm", script);
    let report = sandbox.run("--campaign random --periods 30 --jobs 3").expect(3, "inconclusive");
    assert_eq!(report["periods"], 20);
    let summary = report["summary"].as_str().unwrap();
    assert!(summary.contains("was lost") && summary.contains("exit status: 7"), "{summary}");
}

#[test]
fn interrupted_jobs_keep_what_they_had_and_cannot_pass() {
    let sandbox = sound();
    let mut command = sandbox.command("run model.toml --out out --json --duration 99d --jobs 3");
    let child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let is_log = |entry: fs::DirEntry| {
        let text = fs::read(entry.path()).unwrap_or_default();
        entry.path().extension().is_some_and(|end| end == "tmp") && text.starts_with(b"(0")
    };
    eventually(|| fs::read_dir(sandbox.path("out")).unwrap().flatten().any(is_log).then_some(()));
    signal("INT", &child.id().to_string());

    let report = Finished::from(child.wait_with_output().unwrap()).expect(3, "inconclusive");
    assert_eq!(of_jobs(&report, "verdict"), ["inconclusive"; 3]);
    let periods: u64 = of_jobs(&report, "periods").into_iter().filter_map(Value::as_u64).sum();
    assert!(periods > 0 && report["periods"] == periods);
    assert!(bus_log(&sandbox).len() as u64 >= periods);
}

#[test]
fn the_exact_emulator_has_jobs_too() {
    let sandbox = Sandbox::with_model(&example_text("resend-published"));
    let options = "--emulator exact --campaign random --periods 12 --jobs 3";
    let report = sandbox.run(options).expect(0, "pass");
    assert_eq!(of_jobs(&report, "periods"), [4, 4, 4]);
    assert_eq!(sandbox.run(options).expect(0, "pass"), report);
}

#[test]
fn a_rig_has_no_room_for_a_second_job() {
    let run = sound().run("--jobs 2 --rig rig.toml");
    run.expect(2, "invalid");
    assert!(run.stdout.contains("only one set of boards"), "{}", run.stdout);
}
