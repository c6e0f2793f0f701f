//! What each `[[protect]]` asks for, checked against the library.

use std::ops::Range;

use holdfast_model::{Diagnostic, Framing, Model, Protected};
use toml_edit::{Document, Item};

use crate::{Library, Pattern};

pub(crate) struct Request<'a> {
    pub on: Protected,
    /// In the library's order.
    pub patterns: Vec<&'a Pattern>,
}

impl<'a> Request<'a> {
    /// Without the patterns that another of its own beats in picks.
    pub(crate) fn for_fewest_picks(&self) -> Request<'a> {
        let can_win = |pattern: &&Pattern| {
            let rival = pattern.file.costlier_than.as_deref();
            self.patterns.iter().all(|other| Some(other.name()) != rival)
        };
        Request { on: self.on, patterns: self.patterns.iter().copied().filter(can_win).collect() }
    }
}

/// `model` must have been parsed from `source`.
pub(crate) fn requests<'a>(
    source: &str,
    model: &Model,
    library: &'a Library,
) -> Result<Vec<Request<'a>>, Diagnostic> {
    let mut requests = Vec::new();
    for (entry, protection) in model.protections.iter().enumerate() {
        let on = protection.on;
        let fitting = library.patterns().iter().filter(|pattern| pattern.can_protect(on));
        for (index, name) in protection.patterns.iter().flatten().enumerate() {
            let (span, known) = (|| span(source, entry, index), fitting.clone().map(Pattern::name));
            match library.get(name) {
                Some(pattern) if pattern.can_protect(on) => {}
                Some(pattern) => {
                    let (kind, target) = (pattern.protects(), model.target_name(on.target()));
                    let cause = format!("`{name}` protects {kind}s, and `{target}` is not one");
                    let help = format!("use {}", Vec::from_iter(known).join(" or "));
                    return Err(Diagnostic::new(span(), cause).with_help(help));
                }
                None => return Err(Diagnostic::unknown(span(), "pattern", name, known)),
            }
        }
        let is_named = |pattern: &&Pattern| {
            let names = protection.patterns.as_ref();
            names.is_none_or(|names| names.iter().any(|name| name == pattern.name()))
        };
        let mut patterns = Vec::from_iter(fitting.filter(is_named));
        if matches!(on, Protected::Message(message) if model[message].framing == Framing::Bare) {
            let passed_over = Vec::from_iter(patterns.extract_if(.., |p| p.handles_the_value()));
            if patterns.is_empty() {
                return Err(no_pattern_fits(model, on, &passed_over, span(source, entry, 0)));
            }
        }
        requests.push(Request { on, patterns });
    }
    Ok(requests)
}

fn no_pattern_fits(
    model: &Model,
    on: Protected,
    passed_over: &[&Pattern],
    span: Range<usize>,
) -> Diagnostic {
    let names = Vec::from_iter(passed_over.iter().map(|pattern| format!("`{}`", pattern.name())));
    let cause = format!(
        "{} cannot protect `{}`: the destinations of a message with `signals` are written by its own frame alone",
        names.join(" and "),
        model.target_name(on.target())
    );
    Diagnostic::new(span, cause)
        .with_help("use a pattern that sends the same frame again, such as `repeat`")
}

fn span(source: &str, entry: usize, index: usize) -> Range<usize> {
    let document = Document::parse(source).expect("the model was parsed from this text");
    let names: &Item = &document["protect"][entry]["patterns"];
    names.get(index).unwrap_or(names).span().unwrap_or_default()
}
