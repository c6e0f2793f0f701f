//! Plants each bug of `bugs.toml` in turn, and has the default campaign catch it.

use hil_tests::checkout;
use hil_tests::planting::plant;
use holdfast_model::toml::{Node, document};

use crate::workout;

/// Runs the bugs of one layer, and checks that the manual gives their number.
fn all_are_caught(layer: &str) {
    let text =
        std::fs::read_to_string(checkout().join("hil-tests/tests/campaigns/bugs.toml")).unwrap();
    let document = document(&text).unwrap();
    let layers = Node::root(&document).table(&["templates", "runtime", "driver"]).unwrap();
    let bugs = layers.list_of(layer).unwrap();

    let mut missed = Vec::new();
    for bug in &bugs {
        let bug = bug.table(&["bug", "file", "old", "new", "finding", "or_verdict"]).unwrap();
        let field = |key| bug.get(key).map(|node| node.string().unwrap());
        let [name, file, old, new, finding] =
            ["bug", "file", "old", "new", "finding"].map(|key| field(key).unwrap());
        let sandbox = workout::built();
        plant(&sandbox, &[(file, old, new)]);
        let report: serde_json::Value = sandbox.run("--shrink 0").stdout.parse().unwrap();

        let (verdict, periods) = (report["verdict"].as_str(), &report["troubled_periods"]);
        let shows = |period: &&serde_json::Value| {
            period["findings"].as_array().unwrap().iter().any(|found| found["kind"] == finding)
        };
        match periods.as_array().unwrap().iter().find(shows) {
            Some(period) if [Some("fail"), field("or_verdict")].contains(&verdict) => {
                println!("{layer}: {name}: {finding} in period {}", period["period"]);
            }
            _ => missed.push(format!("{name}: {verdict:?}, with {}", periods[0]["findings"])),
        }
    }
    assert!(missed.is_empty(), "{missed:#?}");

    let manual = std::fs::read_to_string(checkout().join("docs/campaigns.md")).unwrap();
    let row = format!("| {layer} | {0} | {0} |", bugs.len());
    assert!(manual.contains(&row), "docs/campaigns.md should have the row {row}");
}

#[test]
fn in_the_templates() {
    all_are_caught("templates");
}

#[test]
fn in_the_runtime() {
    all_are_caught("runtime");
}

#[test]
fn in_the_driver() {
    all_are_caught("driver");
}
