//! Sets of source files: those that holdfast carries, and those in a user's folder.

use std::collections::BTreeMap;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::{fs, io};

use holdfast_model::text::{self, MAX_FILE_MIB};

use crate::GenerateError;

/// Text files by their path in the generated project.
pub(crate) type Files = BTreeMap<String, String>;

const EMBEDDED: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/embedded.rs"));

/// The embedded files anywhere below `folder`.
pub(crate) fn embedded_below(folder: &str) -> impl Iterator<Item = (&'static str, &'static str)> {
    let prefix = format!("{folder}/");
    EMBEDDED.iter().copied().filter(move |(path, _)| path.starts_with(&prefix))
}

/// The embedded files directly in `folder`.
pub(crate) fn embedded_in(folder: &str) -> Files {
    files_in(EMBEDDED.iter().copied(), folder)
}

pub(crate) fn files_in<'a>(all: impl Iterator<Item = (&'a str, &'a str)>, folder: &str) -> Files {
    all.filter(|(path, _)| path.rsplit_once('/').is_some_and(|(parent, _)| parent == folder))
        .map(|(path, text)| (path.to_owned(), text.to_owned()))
        .collect()
}

/// What the `.c` files among `paths` are compiled to.
pub(crate) fn objects_of<'a>(paths: impl IntoIterator<Item = &'a String>) -> Vec<String> {
    paths.into_iter().filter_map(|path| Some(format!("{}.o", path.strip_suffix(".c")?))).collect()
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

/// The bytes for the copy of a file that a model lists. A `.c` or `.h` file is read as
/// [`read_source`] reads it. Any other may be data, and keeps its bytes.
pub(crate) fn read_listed(path: &Path) -> io::Result<Vec<u8>> {
    if path.extension().is_some_and(|extension| extension == "c" || extension == "h") {
        return read_source(path).map(String::into_bytes);
    }
    let (mut bytes, limit) = (Vec::new(), MAX_FILE_MIB << 20);
    fs::File::open(path)?.take(limit + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > limit {
        let why = format!("it is larger than {MAX_FILE_MIB} MiB; is it the right file?");
        return Err(io::Error::other(why));
    }
    // The compiler cannot include UTF-16, which is what `>` writes in Windows PowerShell.
    let is_utf16 = matches!(bytes[..], [0xFF, 0xFE, _, _, ..] | [0xFE, 0xFF, _, _, ..]);
    let decoded = is_utf16.then(|| text::read(&bytes[..], MAX_FILE_MIB).ok()).flatten();
    let is_printable = |c: char| c.is_ascii_graphic() || c.is_ascii_whitespace();
    let text = decoded.map(|decoded| decoded.text).filter(|text| text.chars().all(is_printable));
    Ok(text.map_or(bytes, String::into_bytes))
}

pub(crate) fn read(path: PathBuf) -> Result<String, GenerateError> {
    read_source(&path).map_err(|cause| GenerateError::Unreadable { path, cause })
}
