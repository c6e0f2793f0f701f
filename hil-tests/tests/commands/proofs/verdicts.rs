//! Verdicts, exit statuses and what is printed with them.

use hil_tests::{Sandbox, example_text};

fn on_example(name: &str, arguments: &str) -> hil_tests::Finished {
    Sandbox::with_model(&example_text(name)).holdfast(arguments)
}

#[test]
fn each_verdict_has_its_exit_status() {
    on_example("resend", "check model.toml --json").expect(0, "valid");
    on_example("resend-published", "verify model.toml --json").expect(0, "holds");
    on_example("unprotected", "verify model.toml --json").expect(1, "violated");
    on_example("resend", "verify model.toml --json").expect(2, "invalid");
    on_example("resend", "synth model.toml --json --timeout 0").expect(3, "inconclusive");
    for (name, reason) in [("resend-two-losses", "no-mechanism"), ("resend-no-time", "no-schedule")]
    {
        for command in ["synth", "build"] {
            let answer =
                on_example(name, &format!("{command} model.toml --json")).expect(1, "unrealizable");
            assert_eq!(answer["reason"], reason);
        }
    }
    on_example("resend", "synth model.toml --json --timeout 2h").expect(0, "synthesized");
    on_example("resend", "synth model.toml --json --timeout soon").expect(2, "invalid");
    for usage in ["", "run", "run model.toml --periods 0", "build model.toml --target avr"] {
        assert_eq!(on_example("resend", usage).status, Some(2));
    }
}

#[test]
fn a_synthesized_model_keeps_its_comments_and_holds_by_itself() {
    let sandbox = Sandbox::with_model(&example_text("resend"));
    let answer =
        sandbox.holdfast("synth model.toml -o closed.toml --json").expect(0, "synthesized");
    let closed = sandbox.read("closed.toml");
    assert!(closed.contains("# Fail-then-resend: the six added actions are given"));
    assert_eq!((closed.matches("inserted = true").count(), &answer["picks"]), (6, &0.into()));
    sandbox.holdfast("verify closed.toml --json").expect(0, "holds");
}

#[test]
fn margins_tell_how_many_faults_are_survived() {
    let answer =
        on_example("resend-published", "verify model.toml --margin --json").expect(0, "holds");
    assert_eq!(
        (&answer["margins"][0]["survives"], &answer["margins"][0]["bound"]),
        (&1.into(), &"exact".into())
    );
}

#[test]
fn explanations_appear_only_on_request_and_pipes_get_no_colour() {
    let [plain, explained] = ["", "--explain"]
        .map(|flag| on_example("resend", &format!("synth model.toml {flag}")).stdout);
    assert!(explained.len() > plain.len() && explained.ends_with(&plain));
    assert!(plain.contains("+ if valid(req) then send rsp") && !plain.contains('\x1b'));
}
