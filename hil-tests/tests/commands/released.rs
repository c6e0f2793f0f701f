//! The files of a released holdfast still open, and its commands still give the same answers.

use std::fs;

use hil_tests::Sandbox;
use hil_tests::released::{self, Recording};
use serde_json::{Value, json};

/// These need a rig, so the tests of the physical rig compare them.
const ON_A_RIG: [&str; 3] = ["emulate", "flash", "rig-discover"];
const WITH_THE_COPIED_BOARD: [&str; 3] = ["build-board", "build-production", "run-plan"];

/// Gives the command again, and returns what has changed.
fn repeat(recording: &Recording, sandbox: &Sandbox) -> Vec<String> {
    let finished = sandbox.holdfast(&format!("{} --json", recording.arguments));
    let verdict = recording.answer["verdict"].as_str().unwrap();
    recording.differences(&finished.expect(recording.status, verdict))
}

#[test]
fn each_command_agrees_with_the_release() {
    let elsewhere = [&ON_A_RIG[..], &WITH_THE_COPIED_BOARD].concat();
    let recordings = Recording::all().into_iter().filter(|r| !elsewhere.contains(&&*r.name));
    let differences = Vec::from_iter(recordings.flat_map(|r| repeat(&r, &released::files())));
    assert!(differences.is_empty(), "{differences:#?}");
}

#[test]
fn a_copied_board_folder_builds_for_every_target_and_passes_its_run() {
    let sandbox = released::files();
    for name in WITH_THE_COPIED_BOARD {
        assert_eq!(repeat(&Recording::named(name), &sandbox), [""; 0]);
        if name == "build-board" {
            let read = |file: &str| fs::read(sandbox.path("out").join(file)).unwrap();
            let (image, algorithm) = (read("A.elf"), read("obj/copied/flash-algorithm.elf"));
            let description = sandbox.read("boards/copied/flash/flash.toml");
            holdfast_flash::Image::load(&image, &algorithm, &description).unwrap();
        }
    }
}

#[test]
fn the_comparison_allows_new_keys_and_prose_and_nothing_else() {
    let recording = Recording::named("run-failing");
    let differences_after = |pointer: &str, value: Value| {
        let mut today = recording.answer.clone();
        today["new_key"] = json!(1);
        *today.pointer_mut(pointer).unwrap() = value;
        recording.differences(&today).len()
    };
    assert_eq!(differences_after("/summary", json!("in other words")), 0);
    assert_eq!(differences_after("/timing/clock_skew/longest_ns", json!(1)), 0);
    for (pointer, value) in [
        ("/proof/verdict", json!("holds")),
        ("/violations", json!(2)),
        ("/goals/0", json!("true")),
        ("/summary", Value::Null),
        ("/timing/clock_skew/longest_ns", json!("1ms")),
        ("/timing/messages/0", json!({ "name": "m", "longest_ns": 1 })),
        ("/troubled_periods", json!([])),
        ("/sweep", json!([])),
    ] {
        assert_ne!(differences_after(pointer, value), 0, "{pointer}");
    }
}
