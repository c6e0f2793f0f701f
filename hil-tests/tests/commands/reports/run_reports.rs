//! What `holdfast run` leaves. Compiling takes seconds, so the tests share one failed run.

use std::process::Command;

use hil_tests::{Sandbox, checkout, edited, example_text, frames, succeed};
use serde_json::{Value, json};

use super::formats::assert_documented;
use super::{hostile_text, junit_counts, test, xpath};

#[test]
fn a_failed_run_is_written_up_in_every_format() {
    // An extended id, and a fault of each kind that a frame can meet.
    let text = edited(&example_text("unprotected"), "id = 0x100", "id = 0x12345");
    let corruption = "[[fault]]\nkind = 'message-corruption'\nmax_per_period = 1";
    let sandbox =
        Sandbox::with_model(&format!("name = \"{}\"\n{text}\n{corruption}", hostile_text()));
    let report = sandbox.run("--periods 12 --sweep 1").expect(1, "fail");
    let unrealizable = Sandbox::with_model(&example_text("resend-no-time"));
    let refusal = unrealizable.run("").expect(1, "fail");

    // A sweep's example is documented as having the form of a troubled period.
    let mut plain = report.clone();
    let steps = plain["sweep"].as_array_mut().unwrap().iter_mut();
    let examples =
        json!({ "troubled_periods": Value::from_iter(steps.map(|step| step["example"].take())) });
    assert_documented("reports.md", &[&plain, &examples, &refusal]);
    the_page_tells_everything(&sandbox.read("out/report.html"), &report);
    python_reads_the_bus_log(&sandbox);
    the_manuals_log2asc_gives_one_header_and_the_true_gaps(&sandbox);

    sandbox.write(
        "suite.toml",
        test("replay", "out/replay", "expect = 'fail'\nreason = 'goal-violated'"),
    );
    sandbox.holdfast("suite suite.toml --json").expect(0, "pass");

    assert_eq!(junit_counts(&sandbox, "out/junit.xml"), [2, 2, 0]);
    assert!(
        xpath(&sandbox, "out/junit.xml", "string(//testcase/@classname)").starts_with("<script>")
    );
    assert_eq!(junit_counts(&unrealizable, "out/junit.xml"), [2, 1, 0]);
    assert!(unrealizable.read("out/report.html").contains("no-schedule"));
}

fn the_page_tells_everything(page: &str, report: &Value) {
    for outside in ["<script", "src=", "url(", "href=\"http", "@import"] {
        assert!(!page.contains(outside), "{outside}");
    }
    assert!(!page.contains(|c: char| c.is_control() && !matches!(c, '\n' | '\t')));

    // The schedule, and a chart of the counterexample, each kept period and each sweep's example.
    let steps = report["sweep"].as_array().unwrap().iter();
    let examples = steps.filter(|step| step["example"].is_object()).count();
    assert!(page.contains("message-loss (stated 1) at 2 a period"));
    assert!(page.contains("<pre>holdfast replay out/replay.toml</pre>"));
    let periods = report["troubled_periods"].as_array().unwrap();
    assert_eq!(page.matches("<svg ").count(), 2 + periods.len() + examples);
    for frame in periods.iter().map(|period| &period["frames"][0]) {
        let fate = match &frame["corrupted_to"] {
            Value::Null => "lost".to_owned(),
            value => format!("corrupted to {value}"),
        };
        assert!(page.contains(&format!(">m = {}, {fate}<", frame["value"])), "{frame}");
    }
    let took = report["timing"]["messages"][0]["longest_ns"].as_u64().unwrap();
    assert!(page.contains(&format!(">{}<", holdfast_model::Time::from_nanos(took))));
    let (image, assumption) = (&report["images"][1], &report["assumptions"][0]);
    for fact in [&report["model_sha256"], &image["build_id"], assumption, &report["summary"]] {
        assert!(page.contains(&fact.as_str().unwrap().replace('\'', "&#39;")), "{fact}");
    }
}

fn python_reads_the_bus_log(sandbox: &Sandbox) {
    const PRINT_FRAMES: &str = "import can, sys
for m in can.LogReader(sys.argv[1]):
    id = f'{m.arbitration_id:08X}' if m.is_extended_id else f'{m.arbitration_id:03X}'
    print(f'({m.timestamp:017.6f}) {m.channel} {id}#{m.data.hex().upper()}')";
    let log = sandbox.path("out/bus.log");
    let read = succeed(Command::new("/usr/bin/python3").args(["-c", PRINT_FRAMES]).arg(&log));
    assert_eq!(read, sandbox.read("out/bus.log"));
    assert!(read.contains(" 00012345#"));
}

/// A log that starts in second 0 makes log2asc write a header for each frame of that second.
fn the_manuals_log2asc_gives_one_header_and_the_true_gaps(sandbox: &Sandbox) {
    let manual = std::fs::read_to_string(checkout().join("docs/reports.md")).unwrap();
    let command = manual.lines().find(|line| line.ends_with("> bus.asc")).unwrap();
    succeed(Command::new("sh").args(["-c", command]).current_dir(sandbox.path("out")));
    let (converted, logged) = (sandbox.read("out/bus.asc"), frames(&sandbox.read("out/bus.log")));
    assert!(logged[1].0 < 1_000_000 && logged.last().unwrap().0 > 1_000_000);
    assert_eq!(converted.matches("base hex").count(), 1);
    let micros = |line: &str| line.split_whitespace().next()?.replace('.', "").parse::<u64>().ok();
    assert_eq!(
        Vec::from_iter(converted.lines().filter_map(micros)),
        Vec::from_iter(logged.iter().map(|(time, _)| time - logged[0].0))
    );
}

#[test]
fn the_violation_of_a_goal_with_a_past_is_told_from_the_start_of_its_clock() {
    let sandbox = Sandbox::with_model(&example_text("plausibility-late"));
    let report = sandbox.run("--periods 20").expect(1, "fail");
    assert_documented("reports.md", &[&report]);
    assert_eq!(report["counterexample"], json!({ "periods": 11, "shown": true }));
    assert!(report["premises"][0]["periods"].as_u64() > Some(0));
    let earlier = report["troubled_periods"][0]["earlier"].as_array().unwrap();
    assert!(earlier[0]["events"][0].as_str().unwrap().starts_with("the clock of `held("));
    assert_eq!(earlier.iter().map(|told| told["periods"].as_u64().unwrap()).sum::<u64>(), 10);
    assert!(earlier.iter().any(|told| told["events"] == json!([])), "{earlier:?}");

    // Once in the list, and once in the chart.
    let page = sandbox.read("out/report.html");
    let (_, periods) = page.split_once("<h2 id=\"periods\">").unwrap();
    let (list, chart) = periods.split_once("</details>").unwrap().0.split_once("<svg ").unwrap();
    assert!([list, chart].iter().all(|part| part.contains("period 1: the clock of")));
    assert!(page.contains("the premise of <code>held("));
    assert_eq!(junit_counts(&sandbox, "out/junit.xml"), [2, 2, 0]);

    assert_eq!(
        (&report["reduced"]["periods"], &report["reduced"]["faults"]),
        (&11.into(), &2.into())
    );
    let replayed = sandbox.holdfast("replay out/replay.toml");
    assert!(replayed.status == Some(1) && replayed.stdout.contains("earlier, period 1: the clock"));
}
