//! Plants bugs in the images for the real boards, and has the exact emulator catch each.

use std::fs;

use hil_tests::planting::plant;
use hil_tests::{Sandbox, checkout};
use holdfast_model::toml::document;
use serde_json::Value;

use super::{BOARD, PRODUCTION, board_images, production_images};

/// The bugs in one layer of a file, each as an object of strings.
fn bugs(file: &str, layer: &str) -> Vec<Value> {
    let text = fs::read_to_string(checkout().join("hil-tests/tests/campaigns").join(file)).unwrap();
    let document = document(&text).unwrap();
    let tables = document[layer].as_array_of_tables().unwrap().iter();
    tables.map(|bug| bug.iter().map(|(key, item)| (key, item.as_str())).collect()).collect()
}

/// Most bugs show in a short run, which saves the time of the default campaign.
fn all_are_caught(
    bugs: &[Value],
    (images, options): (fn() -> Sandbox, &str),
    is_caught: fn(&Value, &Value) -> bool,
) {
    let mut missed = Vec::new();
    for bug in bugs {
        let [name, file, old, new] =
            ["bug", "file", "old", "new"].map(|k| bug[k].as_str().unwrap());
        // No line may move, or ci/coverage would count the wrong ones.
        let new = new.replace('\n', " ") + &"\n".repeat(old.matches('\n').count());
        let sandbox = images();
        plant(&sandbox, &[(file, old, &new)]);
        let run = |length| sandbox.run(&format!("{options} --shrink 0 {length}")).stdout.parse();
        if !is_caught(bug, &run("--periods 20").unwrap()) {
            let report: Value = run("").unwrap();
            if !is_caught(bug, &report) {
                let (verdict, first) = (&report["verdict"], &report["troubled_periods"][0]);
                missed.push(format!("{name}: {verdict}, with {}", first["findings"]));
            }
        }
    }
    assert!(missed.is_empty(), "{missed:#?}");
}

fn has_its_finding(bug: &Value, report: &Value) -> bool {
    let periods = report["troubled_periods"].as_array().unwrap().iter();
    periods.flat_map(|period| period["findings"].as_array().unwrap()).any(|found| {
        let message = found["message"].as_str().unwrap();
        found["kind"] == bug["finding"] && message.contains(bug["says"].as_str().unwrap_or(""))
    })
}

fn own_bugs_are_caught(layer: &str, build: (fn() -> Sandbox, &str)) {
    let bugs = bugs("exact/bugs.toml", layer);
    all_are_caught(&bugs, build, |bug, report| {
        report["verdict"] == "fail" && has_its_finding(bug, report)
    });
    let manual = fs::read_to_string(checkout().join("docs/exact-emulator.md")).unwrap();
    let row = format!("| {layer} | {} |", bugs.len());
    assert!(manual.contains(&row), "docs/exact-emulator.md should have the row {row}");
}

#[test]
#[ignore = "long: ci/nightly runs it"]
fn in_the_use_of_the_chip() {
    own_bugs_are_caught("chip", (board_images, BOARD));
}

#[test]
#[ignore = "long: ci/nightly runs it"]
fn in_code_that_qemu_never_runs() {
    own_bugs_are_caught("board", (board_images, BOARD));
}

#[test]
fn in_code_that_only_production_has() {
    own_bugs_are_caught("production", (production_images, PRODUCTION));
}

/// On the model of the chip a bug may fail the run in another way than on QEMU.
#[test]
#[ignore = "long: ci/nightly runs it"]
fn that_qemu_catches() {
    let bugs = ["templates", "runtime", "driver"].map(|layer| bugs("bugs.toml", layer)).concat();
    all_are_caught(&bugs, (board_images, BOARD), |bug, report| {
        report["verdict"] == "fail"
            || (report["verdict"] == bug["or_verdict"] && has_its_finding(bug, report))
    });
}
