//! Reads a model, with the DBC files that it names.

use std::path::Path;

use holdfast_model::{ClosedModel, Model};

use crate::answer::Failure;
use crate::source::Source;
use crate::{dbc, terminal};

pub(crate) fn read_model(path: &Path) -> Result<(Source, Model), Failure> {
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    let source = dbc::import(Source::read(path)?, path, &stem)?;
    let model =
        holdfast_model::parse(&source.text, &stem).map_err(|error| source.error_at(&error))?;
    source.warn_at(&model.source.warnings);
    model.warnings().iter().for_each(terminal::warning);
    Ok((source, model))
}

pub(crate) fn read_closed_model(path: &Path) -> Result<ClosedModel, Failure> {
    let (Source { name, .. }, model) = read_model(path)?;
    model.to_closed().map_err(|why| {
        let word = terminal::shell_word(path);
        Failure::bad_input(format!(
            "{name} is open, because {why}; close it first, with \
             `holdfast synth {word} -o closed.toml`"
        ))
    })
}
