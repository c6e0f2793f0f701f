//! Reads a user's file as text, however their editor saved it, and points at mistakes in it.

use std::fmt::Display;
use std::fs::File;
use std::ops::Range;
use std::path::Path;

use annotate_snippets::{AnnotationKind, Level, Origin, Renderer, Snippet};
use holdfast_model::Diagnostic;
use holdfast_model::text::{self, Decoded, MAX_FILE_MIB};

use crate::answer::{Failure, Location};
use crate::terminal;

/// Of a message or an excerpt that quotes the user's text, which may be megabytes on one line.
const MOST_BYTES_SHOWN: usize = 4096;
/// Help can be a table to paste, with a line for each frame of a DBC.
const MOST_LINES_OF_HELP: usize = 4096;
const MOST_WARNINGS_SHOWN: usize = 20;
const LONGEST_LINE_SHOWN: usize = 128 * 1024;

pub(crate) struct Source {
    /// The path, as the user gave it.
    pub name: String,
    pub text: String,
    /// The user's own text, if `text` has had DBC files imported into it.
    pub as_written: Option<Box<Source>>,
}

impl Source {
    pub(crate) fn read(path: &Path) -> Result<Source, Failure> {
        Source::read_up_to(path, MAX_FILE_MIB)
    }

    /// For a format that has a limit of its own.
    pub(crate) fn read_up_to(path: &Path, max_mib: u64) -> Result<Source, Failure> {
        let name = path.display().to_string();
        let Decoded { text, is_guessed } = decode(path, max_mib)
            .map_err(|why| Failure::bad_input(format!("cannot read {name}: {why}")))?;
        tracing::info!(bytes = text.len(), "read {name}");
        // Beyond ASCII only comments, titles, paths and `µs` can differ, so a guess is safe.
        if is_guessed {
            terminal::warning(format!("{name} is not UTF-8; reading it as Windows-1252"));
        }
        Ok(Source { name, text, as_written: None })
    }

    /// For a fault that is in this file, but at no one place in it.
    pub(crate) fn refuse(&self, cause: impl Display) -> Failure {
        Failure::bad_input(format!("{}: {cause}", self.name))
    }

    pub(crate) fn error_at(&self, diagnostic: &Diagnostic) -> Failure {
        let (location, message) = self.render(Level::ERROR, diagnostic);
        Failure::at(location, message)
    }

    /// Prints the first few of `warnings`, each with its place.
    pub(crate) fn warn_at(&self, warnings: &[Diagnostic]) {
        for warning in warnings.iter().take(MOST_WARNINGS_SHOWN) {
            terminal::styled(&self.render(Level::WARNING, warning).0.rendered);
        }
        if let Some(more @ 1..) = warnings.len().checked_sub(MOST_WARNINGS_SHOWN) {
            terminal::warning(format!("{} has {more} more of these", self.name));
        }
    }

    /// The same warnings as `FILE:LINE:COLUMN: message`, for JSON and reports.
    pub(crate) fn warning_lines(&self, warnings: &[Diagnostic]) -> impl Iterator<Item = String> {
        warnings.iter().take(MOST_WARNINGS_SHOWN).map(|warning| {
            let (Location { file, line, column, .. }, message) =
                self.render(Level::WARNING, warning);
            format!("{file}:{line}:{column}: {message}")
        })
    }

    /// With the message, which is cut if it is very long.
    fn render(&self, level: Level, diagnostic: &Diagnostic) -> (Location, String) {
        if let Some(original) = &self.as_written {
            let moved = holdfast_dbc::relocate(diagnostic, &self.text, &original.text);
            return original.render(level, &moved);
        }
        let (message, help) = (abridged(&diagnostic.message), diagnostic.advice(&self.text));
        let help = help.map(|help| {
            Vec::from_iter(help.lines().take(MOST_LINES_OF_HELP).map(abridged)).join("\n")
        });
        let (line, column) = diagnostic.position(&self.text);
        let title = level.primary_title(&message);
        let mut group = match self.excerpt(&diagnostic.span) {
            Some((text, span)) => {
                let snippet = Snippet::source(text).line_start(line).path(&self.name);
                title.element(snippet.annotation(AnnotationKind::Primary.span(span)))
            }
            None => title.element(Origin::path(&self.name).line(line).char_column(column)),
        };
        if let Some(help) = &help {
            group = group.element(Level::HELP.message(terminal::sanitize(help)));
        }
        let rendered = Renderer::styled().render(&[group]);
        (Location { file: self.name.clone(), line, column, help, rendered }, message)
    }

    /// Enough text to show `span`, from the start of its line, and the span within that text.
    /// `None` if the line is too long to be worth laying out.
    fn excerpt(&self, span: &Range<usize>) -> Option<(&str, Range<usize>)> {
        let boundary = |offset| self.text.floor_char_boundary(offset);
        let start = boundary(span.start);
        let end = boundary(span.end.min(start + MOST_BYTES_SHOWN));
        let from = self.text[..start].rfind('\n').map_or(0, |end_of_last| end_of_last + 1);
        let text = &self.text[from..boundary(end + MOST_BYTES_SHOWN)];
        (start - from <= LONGEST_LINE_SHOWN).then_some((text, start - from..end - from))
    }
}

/// The error can follow "cannot read FILE: ".
pub(crate) fn decode(path: &Path, max_mib: u64) -> Result<Decoded, String> {
    text::read(File::open(path).map_err(|error| error.to_string())?, max_mib)
}

/// Keeps both ends, since a message names the thing first and then says what is wrong with it.
fn abridged(text: &str) -> String {
    if text.len() <= MOST_BYTES_SHOWN {
        return text.to_owned();
    }
    let (head, tail) = (text.floor_char_boundary(200), text.floor_char_boundary(text.len() - 200));
    format!("{}...{}", &text[..head], &text[tail..])
}
