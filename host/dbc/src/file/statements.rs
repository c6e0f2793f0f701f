//! Cuts a DBC into statements.
//!
//! `can-dbc` refuses a whole file for one slip in a comment or a value table, and does not say
//! where anything stands. So it is given one statement at a time, and only those that matter.
//!
//! The danger in being lenient is a frame that goes unseen. Hence text that belongs to no statement
//! is refused. And a keyword at the start of a line begins a statement even within quotes, unless
//! those are closed as a comment's should be.

use std::ops::Range;

use holdfast_model::Diagnostic;

const MAX_STATEMENTS: usize = 1_000_000;
/// DOS editors end a file with this.
const END_OF_FILE: u8 = 0x1A;

/// These end with their line, and all others with a semicolon.
const ONE_LINE: [&str; 4] = ["VERSION", "BS_", "BO_", "SG_"];
const OTHERS: [&str; 31] = [
    "NS_",
    "NS_DESC_",
    "BU_",
    "CM_",
    "BA_",
    "BA_DEF_",
    "BA_DEF_DEF_",
    "BA_DEF_DEF_REL_",
    "BA_DEF_REL_",
    "BA_DEF_SGTYPE_",
    "BA_REL_",
    "BA_SGTYPE_",
    "BO_TX_BU_",
    "BU_BO_REL_",
    "BU_EV_REL_",
    "BU_SG_REL_",
    "CAT_",
    "CAT_DEF_",
    "ENVVAR_DATA_",
    "EV_",
    "EV_DATA_",
    "FILTER",
    "SGTYPE_",
    "SGTYPE_VAL_",
    "SG_MUL_VAL_",
    "SIGTYPE_VALTYPE_",
    "SIG_GROUP_",
    "SIG_TYPE_REF_",
    "SIG_VALTYPE_",
    "VAL_",
    "VAL_TABLE_",
];

#[derive(Clone)]
pub(super) struct Statement<'a> {
    pub keyword: &'a str,
    /// With the keyword.
    pub text: &'a str,
    pub span: Range<usize>,
}

impl<'a> Statement<'a> {
    /// The names and numbers after the keyword.
    pub(super) fn words(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        let rest = &self.text[self.keyword.len()..];
        rest.split(|c| !is_in_word(c)).filter(|word| !word.is_empty())
    }

    pub(super) fn error(&self, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(first_line(self.text, self.span.start), message)
    }
}

pub(super) fn statements(text: &str) -> Result<Vec<Statement<'_>>, Diagnostic> {
    let (mut statements, mut start) = (Vec::new(), 0);
    while let Some(&byte) = text.as_bytes().get(start) {
        let rest = &text[start..];
        if byte.is_ascii_whitespace() || byte == b';' || byte == END_OF_FILE {
            start += 1;
        } else if rest.starts_with("//") {
            start += line_length(rest);
        } else if statements.len() == MAX_STATEMENTS {
            let cause = format!("there are more than {MAX_STATEMENTS} statements");
            return Err(Diagnostic::new(first_line(rest, start), cause)
                .with_help("use a DBC of this bus alone"));
        } else {
            let keyword = keyword(rest).ok_or_else(|| {
                Diagnostic::new(first_line(rest, start), "this is not a DBC statement")
                    .with_help("one starts with a keyword such as `BO_`; is it the right file?")
            })?;
            let text = rest[..length(rest, keyword)].trim_end();
            statements.push(Statement { keyword, text, span: start..start + text.len() });
            start += text.len();
        }
    }
    Ok(statements)
}

/// Of the statement with which `text` starts.
fn length(text: &str, keyword: &str) -> usize {
    let bytes = text.as_bytes();
    let (mut at, mut is_quoted, mut starts_line) = (keyword.len(), false, false);
    while let Some(&byte) = bytes.get(at) {
        let follows_space = bytes[at - 1].is_ascii_whitespace();
        match byte {
            b'\n' | b'\r' if ONE_LINE.contains(&keyword) => return at,
            b';' if !is_quoted => return at + 1,
            b'/' if !is_quoted && text[at..].starts_with("//") => {
                at += line_length(&text[at..]) - 1;
            }
            b'"' if bytes[at - 1] != b'\\' => {
                let may_span_lines = !is_quoted && !ONE_LINE.contains(&keyword);
                match may_span_lines.then(|| last_string(&text[at + 1..])).flatten() {
                    Some(length) => return at + 1 + length,
                    None => is_quoted = !is_quoted,
                }
            }
            b'A'..=b'Z' if starts_line && starts_statement(&text[at..], is_quoted) => return at,
            b'B' if follows_space && !is_quoted && defines_frame(&text[at..]) => return at,
            _ => {}
        }
        starts_line = matches!(byte, b'\n' | b'\r') || (starts_line && byte.is_ascii_whitespace());
        at += 1;
    }
    text.len()
}

/// `text` follows an opening quote. If that string closes and its statement ends there, the length
/// up to that end. After a quote that was left open, the next one opens a string, and is not
/// followed by such an end.
fn last_string(text: &str) -> Option<usize> {
    let close = closing_quote(text)?;
    let rest = text[close + 1..].trim_start().strip_prefix(';')?;
    let next = rest.trim_start_matches(|c: char| c.is_whitespace() || c == ';');
    let ends = next.is_empty() || next.starts_with("//") || keyword(next).is_some();
    ends.then(|| text.len() - rest.len())
}

/// Where the string closes that is open at the start of `text`.
pub(super) fn closing_quote(text: &str) -> Option<usize> {
    text.match_indices('"').map(|(at, _)| at).find(|&at| !text[..at].ends_with('\\'))
}

/// A line of a comment may well start with `VERSION` or `FILTER`.
fn starts_statement(text: &str, is_quoted: bool) -> bool {
    keyword(text).is_some_and(|keyword| !is_quoted || keyword.ends_with('_'))
}

pub(super) fn keyword(text: &str) -> Option<&str> {
    let end = text.find(|c: char| !c.is_ascii_uppercase() && c != '_').unwrap_or(text.len());
    Some(&text[..end]).filter(|word| ONE_LINE.contains(word) || OTHERS.contains(word))
}

/// `BO_ 256 Name:`, and not the `BO_ 256` by which other statements refer to a frame.
fn defines_frame(text: &str) -> bool {
    text.strip_prefix("BO_").is_some_and(|rest| {
        let after_id = rest.trim_start().trim_start_matches(|c: char| c.is_ascii_digit());
        after_id.trim_start().trim_start_matches(is_in_word).trim_start().starts_with(':')
    })
}

pub(super) fn is_in_word(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

fn line_length(text: &str) -> usize {
    text.find(['\n', '\r']).unwrap_or(text.len())
}

/// The span of as much of `text`, which stands at `start`, as is worth showing.
fn first_line(text: &str, start: usize) -> Range<usize> {
    start..start + line_length(&text[..text.floor_char_boundary(100)])
}
