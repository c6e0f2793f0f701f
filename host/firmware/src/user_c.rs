//! The files that a model lists in `sources`. A project holds copies of them, so that it stands
//! alone and its build ids cover them. The originals are only ever read.
//!
//! ```text
//! listed               name            copy
//! ../src/my law.c      src/my_law.c    user/src/my_law.c     compiled
//! ../inc/curve.inc     inc/curve.inc   user/inc/curve.inc    only copied
//! ```

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::path::{Component, PathBuf};

use holdfast_model::{Model, ProcessId};

use crate::files::read_listed;
use crate::names::function_symbol;
use crate::{GenerateError, paths};

/// Follows the name of a file that is saved as hexadecimal digits. No name has a colon of its own.
const HEX_SUFFIX: &str = ":hex";
/// The extensions of C++, assembly, objects and libraries.
const OTHER_CODE: [&str; 8] = ["C", "cc", "cpp", "cxx", "s", "S", "o", "a"];

pub struct UserFile {
    /// As the model lists it.
    pub listed: String,
    /// Where it was read.
    pub path: PathBuf,
    pub bytes: Vec<u8>,
}

impl UserFile {
    pub fn read(listed: String, path: PathBuf) -> io::Result<UserFile> {
        Ok(UserFile { bytes: read_listed(&path)?, listed, path })
    }
}

/// The files, named by their paths from the deepest folder that holds them all. So they lie as the
/// originals do, and `#include "../law.h"` finds what it found there.
#[derive(Clone, Debug, Default)]
pub struct UserC {
    /// By the path that the model lists.
    names: BTreeMap<String, String>,
    /// By name.
    contents: BTreeMap<String, Vec<u8>>,
    /// The same, as [`UserC::texts`] gives them.
    texts: BTreeMap<String, String>,
    /// By name.
    originals: BTreeMap<String, PathBuf>,
}

impl UserC {
    /// The project's folder for the copies.
    pub const FOLDER: &str = paths::USER;

    pub fn new(files: Vec<UserFile>) -> Result<UserC, GenerateError> {
        let routes = Vec::from_iter(files.iter().map(route));
        let is_shared = |&depth: &usize| {
            routes.iter().all(|route| depth + 1 < route.len() && route[depth] == routes[0][depth])
        };
        let shared = (0..routes.first().map_or(0, Vec::len)).take_while(is_shared).count();
        let mut user_c = UserC::default();
        for (file, route) in files.into_iter().zip(&routes) {
            let name = safe_name(&route[shared..].join("/"));
            if user_c.contents.get(&name).is_some_and(|bytes| *bytes != file.bytes) {
                let first = user_c.originals[&name].clone();
                return Err(GenerateError::SourcesClash { first, second: file.path, name });
            }
            user_c.names.insert(file.listed, name.clone());
            user_c.originals.insert(name.clone(), file.path);
            match str::from_utf8(&file.bytes) {
                Ok(text) => user_c.texts.insert(name.clone(), text.to_owned()),
                Err(_) => user_c.texts.insert(format!("{name}{HEX_SUFFIX}"), to_hex(&file.bytes)),
            };
            user_c.contents.insert(name, file.bytes);
        }
        Ok(user_c)
    }

    /// The files that [`UserC::texts`] gave, each listed by its name.
    pub fn from_texts(texts: BTreeMap<String, String>) -> Result<UserC, GenerateError> {
        let file = |(key, text): (String, String)| {
            let (name, bytes) = match key.strip_suffix(HEX_SUFFIX) {
                Some(name) => (name, from_hex(&text).ok_or(GenerateError::NotHex(key.clone()))?),
                None => (key.as_str(), text.into_bytes()),
            };
            Ok(UserFile { listed: name.to_owned(), path: name.into(), bytes })
        };
        UserC::new(texts.into_iter().map(file).collect::<Result<_, _>>()?)
    }

    /// The text of each file by its name, for a replay file. One that is not UTF-8 is given as
    /// hexadecimal digits, under `NAME:hex`.
    pub fn texts(&self) -> &BTreeMap<String, String> {
        &self.texts
    }

    pub fn name_of(&self, listed: &str) -> Option<&str> {
        self.names.get(listed).map(String::as_str)
    }

    /// Every copy, by its path in the project.
    pub(crate) fn copies(&self) -> impl Iterator<Item = (String, &[u8])> {
        self.contents.iter().map(|(name, bytes)| (copy_of(name), bytes.as_slice()))
    }

    /// A warning for each file that looks as if it were meant to be compiled or linked.
    pub(crate) fn warnings(&self) -> impl Iterator<Item = String> {
        let is_code = |path: &&PathBuf| {
            path.extension().is_some_and(|found| OTHER_CODE.iter().any(|code| found == *code))
        };
        self.originals.values().filter(is_code).map(|path| {
            format!("{} is only copied: holdfast compiles and links only .c files", path.display())
        })
    }

