//! Reads what a model says of the user's own C: its functions, and the files that hold it.

use std::ops::Range;

use super::document::document;
use super::names::{name, ty};
use super::node::{Node, Read, Table, at_most};
use crate::{Function, syntax};

const MAX_FUNCTIONS: usize = 256;
const MAX_ARGUMENTS: usize = 16;
const MAX_SOURCES: usize = 256;
const DEFAULT_STACK_BYTES: i64 = 1024;

pub(super) fn functions(root: &Table) -> Read<Vec<Function>> {
    at_most(root.entries_of("function")?, MAX_FUNCTIONS, "functions")?
        .iter()
        .map(function)
        .collect()
}

fn function(node: &Node) -> Read<Function> {
    if node.key == "valid" {
        return Err(node
            .key_error("a function cannot be named `valid`")
            .with_help("the language has that one already; choose another name"));
    }
    let table = node.table(&["args", "returns", "sources"])?;
    let arguments = table.require("args", r#"["u16"]"#)?.list()?;
    if let Some(excess) = arguments.get(MAX_ARGUMENTS) {
        return Err(excess
            .error(format!("a function has at most {MAX_ARGUMENTS} arguments"))
            .with_help("split it in two"));
    }
    Ok(Function {
        name: name(node)?,
        arguments: arguments.iter().map(ty).collect::<Read<_>>()?,
        returns: ty(table.require("returns", r#""u16""#)?)?,
        sources: sources(&table)?,
    })
}

pub(super) fn sources(table: &Table) -> Read<Vec<String>> {
    let source = |node: &Node| match node.string()? {
        path if matches!(path.rsplit('/').next(), Some("" | "." | "..")) => Err(node
            .error("a source is one file, and not a folder")
            .with_help("name each file, by its path from the model's folder")),
        path => Ok(path.to_owned()),
    };
    let listed = table.optional("sources", Node::one_or_more)?.unwrap_or_default();
    at_most(listed, MAX_SOURCES, "sources here")?.iter().map(source).collect()
}

/// They go into a Makefile as they are, so a value is one plain word.
pub(super) fn defines(root: &Table) -> Read<Vec<String>> {
    let define = |node: &Node| {
        let text = node.string()?;
        let (name, value) = text.split_once('=').unwrap_or((text, "1"));
        let is_plain = |c: char| c.is_ascii_alphanumeric() || "_.+-".contains(c);
        if syntax::is_identifier(name) && value.chars().all(is_plain) {
            return Ok(text.to_owned());
        }
        Err(node
            .error("a define is NAME, or NAME=VALUE with a name or a number for its value")
            .with_help("put any other macro in a header"))
    };
    at_most(root.list_of("defines")?, MAX_SOURCES, "defines")?.iter().map(define).collect()
}

pub(super) fn stack(table: &Table) -> Read<usize> {
    let bytes = table.optional("user_stack", |node| node.integer(0..=1 << 20))?;
    Ok(bytes.unwrap_or(DEFAULT_STACK_BYTES) as usize)
}

/// Every path in a `sources` list of a valid model, with its place, in the order of the text.
pub fn listed_sources(text: &str) -> Vec<(String, Range<usize>)> {
    fn under<'a>(node: &Node<'a>, keys: &[&str]) -> Vec<Node<'a>> {
        let entries = node.entries().unwrap_or_default().into_iter();
        entries.filter(|entry| keys.contains(&entry.key)).collect()
    }
    let Ok(document) = document(text) else { return Vec::new() };
    let sections = under(&Node::root(&document), &["function", "process"]);
    let mut listed = Vec::new();
    for owner in sections.iter().flat_map(|section| section.entries().unwrap_or_default()) {
        for list in under(&owner, &["sources"]) {
            for entry in list.one_or_more().unwrap_or_default() {
                listed.extend(entry.string().ok().map(|path| (path.to_owned(), entry.span)));
            }
        }
    }
    listed.sort_by_key(|(_, span)| span.start);
    listed
}

/// The text of a valid model, with each path in its `sources` changed to what `moved` makes of it.
pub fn move_sources(text: &str, moved: impl Fn(&str) -> String) -> String {
    let mut text = text.to_owned();
    for (old, span) in listed_sources(&text).into_iter().rev() {
        let new = moved(&old);
        if new != old {
            text.replace_range(span, &toml_edit::Value::from(new).to_string());
        }
    }
    text
}
