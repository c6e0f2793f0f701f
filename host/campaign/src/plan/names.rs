//! Looks up the names in a plan file, and reads its values.

use std::collections::BTreeMap;

use holdfast_model::toml::{Node, Read};
use holdfast_model::{ClosedModel, Diagnostic, ProcessId, Type};

/// The one of `known` that the string names.
pub(super) fn named<T: Copy>(
    node: &Node,
    kind: &str,
    known: impl IntoIterator<Item = T>,
    name_of: impl Fn(T) -> String,
) -> Read<T> {
    find(node.string()?, &node.span, kind, known, name_of)
}

pub(super) fn find<T: Copy>(
    name: &str,
    span: &std::ops::Range<usize>,
    kind: &str,
    known: impl IntoIterator<Item = T>,
    name_of: impl Fn(T) -> String,
) -> Read<T> {
    let known: BTreeMap<String, T> = known.into_iter().map(|item| (name_of(item), item)).collect();
    known
        .get(name)
        .copied()
        .ok_or_else(|| Diagnostic::unknown(span.clone(), kind, name, known.keys()))
}

pub(super) fn process(model: &ClosedModel, node: &Node) -> Read<ProcessId> {
    named(node, "process", model.process_ids(), |process| model[process].name.clone())
}

pub(super) fn value(node: &Node, ty: Type) -> Read<i64> {
    if ty == Type::Bool { node.boolean().map(i64::from) } else { node.integer(ty.range()) }
}
