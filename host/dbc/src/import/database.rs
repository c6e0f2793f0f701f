//! One DBC, with the network that names it.

use std::ops::Range;

use embedded_can::Id;
use holdfast_model::Diagnostic;
use holdfast_model::toml::Node;

use super::request::Request;
use super::{Error, classic};
use crate::file::{File, Frame};

pub(super) struct Database<'a> {
    pub request: Request<'a>,
    pub file: File<'a>,
    /// Which of the model's DBC files this is.
    index: usize,
    text: &'a str,
}

impl<'a> Database<'a> {
    pub(super) fn read(index: usize, request: Request<'a>, text: &'a str) -> Result<Self, Error> {
        let file = File::parse(text).map_err(|error| Error::InDbc(index, error))?;
        Ok(Database { request, file, index, text })
    }

    pub(super) fn error(&self, diagnostic: Diagnostic) -> Error {
        Error::InDbc(self.index, diagnostic)
    }

    /// A line of the DBC with its place, for an error in the model to show.
    pub(super) fn quote(&self, span: &Range<usize>) -> String {
        let line = self.text[..span.start].matches('\n').count() + 1;
        format!("{}:{line}: {:.200}", self.request.path, &self.text[span.clone()])
    }

    pub(super) fn frame_names(&self) -> impl Iterator<Item = &str> {
        self.file.frames.iter().map(|frame| frame.name.as_str())
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.frame_names().any(|other| other == name)
    }

    /// The frame that a message or an input names at `place`, and its id.
    pub(super) fn frame(&self, name: &str, place: &Node) -> Result<(&Frame<'a>, Id), Error> {
        let mut named = self.file.frames.iter().filter(|frame| frame.name == name);
        let Some(frame) = named.next() else {
            let unknown =
                Diagnostic::unknown(place.span.clone(), "frame", name, self.frame_names());
            return Err(unknown.into());
        };
        if let Some(second) = named.next() {
            let cause = format!("{} has two frames called `{name}`", self.request.path);
            let both = format!("{}\n{}", self.quote(&frame.span), self.quote(&second.span));
            return Err(place.error(cause).with_help(format!("{both}\nrename one of them")).into());
        }
        let id = classic::id(&self.file, frame).map_err(|misfit| {
            place.error(format!("`{name}` {}", misfit.what)).with_help(format!(
                "{}\n{}",
                self.quote(&frame.span),
                misfit.cure
            ))
        })?;
        Ok((frame, id))
    }
}
