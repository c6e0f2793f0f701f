//! Sound firmware: the verdict follows the model.

use std::process::Command;

use hil_tests::{Finished, Sandbox, edited, example_text, finding, frames, succeed};
use serde_json::Value;

use crate::plant::sound;

#[test]
fn resend_is_synthesized_and_survives_lost_frames() {
    let sandbox = Sandbox::with_model(&example_text("resend"));
    let report = sandbox.run("--periods 40").expect(0, "pass");
    assert_eq!((&report["periods"], &report["violations"]), (&40.into(), &0.into()));
    assert_eq!(report, sandbox.read("out/report.json").parse::<Value>().unwrap());

    // Every lost frame was asked for again and resent.
    let log = frames(&sandbox.read("out/bus.log"));
    let count = |id: &str| log.iter().filter(|(_, frame)| frame.starts_with(id)).count();
    let lost = report["faults_injected"].as_u64().unwrap() as usize;
    assert!(lost > 0);
    assert_eq!([count("100#"), count("200#"), count("201#")], [40, lost, lost]);

    sandbox.holdfast("verify out/model.toml --json").expect(0, "holds");
    let converted =
        succeed(Command::new("log2asc").arg("-I").arg(sandbox.path("out/bus.log")).arg("can0"));
    assert_eq!(converted.matches(" Rx ").count(), log.len());
    assert!(sandbox.read("out/junit.xml").contains(r#"errors="0""#));
    assert!(sandbox.read("out/junit.xml").contains(r#"failures="0""#));
}

#[test]
fn unprotected_fails_and_shows_the_lost_frame_and_both_outputs() {
    let sandbox = Sandbox::with_model(&example_text("unprotected"));
    let run = sandbox.holdfast("run model.toml --out out --periods 20");
    assert_eq!(run.status, Some(1));
    assert!(run.stderr.contains("warning: the model does not hold"), "{}", run.stderr);

    let report: Value = sandbox.read("out/report.json").parse().unwrap();
    let sent = &report["troubled_periods"][0]["frames"][0]["value"];
    assert!(run.stdout.contains(&format!("carrying {sent}, was lost")), "{}", run.stdout);
    assert!(run.stdout.contains(&format!("A.out = {sent}, B.out = 0")), "{}", run.stdout);
    assert_eq!(report["proof"]["verdict"], "violated");
    assert!(report["violations"].as_u64() > Some(0));
    assert!(sandbox.read("out/junit.xml").contains(r#"failures="2""#));
}

#[test]
fn a_violated_model_fails_even_when_the_boards_agree() {
    // The order that breaks the goal is allowed, but the firmware is too prompt to show it.
    let late = edited(
        &example_text("unprotected"),
        r#"send m", window = ["0ms", "40ms"]"#,
        r#"send m", window = ["0ms", "96ms"]"#,
    );
    let sandbox = Sandbox::with_model(&edited(&late, "max_per_period = 1", "max_per_period = 0"));
    let report = sandbox.run("--periods 5").expect(1, "fail");
    assert_eq!((&report["violations"], &report["failed_periods"]), (&0.into(), &0.into()));
}

#[test]
fn an_unrealizable_model_fails_with_its_reason() {
    let report = Sandbox::with_model(&example_text("resend-no-time")).run("").expect(1, "fail");
    assert_eq!(report["proof"]["reason"], "no-schedule");
}

#[test]
fn every_kind_of_fault_is_injected_and_survived() {
    for (example, kind) in [
        ("corruption", "message-corruption"),
        ("relay", "receiver-loss"),
        ("sensor", "input-error"),
        ("chain-3", "message-loss"),
        ("pool", "message-loss"),
        ("resend-inverted", "message-loss"),
    ] {
        let report =
            Sandbox::with_model(&example_text(example)).run("--periods 30").expect(0, "pass");
        let coverage = report["coverage"].as_array().unwrap();
        assert!(coverage.iter().any(|place| place["fault"] == kind && place["injected"] != 0));
    }
}

#[test]
fn every_kind_of_fault_bites_where_nothing_stops_it() {
    for (kind, sign) in [
        ("receiver-loss", "lost on its way to B"),
        ("message-corruption", "arrived as"),
        ("input-error", "instead of"),
    ] {
        let text = edited(&example_text("unprotected"), "message-loss", kind);
        let sandbox = Sandbox::with_model(&edited(&text, "A.out == B.out", "A.sensor == B.out"));
        let report = sandbox.run("--periods 5").expect(1, "fail");
        assert!(report["troubled_periods"][0]["faults"][0].as_str().unwrap().contains(sign));
        assert!(finding(&report, "goal-violated").contains("A.sensor = "));
    }
}

#[test]
fn a_fault_strikes_only_the_messages_on_its_list() {
    let text = edited(
        &example_text("resend-published"),
        "max_per_period = 1",
        "max_per_period = 3\non = [\"m\"]",
    );
    let report = Sandbox::with_model(&text).run("--periods 30").expect(0, "pass");
    assert_eq!(report["coverage"].as_array().unwrap().len(), 1);
    assert!(report["faults_injected"].as_u64() > Some(0));
}

#[test]
fn one_seed_gives_one_bus_log_however_busy_the_machine() {
    let log_of = |sandbox: &Sandbox, seed: u32| {
        sandbox.run(&format!("--periods 60 --seed {seed}")).expect(0, "pass");
        sandbox.read("out/bus.log")
    };
    let alone = log_of(&sound(), 7);
    let crowded: Vec<String> = std::thread::scope(|scope| {
        let runs = [7, 7, 7, 7, 8].map(|seed| scope.spawn(move || log_of(&sound(), seed)));
        runs.map(|run| run.join().unwrap()).into()
    });
    assert!(crowded[..4].iter().all(|log| *log == alone));
    assert_ne!(crowded[4], alone);
}

#[test]
fn two_networks_and_a_lone_process_run_side_by_side() {
    let sandbox = Sandbox::with_model(include_str!("../../models/two-networks.toml"));
    sandbox.run("--periods 30").expect(0, "pass");
    let log = sandbox.read("out/bus.log");
    assert!(log.contains(" can0 00000042#") && log.contains(" can1 042#"), "{log}");
}

#[test]
fn more_messages_than_the_controller_has_objects_all_arrive() {
    let each = |line: fn(usize) -> String| (0..20).map(line).collect::<Vec<_>>().join(",\n");
    let text = format!(
        "period = '20ms'\nwcet = '200us'\ngoal = [{}]\nnetwork.can = {{}}\nmessage = {{ {} }}\n\
         [process.A]\ninputs.x = 'u8'\nvars.v = 'u8'\nactions = [{}]\n[process.B]\noutputs = {{ {} }}",
        each(|n| format!("'B.o{n} == (A.x + {n} < 256 ? A.x + {n} : A.x + {n} - 256)'")),
        each(|n| format!("m{n} = {{ id = {}, from = 'A.v', to = ['B.o{n}'] }}", 100 - n)),
        each(|n| format!(
            "{{ do = 'v := x + {n}', window = ['0ms', '9ms'] }}, {{ do = 'send m{n}', window = ['0ms', '9ms'] }}"
        )),
        each(|n| format!("o{n} = 'u8'")),
    );
    let report = Sandbox::with_model(&text).run("--periods 10").expect(0, "pass");
    assert_eq!(report["frames"], 200);
}

#[test]
fn any_name_stays_text_in_the_reports() {
    let bytes: String = (0..256).map(|code| format!("\\u{code:04X}")).collect();
    let name = format!("name = \"<script>]]>\\u001B[3\\uFFFF{bytes}\"\n");
    let sandbox = Sandbox::with_model(&(name + &example_text("unprotected")));
    let run = Finished::of(&mut sandbox.command("run model.toml --out out --periods 2"));
    assert_eq!(run.status, Some(1), "{}", run.stderr);
    succeed(Command::new("xmllint").arg("--noout").arg(sandbox.path("out/junit.xml")));
    assert!(!sandbox.read("out/report.html").contains("<script>]"));
    assert!(!sandbox.holdfast("check model.toml").stdout.contains('\x1b'));
}

#[test]
fn an_old_pass_never_outlives_a_broken_model() {
    let sandbox = sound();
    sandbox.write("model.toml", "period = ");
    sandbox.run("").expect(2, "invalid");
    assert!(!sandbox.path("out/report.json").exists() && !sandbox.path("out/junit.xml").exists());
}
