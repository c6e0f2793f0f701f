//! Files as people save them and name them, files past the limits, and disks that give out.

mod disks;
mod formats;
mod limits;
mod paths;
mod replacing;
mod saving;
mod signals;

use std::process::Command;

use hil_tests::{Finished, Sandbox};

/// Runs holdfast through a program that limits it first, such as `prlimit --fsize=0`.
fn under(sandbox: &Sandbox, wrapper: &str, arguments: &str) -> Finished {
    let holdfast = sandbox.command(arguments);
    let mut command = Command::new("env");
    command.args(wrapper.split_whitespace()).arg(holdfast.get_program()).args(holdfast.get_args());
    Finished::of(command.current_dir(sandbox.path("")))
}

#[track_caller]
fn assert_says(finished: &Finished, status: i32, words: &str) {
    let Finished { stderr, .. } = finished;
    let shown = &stderr[..stderr.floor_char_boundary(2000)];
    assert!(finished.status == Some(status), "{:?}, and not `{words}`: {shown}", finished.status);
    assert!(stderr.contains(words), "no `{words}` in: {shown}");
}
