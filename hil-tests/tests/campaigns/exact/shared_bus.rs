//! Boards that are wired to each other, unstretched, and seen only as one adapter would see them.

use hil_tests::planting::plant;
use hil_tests::{Sandbox, example_text, finding};
use serde_json::Value;

use super::board_images;

const SHARED: &str = "--emulator exact --shared-bus --shrink 0";

/// How often this kind of fault struck each of its places.
fn struck(report: &Value, kind: &str) -> Vec<u64> {
    let places = report["coverage"].as_array().unwrap().iter().filter(|it| it["fault"] == kind);
    places.map(|place| place["injected"].as_u64().unwrap()).collect()
}

#[track_caller]
fn assert_struck_everywhere(report: &Value, kinds: &[&str]) {
    for kind in kinds {
        assert!(struck(report, kind).into_iter().min() > Some(0), "{kind}: {report:#}");
    }
}

#[test]
fn the_receivers_make_the_faults_and_the_report_says_so_and_what_was_measured() {
    let report = board_images().run(&format!("{SHARED} --periods 100")).expect(0, "pass");
    assert_eq!((&report["stretch"], &report["conforming_periods"]), (&1.into(), &100.into()));
    assert_struck_everywhere(&report, &["message-loss", "message-corruption"]);
    let (notes, timing) = (report["notes"].to_string(), &report["timing"]);
    assert!(notes.contains("each receiver's firmware") && notes.contains("were not measured"));
    assert!(timing["actions"][0]["longest_ns"].is_u64(), "{timing:#}");
    assert!(timing["messages"][0]["longest_ns"].is_null(), "{timing:#}");
    assert!(timing["clock_skew"]["longest_ns"].is_null(), "{timing:#}");
}

#[test]
fn a_fault_counts_only_if_its_receiver_has_made_it() {
    let run = |old, new| {
        let sandbox = board_images();
        plant(&sandbox, &[("harness/frame_faults.c", old, new)]);
        sandbox.run(&format!("{SHARED} --periods 30")).expect(3, "inconclusive")
    };
    let deaf = run("    added++;", "");
    assert!(finding(&deaf, "fault-not-fired").contains("did not report the fault"));
    assert_eq!(struck(&deaf, "message-loss").into_iter().max(), Some(0));

    let inexact = run("^ fault->flip[word]", "^ (fault->flip[word] & 0x550000u)");
    assert!(finding(&inexact, "fault-not-fired").contains("reported another fault"));

    let boastful =
        run("is_applied = true;\n    return true;", "is_applied = true;\n    return false;");
    assert!(finding(&boastful, "unplanned-loss").contains("accepted"));
}

#[test]
fn bare_frames_are_told_apart_and_what_is_not_covered_is_named() {
    let model = r#"
period = "20ms"
goal = "true"
network.can.wcmtt = "2ms"
message.m = { id = 0x100, length = 8, signals = [
  { from = "A.x", to = ["B.x"], start = 4 },
  { from = "A.y", to = ["B.y"], start = 40 },
] }
fault = [
  { kind = "message-loss", max_per_period = 1 },
  { kind = "message-corruption", max_per_period = 1 },
  { kind = "byzantine", max_per_period = 1, on = ["A"] },
]

[process.A]
inputs = { early = "bool", sensor = "i12" }
vars = { x = "i12", y = "u16" }
actions = [
  { do = "x := sensor", window = ["0ms", "2ms"] },
  { do = "if early then send m", window = ["0ms", "3ms"] },
  { do = "y := y + 1", window = ["8ms", "10ms"] },
  { do = "send m", window = ["8ms", "11ms"] },
]

[process.B]
vars = { x = "i12", y = "u16", first = "i12" }
actions = [{ do = "first := x", window = ["6ms", "7ms"] }]
"#;
    let options = format!("{SHARED} --periods 150 --lose-references 50");
    let report = Sandbox::with_model(model).run(&options).expect(0, "pass");
    assert_struck_everywhere(&report, &["message-loss", "message-corruption", "byzantine"]);
    assert_eq!(report["references_dropped"], 0);
    for gap in ["a byzantine frame from A's action 2", "the plan's `lose_references`"] {
        let note = format!("not covered on a shared bus: {gap}");
        assert!(report["notes"].to_string().contains(&note), "{report:#}");
    }
}

#[test]
#[ignore = "long: ci/nightly runs it"]
fn the_examples_give_their_verdicts() {
    let run = |name| Sandbox::with_model(&example_text(name)).run(SHARED);
    for name in ["resend", "signals", "all-or-none", "rejoin", "standby", "triplex"] {
        assert!(run(name).expect(0, "pass")["faults_injected"].as_u64() > Some(0), "{name}");
    }
    assert!(finding(&run("unprotected").expect(1, "fail"), "goal-violated").contains("A.out"));
}
