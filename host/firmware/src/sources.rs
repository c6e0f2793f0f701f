//! The C that does not depend on the model: the runtime, the boards and the kernel.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::{fs, io};

use holdfast_model::text::{self, MAX_FILE_MIB};

use crate::board::Board;
use crate::{GenerateError, Recipe};

/// Text files by their path in the generated project.
pub(crate) type Files = BTreeMap<String, String>;

const EMBEDDED: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/embedded.rs"));
const KERNEL_SOURCES: [&str; 3] = ["list.c", "queue.c", "tasks.c"];

/// The runtime, supervisor, platform, board and kernel, and the folders that hold their headers.
pub(crate) fn fixed_sources(
    board: &Board,
    recipe: &Recipe,
) -> Result<(Files, Vec<String>), GenerateError> {
    let (platform, supervisor) = (recipe.target.platform(), recipe.target.supervisor());
    let mut includes =
        vec!["runtime".to_owned(), supervisor.to_owned(), format!("platform/{platform}")];
    let mut files: Files = includes.iter().flat_map(|folder| embedded_in(folder)).collect();
    for subfolder in [String::new(), format!("/{platform}"), format!("/{supervisor}")] {
        files.extend(board.files(&subfolder));
    }
    files.extend(recipe.kernel.files(&board.kernel_port)?);

    let port_folder = format!("kernel/portable/{}", board.kernel_port);
    if !files.contains_key(&format!("{port_folder}/port.c")) {
        let (port, board) = (board.kernel_port.clone(), board.name.clone());
        return Err(GenerateError::NoKernelPort { port, board });
    }
    includes.extend([board.folder(), "kernel/include".to_owned(), port_folder]);
    Ok((files, includes))
}

/// The embedded files anywhere below `folder`.
pub(crate) fn embedded_below(folder: &str) -> impl Iterator<Item = (&'static str, &'static str)> {
    let prefix = format!("{folder}/");
    EMBEDDED.iter().copied().filter(move |(path, _)| path.starts_with(&prefix))
}

/// The embedded files directly in `folder`.
fn embedded_in(folder: &str) -> Files {
    files_in(EMBEDDED.iter().copied(), folder)
}

pub(crate) fn files_in<'a>(all: impl Iterator<Item = (&'a str, &'a str)>, folder: &str) -> Files {
    all.filter(|(path, _)| path.rsplit_once('/').is_some_and(|(parent, _)| parent == folder))
        .map(|(path, text)| (path.to_owned(), text.to_owned()))
        .collect()
}

/// What the `.c` files among `files` are compiled to.
pub(crate) fn objects_of(files: &Files) -> Vec<String> {
    files.keys().filter_map(|path| Some(format!("{}.o", path.strip_suffix(".c")?))).collect()
}

/// Whether `word` can stand in a Makefile or a command as it is.
pub(crate) fn is_plain_word(word: &str) -> bool {
    !word.is_empty() && word.chars().all(|c| c.is_ascii_alphanumeric() || "_-.".contains(c))
}

/// The sources directly in a user's `folder`, if it exists, under `prefix` in the project.
pub(crate) fn read_folder(folder: &Path, prefix: &str) -> Result<Files, GenerateError> {
    let mut files = Files::new();
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let (path, name) = (entry.path(), entry.file_name().to_string_lossy().into_owned());
        let extension = path.extension().and_then(|extension| extension.to_str());
        if matches!(extension, Some("c" | "h" | "ld" | "toml")) && !name.starts_with('.') {
            if !is_plain_word(&name) {
                let cause =
                    io::Error::other("use only letters, digits, `_`, `-` and `.` in its name");
                return Err(GenerateError::Unreadable { path, cause });
            }
            files.insert(format!("{prefix}/{name}"), read(path)?);
        }
    }
    Ok(files)
}

/// The text of a file for a project, however it was saved. C that is not Unicode becomes ASCII that
/// compiles to the same bytes: in UTF-8 a string, as for a display, would be another string.
pub fn read_source(path: &Path) -> io::Result<String> {
    let decoded = text::read(fs::File::open(path)?, MAX_FILE_MIB).map_err(io::Error::other)?;
    if !decoded.is_guessed || path.extension().is_some_and(|extension| extension == "toml") {
        return Ok(decoded.text);
    }
    let escape = |byte: u8| {
        if byte.is_ascii() { char::from(byte).to_string() } else { format!("\\{byte:o}") }
    };
    Ok(text::guessed_bytes(&decoded.text).into_iter().map(escape).collect())
}

fn read(path: PathBuf) -> Result<String, GenerateError> {
    read_source(&path).map_err(|cause| GenerateError::Unreadable { path, cause })
}

/// Where FreeRTOS comes from.
#[derive(Clone, Debug, Default)]
pub enum Kernel {
    /// The unmodified kernel that holdfast carries.
    #[default]
    Bundled,
    /// A checkout of FreeRTOS-Kernel, version 11 or later.
    At(PathBuf),
}

impl Kernel {
    /// What a build with the given port needs, under `kernel/`.
    fn files(&self, port: &str) -> Result<Files, GenerateError> {
        let folders = ["include".to_owned(), format!("portable/{port}")];
        let mut files = Files::new();
        match self {
            Kernel::Bundled => {
                files.extend(embedded_in("kernel"));
                files.extend(folders.iter().flat_map(|f| embedded_in(&format!("kernel/{f}"))));
            }
            Kernel::At(root) => {
                let licence = Some("LICENSE.md").filter(|name| root.join(name).exists());
                for name in KERNEL_SOURCES.into_iter().chain(licence) {
                    files.insert(format!("kernel/{name}"), read(root.join(name))?);
                }
                for folder in folders {
                    files.extend(read_folder(&root.join(&folder), &format!("kernel/{folder}"))?);
                }
            }
        }
        Ok(files)
    }
}
