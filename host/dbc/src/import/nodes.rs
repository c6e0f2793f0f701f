//! Looks into a model's TOML before it has been checked. What is malformed counts as absent, and is
//! left for the model's own reader to find.

use holdfast_model::toml::Node;

pub(super) fn text<'a>(table: &Node<'a>, key: &str) -> Option<&'a str> {
    table.get(key)?.string().ok()
}

/// Of the table under `key`.
pub(super) fn entries<'a>(table: &Node<'a>, key: &str) -> Vec<Node<'a>> {
    table.get(key).and_then(|inner| inner.entries().ok()).unwrap_or_default()
}
