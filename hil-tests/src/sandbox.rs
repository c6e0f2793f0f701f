//! Runs the built `holdfast` as a user would, in a folder of its own.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;
use std::process::{Command, Output};

use serde_json::Value;
use tempfile::TempDir;

use crate::{binary, succeed};

pub struct Sandbox(TempDir);

impl Default for Sandbox {
    fn default() -> Sandbox {
        Sandbox::new()
    }
}

impl Sandbox {
    /// The path has a space and an accent, as a user's may.
    pub fn new() -> Sandbox {
        Sandbox(tempfile::Builder::new().prefix("holdfast t\u{e9}st ").tempdir().unwrap())
    }

    /// A sandbox that holds `text` as `model.toml`.
    pub fn with_model(text: &str) -> Sandbox {
        let sandbox = Sandbox::new();
        sandbox.write("model.toml", text);
        sandbox
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), bytes).unwrap();
    }

    #[track_caller]
    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// Puts a shell script ahead of the real `program` on holdfast's `PATH`.
    pub fn fake_tool(&self, program: &str, script: &str) {
        // A child writes it: a file that this process held open could not be run by a sibling test.
        self.write("bin/script", format!("#!/bin/sh\n{script}\n"));
        succeed(Command::new("cp").args(["script", program]).current_dir(self.path("bin")));
        let executable = fs::Permissions::from_mode(0o755);
        fs::set_permissions(self.path("bin").join(program), executable).unwrap();
    }

    pub fn command(&self, arguments: &str) -> Command {
        let path = format!("{}:{}", self.path("bin").display(), std::env::var("PATH").unwrap());
        let mut command = Command::new(binary());
        command.args(arguments.split_whitespace()).current_dir(self.path("")).env("PATH", path);
        command.env_remove("CLICOLOR_FORCE");
        command
    }

    pub fn holdfast(&self, arguments: &str) -> Finished {
        Finished::of(&mut self.command(arguments))
    }

    /// Runs `model.toml` into `out/`.
    pub fn run(&self, options: &str) -> Finished {
        self.holdfast(&format!("run model.toml --out out --json {options}"))
    }
}

#[derive(Debug)]
pub struct Finished {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Finished {
    pub fn of(command: &mut Command) -> Finished {
        command.output().unwrap().into()
    }

    /// The JSON answer, which must have this exit status and verdict.
    #[track_caller]
    pub fn expect(&self, status: i32, verdict: &str) -> Value {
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
