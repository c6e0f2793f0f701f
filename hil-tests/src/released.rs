//! What a released holdfast wrote and answered, which every later one must open and agree with.
//!
//! `hil-tests/released/record` says where it came from.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;
use std::{env, fs};

use serde_json::Value;

use crate::{Sandbox, binary, checkout, succeed};

pub const COMMIT: &str = "a845cc8";

/// Under these keys only the type of a value has to stay.
#[rustfmt::skip]
const MAY_DIFFER: &[&str] = &[
    // Prose.
    "assumptions", "detail", "explanation", "help", "message", "method", "narrowing", "notes",
    "place", "summary", "text", "trace", "why",
    // Measurements, and values drawn at random.
    "figures", "flash_bytes", "milliseconds", "ram_bytes", "timing", "troubled_periods",
    // Versions of holdfast and of the tools.
    "build_id", "checks", "compiler", "holdfast", "model_sha256", "rig",
];

/// Several schedules are the cheapest here, so only the cost and the keys have to stay.
const HAS_TIED_SCHEDULES: [&str; 1] = ["synth-patterns"];

/// One command, and how the release answered it.
pub struct Recording {
    pub name: String,
    /// Without `--json`.
    pub arguments: String,
    pub status: i32,
    pub answer: Value,
}

fn folder() -> PathBuf {
    checkout().join("hil-tests/released")
}

/// The release itself, for benchmarks to measure against. Unless `HOLDFAST_RELEASE` names it, it is
/// built from the checkout's history, once.
pub fn release_binary() -> &'static Path {
    static BINARY: LazyLock<PathBuf> = LazyLock::new(|| match env::var_os("HOLDFAST_RELEASE") {
        Some(path) => checkout().join(path),
        None => build_release(&binary().with_file_name(COMMIT)),
    });
    &BINARY
}

fn build_release(folder: &Path) -> PathBuf {
    let built = folder.join("target/release/holdfast");
    if !built.exists() {
        eprintln!("building commit {COMMIT} in {}, which takes some minutes", folder.display());
        fs::create_dir_all(folder).unwrap();
        let archive = folder.join("source.tar");
        let mut git = Command::new("git");
        succeed(git.args(["archive", COMMIT, "--output"]).arg(&archive).current_dir(checkout()));
        succeed(Command::new("tar").arg("-xf").arg(&archive).current_dir(folder));
        let arguments = "build --release --locked --bin holdfast --target-dir target".split(' ');
        succeed(Command::new("cargo").args(arguments).current_dir(folder));
    }
    built
}

/// A copy of the files that the recorded commands read.
pub fn files() -> Sandbox {
    let sandbox = Sandbox::new();
    succeed(Command::new("cp").arg("-r").arg(folder().join("files/.")).arg(sandbox.path("")));
    sandbox
}

impl Recording {
    pub fn all() -> Vec<Recording> {
        let paths = folder().join("answers").read_dir().unwrap().map(|entry| entry.unwrap().path());
        paths.map(|path| Recording::named(path.file_stem().unwrap().to_str().unwrap())).collect()
    }

    pub fn named(name: &str) -> Recording {
        let text = fs::read_to_string(folder().join(format!("answers/{name}.json"))).unwrap();
        let mut file: Value = text.parse().unwrap();
        Recording {
            name: name.to_owned(),
            arguments: file["arguments"].as_str().unwrap().to_owned(),
            status: file["status"].as_i64().unwrap() as i32,
            answer: file["answer"].take(),
        }
    }

    /// Where today's answer to the same command has lost a key, or changed a type or a value.
    pub fn differences(&self, today: &Value) -> Vec<String> {
        let mut today = today.clone();
        let mut differences = Vec::new();
        if HAS_TIED_SCHEDULES.contains(&self.name.as_str()) {
            let (old, path) = (&self.answer["schedule"], format!("{}.schedule", self.name));
            let new = std::mem::replace(&mut today["schedule"], old.clone());
            differences = compare(&path, old, &new, false);
        }
        [differences, compare(&self.name, &self.answer, &today, true)].concat()
    }

    /// For an answer to the same command on other input.
    #[track_caller]
    pub fn assert_keys_are_in(&self, today: &Value) {
        assert_eq!(compare(&self.name, &self.answer, today, false), [""; 0]);
    }
}

fn compare(path: &str, old: &Value, new: &Value, is_exact: bool) -> Vec<String> {
    let changed = || vec![format!("{path} was {old}, and is {new}")];
    match (old, new) {
        (Value::Object(old), Value::Object(new)) => {
            let key = |(key, old): (&String, &Value)| match new.get(key) {
                Some(new) => {
                    let is_exact = is_exact && !MAY_DIFFER.contains(&key.as_str());
                    compare(&format!("{path}.{key}"), old, new, is_exact)
                }
                None => vec![format!("{path}.{key} is gone")],
            };
            old.iter().flat_map(key).collect()
        }
        // A list of names may grow, as when a later release writes one more file.
        (Value::Array(old), Value::Array(new))
            if !is_exact || old.first().is_some_and(Value::is_string) =>
        {
            let element = |old| {
                let attempts =
                    new.iter().map(|new| compare(&format!("{path}[]"), old, new, is_exact));
                attempts.min_by_key(Vec::len).unwrap_or_else(changed)
            };
            old.iter().flat_map(element).collect()
        }
        (Value::Array(old), Value::Array(new)) if old.len() == new.len() => {
            let pairs = old.iter().zip(new).enumerate();
            pairs
                .flat_map(|(i, (old, new))| compare(&format!("{path}[{i}]"), old, new, true))
                .collect()
        }
        _ if old == new => Vec::new(),
        (Value::Null, _)
        | (Value::Bool(_), Value::Bool(_))
        | (Value::Number(_), Value::Number(_))
        | (Value::String(_), Value::String(_))
            if !is_exact =>
        {
            Vec::new()
        }
        _ => changed(),
    }
}
