//! A suite that is cut short keeps what it had, and leaves no process behind.

use std::fs;
use std::process::{Child, Stdio};

use hil_tests::{Finished, Sandbox, eventually, is_gone, signal};
use serde_json::Value;

use super::suites::statuses;
use super::{junit_counts, test, with_suite};

/// The second test waits on a compiler that never finishes, and that notes who called it.
fn with_a_hanging_test(keys: &str) -> Sandbox {
    let hanging = test("build", "resend-published", keys);
    let sandbox =
        with_suite(&(test("check", "resend", "") + &hanging + &test("check", "unprotected", "")));
    sandbox.fake_tool(
        "arm-none-eabi-gcc",
        "echo $PPID > caller\nwhile kill -0 $PPID; do sleep 0.1; done",
    );
    sandbox
}

/// Returns the suite, and the id of its child, once that hangs and the first result is on disk.
fn start(sandbox: &Sandbox) -> (Child, String) {
    let mut command = sandbox.command("suite suite.toml -o out --json --jobs 1");
    let suite = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let read = |name| fs::read_to_string(sandbox.path(name)).ok();
    let child = eventually(|| Some(read("caller")?.strip_suffix('\n')?.to_owned()));
    eventually(|| read("out/suite.json").filter(|text| text.contains("\"passed\": 1")));
    (suite, child)
}

#[test]
fn an_interrupted_suite_reports_what_it_had() {
    let sandbox = with_a_hanging_test("");
    let (suite, child) = start(&sandbox);
    signal("INT", &suite.id().to_string());
    let results = Finished::from(suite.wait_with_output().unwrap()).expect(3, "inconclusive");
    assert_eq!(statuses(&results), ["pass", "inconclusive", "inconclusive"]);
    assert!(is_gone(&child));
}

#[test]
fn a_killed_suite_leaves_its_results_and_no_child() {
    let sandbox = with_a_hanging_test("");
    let (mut suite, child) = start(&sandbox);
    suite.kill().unwrap();
    suite.wait().unwrap();
    eventually(|| is_gone(&child).then_some(()));
    assert_eq!(sandbox.read("out/suite.json").parse::<Value>().unwrap()["verdict"], "inconclusive");
    assert_eq!(junit_counts(&sandbox, "out/junit.xml"), [3, 0, 2]);
}

#[test]
fn a_crash_costs_only_its_own_test() {
    let sandbox = with_a_hanging_test("");
    let (suite, child) = start(&sandbox);
    signal("KILL", &child);
    let results = Finished::from(suite.wait_with_output().unwrap()).expect(3, "inconclusive");
    assert_eq!(statuses(&results), ["pass", "inconclusive", "pass"]);
}

#[test]
fn a_timeout_costs_only_its_own_test() {
    let sandbox = with_a_hanging_test("timeout = '300ms'");
    let results = sandbox.holdfast("suite suite.toml -o out --json").expect(3, "inconclusive");
    assert_eq!(statuses(&results), ["pass", "inconclusive", "pass"]);
    assert_eq!(results["tests"][1]["result"]["summary"], "it was stopped at its timeout of 300ms");
}

#[test]
fn tests_run_side_by_side() {
    // Neither compiler gives up until both have been called.
    let sandbox =
        with_suite(&(test("build", "unprotected", "") + &test("build", "resend-published", "")));
    let rendezvous =
        "touch met/$PPID\nuntil [ $(ls met | wc -l) -gt 2 ]; do sleep 0.1; done\nexit 1";
    sandbox.fake_tool("arm-none-eabi-gcc", rendezvous);
    sandbox.write("met/nobody", "");
    sandbox.write("suite.toml", format!("timeout = '60s'\n{}", sandbox.read("suite.toml")));
    let results =
        sandbox.holdfast("suite suite.toml -o out --json --jobs 2").expect(3, "inconclusive");
    assert!(!results.to_string().contains("its timeout"), "{results:#}");
}
