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

#[test]
fn a_range_written_as_a_chain_is_checked_and_not_always_true() {
    let sandbox = Sandbox::with_model(
        "period = '10ms'\ngoal = '0 <= A.torque <= 2150'\n[process.A]\ninputs.pedal = 'u12'\n\
         outputs.torque = 'u12'\nactions = [{ do = 'torque := pedal', window = ['0ms', '2ms'] }]",
    );
    let verified = sandbox.holdfast("verify model.toml --json");
    verified.expect(1, "violated");
    for part in ["is read as `0 <= A.torque && A.torque <= 2150`", "model.toml:2:9"] {
        assert!(verified.stderr.contains(part), "{}", verified.stderr);
    }
}

#[test]
fn an_overloaded_bus_is_bad_input_even_if_its_sends_have_no_windows() {
    let sandbox = Sandbox::with_model(
        "period = '10ms'\ngoal = 'true'\nnetwork.can.bitrate = 125_000\n\
         network.can.background = [{ id = 0x080, length = 8, period = '1300us' }]\n\
         message.m = { id = 0x100, from = 'A.m', to = ['B.m'] }\nprocess.B.vars.m = 'u32'\n\
         process.A = { vars.m = 'u32', actions = [{ do = 'send m' }] }",
    );
    for command in ["check", "synth", "run"] {
        let answer = sandbox.holdfast(&format!("{command} model.toml --json")).expect(2, "invalid");
        let message = answer["errors"][0]["message"].as_str().unwrap();
        assert!(message.contains("overloaded: its frames can take 103.1%"), "{message}");
    }
}
