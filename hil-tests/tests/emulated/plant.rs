//! Firmware with a bug planted in it, under a model that holds.

use std::fs;
use std::sync::LazyLock;

use hil_tests::planting::{Edit, KeptRun, plant};
use hil_tests::{Finished, Sandbox, example_text};

/// A copy of a finished run of `resend-published`.
pub(crate) fn sound() -> Sandbox {
    static RUN: LazyLock<KeptRun> =
        LazyLock::new(|| KeptRun::of("sound", &example_text("resend-published")));
    RUN.copy()
}

pub(crate) fn run_planted(edits: &[Edit], options: &str) -> (Sandbox, Finished) {
    let sandbox = sound();
    let images = || {
        ["A", "B"].map(|name| fs::read(sandbox.path(&format!("out/firmware/{name}.elf"))).unwrap())
    };
    let before = images();
    plant(&sandbox, edits);
    let finished = sandbox.run(options);
    assert!(images() != before, "the run used the sound firmware");
    (sandbox, finished)
}
