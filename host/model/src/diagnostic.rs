//! Errors in a model's text.

use std::fmt;
use std::ops::Range;

use crate::lookalike;

/// What is wrong, where, and what to do about it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    pub message: String,
    /// The bytes of the source that are to blame.
    pub span: Range<usize>,
    pub help: Option<String>,
}

impl Diagnostic {
    pub fn new(span: Range<usize>, message: impl Into<String>) -> Diagnostic {
        Diagnostic { message: message.into(), span, help: None }
    }

    #[must_use]
    pub fn with_help(mut self, help: impl Into<String>) -> Diagnostic {
        self.help = Some(help.into());
        self
    }

    /// A `kind` of thing called `name` does not exist, but the `known` ones do.
    pub fn unknown<S: AsRef<str>>(
        span: Range<usize>,
        kind: &str,
        name: &str,
        known: impl IntoIterator<Item = S>,
    ) -> Diagnostic {
        Diagnostic::new(span, format!("unknown {kind} `{name}`")).with_help(suggest(name, known))
    }

    /// The help, after a word on any character in the span that is not what it looks like.
    pub fn advice(&self, source: &str) -> Option<String> {
        let blamed = source.get(self.span.clone()).unwrap_or_default();
        let before_comment = blamed.split(['#', '\n']).next().unwrap_or_default();
        let warning = lookalike::find(before_comment).map(|(_, advice)| advice);
        warning
            .into_iter()
            .chain(self.help.clone())
            .reduce(|first, rest| format!("{first}\n{rest}"))
    }

    /// The line and the column, in characters and counted from 1, at which the span starts.
    pub fn position(&self, source: &str) -> (usize, usize) {
        let before = &source[..source.floor_char_boundary(self.span.start)];
        let line = before.rsplit('\n').next().unwrap_or_default();
        (before.matches('\n').count() + 1, line.chars().count() + 1)
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Diagnostic {}

/// Advice for a `name` that is not among the `known` ones: the nearest, or else the choice.
pub fn suggest<S: AsRef<str>>(name: &str, known: impl IntoIterator<Item = S>) -> String {
    const MOST_LISTED: usize = 20;

    let ranked = rank(name, known);
    if let Some(guess) = guess(name, &ranked) {
        return guess;
    }
    match ranked.as_slice() {
        [] => "none is declared".to_owned(),
        [(_, only)] => format!("the only one is `{}`", only.as_ref()),
        _ => {
            let listed = ranked.iter().take(MOST_LISTED);
            let names: Vec<String> = listed.map(|(_, n)| format!("`{}`", n.as_ref())).collect();
            let more = if ranked.len() > MOST_LISTED { ", ..." } else { "" };
            format!("expected one of {}{more}", names.join(", "))
        }
    }
}

/// The same advice, but only if `name` looks like a slip for one of them.
pub(crate) fn correction<'a>(
    name: &str,
    known: impl IntoIterator<Item = &'a str>,
) -> Option<String> {
    guess(name, &rank(name, known))
}

/// Each of `known` with its distance from `name`, the nearest first.
fn rank<S: AsRef<str>>(name: &str, known: impl IntoIterator<Item = S>) -> Vec<(usize, S)> {
    let name = compared(name);
    let distance = |other: &S| strsim::osa_distance(&name, &compared(other.as_ref()));
    let mut ranked = Vec::from_iter(known.into_iter().map(|other| (distance(&other), other)));
    ranked.sort_by_key(|(distance, _)| *distance);
    ranked
}

fn guess<S: AsRef<str>>(name: &str, ranked: &[(usize, S)]) -> Option<String> {
    let (distance, nearest) = ranked.first()?;
    let is_near = *distance <= compared(name).len().div_ceil(3);
    is_near.then(|| format!("did you mean `{}`?", nearest.as_ref()))
}

/// A distance takes time as the product of the two lengths, so only a name's start counts.
fn compared(name: &str) -> String {
    name[..name.floor_char_boundary(128)].to_lowercase()
}
