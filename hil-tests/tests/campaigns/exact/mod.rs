//! The images for the real boards, on the exact emulator.

mod bugs;
mod hooks;
mod runs;
mod shared_bus;
mod skipping;
mod stops;

use std::sync::LazyLock;

use hil_tests::planting::KeptRun;
use hil_tests::{Sandbox, edited};

use crate::workout;

const BOARD: &str = "--emulator exact";
const PRODUCTION: &str = "--emulator exact --production";
const HOOKS: &str = include_str!("../../../models/workout.c");

/// The workout, built for the real boards with the harness.
fn board_images() -> Sandbox {
    static RUN: LazyLock<KeptRun> = LazyLock::new(|| {
        KeptRun::with_options("exact-board", &Sandbox::with_model(workout::MODEL), BOARD)
    });
    RUN.copy()
}

/// The workout with its hooks in `workout.c`, built for production.
fn production_images() -> Sandbox {
    static RUN: LazyLock<KeptRun> = LazyLock::new(|| {
        KeptRun::with_options("exact-production", &with_hooks(workout::MODEL, HOOKS), PRODUCTION)
    });
    RUN.copy()
}

/// Gives the processes A and B these hooks, in `workout.c`.
fn with_hooks(model: &str, hooks: &str) -> Sandbox {
    let model = ["[process.A]\n", "[process.B]\n"].iter().fold(model.to_owned(), |model, table| {
        edited(&model, table, &format!("{table}sources = ['workout.c']\n"))
    });
    let sandbox = Sandbox::with_model(&model);
    sandbox.write("workout.c", hooks);
    sandbox
}
