//! `[[protect]]`, CAN timing and the export, through the command line.

use hil_tests::{Sandbox, checkout, edited, example_text};

const TWO_LOSSES: &str = "kind = \"message-loss\"\nmax_per_period = 2";

fn with_patterns(model: &str, patterns: &str) -> String {
    edited(model, "[[protect]]\n", &format!("[[protect]]\npatterns = {patterns}\n"))
}

#[track_caller]
fn passes_under_faults(model: &str) {
    let report = Sandbox::with_model(model).run("--periods 60").expect(0, "pass");
    assert!(report["faults_injected"].as_u64().unwrap() > 0);
}

#[test]
fn votes_on_reads_and_on_frames_pass_on_the_firmware() {
    let faults = ["message-loss", "message-corruption", "input-error"]
        .map(|kind| format!("kind = '{kind}'\nmax_per_period = 1"))
        .join("\n[[fault]]\n");
    let model = edited(&example_text("protect"), TWO_LOSSES, &faults);
    let model = edited(&model, "[[protect]]", "[[protect]]\non = 'A.sensor'\n[[protect]]");
    let model = edited(&model, "wcmtt = \"3ms\"", "");
    passes_under_faults(&edited(&model, "A.out == B.out", "B.out == A.sensor"));
}

#[test]
fn requests_acknowledgements_and_relays_pass_on_the_firmware() {
    let model =
        edited(&example_text("protect"), TWO_LOSSES, "kind = 'receiver-loss'\nmax_per_period = 1");
    let model = edited(&model, "[\"B.m\"]", "['B.m', 'C.m']") + "[process.C]\noutputs.m = 'u32'";
    let model = edited(&model, "B.out", "B.out && A.out == C.m");
    for pattern in ["'resend-on-request'", "'acknowledge-and-retry'", "'relay-by-peer'"] {
        passes_under_faults(&with_patterns(&model, pattern));
    }
}

#[test]
fn a_shown_pattern_is_a_start_for_ones_own() {
    let sandbox = Sandbox::with_model(&with_patterns(&example_text("protect"), "['mine']"));
    sandbox.write("own/mine.toml", sandbox.holdfast("patterns repeat").stdout);
    let listed = sandbox.holdfast("patterns --patterns own --json").expect(0, "listed");
    assert_eq!(listed["patterns"].as_array().unwrap().len(), 7);
    assert_eq!(listed["patterns"][6]["file"], "own/mine.toml");

    sandbox.holdfast("check model.toml --patterns own --json").expect(0, "valid");
    let synth = sandbox.holdfast("synth model.toml --patterns own -o closed.toml --json");
    assert_eq!(synth.expect(0, "synthesized")["picks"], 2);
    sandbox.holdfast("verify closed.toml --json").expect(0, "holds");

    sandbox.write("own/mine.toml", edited(&sandbox.read("own/mine.toml"), "\"losses", "\"loses"));
    let refusal = sandbox.holdfast("build model.toml --patterns own --json").expect(2, "invalid");
    assert_eq!(refusal["errors"][0]["file"], "own/mine.toml");
    sandbox.holdfast("patterns --patterns missing --json").expect(2, "invalid");
}

#[test]
fn check_points_at_a_pattern_that_cannot_be_used() {
    for (names, help) in [
        ("['repeat', 'repaet']", "did you mean `repeat`?"),
        ("['repeat', 'read-and-vote']", "use repeat"),
    ] {
        let sandbox = Sandbox::with_model(&with_patterns(&example_text("protect"), names));
        let error = &sandbox.holdfast("check model.toml --json").expect(2, "invalid")["errors"][0];
        assert_eq!((&error["line"], &error["column"]), (&16.into(), &23.into()));
        assert!(error["help"].as_str().unwrap().starts_with(help), "{error}");
    }
}

#[test]
fn check_and_synth_report_the_bus() {
    let sandbox = Sandbox::new();
    let fixture = checkout().join("host/model/tests/fixtures/three-frames.toml");
    sandbox.write("three.toml", std::fs::read(fixture).unwrap());
    let checked = sandbox.holdfast("check three.toml --json").expect(0, "valid");
    assert_eq!(checked["networks"][0]["frames"][2]["response"], "3.5ms");
    assert!(sandbox.holdfast("check three.toml").stdout.contains("load at most 97.1%"));

    // 500 us is enough for one frame of `m`, but not for three.
    sandbox.write("tight.toml", edited(&example_text("protect"), "3ms", "500us"));
    assert_eq!(sandbox.holdfast("check tight.toml").stderr, "");
    let synth = sandbox.holdfast("synth tight.toml -o closed.toml --json");
    let frame = &synth.expect(0, "synthesized")["networks"][0]["frames"][0];
    assert_eq!((&frame["before"], &frame["after"]), (&"500us".into(), &"960us".into()));
    for stderr in [synth.stderr, sandbox.holdfast("verify closed.toml").stderr] {
        assert!(stderr.contains("500us, is below the computed 960us"), "{stderr}");
    }
}

#[test]
fn export_takes_a_closed_model_and_keeps_a_users_file() {
    let sandbox = Sandbox::with_model(&example_text("unprotected"));
    sandbox.holdfast("export promela model.toml -o m.pml").stdout.find("is one of 0, 1, ").unwrap();
    sandbox.holdfast("export promela model.toml -o m.pml --json").expect(0, "exported");
    let printed = sandbox.holdfast("export promela model.toml").stdout;
    assert_eq!(printed.trim_end(), sandbox.read("m.pml").trim_end());

    for mine in ["init { skip }".to_owned(), sandbox.read("m.pml") + "ltl mine { [] true }\n"] {
        sandbox.write("mine.pml", &mine);
        sandbox.holdfast("export promela model.toml -o mine.pml --json").expect(2, "invalid");
        assert_eq!(sandbox.read("mine.pml"), mine);
    }
    sandbox.write("open.toml", example_text("protect"));
    sandbox.holdfast("export promela open.toml --json").expect(2, "invalid");
}
