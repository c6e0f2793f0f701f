//! Reads a model, with the DBC files that it names.

use std::path::Path;

use holdfast_model::{ClosedModel, Model};

use crate::answer::Failure;
use crate::source::Source;
use crate::{dbc, terminal};

pub(crate) fn read_model(path: &Path) -> Result<(Source, Model), Failure> {
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    let source = dbc::import(Source::read(path)?, path, &stem)?;
    let mut model =
        holdfast_model::parse(&source.text, &stem).map_err(|error| source.error_at(&error))?;
    let warnings = holdfast_synth::lint(&model).map_err(|error| source.error_at(&error))?;
    model.source.warnings.extend(warnings);
    source.warn_at(&model.source.warnings);
    model.warnings().iter().for_each(terminal::warning);
    Ok((source, model))
}

/// What [`read_model`] has warned of, as a line each.
pub(crate) fn warnings(source: &Source, model: &Model) -> Vec<String> {
    source.warning_lines(&model.source.warnings).chain(model.warnings()).collect()
}

pub(crate) fn read_closed_model(path: &Path) -> Result<ClosedModel, Failure> {
    require_closed(&read_model(path)?.1, path)
}

pub(crate) fn require_closed(model: &Model, path: &Path) -> Result<ClosedModel, Failure> {
    model.to_closed().map_err(|why| {
        let (name, word) = (path.display(), terminal::shell_word(path));
        Failure::bad_input(format!(
            "{name} is open, because {why}; close it first, with \
             `holdfast synth {word} -o closed.toml`"
        ))
    })
}
