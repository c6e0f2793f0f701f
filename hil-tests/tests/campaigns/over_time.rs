//! Goals with a past, `assume`, budgets over time and slower actions, on the boards.

use hil_tests::planting::{KeptRun, plant};
use hil_tests::{Sandbox, edited, example_text, finding, frames};
use serde_json::Value;

fn premise_periods(report: &Value, goal: usize) -> u64 {
    report["premises"][goal]["periods"].as_u64().unwrap()
}

#[test]
fn the_pedal_rule_passes_and_breaks_with_one_more_loss() {
    let sandbox = Sandbox::with_model(&example_text("plausibility"));
    let report = sandbox.run("--sweep 2").expect(0, "pass");
    assert!(premise_periods(&report, 0) > 20, "{report:#}");
    assert!(report["notes"][1].as_str().unwrap().ends_with("the run reached 2 of 2"));
    let [step] = &report["sweep"].as_array().unwrap()[..] else { panic!("{report:#}") };
    assert_eq!((&step["budget"], &step["result"]), (&3.into(), &"breaks".into()));

    // The script starts again, so its one loss comes in every period.
    sandbox.write("plan.toml", "[[period]]\nfaults = [{ kind = 'message-loss', on = 'command' }]");
    let error = &sandbox.run("--plan plan.toml --periods 3").expect(2, "invalid")["errors"][0];
    assert!(error["message"].as_str().unwrap().ends_with("in period 3") && error["line"] == 2);
}

#[test]
fn a_wrong_reading_fools_the_controller_but_not_the_goal() {
    let sandbox = Sandbox::with_model(&example_text("plausibility-misread"));
    let report = sandbox.run("--shrink 0").expect(1, "fail");
    assert_eq!(report["troubled_periods"][0]["period"], 11);
    assert!(finding(&report, "goal-violated").ends_with("11) = true"));
    assert_eq!(report["conforming_periods"], report["periods"]);
}

#[test]
fn the_battery_passes_and_sends_only_when_it_is_due() {
    let sandbox = Sandbox::with_model(&example_text("battery"));
    let report = sandbox.run("").expect(0, "pass");
    assert!(premise_periods(&report, 0) > 10 && report["faults_injected"].as_u64() > Some(3));
    assert_eq!(report["placements"]["covered"], report["placements"]["total"]);
    let log = frames(&sandbox.read("out/bus.log"));
    let tags =
        log.iter().filter_map(|(_, frame)| Some(frame.strip_prefix("220#")?[..2].to_owned()));
    let due = (3..report["periods"].as_u64().unwrap()).step_by(10);
    assert!(tags.zip(due).all(|(tag, period)| tag == format!("{:02X}", period % 256)));
}

#[test]
fn a_failure_with_a_past_is_reduced_within_the_budgets_and_keeps_its_phase() {
    // The first `status` that says so can now come too late, but only if it is lost.
    let text = edited(&example_text("battery"), "4200, 24)", "4200, 15)");
    let sandbox = Sandbox::with_model(&text);
    let loss = "faults = [{ kind = 'message-loss', on = 'status' }]";
    let high = "inputs.Battery.millivolts = 5000";
    let script = [(10, loss), (42, ""), (8, high), (4, loss), (9, "")];
    let periods = script.map(|(repeat, line)| format!("[[period]]\nrepeat = {repeat}\n{line}\n"));
    sandbox.write("plan.toml", periods.concat());
    let report = sandbox.run("--plan plan.toml").expect(1, "fail");
    assert_eq!(report["troubled_periods"][0]["period"], 67);
    // Five whole rounds of ten periods go.
    assert_eq!(
        (&report["reduced"]["periods"], &report["reduced"]["faults"]),
        (&17.into(), &1.into())
    );
    let again = sandbox.holdfast("replay out/replay.toml --json").expect(1, "fail");
    assert_eq!((&again["violations"], &again["faults_injected"]), (&1.into(), &1.into()));
}

/// The `skip` changes nothing, so only its being timed shows that it ran.
const SLOW: &str = "period = '10ms'\ngoal = 'true'\nnetwork.can = {}\n\
    message.m = { id = 1, from = 'A.n', to = ['B.n'] }\nprocess.B.vars.n = 'u8'\n\
    [process.A]\nvars.n = 'u8'\nactions = [\n\
    { do = 'n := n + 1', every = 4, offset = 1, window = ['0ms', '4ms'] },\n\
    { do = 'send m', every = 6, offset = 1, window = ['0ms', '4ms'] },\n\
    { do = 'skip', every = 10, offset = 7, window = ['0ms', '4ms'] }]";

#[test]
fn a_board_that_runs_an_action_when_it_is_not_due_or_skips_it_when_it_is_fails() {
    let built = KeptRun::of("slow", SLOW);
    built.copy().run("--periods 30").expect(0, "pass");
    for (old, new, kind, period) in [
        (".every = 4,", ".every = 2,", "nonconformance", 4),
        (".every = 4,", ".every = 8,", "nonconformance", 6),
        (".every = 6,", ".every = 3,", "unexpected-frame", 5),
        (".every = 6,", ".every = 12,", "missing-frame", 8),
        (".offset = 7", ".offset = 2", "nonconformance", 3),
    ] {
        let sandbox = built.copy();
        plant(&sandbox, &[("processes/A.c", old, new)]);
        let report = sandbox.run("--periods 30 --shrink 0").expect(1, "fail");
        let first = &report["troubled_periods"][0];
        assert_eq!(
            (&first["findings"][0]["kind"], &first["period"]),
            (&kind.into(), &period.into())
        );
    }
}

#[test]
fn a_board_whose_periods_are_too_long_fails() {
    let sandbox = Sandbox::with_model(
        "period = '10ms'\ngoal = 'true'\n\
         process.A.actions = [{ do = 'skip', window = ['0ms', '4ms'] }]",
    );
    sandbox.run("--periods 10").expect(0, "pass");
    let sound = "period_start += HF_PERIOD_TICKS";
    plant(&sandbox, &[("runtime/schedule.c", sound, &format!("vTaskDelay(1); {sound} + 1u"))]);
    let report = sandbox.run("--periods 10 --shrink 0").expect(1, "fail");
    assert!(finding(&report, "period-length").ends_with("the model's period is 10ms"));
}

#[test]
fn every_campaign_meets_an_assume_that_few_inputs_meet() {
    let sandbox = Sandbox::with_model(
        "period = '10ms'\nassume = ['A.x - A.y == 123456789', 'A.y % 1024 == 5']\n\
         goal = ['A.gap == 123456789', 'A.gap == 7 implies A.x == 0']\n\
         [process.A]\ninputs = { x = 'u32', y = 'u32' }\nvars.gap = 'u32'\n\
         actions = [{ do = 'gap := x - y', window = ['0ms', '4ms'] }]",
    );
    for campaign in ["exhaustive", "random", "burst"] {
        let report = sandbox.run(&format!("--campaign {campaign} --periods 40")).expect(0, "pass");
        assert_eq!(
            (premise_periods(&report, 0), &report["premises"][0]["never_true"]),
            (0, &true.into())
        );
        assert!(report["summary"].as_str().unwrap().ends_with("was never true"));
    }
}
