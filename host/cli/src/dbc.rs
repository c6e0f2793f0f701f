//! Reads the DBC files that a model names, and names those that a run leaves.

use std::collections::BTreeMap;
use std::path::Path;

use holdfast_dbc::{Contents, Error, Imported, Reference};
use holdfast_model::{Diagnostic, Model, NetworkId};

use crate::answer::Failure;
use crate::source::Source;
use crate::terminal;

/// A whole vehicle's DBC, with its comments and value tables, takes a few.
const MAX_FILE_MIB: u64 = 32;
const MAX_TOTAL_MIB: usize = 64;
const MAX_FILES: usize = 32;

/// The model at `path` with the frames of its DBC files written into it. Mistakes that are found
/// later are still shown in the text that the user wrote.
pub(crate) fn import(source: Source, path: &Path, default_name: &str) -> Result<Source, Failure> {
    let files = read_all(&source, path)?;
    if files.is_empty() {
        return Ok(source);
    }
    let texts = Vec::from_iter(files.iter().map(|file| file.text.as_str()));
    match holdfast_dbc::import(&source.text, default_name, &texts) {
        Ok(Imported { text, warnings }) => {
            warnings.iter().for_each(terminal::warning);
            Ok(Source { name: source.name.clone(), text, as_written: Some(Box::new(source)) })
        }
        Err(Error::InModel(error)) => Err(source.error_at(&error)),
        Err(Error::InDbc(index, error)) => Err(files[index].error_at(&error)),
    }
}

/// The texts of the DBC files that the model at `path` names, if they can be read.
pub(crate) fn texts_of(path: &Path) -> Vec<String> {
    let files = Source::read(path).and_then(|source| read_all(&source, path));
    files.into_iter().flatten().map(|file| file.text).collect()
}

fn read_all(source: &Source, model: &Path) -> Result<Vec<Source>, Failure> {
    let (mut files, mut bytes) = (Vec::new(), 0);
    for reference in holdfast_dbc::references(&source.text).map_err(|e| source.error_at(&e))? {
        let file = read(source, model, &reference)?;
        bytes += file.text.len();
        files.push(file);
        if files.len() > MAX_FILES || bytes > MAX_TOTAL_MIB << 20 {
            let cause =
                format!("a model can name {MAX_FILES} DBC files, of {MAX_TOTAL_MIB} MiB in all");
            let excess = Diagnostic::new(reference.span, cause);
            return Err(source.error_at(&excess.with_help("split the system into several models")));
        }
    }
    Ok(files)
}

fn read(source: &Source, model: &Path, reference: &Reference) -> Result<Source, Failure> {
    let path = model.parent().unwrap_or(model).join(&reference.path);
    let refusal = |message| Diagnostic::new(reference.span.clone(), message);
    // Opening a pipe or a terminal could wait for ever.
    if !path.is_file() {
        let missing = refusal(format!("cannot read {}: there is no such file", path.display()));
        return Err(source.error_at(&missing.with_help("a path is relative to the model's file")));
    }
    Source::read_up_to(&path, MAX_FILE_MIB).map_err(|why| source.error_at(&refusal(why.message)))
}

/// The files that decode `bus.log`, by name. Several networks are told apart as they are in the log.
pub(crate) fn for_bus_log(model: &Model) -> BTreeMap<String, String> {
    let file = |network: NetworkId| {
        let name = match model.networks.len() {
            1 => "bus.dbc".to_owned(),
            _ => format!("bus-can{}.dbc", network.0),
        };
        (name, holdfast_dbc::export(model, network, Contents::WholeBus))
    };
    model.network_ids().map(file).collect()
}
