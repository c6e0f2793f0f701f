//! Splits a statement or a goal into tokens.

use std::ops::Range;

use crate::Diagnostic;

const MAX_TEXT_BYTES: usize = 64 * 1024;

/// Longer symbols come first, so that `<=` is not read as `<`.
const SYMBOLS: [&str; 19] = [
    ":=", "<=", ">=", "==", "!=", "&&", "||", "<", ">", "!", "*", "+", "-", "?", ":", "(", ")",
    ".", ",",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Name,
    Integer(i64),
    Symbol,
    End,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    start: usize,
}

impl Token<'_> {
    pub(super) fn span(&self) -> Range<usize> {
        self.start..self.start + self.text.len()
    }
}

pub(super) fn starts_name(c: char) -> bool {
    c.is_ascii_alphabetic() || c == '_'
}

pub(super) fn continues_name(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

/// The tokens of `text`. The last is always [`Kind::End`].
pub(super) fn tokenize(text: &str) -> Result<Vec<Token<'_>>, Diagnostic> {
    if text.len() > MAX_TEXT_BYTES {
        let message = format!("this text is longer than {} KiB", MAX_TEXT_BYTES / 1024);
        return Err(Diagnostic::new(0..0, message).with_help("split it into several"));
    }
    let mut tokens = Vec::new();
    let mut rest = text.trim_start();
    while let Some(first) = rest.chars().next() {
        let start = text.len() - rest.len();
        let word = &rest[..rest.find(|c| !continues_name(c)).unwrap_or(rest.len())];
        let (kind, text) = if starts_name(first) {
            (Kind::Name, word)
        } else if first.is_ascii_digit() {
            (Kind::Integer(integer(word, start)?), word)
        } else if let Some(symbol) = SYMBOLS.into_iter().find(|symbol| rest.starts_with(symbol)) {
            (Kind::Symbol, symbol)
        } else {
            return Err(stray_character(first, start));
        };
        tokens.push(Token { kind, text, start });
        rest = rest[text.len()..].trim_start();
    }
    tokens.push(Token { kind: Kind::End, text: "", start: text.trim_end().len() });
    Ok(tokens)
}

fn integer(word: &str, start: usize) -> Result<i64, Diagnostic> {
    let parsed = match word.strip_prefix("0x").or_else(|| word.strip_prefix("0X")) {
        Some(digits) => u64::from_str_radix(digits, 16),
        None => word.parse(),
    };
    // Arithmetic wraps, so a literal may name any 64-bit pattern.
    parsed.map(u64::cast_signed).map_err(|_| {
        Diagnostic::new(start..start + word.len(), format!("`{word}` is not a 64-bit integer"))
            .with_help("write it in decimal (255) or in hexadecimal (0xFF)")
    })
}

fn stray_character(c: char, start: usize) -> Diagnostic {
    let help = match c {
        '=' => "write `:=` to assign, or `==` to compare",
        '&' => "write `&&`; there are no bitwise operators",
        '|' => "write `||`; there are no bitwise operators",
        ';' => "an action holds one statement; make the next an action of its own",
        _ if c.is_alphanumeric() => "names and numbers have only ASCII letters, digits and `_`",
        _ => "the operators are ! - * + < <= > >= == != && || and ?:",
    };
    Diagnostic::new(start..start + c.len_utf8(), format!("unexpected `{}`", c.escape_debug()))
        .with_help(help)
}
