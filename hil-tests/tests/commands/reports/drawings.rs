//! The `--svg` flag.

use std::fs;

use hil_tests::{Sandbox, checkout, edited, example_text};

use super::{hostile_text, xpath};

fn texts(sandbox: &Sandbox, file: &str) -> Vec<String> {
    xpath(sandbox, file, "//*[local-name()='text']/text()").lines().map(str::to_owned).collect()
}

#[test]
fn the_readme_shows_what_synth_draws() {
    let sandbox = Sandbox::new();
    sandbox.write("resend.toml", example_text("resend"));
    sandbox.holdfast("synth resend.toml --svg schedule.svg --json").expect(0, "synthesized");
    assert!(
        sandbox.read("schedule.svg")
            == fs::read_to_string(checkout().join("docs/schedule.svg")).unwrap(),
        "draw it again with `ci/holdfast synth examples/resend.toml --svg docs/schedule.svg`"
    );
}

#[test]
fn a_schedule_has_every_action_and_marks_the_inserted_ones() {
    let sandbox = Sandbox::with_model(&example_text("resend"));
    let answer = sandbox
        .holdfast("synth model.toml -o closed.toml --svg a.svg --json")
        .expect(0, "synthesized");
    let texts = texts(&sandbox, "a.svg");
    for action in answer["schedule"].as_array().unwrap() {
        let [release, deadline] = [0, 1].map(|end| action["window"][end].as_str().unwrap());
        assert!(texts.iter().any(|text| action["do"] == *text), "{action}");
        assert!(texts.contains(&format!("[{release}, {deadline})")), "{action}");
    }
    assert_eq!(texts.iter().filter(|text| *text == "+").count(), 6);

    sandbox.write("model.toml", sandbox.read("closed.toml"));
    sandbox.holdfast("verify model.toml --svg b.svg --json").expect(0, "holds");
    assert_eq!(sandbox.read("a.svg"), sandbox.read("b.svg"));
}

#[test]
fn a_trace_shows_each_kind_of_fault() {
    for (kind, sign) in [
        ("message-loss", "m is lost"),
        ("receiver-loss", "m is lost"),
        ("message-corruption", "m corrupted to "),
        ("input-error", "misreads sensor = "),
    ] {
        let text = edited(&example_text("unprotected"), "message-loss", kind);
        let sandbox = Sandbox::with_model(&edited(&text, "A.out == B.out", "A.sensor == B.out"));
        sandbox.holdfast("verify model.toml --svg trace.svg --json").expect(1, "violated");
        let texts = texts(&sandbox, "trace.svg");
        assert!(texts.iter().any(|text| text.starts_with(sign)), "{texts:?}");
        assert_eq!(texts.last().unwrap(), "the goal is false: A.sensor == B.out");
    }
}

#[test]
fn a_long_trace_is_drawn_by_its_ends() {
    let sandbox = Sandbox::with_model(
        "period = '10ms'\ngoal = 'A.n != 30'\n[process.A]\nvars.n = 'u8'\n\
         actions = [{ do = 'n := n + 1', window = ['0ms', '5ms'] }]",
    );
    sandbox.holdfast("verify model.toml --svg trace.svg --json").expect(1, "violated");
    let mut periods = texts(&sandbox, "trace.svg");
    periods.retain(|text| text.contains("period"));
    assert_eq!(periods, ["period 1", "… 28 periods with 0 faults in all …", "period 30"]);
}

#[test]
fn any_name_stays_text() {
    for example in ["unprotected", "resend-published"] {
        let sandbox = Sandbox::with_model(&format!(
            "name = \"{}\"\n{}",
            hostile_text(),
            example_text(example)
        ));
        sandbox.holdfast("verify model.toml --svg a.svg");
        assert_eq!(xpath(&sandbox, "a.svg", "count(//*[local-name()='script'])"), "0");
        assert!(xpath(&sandbox, "a.svg", "string(/*/@aria-label)").starts_with("<script>'\"]]>"));
    }
}

#[test]
fn only_an_untouched_drawing_is_replaced() {
    let sandbox = Sandbox::with_model(&example_text("resend-published"));
    for _ in 0..2 {
        sandbox.holdfast("verify model.toml --svg new/a.svg --json").expect(0, "holds");
    }
    let retouched = edited(&sandbox.read("new/a.svg"), "one period", "my period");
    sandbox.write("retouched.svg", &retouched);
    sandbox.write("mine.svg", "<svg/>");
    for options in
        ["retouched.svg", "mine.svg", "model.toml", "new", "x -o ./x", "model.toml/a.svg"]
    {
        let refused = sandbox.holdfast(&format!("synth model.toml --json --svg {options}"));
        refused.expect(2, "invalid");
        assert!(refused.stderr.contains("--svg"), "{}", refused.stderr);
    }
    assert_eq!([sandbox.read("retouched.svg"), sandbox.read("mine.svg")], [&retouched, "<svg/>"]);
    assert_eq!(sandbox.read("model.toml"), example_text("resend-published"));
}
