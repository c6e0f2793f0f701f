//! DBC files in and out, through the whole tool.

mod export;
mod import;
mod refusals;

use hil_tests::{Sandbox, edited, example_text};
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
