//! A model that uses a little of everything, built once for all the tests.

use std::sync::LazyLock;

use crate::support::Sandbox;
use crate::support::planting::KeptRun;

pub(crate) const MODEL: &str = include_str!("../models/workout.toml");

pub(crate) fn built() -> Sandbox {
    static RUN: LazyLock<KeptRun> = LazyLock::new(|| KeptRun::of("workout", MODEL));
    RUN.copy()
}
