//! Runs the model checker ABC, as the manual tells a user to.

use std::process::Command;

use crate::{Finished, Sandbox};

/// What ABC prints. Its exit status says nothing.
#[track_caller]
pub fn abc(sandbox: &Sandbox, script: &str) -> String {
    Finished::of(Command::new("berkeley-abc").args(["-c", script]).current_dir(sandbox.path("")))
        .stdout
}

/// Whether ABC's own IC3 finds that `model.aig` holds.
#[track_caller]
pub fn pdr_proves(sandbox: &Sandbox) -> bool {
    let said = abc(sandbox, "read model.aig; strash; scleanup; dc2; pdr");
    assert!(said.contains("Property proved") != said.contains("was asserted in frame"), "{said}");
    said.contains("Property proved")
}
