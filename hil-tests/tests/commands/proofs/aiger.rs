//! `export aiger`, checked by ABC alone.

use std::fs;

use hil_tests::abc::{abc, pdr_proves};
use hil_tests::{Sandbox, checkout, edited, example_text};
use holdfast_synth_test_support::random::{self, Generator};

const EXPORT: &str = "export aiger model.toml -o model.aig --certificate proof.aig --json";

/// Exports the model and its proof, and returns the commands that check them.
#[track_caller]
fn certify(sandbox: &Sandbox) -> String {
    sandbox.holdfast(EXPORT).expect(0, "exported")["abc_script"].as_str().unwrap().to_owned()
}

/// Whether ABC prints the three lines that the manual asks for.
fn accepts(sandbox: &Sandbox, script: &str) -> bool {
    let said = abc(sandbox, script);
    let lines = |start: &str| said.lines().filter(|line| line.starts_with(start)).count();
    (lines("Networks are equivalent"), lines("No output asserted")) == (2, 1)
}

/// Whether the model holds. ABC accepts the proof, or finds its first violation in the same period.
#[track_caller]
fn agreed(sandbox: &Sandbox) -> bool {
    let (verified, text) =
        (sandbox.holdfast("verify model.toml --json"), sandbox.read("model.toml"));
    if verified.status == Some(0) {
        let script = certify(sandbox);
        assert!(accepts(sandbox, &script), "{}\n{text}", abc(sandbox, &script));
        return true;
    }
    let periods = verified.expect(1, "violated")["periods"].as_u64().unwrap();
    sandbox.holdfast("export aiger model.toml -o model.aig --json").expect(0, "exported");
    let said = abc(sandbox, &format!("read model.aig; bmc3 -F {periods}"));
    assert!(said.contains(&format!("was asserted in frame {}.", periods - 1)), "{said}\n{text}");
    false
}

#[test]
fn abc_agrees_on_every_example() {
    let mut verdicts = Vec::new();
    for folder in ["examples", "examples/hard"] {
        for path in checkout().join(folder).read_dir().unwrap().map(|entry| entry.unwrap().path()) {
            let text = fs::read_to_string(&path).unwrap_or_default();
            // ABC needs minutes for 100 periods of this one. The benchmarks run it.
            if !text.contains("\n[process.") || path.ends_with("torque-ramp.toml") {
                continue;
            }
            // It also needs minutes for a vote on wide values.
            let narrow = if text.contains("byzantine") { "\"i7\"" } else { "\"i16\"" };
            let sandbox = Sandbox::new();
            sandbox.write("open.toml", text.replace("\"i16\"", narrow));
            match sandbox.holdfast("synth open.toml -o model.toml").status {
                Some(0) => {}
                _ if sandbox.holdfast("verify open.toml").status == Some(2) => continue,
                _ => sandbox.write("model.toml", sandbox.read("open.toml")),
            }
            verdicts.push(agreed(&sandbox));
        }
    }
    let holding = verdicts.iter().filter(|&&holds| holds).count();
    assert!(holding >= 18 && verdicts.len() >= holding + 4, "{verdicts:?}");
}

#[test]
fn abc_agrees_on_random_models() {
    let verdicts = Vec::from_iter(holdfast_synth_test_support::seeds(24).map(|seed| {
        let mut generator = Generator::of_any_kind(seed);
        let source = generator.closed_model();
        let model = holdfast_model::parse(&source, "random").unwrap();
        let observed = generator.observables(&model, 2);
        let rows = Vec::from_iter((0..36).map(|n| vec![n / 6 - 2, n % 6 - 2]));
        let allowed = rows.iter().filter(|row| **row != [1, 1]);
        agreed(&Sandbox::with_model(&random::with_goal(&source, &model, &observed, allowed)))
    }));
    assert!(verdicts.contains(&true) && verdicts.contains(&false), "{verdicts:?}");
}

#[test]
fn a_proof_may_rest_on_what_a_function_returned_a_period_ago() {
    let sandbox = Sandbox::with_model(
        "period = '10ms'\ngoal = 'A.started implies A.again == A.before'
        function.f = { args = ['u8'], returns = 'u8' }
        [process.A]\ninputs.i = 'u8'
        vars = { kept = 'u8', now = 'u8', before = 'u8', again = 'u8', ran = 'bool', started = 'bool' }
        actions = [{ do = 'before := now' }, { do = 'again := f(kept)' }, { do = 'now := f(i)' },
                   { do = 'kept := i' }, { do = 'started := ran' }, { do = 'ran := true' }]",
    );
    sandbox.holdfast("synth model.toml -o closed.toml --json").expect(0, "synthesized");
    sandbox.write("model.toml", sandbox.read("closed.toml"));
    assert!(agreed(&sandbox) && pdr_proves(&sandbox));
}

