//! `holdfast suite` on one machine.

use hil_tests::{Finished, checkout, edited, example_text};
use serde_json::{Value, json};

use super::formats::assert_documented;
use super::{hostile_text, junit_counts, test, with_suite, xpath};

pub(crate) fn statuses(results: &Value) -> Vec<&str> {
    let tests = results["tests"].as_array().unwrap().iter();
    tests.map(|test| test["result"]["status"].as_str().unwrap_or("elsewhere")).collect()
}

#[test]
fn expected_verdicts_pass_wherever_the_suite_is_run_from() {
    let sandbox = with_suite("");
    sandbox
        .write("sub folder/suite.toml", include_str!("../../../released/files/suites/suite.toml"));
    let results = Finished::of(sandbox.command("suite --json").arg("sub folder/suite.toml"))
        .expect(0, "pass");
    assert_eq!(results, sandbox.read("holdfast-out/suite/suite.json").parse::<Value>().unwrap());
    assert_eq!(junit_counts(&sandbox, "holdfast-out/suite/junit.xml"), [5, 0, 0]);

    let page = sandbox.read("holdfast-out/suite/index.html");
    let links =
        Vec::from_iter(page.split("href=\"").skip(1).filter_map(|rest| rest.split('"').next()));
    assert!(links.contains(&"tests/3-verify-unprotected/drawing.svg"), "{links:?}");
    assert!(links.iter().all(|link| sandbox.path("holdfast-out/suite").join(link).is_file()));

    sandbox.write("old.json", include_str!("../../../released/files/results/suite.json"));
    let again = Finished::of(
        sandbox
            .command("suite --json --label new --baseline old.json")
            .arg("sub folder/suite.toml"),
    );
    let again = again.expect(0, "pass");
    assert_documented("suites.md", &[&again]);
}

#[test]
fn a_wrong_verdict_is_a_failure_and_no_verdict_is_an_error() {
    let sandbox = with_suite(
        &[
            test("verify", "unprotected", ""),
            test("verify", "resend-published", "expect = 'violated'"),
            test("synth", "resend-no-time", "expect = 'unrealizable'\nreason = 'no-mechanism'"),
            test("verify", "resend", "expect = 'violated'"),
            test("run", "broken", "expect = 'fail'"),
            test("run", "unprotected", "expect = 'fail'"),
        ]
        .concat(),
    );
    sandbox.write("broken.toml", "period = 5");
    let run =
        Finished::of(sandbox.command("suite suite.toml -o out --json").env("PATH", "/nonexistent"));
    let results = run.expect(1, "fail");
    assert_eq!(statuses(&results), [["fail"; 3], ["inconclusive"; 3]].concat());
    assert_eq!(junit_counts(&sandbox, "out/junit.xml"), [6, 3, 3]);
    for (case, part, sign) in [
        (1, "failure", "FAULT: frame m is lost"),
        (3, "failure/@message", "expected the reason no-mechanism, got no-schedule"),
        (5, "error/@message", "broken.toml:1:10"),
        (6, "error/@message", "qemu-system-arm"),
    ] {
        let told = xpath(&sandbox, "out/junit.xml", &format!("string(//testcase[{case}]/{part})"));
        assert!(told.contains(sign), "{told}");
    }

    sandbox.write("suite.toml", test("run", "broken", "expect = 'fail'"));
    sandbox.holdfast("suite suite.toml -o out --json").expect(3, "inconclusive");
    assert!(!sandbox.path("out/tests/6-run-unprotected").exists());
}

#[test]
fn a_mistake_in_the_suite_has_its_line_and_leaves_no_old_pass() {
    let sandbox = with_suite(&test("check", "resend", ""));
    sandbox.holdfast("suite suite.toml -o out --json").expect(0, "pass");
    for (text, place, sign) in [
        (test("check", "missing", ""), [3, 9], "no such file"),
        (test("run", "resend", "args = ['--sed', '7']"), [4, 8], "--sed"),
        (test("run", "resend", "args = ['--out', 'x']"), [4, 8], "--out"),
        (test("run", "resend", "args = ['--help']"), [4, 8], "no verdict"),
        ("format = 2".to_owned(), [1, 10], "format 2"),
    ] {
        sandbox.write("suite.toml", text);
        let error =
            &sandbox.holdfast("suite suite.toml -o out --json").expect(2, "invalid")["errors"][0];
        assert_eq!([&error["line"], &error["column"]], place, "{error}");
        assert!(error["message"].as_str().unwrap().contains(sign), "{error}");
    }
    assert!(
        ["suite.json", "junit.xml", "index.html"]
            .iter()
            .all(|f| !sandbox.path("out").join(f).exists())
    );
}

