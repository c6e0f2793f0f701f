use std::path::{Path, PathBuf};

use serde_json::json;

use super::schemas;
use crate::answer::{Answer, Failure, Status};
use crate::{atomic, table, terminal};

/// Each file's name, purpose and text.
const STARTER: [(&str, &str, &str); 3] = [
    (
        "model.toml",
        "two boards on a bus that loses frames",
        include_str!("../../starter/model.toml"),
    ),
    ("suite.toml", "the tests of that model", include_str!("../../starter/suite.toml")),
    (
        "github-workflow.yml",
        "runs the suite in CI; its first lines say how",
        include_str!("../../starter/github-workflow.yml"),
    ),
];

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// The project's folder; a file that is already there is never replaced
    #[arg(value_name = "DIR", default_value = ".")]
    folder: PathBuf,
}

struct Part {
    name: &'static str,
    purpose: &'static str,
    is_new: bool,
}

pub(super) fn execute(args: &Args) -> Result<Answer, Failure> {
    let parts = add_what_is_missing(&args.folder)?;
    let row = |part: &Part| {
        let (outcome, remark) =
            if part.is_new { ("wrote", part.purpose) } else { ("kept", "it was already there") };
        [outcome, part.name, remark].map(str::to_owned)
    };
    let names =
        |is_new| Vec::from_iter(parts.iter().filter(|p| p.is_new == is_new).map(|p| p.name));
    let summary = format!("the project is in {}", place(&args.folder));
    Ok(Answer::new(Status::Success, "initialized", summary)
        .paragraph(table::columns(&Vec::from_iter(parts.iter().map(row))))
        .section("Next", &next_steps(&args.folder))
        .keys(json!({ "files": names(true), "kept": names(false) })))
}

fn add_what_is_missing(folder: &Path) -> Result<Vec<Part>, Failure> {
    let mut parts = Vec::new();
    for (name, purpose, text) in STARTER {
        let path = folder.join(name);
        let is_new = path.symlink_metadata().is_err();
        if is_new {
            atomic::replace(&path, |file| file.write_all(text.as_bytes()))
                .map_err(|error| Failure::cannot_write_to("`holdfast init DIR`", &path, &error))?;
        }
        parts.push(Part { name, purpose, is_new });
    }
    let schemas = folder.join(schemas::FOLDER);
    let is_new = !schemas::are_in(&schemas);
    if is_new {
        schemas::write(&schemas)?;
    }
    parts.push(Part { name: schemas::FOLDER, purpose: "completion in your editor", is_new });
    Ok(parts)
}

fn place(folder: &Path) -> String {
    if folder == "." { "this folder".to_owned() } else { folder.display().to_string() }
}

fn next_steps(folder: &Path) -> Vec<String> {
    // `cd` would take a leading dash for an option.
    let lead = if folder.to_string_lossy().starts_with('-') { "./" } else { "" };
    let enter = format!("cd {lead}{}", terminal::shell_word(folder));
    let commands = [
        "holdfast run model.toml      # prove it, build it, and test it on emulated boards",
        "holdfast suite suite.toml    # what CI will run",
    ];
    (folder != ".").then_some(enter).into_iter().chain(commands.map(str::to_owned)).collect()
}
