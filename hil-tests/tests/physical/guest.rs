//! A user-mode Linux guest that sees the host's files, and has CAN in its kernel.

use std::process::Command;

use hil_tests::{Finished, Sandbox, binary};

use crate::Background;

/// Runs `job` in a guest, in the sandbox. Board `n` of `boards`, counted from 1, is behind the
/// interface `can<n>` and the serial port `/dev/ttyS<n>` there.
pub(crate) fn run(sandbox: &Sandbox, boards: &[&str], job: &str) {
    sandbox.write("guest.sh", include_str!("guest.sh"));
    sandbox.write("job.sh", job);
    let work = sandbox.path("").components().as_path().display().to_string();
    let numbers: Vec<String> = (1..=boards.len()).map(|number| number.to_string()).collect();

    let fixed = "mem=512M quiet uml_dir=. rootfstype=hostfs rootflags=/ ro con=null ssl=null \
                 con0=null,fd:1 init=/bin/bash";
    let mut arguments: Vec<String> = fixed.split_whitespace().map(str::to_owned).collect();
    for (number, board) in numbers.iter().zip(boards) {
        arguments.push(format!("con{number}=tty:{board}.can"));
        arguments.push(format!("ssl{number}=tty:{board}.tty"));
    }
    arguments.extend([
        format!("ADAPTERS={}", numbers.join(",")),
        format!("HOLDFAST=\"{}\"", binary().display()),
        format!("WORK=\"{work}\""),
        "--".to_owned(),
        format!("\"{work}/guest.sh\""),
    ]);
    let arguments: Vec<&str> = arguments.iter().map(String::as_str).collect();
    Background::start(sandbox, "guest.log", "linux.uml", &arguments).exit_status();
    assert!(sandbox.path("job.done").exists(), "{}", logs(sandbox));
}

/// What the guest and its commands printed.
fn logs(sandbox: &Sandbox) -> String {
    let script = "tail --lines 20 *.log; grep -e summary -e '\"message\":.* .* ' *.json";
    Finished::of(Command::new("sh").args(["-c", script]).current_dir(sandbox.path(""))).stdout
}