#[test]
fn a_users_files_are_left_alone() {
    let sandbox = with_suite(&test("check", "resend", ""));
    sandbox.write("tests/mine.txt", "mine");
    sandbox.holdfast("suite suite.toml -o . --json").expect(2, "invalid");
    assert_eq!(sandbox.read("tests/mine.txt"), "mine");

    sandbox.holdfast("suite suite.toml -o out --json").expect(0, "pass");
    sandbox.holdfast("suite typo.toml -o out --baseline out --json").expect(2, "invalid");
    assert!(sandbox.path("out/suite.json").exists() && !sandbox.path("out/junit.xml").exists());
    sandbox.write("out/tests/mine.txt", "mine");
    sandbox.holdfast("suite suite.toml -o out --json").expect(2, "invalid");
    assert_eq!(sandbox.read("out/tests/mine.txt"), "mine");
}

#[test]
fn a_run_with_nothing_to_run_is_not_the_failure_that_was_expected() {
    let sandbox = with_suite(&test("run", "resend-no-time", "expect = 'fail'"));
    sandbox.holdfast("suite suite.toml --json").expect(1, "fail");
}

#[test]
fn any_name_stays_text() {
    let name = format!("name = \"../../{}\"\n", hostile_text());
    let sandbox = with_suite(&(name.clone() + &test("verify", "unprotected", &name)));
    let results =
        sandbox.holdfast("suite suite.toml -o out --json --label <script>").expect(1, "fail");
    assert!(results["tests"][0]["folder"].as_str().unwrap().starts_with("tests/1-script-"));
    assert!(
        xpath(&sandbox, "out/junit.xml", "string(//testcase/@name)").starts_with("../../<script>")
    );
    assert!(!sandbox.read("out/index.html").contains("<script"));
}

#[test]
fn a_baseline_shows_verdicts_slack_and_image_sizes() {
    let tests =
        [test("verify", "unprotected", "expect = 'violated'"), test("build", "lone", "")].concat();
    let sandbox = with_suite(&(tests.clone() + &test("check", "resend", "")));
    let lone = "period = '10ms'\ngoal = 'true'\n[process.A]\noutputs.n = 'u8'\n\
                actions = [{ do = 'n := 1', window = ['0ms', '5ms'] }]";
    sandbox.write("lone.toml", lone);
    let before =
        sandbox.holdfast("suite suite.toml -o out --json --label monday").expect(0, "pass");

    sandbox.write("suite.toml", tests);
    sandbox.write(
        "unprotected.toml",
        edited(&example_text("unprotected"), "max_per_period = 1", "max_per_period = 0"),
    );
    sandbox.write(
        "lone.toml",
        edited(lone, "'5ms'] }", "'3ms'] }, { do = 'n := n * n + 3', window = ['3ms', '9ms'] }"),
    );
    let after = sandbox.holdfast("suite suite.toml -o out --json --baseline out").expect(1, "fail");

    let flash =
        |results: &Value| format!("{} bytes", results["tests"][1]["result"]["figures"][0]["value"]);
    let changes = after["baseline"]["changes"].as_array().unwrap();
    for (test, what, before, after, worse) in [
        ("verify unprotected", "verdict", "violated (expected)", "holds (unexpected)", true),
        ("check resend", "verdict", "valid (expected)", "absent", false),
        ("build lone", "slack of A's action 1 (`n := 1`)", "4ms", "2ms", true),
        ("build lone", "flash of A", &flash(&before), &flash(&after), true),
    ] {
        let change =
            json!({ "test": test, "what": what, "before": before, "after": after, "worse": worse });
        assert!(changes.contains(&change), "{change} is not in {changes:#?}");
    }
    assert_eq!(after["baseline"]["label"], "monday");
    assert!(sandbox.read("out/index.html").contains("2ms, worse"));
}

#[test]
fn the_projects_own_suite_is_sound_and_leaves_out_no_example() {
    // A shard with no tests checks the whole file and runs nothing.
    let (sandbox, nightly) = (with_suite(""), checkout().join("hil-tests/nightly.toml"));
    let results = Finished::of(sandbox.command("suite --json --shard 1000/1000").arg(nightly))
        .expect(0, "pass");
    let models =
        Vec::from_iter(results["tests"].as_array().unwrap().iter().map(|test| &test["model"]));
    for example in
        checkout().join("examples").read_dir().unwrap().map(|entry| entry.unwrap().path())
    {
        let is_model =
            std::fs::read_to_string(&example).is_ok_and(|text| text.contains("\n[process."));
        let path = format!("../examples/{}", example.file_name().unwrap().display());
        assert!(
            !is_model || models.contains(&&json!(path)),
            "hil-tests/nightly.toml leaves out {path}"
        );
    }
}
