//! Reads the DBC files that a model names, and names those that a run leaves.

use std::collections::BTreeMap;
use std::path::Path;

use holdfast_dbc::{Catalog, Contents, Error, Imported, Reference};
use holdfast_model::{Diagnostic, Model, NetworkId, suggest};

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
        Err(error) => Err(locate(&error, &source, &files)),
    }
}

fn locate(error: &Error, model: &Source, files: &[Source]) -> Failure {
    match error {
        Error::InModel(error) => model.error_at(error),
        Error::InDbc(index, error) => files[*index].error_at(error),
    }
}

/// The frames of the DBC at `path`.
pub(crate) fn catalog_of_dbc(path: &Path) -> Result<Catalog, Failure> {
    let file = Source::read_up_to(path, MAX_FILE_MIB)?;
    Catalog::of_dbc(&file.text).map_err(|error| file.error_at(&error))
}

/// The frames of one network of the model at `path`, whose DBC may still lack its intervals.
pub(crate) fn catalog_of_model(path: &Path, network: Option<&str>) -> Result<Catalog, Failure> {
    let source = Source::read(path)?;
    let files = read_all(&source, path)?;
    let texts = Vec::from_iter(files.iter().map(|file| file.text.as_str()));
    let mut catalogs = holdfast_dbc::catalogs(&source.text, "", &texts)
        .map_err(|error| locate(&error, &source, &files))?;
    let names = Vec::from_iter(catalogs.iter().filter_map(|catalog| catalog.network.as_deref()));
    let NetworkId(chosen) = choose_network(&names, network)?;
    Ok(catalogs.swap_remove(chosen))
}

/// The one of a model's networks that `--network` names, or else its only one.
pub(crate) fn choose_network(names: &[&str], wanted: Option<&str>) -> Result<NetworkId, Failure> {
    let chosen = match (wanted, names.len()) {
        (None, 0) => Err("the model has no network, and so no frames".to_owned()),
        (None, 1) => Ok(0),
        (None, _) => Err(format!(
            "the model has several networks; give --network one of {}",
            names.join(", ")
        )),
        (Some(name), _) => (names.iter().position(|other| *other == name)).ok_or_else(|| {
            format!("--network: unknown network `{name}`; {}", suggest(name, names))
        }),
    };
    chosen.map(NetworkId).map_err(Failure::bad_input)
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
pub(crate) fn for_bus_log(model: &Model) -> BTreeMap<String, Vec<u8>> {
    let file = |network: NetworkId| {
        let name = match model.networks.len() {
            1 => "bus.dbc".to_owned(),
            _ => format!("bus-can{}.dbc", network.0),
        };
        (name, holdfast_dbc::file_bytes(&holdfast_dbc::export(model, network, Contents::WholeBus)))
    };
    model.network_ids().map(file).collect()
}
