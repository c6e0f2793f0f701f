//! The user's own C files. A project holds copies of them, so that it stands alone and its build
//! ids cover them. The originals are only ever read.

use std::collections::BTreeMap;
use std::path::{Component, PathBuf};

use holdfast_model::{Model, ProcessId};

use crate::GenerateError;
use crate::sources::Files;

pub struct UserFile {
    /// As the model lists it.
    pub listed: String,
    /// Where it was read.
    pub path: PathBuf,
    pub text: String,
}

/// The files, named by their paths from the deepest folder that holds them all. So they lie as the
/// originals do, and `#include "../law.h"` finds what it found there.
#[derive(Clone, Debug, Default)]
pub struct UserC {
    /// By the path that the model lists.
    names: BTreeMap<String, String>,
    /// By name.
    texts: Files,
    /// By name.
    originals: BTreeMap<String, PathBuf>,
}

impl UserC {
    /// The project's folder for the copies.
    pub const FOLDER: &str = "user";

    pub fn new(files: Vec<UserFile>) -> Result<UserC, GenerateError> {
        let routes = Vec::from_iter(files.iter().map(route));
        let is_shared = |&depth: &usize| {
            routes.iter().all(|route| depth + 1 < route.len() && route[depth] == routes[0][depth])
        };
        let shared = (0..routes.first().map_or(0, Vec::len)).take_while(is_shared).count();
        let mut user_c = UserC::default();
        for (file, route) in files.into_iter().zip(&routes) {
            let name = route[shared..].join("/").replace(is_special_to_make, "_");
            if user_c.texts.get(&name).is_some_and(|text| *text != file.text) {
                let first = user_c.originals[&name].clone();
                return Err(GenerateError::SourcesClash { first, second: file.path, name });
            }
            user_c.names.insert(file.listed, name.clone());
            user_c.originals.insert(name.clone(), file.path);
            user_c.texts.insert(name, file.text);
        }
        Ok(user_c)
    }

    /// The text of each file, by its name.
    pub fn texts(&self) -> &BTreeMap<String, String> {
        &self.texts
    }

    pub fn name_of(&self, listed: &str) -> Option<&str> {
        self.names.get(listed).map(String::as_str)
    }

    /// Every copy, by its path in the project.
    pub(crate) fn copies(&self) -> impl Iterator<Item = (String, String)> {
        self.texts.iter().map(|(name, text)| (copy_of(name), text.clone()))
    }

    /// The copies that go into the image of `process`: its own, and those of the functions that it
    /// calls. Every caller thus runs the same code, as the proof assumes.
    pub(crate) fn copies_for(
        &self,
        model: &Model,
        process: ProcessId,
    ) -> Result<Files, GenerateError> {
        let mut listed = Vec::from_iter(&model[process].sources);
        for function in model.functions_of(process).into_iter().map(|id| &model[id]) {
            if function.sources.is_empty() {
                return Err(GenerateError::NoDefinition { function: function.name.clone() });
            }
            listed.extend(&function.sources);
        }
        let copy = |listed: &String| {
            let name =
                self.name_of(listed).ok_or_else(|| GenerateError::NoSource(listed.clone()))?;
            Ok((copy_of(name), self.texts[name].clone()))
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

fn is_special_to_make(c: char) -> bool {
    !c.is_alphanumeric() && !"/_-.".contains(c)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn names(paths: &[&str]) -> Result<Vec<String>, GenerateError> {
        let file =
            |&path: &&str| UserFile { listed: path.into(), path: path.into(), text: path.into() };
        let user_c = UserC::new(paths.iter().map(file).collect())?;
        Ok(paths.iter().map(|path| user_c.name_of(path).unwrap().to_owned()).collect())
    }

    #[test]
    fn copies_lie_as_the_originals_do_and_their_names_are_safe_in_a_makefile() {
        assert_eq!(names(&["/my work/src/law.c"]).unwrap(), ["law.c"]);
        assert_eq!(names(&["/w/a/x.c", "/w/a/../inc/./x.h"]).unwrap(), ["a/x.c", "inc/x.h"]);
        assert_eq!(names(&["/w/r\u{e9}gler $(rm); it.c"]).unwrap(), ["r\u{e9}gler___rm___it.c"]);
        assert!(names(&["/w/a b.c", "/w/a_b.c"]).is_err());
    }
}
