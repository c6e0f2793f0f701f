//! `--shard` and `holdfast merge`.

use hil_tests::{Sandbox, edited};
use serde_json::Value;

use super::suites::statuses;
use super::{junit_counts, test, with_suite};

fn passing() -> String {
    test("synth", "resend", "") + &test("verify", "resend-published", "")
}

fn run_shards(sandbox: &Sandbox, count: usize) {
    for number in 1..=count {
        sandbox.holdfast(&format!("suite suite.toml --shard {number}/{count} -o {number}"));
    }
}

fn without_times(mut results: Value) -> Value {
    for test in results["tests"].as_array_mut().unwrap() {
        test["result"]["milliseconds"].take();
    }
    results
}

#[test]
fn merged_shards_equal_one_machine() {
    let sandbox = with_suite(
        &(passing() + &test("verify", "unprotected", "") + &test("verify", "resend", "")),
    );
    let whole = sandbox.holdfast("suite suite.toml -o whole --json").expect(1, "fail");
    run_shards(&sandbox, 3);
    let first: Value = sandbox.read("1/suite.json").parse().unwrap();
    assert_eq!(statuses(&first), ["pass", "elsewhere", "elsewhere", "inconclusive"]);

    let merged = sandbox.holdfast("merge 3 1/suite.json 2 -o merged --json").expect(1, "fail");
    assert_eq!(without_times(merged), without_times(whole));
    assert_eq!(junit_counts(&sandbox, "merged/junit.xml"), [4, 1, 1]);
    let drawing = "tests/3-verify-unprotected/drawing.svg";
    assert_eq!(
        sandbox.read(&format!("merged/{drawing}")),
        sandbox.read(&format!("whole/{drawing}"))
    );
}

#[test]
fn a_missing_shard_is_never_a_pass_even_if_it_had_no_test() {
    let sandbox = with_suite(&passing());
    run_shards(&sandbox, 3);
    sandbox.holdfast("merge 1 2 3 -o out --json").expect(0, "pass");
    let merged = sandbox.holdfast("merge 1 3 -o out --json").expect(3, "inconclusive");
    assert_eq!(statuses(&merged), ["pass", "inconclusive"]);

    let merged = sandbox.holdfast("merge 1 2 -o out --json").expect(3, "inconclusive");
    assert_eq!(merged["missing_shards"][0], "3/3");
    assert_eq!(junit_counts(&sandbox, "out/junit.xml"), [3, 0, 1]);
    sandbox.holdfast("merge out -o again --json").expect(3, "inconclusive");
}

#[test]
fn a_repeated_foreign_or_damaged_shard_is_refused() {
    let sandbox = with_suite(&passing());
    run_shards(&sandbox, 2);
    sandbox.holdfast("merge 1 2 -o out --json").expect(0, "pass");

    sandbox.holdfast("suite suite.toml --shard 2/3 -o third");
    sandbox.holdfast("suite suite.toml --shard 2/2 -o labelled --label other");
    sandbox.write("resend.toml", edited(&sandbox.read("resend.toml"), "3ms", "2ms"));
    sandbox.holdfast("suite suite.toml --shard 2/2 -o edited");
    let sound = sandbox.read("1/suite.json");
    sandbox.write("cut.json", &sound[..sound.len() / 2]);
    sandbox.write("renumbered.json", edited(&sound, "\"1/2\"", "\"2/2\""));
    sandbox.write("newer.json", edited(&sound, "\"format\": 1", "\"format\": 2"));
    for (others, sign) in [
        ("2 1", "both shard 1/2"),
        ("third", "1/2 and 2/3"),
        ("labelled", "none and `other`"),
        ("edited", "models differ"),
        ("nowhere", "no such file"),
        ("cut.json", "not what `holdfast suite` writes"),
        ("renumbered.json", "not those of shard 2/2"),
        ("newer.json", "format 2"),
    ] {
        let refused = sandbox.holdfast(&format!("merge 1 {others} -o out --json"));
        refused.expect(2, "invalid");
        assert!(refused.stderr.contains(sign), "{}", refused.stderr);
        assert!(!sandbox.path("out/junit.xml").exists());
    }
    sandbox.holdfast("merge 1 2 -o 1 --json").expect(2, "invalid");
    assert_eq!(sandbox.read("1/suite.json"), sound);
}
