//! A cursor into a TOML document that knows its place in the source, so that every typed access
//! can fail with a [`Diagnostic`]. Inline and standard tables look the same through it.

use std::ops::{Range, RangeInclusive};

use toml_edit::{Document, Item, TableLike, Value};

use super::string_offsets::source_offset;
use crate::{Diagnostic, Time};

pub type Read<T> = Result<T, Diagnostic>;

#[derive(Clone, Copy)]
enum Content<'a> {
    Value(&'a Value),
    Table(&'a dyn TableLike),
    Tables(&'a toml_edit::ArrayOfTables),
}

/// Any value, with the key under which it stands.
#[derive(Clone)]
pub struct Node<'a> {
    source: &'a str,
    content: Content<'a>,
    pub key: &'a str,
    pub key_span: Range<usize>,
    pub span: Range<usize>,
}

/// A table whose keys have been checked.
pub struct Table<'a> {
    entries: Vec<Node<'a>>,
    span: Range<usize>,
}

impl<'a> Node<'a> {
    pub fn root(document: &'a Document<&'a str>) -> Node<'a> {
        let content = Content::Table(document.as_table());
        Node { source: document.raw(), content, key: "", key_span: 0..0, span: 0..0 }
    }

    pub fn error(&self, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(self.span.clone(), message)
    }

    pub fn key_error(&self, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(self.key_span.clone(), message)
    }

    pub(super) fn mismatch(&self, expected: &str) -> Diagnostic {
        let found = match self.content {
            Content::Value(Value::String(_)) => "a string",
            Content::Value(Value::Integer(_)) => "an integer",
            Content::Value(Value::Float(_)) => "a decimal number",
            Content::Value(Value::Boolean(_)) => "a boolean",
            Content::Value(Value::Datetime(_)) => "a date",
            Content::Value(Value::Array(_)) | Content::Tables(_) => "a list",
            Content::Value(Value::InlineTable(_)) | Content::Table(_) => "a table",
        };
        self.error(format!("`{}` needs {expected}, but this is {found}", self.key))
    }

    fn value(&self) -> Option<&'a Value> {
        match self.content {
            Content::Value(value) => Some(value),
            _ => None,
        }
    }

    /// The value's text in the file.
    pub fn as_written(&self) -> &'a str {
        &self.source[self.span.clone()]
    }

    pub fn is_string(&self) -> bool {
        self.value().is_some_and(Value::is_str)
    }

    pub fn string(&self) -> Read<&'a str> {
        self.value().and_then(Value::as_str).ok_or_else(|| self.mismatch("a string"))
    }

    pub fn boolean(&self) -> Read<bool> {
        self.value().and_then(Value::as_bool).ok_or_else(|| self.mismatch("true or false"))
    }

    pub fn integer(&self, range: RangeInclusive<i64>) -> Read<i64> {
        let value = self.value().and_then(Value::as_integer);
        let value = value.ok_or_else(|| self.mismatch("an integer"))?;
        if !range.contains(&value) {
            let (least, most) = range.into_inner();
            return Err(self
                .error(format!("{value} is out of range for `{}`", self.key))
                .with_help(format!("use a value from {least} to {most}")));
        }
        Ok(value)
    }

    pub fn number(&self) -> Read<f64> {
        let whole = self.value().and_then(Value::as_integer).map(|number| number as f64);
        let number = whole.or(self.value().and_then(Value::as_float));
        match number.ok_or_else(|| self.mismatch("a number"))? {
            number if number.is_finite() => Ok(number),
            _ => Err(self.error(format!("`{}` must be a finite number", self.key))),
        }
    }

    pub fn time(&self) -> Read<Time> {
        let help = r#"write a number and s, ms or us, in quotes: "1.5ms""#;
        let text = self.string().map_err(|_| self.mismatch("a duration").with_help(help))?;
        let refused = |why| self.error(format!("the duration `{text}` {why}")).with_help(help);
        text.parse().map_err(refused)
    }

    pub fn positive_time(&self) -> Read<Time> {
        match self.time()? {
            Time::ZERO => Err(self
                .error(format!("`{}` must be above 0", self.key))
                .with_help(r#"give a duration such as "100us""#)),
            time => Ok(time),
        }
    }

    /// Runs a parser over a string, and moves its error to the right column of the file.
    pub fn parsed<T>(&self, parse: impl FnOnce(&'a str) -> Read<T>) -> Read<T> {
        parse(self.string()?).map_err(|error| self.locate(error))
    }

    /// Moves a diagnostic from its place within this string to its place in the file.
    pub(super) fn locate(&self, diagnostic: Diagnostic) -> Diagnostic {
        let literal = &self.source[self.span.clone()];
        let in_file = |offset| self.span.start + source_offset(literal, offset);
        let span = in_file(diagnostic.span.start)..in_file(diagnostic.span.end);
        Diagnostic { span, ..diagnostic }
    }

    pub fn list(&self) -> Read<Vec<Node<'a>>> {
        let element = |content, span: Option<Range<usize>>| Node {
            content,
            span: span.unwrap_or(self.span.clone()),
            ..self.clone()
        };
        match self.content {
            Content::Value(Value::Array(values)) => {
                Ok(values.iter().map(|v| element(Content::Value(v), v.span())).collect())
            }
            Content::Tables(tables) => {
                Ok(tables.iter().map(|t| element(Content::Table(t), t.span())).collect())
            }
            _ => Err(self.mismatch("a list")),
        }
    }

    /// A list with at least one element. A lone string counts as a list of one.
    pub fn one_or_more(&self) -> Read<Vec<Node<'a>>> {
        let nodes = if self.is_string() { vec![self.clone()] } else { self.list()? };
        if nodes.is_empty() {
            return Err(self.error(format!("`{}` is empty", self.key)).with_help("add an entry"));
        }
        Ok(nodes)
    }

    /// The entries of a table whose keys are the user's own names.
    pub fn entries(&self) -> Read<Vec<Node<'a>>> {
        let table = self.table_like().ok_or_else(|| self.mismatch("a table"))?;
        Ok(table.iter().filter_map(|(key, _)| self.get(key)).collect())
    }

    /// The entry under `key`, if this is a table that has one.
    pub fn get(&self, key: &str) -> Option<Node<'a>> {
        let (key, item) = self.table_like()?.get_key_value(key)?;
        let content = match item {
            Item::None => return None,
            Item::Value(value) => Content::Value(value),
            Item::Table(table) => Content::Table(table),
            Item::ArrayOfTables(tables) => Content::Tables(tables),
        };
        let key_span = key.span().unwrap_or(self.span.clone());
        let span = item.span().unwrap_or(key_span.clone());
        Some(Node { source: self.source, content, key: key.get(), key_span, span })
    }

    fn table_like(&self) -> Option<&'a dyn TableLike> {
        match self.content {
            Content::Table(table) => Some(table),
            Content::Value(Value::InlineTable(table)) => Some(table),
            _ => None,
        }
    }

    /// Refuses a `kind` of file whose `format` is above `newest`. Call it before anything else, or
    /// a newer file would be refused for its new keys.
    pub fn check_format(&self, kind: &str, newest: i64) -> Read<()> {
        let Some(format) = self.entries()?.into_iter().find(|entry| entry.key == "format") else {
            return Ok(());
        };
        match format.integer(i64::MIN..=i64::MAX)? {
            newer if newer > newest => Err(format
                .error(format!(
                    "this {kind} is in format {newer}, which is newer than this holdfast"
                ))
                .with_help(format!("upgrade holdfast; this one reads up to format {newest}"))),
            _ => format.integer(1..=newest).map(drop),
        }
    }

    /// A table that may hold only the `known` keys.
    pub fn table(&self, known: &[&str]) -> Read<Table<'a>> {
        let entries = self.entries()?;
        if let Some(stranger) = entries.iter().find(|entry| !known.contains(&entry.key)) {
            return Err(Diagnostic::unknown(stranger.key_span.clone(), "key", stranger.key, known));
        }
        Ok(Table { entries, span: self.span.clone() })
    }
}

