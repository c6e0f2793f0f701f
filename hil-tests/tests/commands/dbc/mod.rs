//! DBC files in and out, through the whole tool.

mod export;
mod import;
mod measure;
mod merging;
mod named_signals;
mod random_layouts;
mod refusals;

use std::process::Command;

use hil_tests::{Sandbox, checkout, edited, example_text, succeed};
use serde_json::Value;

/// Three cyclic frames, laid out as Vector's editor saves them.
const VEHICLE: &str = include_str!("vehicle.dbc");

/// The example `name`, with computed times on a bus whose other traffic is in `vehicle.dbc`.
fn on_the_vehicle(name: &str, more_keys: &str) -> String {
    edited(&example_text(name), "wcmtt = \"3ms\"", &format!("dbc = \"vehicle.dbc\"\n{more_keys}"))
}

fn sandbox(more_keys: &str, dbc: impl AsRef<[u8]>) -> Sandbox {
    let sandbox = Sandbox::with_model(&on_the_vehicle("resend", more_keys));
    sandbox.write("vehicle.dbc", dbc);
    sandbox
}

/// What `check` says of the buses.
#[track_caller]
fn networks(sandbox: &Sandbox, model: &str) -> Value {
    sandbox.holdfast(&format!("check {model} --json")).expect(0, "valid")["networks"].take()
}

fn python(sandbox: &Sandbox) -> Command {
    let python = checkout().join("target/cantools/bin/python");
    assert!(python.exists(), "cantools is missing; run `ci/setup --for-tests`");
    let mut command = Command::new(python);
    command.current_dir(sandbox.path(""));
    command
}

fn cantools(sandbox: &Sandbox, files: &[&str]) -> Value {
    let script = checkout().join("hil-tests/tests/commands/dbc/decode.py");
    let printed = succeed(python(sandbox).arg(script).args(files));
    serde_json::from_str(&printed).expect(&printed)
}

fn list(value: &Value) -> impl Iterator<Item = &Value> {
    value.as_array().unwrap().iter()
}

/// The error must say `cause`, and point at a line of `file` that has `place` in it.
#[track_caller]
fn assert_refused(sandbox: &Sandbox, cause: &str, file: &str, place: &str) {
    let answer = sandbox.holdfast("check model.toml --json").expect(2, "invalid");
    let error = &answer["errors"][0];
    let said = format!("{}\n{}", error["message"].as_str().unwrap(), error["help"]);
    assert!(said.contains(cause) && error["file"] == file, "{error:#}");
    let (text, line) = (sandbox.read(file), error["line"].as_u64().unwrap() as usize);
    assert!(text.lines().nth(line - 1).unwrap_or_default().contains(place), "{error:#}");
}
