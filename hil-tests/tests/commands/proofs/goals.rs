//! What the commands say of goals that have a past, or that say less than they seem to.

use hil_tests::{Sandbox, example_text};
use serde_json::json;

fn model(head: &str, window: &str) -> Sandbox {
    Sandbox::with_model(&format!(
        "period = '10ms'\n{head}\n[process.A]\ninputs.i = 'u8'\noutputs.x = 'u8'\n\
         actions = [{{ do = 'x := min(i, 50)'{window} }}]"
    ))
}

const WINDOW: &str = ", window = ['0ms', '2ms']";

#[test]
fn a_goal_that_is_always_true_is_pointed_at() {
    let sandbox = model("goal = 'A.x != 1 || A.x != 2'", WINDOW);
    for (command, verdict) in [("check", "valid"), ("verify", "holds"), ("synth", "synthesized")] {
        let finished = sandbox.holdfast(&format!("{command} model.toml --json"));
        let warnings = finished.expect(0, verdict)["warnings"].to_string();
        assert!(
            warnings.contains("model.toml:2:8: this goal is true for all values"),
            "{warnings}"
        );
        assert!(finished.stderr.contains("model.toml:2:8"), "{}", finished.stderr);
    }
}

#[test]
fn an_assume_that_nothing_meets_is_bad_input() {
    let sandbox = model("assume = 'A.i > 9 && A.i < 5'\ngoal = 'A.x == 99'", WINDOW);
    for command in ["check", "verify", "synth", "build", "run", "export promela", "export dbc"] {
        let answer = sandbox.holdfast(&format!("{command} model.toml --json")).expect(2, "invalid");
        let error = &answer["errors"][0];
        assert_eq!((&error["line"], error["help"].is_string()), (&json!(2), true), "{error}");
    }
}

#[test]
fn an_empty_proof_is_called_so() {
    let goal = "A.x > 50 implies A.i == 0";
    let head = format!("goal = ['A.x == 50 implies A.i >= 50', '{goal}']");
    for (command, window, verdict) in [("verify", WINDOW, "holds"), ("synth", "", "synthesized")] {
        let sandbox = model(&head, window);
        let answer = sandbox.holdfast(&format!("{command} model.toml --json")).expect(0, verdict);
        assert_eq!(answer["vacuous_goals"], json!([goal]));
        let text = sandbox.holdfast(&format!("{command} model.toml")).stdout;
        assert!(text.contains(&format!("`{goal}` holds only because")), "{text}");
        assert!(text.ends_with("but the proof of 1 goal is empty\n"), "{text}");
    }
}

#[test]
fn a_chart_shows_where_the_clock_starts_and_folds_the_rest() {
    let sandbox = Sandbox::with_model(&example_text("plausibility-late"));
    let answer =
        sandbox.holdfast("verify model.toml --svg run.svg --margin --json").expect(1, "violated");
    let chart = sandbox.read("run.svg");
    assert!(chart.contains("the clock of") && chart.contains("8 periods with 0 faults"), "{chart}");
    let margin = &answer["margins"][0];
    assert_eq!([&margin["stated"], &margin["survives"], &margin["periods"]], [2, 1, 5]);
}