impl<'a> Table<'a> {
    pub fn get(&self, key: &str) -> Option<&Node<'a>> {
        self.entries.iter().find(|entry| entry.key == key)
    }

    /// The value of a key that must be there. `example` is a value to show if it is not.
    pub fn require(&self, key: &str, example: &str) -> Read<&Node<'a>> {
        self.get(key).ok_or_else(|| {
            Diagnostic::new(self.span.clone(), format!("the key `{key}` is missing"))
                .with_help(format!("add it, as in `{key} = {example}`"))
        })
    }

    pub fn optional<T>(
        &self,
        key: &str,
        read: impl FnOnce(&Node<'a>) -> Read<T>,
    ) -> Read<Option<T>> {
        self.get(key).map(read).transpose()
    }

    /// The entries of the table under `key`; none if it is absent.
    pub fn entries_of(&self, key: &str) -> Read<Vec<Node<'a>>> {
        Ok(self.optional(key, Node::entries)?.unwrap_or_default())
    }

    /// The elements of the list under `key`; none if it is absent.
    pub fn list_of(&self, key: &str) -> Read<Vec<Node<'a>>> {
        Ok(self.optional(key, Node::list)?.unwrap_or_default())
    }
}

/// Refuses a list that is longer than any real system needs, before it can cost time or memory.
pub(super) fn at_most<'a>(nodes: Vec<Node<'a>>, limit: usize, what: &str) -> Read<Vec<Node<'a>>> {
    match nodes.get(limit) {
        Some(excess) => Err(excess
            .error(format!("there are more than {limit} {what}"))
            .with_help("split the system into several models")),
        None => Ok(nodes),
    }
}