    /// The paths of the copies for the image of `process`: its own, and those of the functions that
    /// it calls. Every caller thus runs the same code, as the proof assumes.
    pub(crate) fn copies_for(
        &self,
        model: &Model,
        process: ProcessId,
    ) -> Result<BTreeSet<String>, GenerateError> {
        let mut listed = Vec::from_iter(&model[process].sources);
        for function in model.functions_of(process).into_iter().map(|id| &model[id]) {
            if function.sources.is_empty() {
                let (function, symbol) = (function.name.clone(), function_symbol(&function.name));
                return Err(GenerateError::NoDefinition { function, symbol });
            }
            listed.extend(&function.sources);
        }
        let copy = |listed: &String| {
            let name =
                self.name_of(listed).ok_or_else(|| GenerateError::NoSource(listed.clone()))?;
            Ok(copy_of(name))
        };
        listed.into_iter().map(copy).collect()
    }

    /// A compiler's `line`, pointing at the original where it points at a copy.
    pub(crate) fn at_original(&self, line: &str) -> String {
        let point = |(name, original): (&String, &PathBuf)| {
            let (before, after) = line.split_once(&format!("{}:", copy_of(name)))?;
            (before.is_empty() || before.ends_with(' '))
                .then(|| format!("{before}{}:{after}", original.display()))
        };
        self.originals.iter().find_map(point).unwrap_or_else(|| line.to_owned())
    }
}

fn copy_of(name: &str) -> String {
    format!("{}/{name}", UserC::FOLDER)
}

/// The folders down to a file and then its name, with no `.` or `..` left.
fn route(file: &UserFile) -> Vec<String> {
    let mut route = Vec::new();
    for part in std::path::absolute(&file.path).unwrap_or_default().components() {
        match part {
            Component::Normal(name) => route.push(name.to_string_lossy().into_owned()),
            Component::ParentDir => drop(route.pop()),
            Component::Prefix(_) | Component::RootDir | Component::CurDir => {}
        }
    }
    route
}

/// `path` with `_` for each character that means something to `make` or to the shell. A file that
/// is not compiled is in no command, and its name keeps spaces and `+`, so that `#include` finds it.
fn safe_name(path: &str) -> String {
    let name_start = path.rfind('/').map_or(0, |slash| slash + 1);
    let is_kept = |at: usize, c: char| {
        let is_in_no_command = at >= name_start && !path.ends_with(".c");
        c.is_alphanumeric() || "/_-.".contains(c) || is_in_no_command && " +".contains(c)
    };
    path.char_indices().map(|(at, c)| if is_kept(at, c) { c } else { '_' }).collect()
}

fn to_hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

fn from_hex(digits: &str) -> Option<Vec<u8>> {
    let byte = |at| u8::from_str_radix(digits.get(at..at + 2)?, 16).ok();
    (0..digits.len()).step_by(2).map(byte).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn names(paths: &[&str]) -> Result<Vec<String>, GenerateError> {
        let file =
            |&path: &&str| UserFile { listed: path.into(), path: path.into(), bytes: path.into() };
        let user_c = UserC::new(paths.iter().map(file).collect())?;
        Ok(paths.iter().map(|path| user_c.name_of(path).unwrap().to_owned()).collect())
    }

    #[test]
    fn copies_lie_as_the_originals_do_and_their_names_are_safe_in_a_makefile() {
        assert_eq!(names(&["/my work/src/law.c"]).unwrap(), ["law.c"]);
        assert_eq!(names(&["/w/a/x.c", "/w/a/../inc/./x.h"]).unwrap(), ["a/x.c", "inc/x.h"]);
        assert_eq!(names(&["/w/r\u{e9}gler $(rm); it.c"]).unwrap(), ["r\u{e9}gler___rm___it.c"]);
        assert_eq!(names(&["/w/a b/c d.inc", "/w/$.h"]).unwrap(), ["a_b/c d.inc", "_.h"]);
        assert!(names(&["/w/a b.c", "/w/a_b.c"]).is_err());
    }

    #[test]
    fn a_file_that_is_not_text_is_saved_as_digits() {
        let saved = |digits: &str| BTreeMap::from([("t.bin:hex".to_owned(), digits.to_owned())]);
        let user_c = UserC::from_texts(saved("00ff0d")).unwrap();
        assert!(user_c.copies().eq([("user/t.bin".to_owned(), &[0, 0xFF, 13][..])]));
        assert_eq!(*user_c.texts(), saved("00ff0d"));
        assert!(UserC::from_texts(saved("00f")).is_err());
    }
}
