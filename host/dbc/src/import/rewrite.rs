//! Puts `background` entries in place of a network's DBC keys, and finds the way back.

use std::ops::Range;

use embedded_can::Id;
use holdfast_model::can::show_id;
use holdfast_model::toml::{Node, document};
use holdfast_model::{Background, DBC_KEYS, Diagnostic, Time};
use toml_edit::{Array, DocumentMut, InlineTable, Item, Value};

use super::request::Request;

/// `source`, in which the requests were found, with their frames. The rest keeps its layout.
pub(super) fn with_background<'a>(
    source: &str,
    imports: impl Iterator<Item = (&'a Request<'a>, &'a [Background])>,
) -> String {
    let mut document: DocumentMut = source.parse().expect("the requests were read from this text");
    for (request, frames) in imports {
        let network = document["network"][request.network_name].as_table_like_mut();
        let network = network.expect("the request was read from this table");
        let comments = network.key("dbc").map(|key| key.leaf_decor().clone());
        for key in DBC_KEYS {
            network.remove(key);
        }
        if !network.contains_key("background") {
            network.insert("background", Array::new().into());
            let mut key = network.key_mut("background").expect("it was just set");
            *key.leaf_decor_mut() = comments.unwrap_or_default();
        }
        let heading = format!("# From {:?}", request.path);
        append(network.get_mut("background").expect("it is there"), &heading, frames);
    }
    document.to_string()
}

fn append(background: &mut Item, heading: &str, frames: &[Background]) {
    if let Some(tables) = background.as_array_of_tables_mut() {
        for (index, frame) in frames.iter().enumerate() {
            let mut table = entry(frame).into_table();
            if index == 0 {
                table.decor_mut().set_prefix(format!("\n{heading}\n"));
            }
            tables.push(table);
        }
    } else if let Some(list) = background.as_array_mut().filter(|_| !frames.is_empty()) {
        let last_comment = list.trailing().as_str().unwrap_or_default().trim_end();
        let mut above = format!("{last_comment}\n  {heading}");
        for frame in frames {
            let prefix = format!("{}\n  ", std::mem::take(&mut above));
            list.push_formatted(Value::from(entry(frame)).decorated(prefix, ""));
        }
        list.set_trailing_comma(true);
        list.set_trailing("\n");
    }
}

fn entry(frame: &Background) -> InlineTable {
    let mut entry = InlineTable::new();
    entry.extend(frame.name.iter().map(|name| ("name", name.as_str())));
    entry.insert("id", show_id(frame.id).parse().expect("it is a hexadecimal integer"));
    if matches!(frame.id, Id::Extended(_)) {
        entry.insert("extended", true.into());
    }
    entry.insert("length", (frame.length as i64).into());
    entry.insert("period", frame.period.to_string().into());
    if frame.jitter > Time::ZERO {
        entry.insert("jitter", frame.jitter.to_string().into());
    }
    entry
}

/// Moves a diagnostic from the `imported` text to the same key or value of the `original`. One
/// about an imported frame goes to the name of its network.
pub fn relocate(diagnostic: &Diagnostic, imported: &str, original: &str) -> Diagnostic {
    let find = || {
        let (imported, original) = (document(imported).ok()?, document(original).ok()?);
        let path = path_to(&Node::root(&imported), &diagnostic.span)?;
        Some(follow(Node::root(&original), &path, &diagnostic.span))
    };
    let span = if diagnostic.span == (0..0) { None } else { find() };
    Diagnostic { span: span.unwrap_or_default(), ..diagnostic.clone() }
}

fn children<'a>(node: &Node<'a>) -> Vec<Node<'a>> {
    node.entries().or_else(|_| node.list()).unwrap_or_default()
}

/// The nodes below `node` that lead to `span`, deepest first, each with its place in its parent.
fn path_to<'a>(node: &Node<'a>, span: &Range<usize>) -> Option<Vec<(usize, Node<'a>)>> {
    let is_in_string = node.is_string() && node.span.contains(&span.start);
    if node.key_span == *span || node.span == *span || is_in_string {
        return Some(Vec::new());
    }
    children(node).into_iter().enumerate().find_map(|(index, child)| {
        let mut path = path_to(&child, span)?;
        path.push((index, child));
        Some(path)
    })
}

fn follow(root: Node, path: &[(usize, Node)], span: &Range<usize>) -> Range<usize> {
    let mut twin = root;
    for (index, node) in path.iter().rev() {
        let next = match twin.entries() {
            Ok(entries) => entries.into_iter().find(|entry| entry.key == node.key),
            Err(_) => children(&twin).into_iter().nth(*index),
        };
        let Some(next) = next else { return twin.key_span };
        twin = next;
    }
    match path.first() {
        Some((_, node)) if node.key_span == *span => twin.key_span,
        Some((_, node)) if node.is_string() => {
            let moved = |offset| twin.span.start + (offset - node.span.start);
            moved(span.start)..moved(span.end)
        }
        _ => twin.span,
    }
}
