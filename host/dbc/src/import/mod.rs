//! From a model that names DBC files to one that stands alone.

mod interval;
mod request;
mod rewrite;
mod traffic;

use std::ops::Range;

use holdfast_model::Diagnostic;
use holdfast_model::toml::{Node, document};

use crate::file::File;
use request::requests;
pub use rewrite::relocate;
use rewrite::with_background;
use traffic::Traffic;

/// A DBC that a model names.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Reference {
    pub path: String,
    /// Where the model names it.
    pub span: Range<usize>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Imported {
    /// The model, with `background` entries in place of its DBC keys.
    pub text: String,
    pub warnings: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Error {
    InModel(Diagnostic),
    /// A mistake in the DBC with this index among the [`references`].
    InDbc(usize, Diagnostic),
}

/// The DBC files that the model in `source` names.
pub fn references(source: &str) -> Result<Vec<Reference>, Diagnostic> {
    let document = document(source)?;
    let requests = requests(&Node::root(&document))?.into_iter();
    Ok(requests.map(|r| Reference { path: r.path.to_owned(), span: r.node.span }).collect())
}

/// Imports `dbcs`, the texts of the model's [`references`].
///
/// # Panics
///
/// If there is not one text for each reference.
pub fn import(source: &str, default_name: &str, dbcs: &[&str]) -> Result<Imported, Error> {
    let document = document(source).map_err(Error::InModel)?;
    let requests = requests(&Node::root(&document)).map_err(Error::InModel)?;
    assert_eq!(requests.len(), dbcs.len(), "each reference needs its text");

    let bare = with_background(source, requests.iter().map(|request| (request, &[][..])));
    let model = holdfast_model::parse(&bare, default_name)
        .map_err(|error| Error::InModel(relocate(&error, &bare, source)))?;

    let (mut frames, mut warnings) = (Vec::new(), Vec::new());
    for (index, (request, dbc)) in requests.iter().zip(dbcs).enumerate() {
        let file = File::parse(dbc).map_err(|error| Error::InDbc(index, error))?;
        let traffic = Traffic { model: &model, request, file: &file, index };
        frames.push(traffic.background(&mut warnings)?);
    }
    let text = with_background(source, requests.iter().zip(frames.iter().map(Vec::as_slice)));
    Ok(Imported { text, warnings })
}
