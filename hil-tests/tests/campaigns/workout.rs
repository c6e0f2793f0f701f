//! A model that uses a little of everything, built once for all the tests.

use std::sync::LazyLock;

use hil_tests::Sandbox;
use hil_tests::planting::KeptRun;

pub(crate) const MODEL: &str = include_str!("../../models/workout.toml");

pub(crate) fn built() -> Sandbox {
    static RUN: LazyLock<KeptRun> = LazyLock::new(|| KeptRun::of("workout", MODEL));
    RUN.copy()
}
