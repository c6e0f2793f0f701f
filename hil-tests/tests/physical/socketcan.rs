//! `holdfast run --rig` on the kernel's own SocketCAN, with QEMU boards behind SLCAN adapters.
//!
//! A guest takes seconds to boot and its campaigns run in real time, so one guest does them all.

use std::collections::BTreeSet;
use std::process::Command;

use hil_tests::released::Recording;
use hil_tests::{Finished, Sandbox, edited, example_text, finding, frames, succeed};
use serde_json::Value;

use crate::{Background, guest};

/// With the allowances below, a busy machine may hold a frame up for a fifth of a second.
const STRETCH: u32 = 60;
const BOARDS: [(&str, &str); 4] =
    [("resend", "A"), ("resend", "B"), ("unprotected", "A"), ("unprotected", "B")];

#[test]
fn campaigns_run_on_socketcan() {
    let sandbox = Sandbox::new();
    prepare(&sandbox, "resend", 1);
    prepare(&sandbox, "unprotected", 3);
    succeed(Command::new("cp").args(["-a", "resend", "down"]).current_dir(sandbox.path("")));
    // Another rig file, with other serial ports, but interfaces that will be taken.
    sandbox.write("spare.rig", rig_file(1).replace("ttyS1", "ttyS3").replace("ttyS2", "ttyS4"));

    let (names, _boards) = start_boards(&sandbox);
    guest::run(&sandbox, &names.each_ref().map(String::as_str), include_str!("socketcan.sh"));

    resend_passes(&sandbox);
    candump_saw_what_the_log_lists(&sandbox);
    unprotected_fails(&sandbox);
    verbose_shows_the_adapters_and_then_each_frame(&sandbox);
    an_interface_that_goes_down_leaves_a_partial_report(&sandbox);
    doctor_and_discover_see_the_interfaces(&sandbox);
}

/// Also tells the guest by how much they are stretched.
pub(crate) fn start_boards(sandbox: &Sandbox) -> ([String; 4], Vec<Background>) {
    sandbox.write("stretch", STRETCH.to_string());
    let names = BOARDS.map(|(model, process)| format!("{model}-{process}"));
    let start = |((model, process), name): (&(&str, &str), &String)| {
        let arguments =
            format!("{model}.toml --process {process} --slcan {name}.can --stretch {STRETCH}");
        Background::board(sandbox, name, &arguments)
    };
    let boards = BOARDS.iter().zip(&names).map(start).collect();
    (names, boards)
}

/// Writes an example with roomier allowances, and builds it: the guest would be slow to.
pub(crate) fn prepare(sandbox: &Sandbox, model: &str, first_board: u32) {
    let text = edited(&example_text(model), "wcmtt = \"3ms\"", "wcmtt = \"6ms\"");
    sandbox.write("open.toml", format!("clock_skew = \"8ms\"\n{text}"));
    sandbox.holdfast(&format!("synth open.toml --out {model}.toml"));
    if !sandbox.path(&format!("{model}.toml")).exists() {
        // It does not hold, and is run as it stands.
        sandbox.write(&format!("{model}.toml"), sandbox.read("open.toml"));
    }
    sandbox.write(&format!("{model}.rig"), rig_file(first_board));
    sandbox.holdfast(&format!(
        "run {model}.toml --out {model} --stretch {STRETCH} --periods 1 --shrink 0"
    ));
}

fn rig_file(first_board: u32) -> String {
    let board = |(name, number)| {
        format!(
            "[board.{name}]\nemulated = true\nserial = '/dev/ttyS{number}'\ncan = 'can{number}'\n"
        )
    };
    ["A", "B"].into_iter().zip(first_board..).map(board).collect()
}

#[track_caller]
pub(crate) fn answer(sandbox: &Sandbox, name: &str, status: i32, verdict: &str) -> Value {
    let read = |extension| sandbox.read(&format!("{name}.{extension}"));
    Finished {
        status: read("status").trim().parse().ok(),
        stdout: read("json"),
        stderr: read("log"),
    }
    .expect(status, verdict)
}

fn resend_passes(sandbox: &Sandbox) {
    let report = answer(sandbox, "resend", 0, "pass");
    assert_eq!((&report["periods"], &report["stretch"]), (&4.into(), &STRETCH.into()));
    assert_eq!(report["ran_on"], "emulated-boards");
    assert!(report["faults_injected"].as_u64() > Some(0));
    assert!(report["gateway"]["longest_ns"].as_u64() > Some(0), "{report:#}");
    assert_eq!(sandbox.read("resend/model.toml"), sandbox.read("resend.toml"));
}

