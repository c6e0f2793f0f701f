use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde_json::json;

use crate::answer::{Answer, Failure, Status};
use crate::out_dir::OutDir;
use crate::terminal;

pub(super) const FOLDER: &str = "holdfast-schemas";

macro_rules! embedded {
    ($($file:literal),*) => {
        [$(($file, include_str!(concat!("../../../../schemas/", $file)))),*]
    };
}

const SCHEMAS: [(&str, &str); 8] = embedded![
    "board.json",
    "flash.json",
    "game.json",
    "model.json",
    "pattern.json",
    "plan.json",
    "rig.json",
    "suite.json"
];

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// The folder for the schemas
    #[arg(short, long, value_name = "DIR", default_value = FOLDER)]
    out: PathBuf,
}

pub(super) fn execute(args: &Args) -> Result<Answer, Failure> {
    write(&args.out)?;
    let (files, folder) = (SCHEMAS.map(|(file, _)| file), terminal::shell_word(&args.out));
    let summary =
        format!("in {folder}; a TOML file names its own in a first line, `#:schema PATH`");
    Ok(Answer::new(Status::Success, "written", summary)
        .paragraph(files.map(str::to_owned))
        .keys(json!({ "files": files })))
}

pub(super) fn are_in(folder: &Path) -> bool {
    SCHEMAS.iter().all(|(file, _)| folder.join(file).exists())
}

pub(super) fn write(folder: &Path) -> Result<(), Failure> {
    let files = BTreeMap::from(SCHEMAS.map(|(file, text)| (file.to_owned(), text.to_owned())));
    OutDir::open(folder)?.install(&files, &[])
}