#[test]
fn a_wrong_certificate_is_refused() {
    let text = example_text("hard/membership-4");
    let sandbox = Sandbox::with_model(&text);
    let script = certify(&sandbox);
    assert!(accepts(&sandbox, &script) && pdr_proves(&sandbox));

    // The header, a line for each latch, and then the literals of the two outputs.
    let right = fs::read(sandbox.path("proof.aig")).unwrap();
    let lines = Vec::from_iter(right.split(|&byte| byte == b'\n'));
    let header = str::from_utf8(lines[0]).unwrap();
    let latches: usize = header.split(' ').nth(3).unwrap().parse().unwrap();
    let invariant: u32 = str::from_utf8(lines[latches + 2]).unwrap().parse().unwrap();
    // No violation at all; an invariant that is too weak; and one that is false at boot.
    for (output, literal) in [(1, 0), (2, 0), (2, invariant ^ 1)] {
        let (mut wrong, literal) = (lines.clone(), literal.to_string());
        wrong[latches + output] = literal.as_bytes();
        sandbox.write("proof.aig", wrong.join(&b'\n'));
        assert!(!accepts(&sandbox, &script), "output {output} as {literal}");
    }

    // The right certificate, for a model that has changed since.
    sandbox.write("proof.aig", right);
    sandbox.write("model.toml", edited(&text, "N1.age < 3 || !N1.in1", "N1.age < 1 || !N1.in1"));
    sandbox.holdfast("export aiger model.toml -o model.aig --json").expect(0, "exported");
    assert!(!accepts(&sandbox, &script) && !pdr_proves(&sandbox));
}

#[test]
fn a_certificate_cannot_start_from_another_state() {
    let model = |init| {
        format!(
            "period = '10ms'\ngoal = '!A.x'\nprocess.A.vars.x = {{ type = 'bool', init = {init} }}
            process.A.inputs.i = 'bool'
            process.A.actions = [{{ do = 'x := x && i', window = ['0ms', '5ms'] }}]"
        )
    };
    let sandbox = Sandbox::with_model(&model(false));
    let script = certify(&sandbox);
    assert!(accepts(&sandbox, &script));
    sandbox.write("model.toml", model(true));
    assert!(!agreed(&sandbox) && !accepts(&sandbox, &script));
}

#[test]
fn nothing_is_written_without_a_proof_or_over_a_users_file() {
    let sandbox = Sandbox::with_model(&example_text("unprotected"));
    sandbox.holdfast(EXPORT).expect(1, "violated");
    assert!(!sandbox.path("model.aig").exists() && !sandbox.path("proof.aig").exists());

    sandbox.write("model.toml", example_text("resend-published"));
    certify(&sandbox);
    certify(&sandbox);
    let changed = [fs::read(sandbox.path("proof.aig")).unwrap(), b"mine\n".to_vec()].concat();
    sandbox.write("proof.aig", &changed);
    for (arguments, cure) in [
        (EXPORT, "give --certificate another file, or add --force"),
        ("export aiger model.toml -o a\";quit.aig", "no quotation mark"),
        ("export aiger model.toml", "name a file with --out"),
        ("export aiger model.toml -o a.aig --certificate ./a.aig", "name one file"),
        ("export aiger model.toml -o a.aig --certificate model.toml --force", "ends in .aig"),
        ("export promela model.toml --certificate a.aig", "leave out --certificate"),
    ] {
        let refused = sandbox.holdfast(arguments);
        assert!(refused.status == Some(2) && refused.stderr.contains(cure), "{refused:?}");
    }
    assert_eq!(fs::read(sandbox.path("proof.aig")).unwrap(), changed);
}

#[test]
fn a_proof_that_runs_out_of_time_names_the_open_goal() {
    let sandbox = Sandbox::with_model(
        "period = '10ms'\ngoal = ['A.n != 0', 'A.n >= 0 || A.n < 0']\nprocess.A.vars.n = 'i32'
        process.A.actions = [{ do = 'n := n + 1', window = ['0ms', '5ms'] }]",
    );
    for command in ["verify model.toml --json", EXPORT] {
        let answer = sandbox.holdfast(&format!("{command} --timeout 1s")).expect(3, "inconclusive");
        let [open] = &answer["open_goals"].as_array().unwrap()[..] else { panic!("{answer:#}") };
        assert!(open["goal"] == "A.n != 0" && open["safe_periods"].as_u64() > Some(0), "{open}");
        let advice = answer["advice"].to_string();
        assert!(advice.contains("longer --timeout") && advice.contains("A.n (i32)"), "{advice}");
    }
}
