//! From a model that names DBC files to one that stands alone.
//!
//! It takes two passes. The first gives messages and inputs their `layout`, after which the model
//! can be parsed. The second knows the model's own frames, and makes all others its `traffic`.

mod agreement;
mod catalog;
mod classic;
mod database;
mod interval;
mod layout;
mod nodes;
mod request;
mod rewrite;
mod traffic;

use std::ops::Range;

use holdfast_model::toml::{Node, document};
use holdfast_model::{Background, Diagnostic, Model};

pub use catalog::Catalog;
pub(crate) use catalog::Listed;
use database::Database;
use request::requests;
pub use rewrite::relocate;
use rewrite::{Addition, rewrite};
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
    /// The model, with its layout written out and `background` entries in place of its DBC keys.
    pub text: String,
    pub warnings: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Error {
    InModel(Diagnostic),
    /// A mistake in the DBC with this index among the [`references`].
    InDbc(usize, Diagnostic),
}

impl From<Diagnostic> for Error {
    fn from(diagnostic: Diagnostic) -> Error {
        Error::InModel(diagnostic)
    }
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
    let document = document(source)?;
    let Outline { model, dbcs, additions, mut warnings } =
        Outline::read(source, &Node::root(&document), default_name, dbcs)?;
    let mut frames = Vec::new();
    for dbc in &dbcs {
        frames.push(Traffic { model: &model, dbc }.background(&mut warnings)?);
    }
    Ok(Imported { text: with_frames(source, &additions, &dbcs, &frames), warnings })
}

/// The frames of each of a model's networks. It takes what [`import`] takes, but needs no intervals.
pub fn catalogs(source: &str, default_name: &str, dbcs: &[&str]) -> Result<Vec<Catalog>, Error> {
    let document = document(source)?;
    let Outline { model, dbcs, .. } =
        Outline::read(source, &Node::root(&document), default_name, dbcs)?;
    let dbc_of = |network| dbcs.iter().find(|dbc| dbc.request.network == network);
    Ok(model.network_ids().map(|id| Catalog::of_network(&model, id, dbc_of(id))).collect())
}

/// What the first pass finds.
struct Outline<'a> {
    /// With its hand-written background only, so the frames of its inputs must not be looked up.
    model: Model,
    dbcs: Vec<Database<'a>>,
    additions: Vec<Addition<'a>>,
    warnings: Vec<String>,
}

impl<'a> Outline<'a> {
    fn read(source: &str, root: &Node<'a>, name: &str, texts: &[&'a str]) -> Result<Self, Error> {
        let requests = requests(root)?;
        assert_eq!(requests.len(), texts.len(), "each reference needs its text");
        let dbcs = requests.into_iter().zip(texts).enumerate();
        let dbcs = dbcs.map(|(index, (request, text))| Database::read(index, request, text));
        let dbcs = dbcs.collect::<Result<Vec<_>, _>>()?;

        let layout = layout::layout(root, &dbcs)?;
        let read = Vec::from_iter(dbcs.iter().map(|dbc| layout.read_on(dbc.request.network)));
        let text = with_frames(source, &layout.additions, &dbcs, &read);
        let mut model =
            holdfast_model::parse(&text, name).map_err(|error| relocate(&error, &text, source))?;
        for (dbc, read) in dbcs.iter().zip(&read) {
            let background = &mut model.networks[dbc.request.network.0].background;
            background.truncate(background.len() - read.len());
        }
        Ok(Outline { model, dbcs, additions: layout.additions, warnings: layout.warnings })
    }
}

/// `frames` has a list for each of `dbcs`.
fn with_frames(
    source: &str,
    additions: &[Addition],
    dbcs: &[Database],
    frames: &[Vec<Background>],
) -> String {
    let requests = dbcs.iter().map(|dbc| &dbc.request);
    rewrite(source, additions, requests.zip(frames.iter().map(Vec::as_slice)))
}
