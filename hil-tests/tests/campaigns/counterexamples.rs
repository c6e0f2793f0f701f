//! What the verifier finds is seen on the boards.

use hil_tests::{Sandbox, edited, example_text, finding};
use serde_json::json;

/// `unprotected` with no faults, and with B's output computed in another window.
fn race(window: &str) -> Sandbox {
    let text = edited(&example_text("unprotected"), "max_per_period = 1", "max_per_period = 0");
    let (head, _) = text.split_once("  { do = \"recv m\"").unwrap();
    Sandbox::with_model(&format!("{head}{{ do = 'out := m', window = {window} }}]"))
}

#[test]
fn one_input_in_four_billion_after_hundreds_of_periods() {
    let sandbox = Sandbox::with_model(
        "period = '10ms'\ngoal = '!A.alarm'\n[process.A]\ninputs.x = 'u32'\n\
         vars = { age = 'u9', y = 'u32' }\noutputs.alarm = 'bool'\nactions = [\n\
         { do = 'age := age + 1', window = ['0ms', '5ms'] },\n\
         { do = 'y := x + 19088743', window = ['0ms', '5ms'] },\n\
         { do = 'alarm := age == 300 && y == 2309737967', window = ['0ms', '5ms'] }]",
    );
    let report = sandbox.run("").expect(1, "fail");
    assert_eq!(report["counterexample"], json!({ "periods": 300, "shown": true }));
    assert_eq!(
        (&report["violations"], &report["troubled_periods"][0]["period"]),
        (&1.into(), &300.into())
    );
    assert_eq!(
        (&report["reduced"]["periods"], &report["reduced"]["is_minimal"]),
        (&300.into(), &true.into())
    );
    assert_eq!(sandbox.holdfast("replay out/replay.toml --json").expect(1, "fail")["periods"], 300);

    let report = sandbox.run("--periods 10").expect(1, "fail");
    assert_eq!((&report["periods"], &report["violations"]), (&10.into(), &0.into()));
    assert!(report["notes"][0].as_str().unwrap().ends_with("is longer than this run"));
    assert!(!sandbox.path("out/replay.toml").exists());
}

#[test]
fn an_order_that_needs_a_slow_frame() {
    let sandbox = race("['2ms', '3ms']");
    let report = sandbox.run("--periods 1").expect(1, "fail");
    assert!(finding(&report, "goal-violated").contains("B.out = 0"));
    assert_eq!(report["conforming_periods"], 1);
    let replay = sandbox.read("out/replay.toml");
    assert!(replay.contains("delays = ") && !replay.contains("offsets = "), "{replay}");
}

#[test]
fn an_order_that_also_needs_a_clock_that_is_ahead() {
    let sandbox = race("['4ms', '5ms']");
    sandbox.write("model.toml", format!("clock_skew = '2ms'\n{}", sandbox.read("model.toml")));
    assert_eq!(sandbox.run("--periods 1").expect(1, "fail")["violations"], 1);
    assert!(sandbox.read("out/replay.toml").contains("offsets = { B = \"-"));
    sandbox.holdfast("replay out/replay.toml --json").expect(1, "fail");
}

#[test]
fn an_order_that_the_firmware_never_takes_still_fails_and_says_so() {
    let report = race("['30ms', '31ms']").run("--periods 20").expect(1, "fail");
    assert_eq!(
        (&report["violations"], &report["counterexample"]["shown"]),
        (&0.into(), &false.into())
    );
    assert!(report["notes"][0].as_str().unwrap().contains("timing does not show it"));
}
