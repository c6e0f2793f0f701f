//! The repository's own TOML files, each with its format and a way to have holdfast read it.

use std::fs;
use std::path::{Path, PathBuf};

use hil_tests::{Sandbox, checkout, edited, example_text};
use serde_json::Value;

/// TOML that is in none of holdfast's formats.
const FOREIGN: [&str; 4] = ["Cargo.toml", "askama.toml", "rustfmt.toml", "bugs.toml"];
const NOT_SOURCE: [&str; 2] = ["target", "holdfast-out"];

pub(crate) struct Specimen {
    pub path: PathBuf,
    /// The name of its schema.
    pub format: &'static str,
    pub content: Value,
}

pub(crate) fn all() -> Vec<Specimen> {
    toml_files(&checkout()).into_iter().map(Specimen::read).collect()
}

fn toml_files(folder: &Path) -> Vec<PathBuf> {
    let mut files = Vec::new();
    for entry in fs::read_dir(folder).unwrap().map(Result::unwrap) {
        let name = entry.file_name().to_string_lossy().into_owned();
        if name.starts_with('.') || FOREIGN.contains(&&*name) || NOT_SOURCE.contains(&&*name) {
            continue;
        } else if entry.file_type().unwrap().is_dir() {
            files.extend(toml_files(&entry.path()));
        } else if name.ends_with(".toml") {
            files.push(entry.path());
        }
    }
    files.sort();
    files
}

impl Specimen {
    fn read(path: PathBuf) -> Specimen {
        let content: Value = toml_edit::de::from_slice(&fs::read(&path).unwrap())
            .unwrap_or_else(|error| panic!("{}: {error}", path.display()));
        let telltales = [
            ("process", "model"),
            ("board", "rig"),
            ("test", "suite"),
            ("period", "plan"),
            ("then", "plan"),
            ("protects", "pattern"),
            ("local", "game"),
            ("cpu_hz", "board"),
            ("chip", "flash"),
        ];
        let found = telltales.into_iter().find(|(key, _)| content.get(key).is_some());
        let (_, format) = found.unwrap_or_else(|| panic!("{} has no format", path.display()));
        Specimen { path, format, content }
    }

    /// What this file's reader says of `content`, a spoilt copy of it.
    pub(crate) fn complaint_about(&self, content: &Value) -> String {
        let (text, sandbox) = (toml_edit::ser::to_string(content).unwrap(), Sandbox::new());
        // A model's DBC is read before the rest of it, and its C before a plan.
        for file in fs::read_dir(self.path.parent().unwrap()).unwrap().map(Result::unwrap) {
            if file.path().extension().is_some_and(|end| end == "dbc" || end == "c") {
                sandbox.write(file.file_name().to_str().unwrap(), fs::read(file.path()).unwrap());
            }
        }
        let (file, command) = match self.format {
            "model" => ("file.toml", "check file.toml"),
            "rig" => ("file.toml", "doctor --rig file.toml"),
            "suite" => ("file.toml", "suite file.toml"),
            "game" => ("file.toml", "game file.toml"),
            "pattern" => ("own/file.toml", "patterns --patterns own"),
            "plan" if content.get("model").is_some() => ("file.toml", "replay file.toml"),
            "plan" => {
                let model = edited(self.path.to_str().unwrap(), "-plan.toml", ".toml");
                sandbox.write("model.toml", fs::read(model).unwrap());
                ("file.toml", "run model.toml --plan file.toml")
            }
            "board" => {
                let model = example_text("resend-published");
                let model = edited(&model, "[process.A]", "[process.A]\nboard = 'own'");
                sandbox.write("model.toml", model);
                ("boards/own/board.toml", "build model.toml --boards boards")
            }
            // No command reads this one until it has found a probe.
            _ => return holdfast_flash::Image::load(&[], &[], &text).err().unwrap().to_string(),
        };
        sandbox.write(file, text);
        let answer = sandbox.holdfast(&format!("{command} --json")).expect(2, "invalid");
        let part = |key| answer["errors"][0][key].as_str().unwrap_or_default();
        format!("{}; {}", part("message"), part("help"))
    }
}
