//! Reads a user's file as text, however their editor saved it, and points at mistakes in it.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};
use encoding_rs::{Encoding, WINDOWS_1252};
use holdfast_model::{ClosedModel, Diagnostic, Model};

use crate::answer::{Failure, Place};
use crate::{dbc, terminal};

const MAX_FILE_MIB: u64 = 4;

pub(crate) struct Source {
    /// The path, as the user gave it.
    pub name: String,
    pub text: String,
    /// The user's own text, if `text` has had DBC files imported into it.
    pub as_written: Option<Box<Source>>,
}

pub(crate) fn read_model(path: &Path) -> Result<(Source, Model), Failure> {
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    let source = dbc::import(Source::read(path)?, path, &stem)?;
    let model = holdfast_model::parse(&source.text, &stem).map_err(|error| source.blame(&error))?;
    model.warnings().iter().for_each(terminal::warning);
    Ok((source, model))
}

pub(crate) fn read_closed_model(path: &Path) -> Result<ClosedModel, Failure> {
    let (Source { name, .. }, model) = read_model(path)?;
    model.to_closed().map_err(|why| {
        Failure::bad_input(format!(
            "{name} is open, because {why}; close it first, with `holdfast synth {name} -o closed.toml`"
        ))
    })
}

impl Source {
    pub(crate) fn read(path: &Path) -> Result<Source, Failure> {
        Source::read_up_to(path, MAX_FILE_MIB)
    }

    pub(crate) fn read_up_to(path: &Path, max_mib: u64) -> Result<Source, Failure> {
        let (name, limit) = (path.display().to_string(), max_mib << 20);
        let refuse = |why: String| Failure::bad_input(format!("cannot read {name}: {why}"));
        let mut bytes = Vec::new();
        File::open(path)
            .and_then(|file| file.take(limit + 1).read_to_end(&mut bytes))
            .map_err(|error| refuse(error.to_string()))?;
        if bytes.len() as u64 > limit {
            return Err(refuse(format!("it is larger than {max_mib} MiB; is it the right file?")));
        }
        let text = decode(&name, &bytes).map_err(refuse)?;
        Ok(Source { text: text.replace("\r\n", "\n"), name, as_written: None })
    }

    pub(crate) fn blame(&self, diagnostic: &Diagnostic) -> Failure {
        if let Some(original) = &self.as_written {
            return original.blame(&holdfast_dbc::relocate(diagnostic, &self.text, &original.text));
        }
        let boundary = |offset| self.text.floor_char_boundary(offset);
        let span = boundary(diagnostic.span.start)..boundary(diagnostic.span.end);
        let snippet = Snippet::source(&self.text).path(&self.name);
        let mut group = Level::ERROR
            .primary_title(&diagnostic.message)
            .element(snippet.annotation(AnnotationKind::Primary.span(span)));
        if let Some(help) = &diagnostic.help {
            group = group.element(Level::HELP.message(terminal::harmless(help)));
        }
        let rendered = Renderer::styled().render(&[group]);
        let (line, column) = diagnostic.position(&self.text);
        let (file, help) = (self.name.clone(), diagnostic.help.clone());
        Failure::at(Place { file, line, column, help, rendered }, &diagnostic.message)
    }
}

fn decode(name: &str, bytes: &[u8]) -> Result<String, String> {
    if let Some((encoding, mark)) = Encoding::for_bom(bytes) {
        let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..]);
        let encoding = encoding.name();
        let broken = || format!("it is marked as {encoding} but is not; save it as UTF-8");
        return text.map(String::from).ok_or_else(broken);
    }
    if bytes.contains(&0) {
        return Err("it is binary, or UTF-16 with no byte-order mark; save it as UTF-8".to_owned());
    }
    // Beyond ASCII only comments, the model's name and `µs` can differ, so a guess is safe.
    Ok(String::from_utf8(bytes.to_vec()).unwrap_or_else(|_| {
        terminal::warning(format!("{name} is not UTF-8; reading it as Windows-1252"));
        WINDOWS_1252.decode_without_bom_handling(bytes).0.into_owned()
    }))
}