/// Each frame is on its sender's interface, and on the other one unless it was to be lost.
fn candump_saw_what_the_log_lists(sandbox: &Sandbox) {
    let (listed, seen) =
        (frames(&sandbox.read("resend/bus.log")), frames(&sandbox.read("candump.log")));
    let sightings = |frame: &String| seen.iter().filter(|(_, other)| other == frame).count();
    let count = |wanted| listed.iter().filter(|(_, frame)| sightings(frame) == wanted).count();
    let lost = answer(sandbox, "resend", 0, "pass")["faults_injected"].as_u64().unwrap() as usize;
    assert_eq!((count(1), count(2)), (lost, listed.len() - lost), "{listed:?}\n{seen:?}");
    let ids: BTreeSet<&str> = listed.iter().map(|(_, frame)| &frame[..3]).collect();
    assert_eq!(Vec::from_iter(ids), ["100", "200", "201", "7FF"]);
}

fn unprotected_fails(sandbox: &Sandbox) {
    let report = answer(sandbox, "unprotected", 1, "fail");
    assert!(report["violations"].as_u64() > Some(0), "{report:#}");
    assert!(finding(&report, "goal-violated").contains("A.out == B.out"));
}

/// `resend` ran with `-v`, and `unprotected` with `-vv`.
fn verbose_shows_the_adapters_and_then_each_frame(sandbox: &Sandbox) {
    let (steps, details) = (sandbox.read("resend.log"), sandbox.read("unprotected.log"));
    for step in ["a round trip through can1 takes", "can2 serves bus 0 at 500000 bit/s"] {
        assert!(steps.contains(step), "{step}: {steps}");
    }
    assert!(!steps.contains("can1 received"), "{steps}");

    // A frame that was to be lost is seen to come in, and not to go out.
    let listed = frames(&sandbox.read("unprotected/bus.log"));
    let count = |event| {
        listed.iter().filter(|(_, frame)| details.contains(&format!("{event} {frame} "))).count()
    };
    let lost = answer(sandbox, "unprotected", 1, "fail")["faults_injected"].as_u64().unwrap();
    let counts = [count("can3 received"), count("can4 was given") + lost as usize];
    assert_eq!(counts, [listed.len(); 2], "{listed:?}\n{details}");
    assert!(count("can4 echoed") > 0, "{details}");
}

/// These boards have already been through one run, so this also shows that they restart.
fn an_interface_that_goes_down_leaves_a_partial_report(sandbox: &Sandbox) {
    let report = answer(sandbox, "down", 3, "inconclusive");
    assert!((1..20).contains(&report["periods"].as_u64().unwrap()));
    assert_eq!(report["failed_periods"], 0);
    let written = sandbox.read("down/report.json");
    for cause in ["can2 went down", "can2 reported an error", "can2 lost frames"] {
        assert!(written.contains(cause), "{written}");
    }
    let error = answer(sandbox, "still-down", 3, "inconclusive")["error"].to_string();
    assert!(error.contains("can2 is down\\n  sudo ip link set can2 up"));
}

fn doctor_and_discover_see_the_interfaces(sandbox: &Sandbox) {
    let discovered = answer(sandbox, "discover", 0, "discovered");
    Recording::named("rig-discover").assert_keys_are_in(&discovered);
    assert!(sandbox.read("discovered.rig").ends_with("\ncan = \"can2\"\n"));
    let ready = answer(sandbox, "ready", 0, "ready");
    let advice = match ready["stretch"].as_u64().unwrap() {
        1 => "needs no --stretch".to_owned(),
        stretch => format!("--stretch {stretch} or more"),
    };
    assert!(ready["checks"].to_string().contains(&advice), "{ready:#}");
    let checks = |name| answer(sandbox, name, 3, "inconclusive")["checks"].to_string();
    assert!(
        checks("unready").contains("can1 runs at 125000 bit/s, but the model's network at 500000")
    );
    assert!(checks("busy").contains("another holdfast is using can1"));
    assert!(checks("virtual").contains("vcan0, up; its driver does not tell its bit rate"));
    assert!(checks("weak").contains("sudo ip link set can1 txqueuelen 1000"));
}
