//! The first step in reading any TOML file: its size and its syntax.

use std::ops::Range;

use toml_edit::{Document, TomlError};
use toml_parser::lexer::TokenKind;

use super::node::Read;
use crate::{Diagnostic, lookalike};

/// Two bytes of text can make a table that takes a kilobyte, so the file's size is no bound.
const MAX_ITEMS: usize = 500_000;

pub fn document(source: &str) -> Read<Document<&str>> {
    check_size(source)?;
    Document::parse(source).map_err(|error| syntax_error(source, &error))
}

fn check_size(source: &str) -> Read<()> {
    use TokenKind::*;
    let mut items = toml_parser::Source::new(source).lex().filter(|token| {
        let is_string = token.kind().encoding().is_some();
        is_string || matches!(token.kind(), Atom | LeftSquareBracket | LeftCurlyBracket)
    });
    let Some(excess) = items.nth(MAX_ITEMS).map(|token| token.span()) else { return Ok(()) };
    let message = format!("the file has more than {MAX_ITEMS} keys and values");
    Err(Diagnostic::new(excess.start()..excess.end(), message).with_help("split it into several"))
}

fn syntax_error(source: &str, error: &TomlError) -> Diagnostic {
    let span = error.span().unwrap_or_default();
    let message = match error.message().trim() {
        deep if deep.contains("recurs") => "tables and lists nest too deeply here".to_owned(),
        other => format!("this is not valid TOML: {other}"),
    };
    Diagnostic::new(lookalike_on_line(source, span.start).unwrap_or(span), message)
}

/// The parser may stumble some way from such a character, as when it was meant to close a string.
/// One in a comment or in a whole string does no harm.
fn lookalike_on_line(source: &str, offset: usize) -> Option<Range<usize>> {
    let offset = source.floor_char_boundary(offset);
    // With the line ending before it, or the lexer would skip a byte-order mark at its start.
    let start = source[..offset].rfind('\n').unwrap_or(0);
    let line = &source[start..source[offset..].find('\n').map_or(source.len(), |end| offset + end)];
    toml_parser::Source::new(line).lex().find_map(|token| {
        let (from, to) = (token.span().start(), token.span().end());
        let text = &line[from..to];
        let is_whole = token.kind().encoding().is_some() && text[1..].ends_with(&text[..1]);
        // A string that lacks its own closing quote runs on to the next one's opening quote.
        let runs_on = line[to..].starts_with(char::is_alphanumeric);
        if token.kind() == TokenKind::Comment || (is_whole && !runs_on) {
            return None;
        }
        let at = start + from + lookalike::find(text)?.0;
        Some(at..source.ceil_char_boundary(at + 1))
    })
}
