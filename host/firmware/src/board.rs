//! A board is a folder: its sources, and the `board.toml` that describes it.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use holdfast_model::toml::document;
use holdfast_model::{Process, suggest};
use serde::Deserialize;

use crate::files::{Files, embedded_below, files_in, is_plain_word, read_folder};
use crate::{GenerateError, paths};

const FORMAT_VERSION: u32 = 1;
const DESCRIPTION: &str = "board.toml";
const SUBFOLDERS: [&str; 6] = ["", "/board", "/qemu", "/harness", "/production", "/flash"];

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Board {
    #[expect(dead_code, reason = "it is checked before the rest is read")]
    format: u32,
    #[serde(skip)]
    pub name: String,
    /// Its folder, if it is one of the user's own.
    #[serde(skip)]
    pub own_folder: Option<PathBuf>,
    /// Everything in its folder, by its path in the generated project.
    #[serde(skip)]
    files: Files,
    #[serde(default)]
    pub emulation_only: bool,
    pub cpu_hz: u32,
    pub cpu_flags: Vec<String>,
    pub kernel_port: String,
    pub linker_script: String,
    pub baud_rates: Vec<u32>,
    pub can: CanController,
    pub qemu: Qemu,
    pub exact: Option<Exact>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct CanController {
    pub controllers: usize,
    pub clock_hz: u32,
    pub max_prescaler: u16,
    pub max_tseg1: u8,
    pub max_tseg2: u8,
    pub max_sjw: u8,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Qemu {
    pub machine: String,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Exact {
    pub chip: String,
}

#[derive(Deserialize)]
struct Version {
    format: u32,
}

impl Board {
    /// The board on which `process` runs. One in the user's `own` folder hides a built-in one.
    pub(crate) fn of(process: &Process, own: Option<&Path>) -> Result<Board, GenerateError> {
        let (name, own_names) =
            (&process.board, own.map(names_in).transpose()?.unwrap_or_default());
        let folder = paths::board(name);
        let mut files = Files::new();
        let own = own.filter(|_| own_names.contains(name));
        if let Some(own) = own {
            for sub in SUBFOLDERS {
                files.extend(read_folder(
                    &own.join(format!("{name}{sub}")),
                    &format!("{folder}{sub}"),
                )?);
            }
        } else {
            files.extend(embedded_below(&folder).map(|(path, text)| (path.into(), text.into())));
        }
        let Some(text) = files.get(&format!("{folder}/{DESCRIPTION}")) else {
            let built_in = embedded_below(paths::BOARDS).filter_map(|(path, _)| {
                path.strip_prefix("boards/")?.strip_suffix(DESCRIPTION)?.strip_suffix('/')
            });
            let advice = suggest(name, built_in.chain(own_names.iter().map(String::as_str)));
            return Err(GenerateError::UnknownBoard {
                process: process.name.clone(),
                board: name.clone(),
                advice,
            });
        };
        let refuse = |cause| GenerateError::BadBoard { board: name.clone(), cause };
        let described = parse(text).map_err(refuse)?;
        let own_folder = own.map(|own| own.join(name));
        let board = Board { name: name.clone(), own_folder, files, ..described };
        board.flaw().map_or(Ok(board), |cause| Err(refuse(cause)))
    }

    /// Its folder in the generated project.
    pub(crate) fn folder(&self) -> String {
        paths::board(&self.name)
    }

    /// The files directly in its folder, or in one below it such as `/qemu`.
    pub(crate) fn files(&self, subfolder: &str) -> Files {
        let all = self.files.iter().map(|(path, text)| (path.as_str(), text.as_str()));
        files_in(all, &format!("{}{subfolder}", self.folder()))
    }

    /// Whether its sources have this name, as they do if they define an optional function.
    pub(crate) fn mentions(&self, name: &str) -> bool {
        self.files.values().any(|text| text.contains(name))
    }

    fn flaw(&self) -> Option<String> {
        // These go into the Makefile and onto QEMU's command line.
        let mut words = self
            .cpu_flags
            .iter()
            .map(|flag| flag.replace(['=', '+'], ""))
            .chain([self.kernel_port.replace('/', ""), self.qemu.machine.clone()]);
        if words.any(|word| !is_plain_word(&word)) || self.kernel_port.contains("..") {
            Some("cpu_flags, kernel_port and machine may hold only plain words".to_owned())
        } else if !self.files("").contains_key(&format!("{}/{}", self.folder(), self.linker_script))
        {
            Some(format!("its linker_script, {}, is not a .ld file beside it", self.linker_script))
        } else if self.cpu_hz == 0 || !self.cpu_hz.is_multiple_of(1_000_000) {
            Some("cpu_hz must be a whole number of MHz".to_owned())
        } else if self.baud_rates.is_empty() || self.baud_rates.contains(&0) {
            Some("baud_rates needs at least one rate, and none may be 0".to_owned())
        } else {
            None
        }
    }
}

fn parse(text: &str) -> Result<Board, String> {
    document(text).map_err(|error| {
        let (line, column) = error.position(text);
        let advice = error.advice(text).map(|advice| format!("\n{advice}")).unwrap_or_default();
        format!("at line {line}, column {column}, {error}{advice}")
    })?;
    match toml_edit::de::from_str(text) {
        Ok(Version { format }) if format != FORMAT_VERSION => Err(format!(
            "it is in format {format}, and this holdfast reads format {FORMAT_VERSION}"
        )),
        _ => toml_edit::de::from_str(text).map_err(|error| error.to_string()),
    }
}

/// The boards in a user's folder of boards.
fn names_in(folder: &Path) -> Result<BTreeSet<String>, GenerateError> {
    let entries = fs::read_dir(folder)
        .map_err(|cause| GenerateError::Unreadable { path: folder.to_owned(), cause })?;
    let boards = entries.flatten().filter(|entry| entry.path().join(DESCRIPTION).is_file());
    Ok(boards
        .filter_map(|entry| entry.file_name().into_string().ok())
        .filter(|name| is_plain_word(name))
        .collect())
}
