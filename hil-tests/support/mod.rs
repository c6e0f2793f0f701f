//! Runs the built `holdfast` as a user would, in a folder of its own.
#![allow(dead_code, reason = "each test program uses its own part of this")]

pub(crate) mod planting;

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::thread::sleep;
use std::time::Duration;

use serde_json::Value;
use tempfile::TempDir;

pub(crate) fn checkout() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

pub(crate) fn example_text(name: &str) -> String {
    fs::read_to_string(checkout().join(format!("examples/{name}.toml"))).unwrap()
}

/// `text` with one passage changed, which must be there.
#[track_caller]
pub(crate) fn edited(text: &str, old: &str, new: &str) -> String {
    assert!(text.contains(old), "`{old}` is not in the text");
    text.replacen(old, new, 1)
}

/// Runs a tool that must succeed, and returns what it printed.
#[track_caller]
pub(crate) fn succeed(command: &mut Command) -> String {
    let Output { status, stdout, stderr } = command.output().expect("the tool is installed");
    assert!(status.success(), "{command:?}: {}", String::from_utf8_lossy(&stderr));
    String::from_utf8(stdout).unwrap()
}

/// Waits for something that must happen soon, however slow the machine.
pub(crate) fn eventually<T>(mut attempt: impl FnMut() -> Option<T>) -> T {
    for _ in 0..6000 {
        match attempt() {
            Some(found) => return found,
            None => sleep(Duration::from_millis(10)),
        }
    }
    panic!("it never happened")
}

pub(crate) fn signal(name: &str, id: &str) {
    succeed(Command::new("sh").args(["-c", r#"kill -s "$0" "$1""#, name, id]));
}

pub(crate) fn is_gone(id: &String) -> bool {
    fs::read_to_string(format!("/proc/{id}/cmdline")).map_or(true, |line| line.is_empty())
}

pub(crate) struct Sandbox(TempDir);

impl Sandbox {
    /// The path has a space and an accent, as a user's may.
    pub(crate) fn new() -> Sandbox {
        Sandbox(tempfile::Builder::new().prefix("holdfast t\u{e9}st ").tempdir().unwrap())
    }

    /// A sandbox that holds `text` as `model.toml`.
    pub(crate) fn with_model(text: &str) -> Sandbox {
        let sandbox = Sandbox::new();
        sandbox.write("model.toml", text);
        sandbox
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), bytes).unwrap();
    }

    #[track_caller]
    pub(crate) fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// Puts a shell script ahead of the real `program` on holdfast's `PATH`.
    pub(crate) fn fake_tool(&self, program: &str, script: &str) {
        // A child writes it: a file that this process held open could not be run by a sibling test.
        self.write("bin/script", format!("#!/bin/sh\n{script}\n"));
        succeed(Command::new("cp").args(["script", program]).current_dir(self.path("bin")));
        let executable = fs::Permissions::from_mode(0o755);
        fs::set_permissions(self.path("bin").join(program), executable).unwrap();
    }

    pub(crate) fn command(&self, arguments: &str) -> Command {
        let path = format!("{}:{}", self.path("bin").display(), std::env::var("PATH").unwrap());
        let mut command = Command::new(env!("CARGO_BIN_EXE_holdfast"));
        command.args(arguments.split_whitespace()).current_dir(self.path("")).env("PATH", path);
        command.env_remove("CLICOLOR_FORCE");
        command
    }

    pub(crate) fn holdfast(&self, arguments: &str) -> Finished {
        Finished::of(&mut self.command(arguments))
    }

    /// Runs `model.toml` into `out/`.
    pub(crate) fn run(&self, options: &str) -> Finished {
        self.holdfast(&format!("run model.toml --out out --json {options}"))
    }
}

#[derive(Debug)]
pub(crate) struct Finished {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Finished {
    pub(crate) fn of(command: &mut Command) -> Finished {
        command.output().unwrap().into()
    }

    /// The JSON answer, which must have this exit status and verdict.
    #[track_caller]
    pub(crate) fn expect(&self, status: i32, verdict: &str) -> Value {
        let answer: Value = serde_json::from_str(&self.stdout).expect(&self.stderr);
        let found = (self.status, answer["verdict"].as_str());
        assert_eq!(found, (Some(status), Some(verdict)), "{}\n{}", self.stdout, self.stderr);
        answer
    }
}

impl From<Output> for Finished {
    fn from(Output { status, stdout, stderr }: Output) -> Finished {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Finished { status: status.code(), stdout: text(stdout), stderr: text(stderr) }
    }
}

/// The message of the first finding of this kind in a report.
#[track_caller]
pub(crate) fn finding(report: &Value, kind: &str) -> String {
    let periods = report["troubled_periods"].as_array().unwrap().iter();
    let mut findings = periods.flat_map(|period| period["findings"].as_array().unwrap());
    let found = findings.find(|finding| finding["kind"] == kind);
    found.unwrap_or_else(|| panic!("no {kind} in {report:#}"))["message"]
        .as_str()
        .unwrap()
        .to_owned()
}

/// The lines of a `bus.log`, each as its time in microseconds and its `ID#DATA`.
pub(crate) fn frames(log: &str) -> Vec<(u64, String)> {
    let parse = |line: &str| {
        let [time, _, frame] = line.split(' ').collect::<Vec<_>>()[..] else { panic!("{line}") };
        (time.replace(['(', '.', ')'], "").parse().unwrap(), frame.to_owned())
    };
    log.lines().map(parse).collect()
}
