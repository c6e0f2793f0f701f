//! Writes into a model's text what its DBC files say, and finds the way back.

use std::ops::Range;

use embedded_can::Id;
use holdfast_model::can::show_id;
use holdfast_model::toml::{Node, document};
use holdfast_model::{Background, DBC_KEYS, Diagnostic, Time};
use toml_edit::{Array, DocumentMut, InlineTable, Item, Value};

use super::request::Request;

pub(super) type Keys = Vec<(&'static str, Value)>;

/// Keys for a table that is in the model already.
pub(super) struct Addition<'a> {
    pub path: Vec<Step<'a>>,
    pub keys: Keys,
}

#[derive(Clone, Copy)]
pub(super) enum Step<'a> {
    Key(&'a str),
    Index(usize),
}

/// `source` with the `additions`, and with each request's frames in place of its DBC keys. The rest
/// keeps its layout.
pub(super) fn rewrite<'a>(
    source: &str,
    additions: &[Addition],
    imports: impl Iterator<Item = (&'a Request<'a>, &'a [Background])>,
) -> String {
    let mut document: DocumentMut = source.parse().expect("the requests were read from this text");
    for Addition { path, keys } in additions.iter().filter(|addition| !addition.keys.is_empty()) {
        let table = path.iter().fold(document.as_item_mut(), |item, step| match *step {
            Step::Key(key) => &mut item[key],
            Step::Index(index) => &mut item[index],
        });
        add(table, keys);
    }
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

fn add(item: &mut Item, keys: &Keys) {
    if let Some(table) = item.as_table_mut() {
        table.extend(keys.iter().cloned());
        // A message's id reads better above its signals.
        table.sort_values_by(|a, _, b, _| (a == "signals").cmp(&(b == "signals")));
    } else if let Some(table) = item.as_inline_table_mut() {
        // The space before the closing brace would stay before the new comma.
        if let Some((_, last)) = table.iter_mut().last()
            && last.decor().suffix().and_then(|suffix| suffix.as_str()) == Some(" ")
        {
            last.decor_mut().set_suffix("");
        }
        table.extend(keys.iter().cloned());
    }
}

pub(super) fn id_value(id: Id) -> Value {
    show_id(id).parse().expect("it is a hexadecimal integer")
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
    entry.insert("id", id_value(frame.id));
    if matches!(frame.id, Id::Extended(_)) {
        entry.insert("extended", true.into());
    }
    entry.insert("length", (frame.length as i64).into());
    entry.insert("period", frame.period.to_string().into());
    if frame.jitter > Time::ZERO {
        entry.insert("jitter", frame.jitter.to_string().into());
    }
    if frame.is_assumed {
        entry.insert("assumed", true.into());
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
    let (mut twin, mut is_in_list) = (root, false);
    for (index, node) in path.iter().rev() {
        let next = match twin.entries() {
            Ok(entries) => entries.into_iter().find(|entry| entry.key == node.key),
            Err(_) => children(&twin).into_iter().nth(*index),
        };
        let Some(next) = next else {
            return if is_in_list { twin.span } else { twin.key_span };
        };
        (is_in_list, twin) = (twin.entries().is_err(), next);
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
