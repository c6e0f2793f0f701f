//! Goals that say less than they seem to.

use holdfast_synth::{Limits, Vacuity, lint, vacuous_goals};

use crate::common::{closed, example, parse};

fn model(head: &str) -> String {
    format!(
        "period = '9ms'\n{head}\n[process.A]\ninputs.i = 'u32'\nvars = {{ x = 'u32', n = 'u8' }}
        actions = [{{ do = 'x := min(i, 50)', window = ['0ms', '4ms'] }},
                   {{ do = 'n := (n + 1) % 100', window = ['0ms', '4ms'] }}]"
    )
}

#[test]
fn a_goal_that_is_true_of_all_values_gets_a_warning_at_its_place() {
    for (goal, warns) in [
        ("A.x == A.x", true),
        ("A.x != 1 || A.x != 2", true),
        ("A.x < A.i || A.x >= A.i", true),
        ("A.x > 9 implies A.x > 5", true),
        ("held(A.x > 9, 3) implies A.x > 5", true),
        ("(A.n & 1) <= 1", true),
        ("1", true),
        ("true", false),
        ("A.x <= 50", false),
        ("A.x * 3 != 0x12345678", false),
        ("prev(A.x) == 77 implies A.x == 77", false),
    ] {
        let source = model(&format!("goal = ['A.n < 100', '{goal}']"));
        let warnings = lint(&parse(&source)).unwrap();
        let blamed =
            Vec::from_iter(warnings.iter().map(|w| source[w.span.clone()].trim_matches('\'')));
        assert_eq!(blamed, Vec::from_iter(warns.then_some(goal)));
    }
}

#[test]
fn the_assume_that_leaves_no_values_is_blamed() {
    let source = model("assume = ['A.i > 9', 'A.i < 5', 'A.i != 0']\ngoal = 'true'");
    let error = lint(&parse(&source)).unwrap_err();
    assert!(source[error.span].contains("A.i < 5") && error.message.contains("before it"));
}

#[test]
fn a_premise_that_no_run_makes_true_is_found() {
    for (premise, is_vacuous) in [
        ("A.x > 50", true),
        ("A.x == 50", false),
        ("A.i == 7", true),
        ("A.n == 99", false),
        ("A.n == 100", true),
        ("held(A.n > 0, 99)", false),
        ("held(A.n > 0, 100)", true),
        ("held(A.x == 50, 60000)", false),
        ("ever(A.x > 50)", true),
    ] {
        let head =
            format!("assume = 'A.i != 7'\ngoal = ['A.x <= 50', '{premise} implies A.n < 100']");
        let expected = Vec::from_iter(is_vacuous.then_some(Vacuity { goal: 1, proven: true }));
        assert_eq!(
            vacuous_goals(&closed(&model(&head)), &Limits::default()),
            expected,
            "{premise}"
        );
    }
    for name in ["plausibility", "battery"] {
        assert_eq!(vacuous_goals(&closed(&example(name)), &Limits::default()), []);
    }
}
