//! Splits a statement or a goal into tokens.

use std::ops::Range;

use crate::{BinaryOp, Diagnostic, UnaryOp};

const MAX_TEXT_BYTES: usize = 64 * 1024;

const PUNCTUATION: [&str; 7] = [":=", "?", ":", "(", ")", ".", ","];

/// What other languages have, and what to write in its place.
const FOREIGN: [(&[&str], &str); 7] = [
    (&["=>", "->", "==>"], "write `a implies b`; a goal names a variable as `A.x`"),
    (&["+=", "-=", "*=", "/=", "%=", "&=", "|=", "^=", "<<=", ">>="], "write `x := x + 1`"),
    (&["++"], "write `x := x + 1`"),
    (&["**"], "there are no powers; write `x * x`, or `1 << 4`"),
    (&["<>", "!=="], "write `!=`"),
    (&["==="], "write `==`"),
    (&["//", "/*"], "a comment starts with `#`, and stands outside the quotes"),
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
            (Kind::Integer(integer(rest, word, start)?), word)
        } else {
            (Kind::Symbol, symbol(rest, start)?)
        };
        tokens.push(Token { kind, text, start });
        rest = rest[text.len()..].trim_start();
    }
    tokens.push(Token { kind: Kind::End, text: "", start: text.trim_end().len() });
    Ok(tokens)
}

/// `word` starts `rest`.
fn integer(rest: &str, word: &str, start: usize) -> Result<i64, Diagnostic> {
    if rest[word.len()..].starts_with('.') {
        return Err(Diagnostic::new(
            start..start + word.len() + 1,
            "a number cannot have a fraction",
        )
        .with_help("values are integers; scale them, as in `x * 15 / 10`"));
    }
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

fn operators() -> impl Iterator<Item = &'static str> {
    let all =
        UnaryOp::ALL.map(UnaryOp::symbol).into_iter().chain(BinaryOp::ALL.map(BinaryOp::symbol));
    all.filter(|symbol| !symbol.starts_with(starts_name))
}

/// The longest symbol that starts `rest`, so that `<=` is not read as `<`.
fn symbol(rest: &str, start: usize) -> Result<&'static str, Diagnostic> {
    let own = operators().chain(PUNCTUATION).map(|symbol| (symbol, None));
    let foreign = FOREIGN.iter().flat_map(|(all, help)| all.iter().map(|&s| (s, Some(*help))));
    let found = own.chain(foreign).filter(|(symbol, _)| rest.starts_with(symbol));
    let (text, help) = match found.max_by_key(|(symbol, _)| symbol.len()) {
        Some((symbol, None)) => return Ok(symbol),
        Some((symbol, Some(help))) => (symbol, help.to_owned()),
        None => (&rest[..rest.ceil_char_boundary(1)], advice_on_character(rest)),
    };
    let cause = format!("unexpected `{}`", text.escape_debug());
    Err(Diagnostic::new(start..start + text.len(), cause).with_help(help))
}

fn advice_on_character(rest: &str) -> String {
    match rest.chars().next() {
        Some('=') => "write `:=` to assign, or `==` to compare".to_owned(),
        Some(';') => "an action holds one statement; make the next an action of its own".to_owned(),
        Some('{' | '}') => "write `if c then x := 1`, with one statement and no braces".to_owned(),
        Some('[' | ']') => "there are no arrays; for bit 3 of x, write `x >> 3 & 1`".to_owned(),
        Some(c) if c.is_alphanumeric() => {
            "names and numbers have only ASCII letters, digits and `_`".to_owned()
        }
        _ => {
            // A minus sign is both kinds of operator.
            let listed = operators().enumerate().filter(|&(place, symbol)| {
                operators().position(|other| other == symbol) == Some(place)
            });
            let listed = Vec::from_iter(listed.map(|(_, symbol)| symbol)).join(" ");
            format!("the operators are {listed} ?: and `implies`")
        }
    }
}
