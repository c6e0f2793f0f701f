//! The built-in patterns and those in the user's folder.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::{fs, io};

use holdfast_model::Model;
use holdfast_patterns::{Error, Expansion, Library};

use crate::answer::Failure;
use crate::source::Source;

#[derive(Debug, clap::Args)]
pub(crate) struct PatternArgs {
    /// A folder of your own patterns for `[[protect]]`, one NAME.toml each
    #[arg(long, value_name = "DIR")]
    patterns: Option<PathBuf>,
}

pub(crate) struct Patterns {
    pub library: Library,
    /// The user's, by name.
    files: BTreeMap<String, Source>,
}

impl Patterns {
    pub(crate) fn load(folder: &PatternArgs) -> Result<Patterns, Failure> {
        let mut patterns = Patterns { library: Library::built_in(), files: BTreeMap::new() };
        let Some(folder) = &folder.patterns else { return Ok(patterns) };
        let paths = pattern_files(folder).map_err(|error| {
            Failure::bad_input(format!("cannot read patterns from {}: {error}", folder.display()))
        })?;
        for path in paths {
            let source = Source::read(&path)?;
            let name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
            patterns.library.add(&name, &source.text).map_err(|error| source.error_at(&error))?;
            patterns.files.insert(name, source);
        }
        Ok(patterns)
    }

    pub(crate) fn file_of(&self, name: &str) -> Option<&Source> {
        self.files.get(name)
    }

    /// The inner error says why an expansion with no mistake in it cannot be searched.
    pub(crate) fn expand<'a>(
        &'a self,
        source: &'a Source,
        model: &'a Model,
    ) -> Result<Result<Expansion<'a>, String>, Failure> {
        match Expansion::new(&source.text, model, &self.library) {
            Ok(expansion) => Ok(Ok(expansion)),
            Err(Error::TooLarge(why)) => Ok(Err(why)),
            Err(Error::InModel(error)) => Err(source.error_at(&error)),
            Err(Error::InPattern(name, error)) => match self.file_of(&name) {
                Some(file) => Err(file.error_at(&error)),
                None => Ok(Err(format!("the pattern `{name}` cannot be expanded: {error}"))),
            },
        }
    }
}

/// Hidden files are an editor's, not the user's.
fn pattern_files(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut paths = Vec::new();
    for entry in fs::read_dir(folder)? {
        let (is_hidden, path) =
            entry.map(|e| (e.file_name().as_encoded_bytes()[0] == b'.', e.path()))?;
        if !is_hidden && path.extension().is_some_and(|extension| extension == "toml") {
            paths.push(path);
        }
    }
    paths.sort();
    Ok(paths)
}
