//! Writes what synthesis chose into the user's own text, so that comments and layout survive.

use toml_edit::{Array, ArrayOfTables, DocumentMut, InlineTable, Item, TableLike, Value};

use super::FORMAT_VERSION;
use crate::{Model, Step, Window};

/// One action of the result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Placement {
    /// An index into the step's [`Step::candidates`].
    pub candidate: usize,
    pub window: Window,
}

/// What each step of an open model becomes, indexed by process and then by step: one placement
/// for an action, and one a pick for slots.
pub type Closing = Vec<Vec<Vec<Placement>>>;

/// The text of `model` with `closing` applied, and its name, its format and each computed
/// `wcmtt` written out, so that the result means the same wherever it is saved.
///
/// # Panics
///
/// If `model` was not parsed from `source`.
pub fn close(source: &str, model: &Model, closing: &Closing) -> String {
    let mut document: DocumentMut = source.parse().expect("the model was parsed from this text");
    document.entry("format").or_insert(FORMAT_VERSION.into());
    document.entry("name").or_insert(model.name.as_str().into());
    for message in model.messages.iter().filter(|message| message.wcmtt_is_computed) {
        let entry = &mut document["message"][&message.name];
        edit(entry, |table| set(table, "wcmtt", message.wcmtt.to_string().into()));
    }
    for (process, placements) in model.processes.iter().zip(closing) {
        let steps = process.steps.iter().zip(placements.iter().map(Vec::as_slice));
        let entry = document["process"][&process.name].as_table_like_mut();
        let Some(table) = entry else { continue };
        let Some(actions) = table.get_mut("actions") else { continue };
        if let Some(list) = actions.as_array_mut() {
            close_inline_list(list, steps);
        } else if let Some(tables) = actions.as_array_of_tables_mut() {
            let homeless = close_table_list(tables, steps);
            // An empty list of tables is written as nothing, and its comments would go with it.
            if tables.is_empty() {
                let mut list = Array::new();
                list.set_trailing(homeless);
                *actions = list.into();
                table.key_mut("actions").expect("it was just set").fmt();
            }
        }
    }
    document.to_string()
}

/// `actions = [{ ... }, { ... }]`
fn close_inline_list<'a>(
    list: &mut Array,
    steps: impl Iterator<Item = (&'a Step, &'a [Placement])>,
) {
    let entries: Vec<Value> = list.iter().cloned().collect();
    list.clear();
    // What stood in and before slots, waiting for the next thing that is written.
    let mut carried = String::new();
    for (mut entry, (step, placements)) in entries.into_iter().zip(steps) {
        let prefix = lead_in(&mut carried, raw(entry.decor().prefix()));
        if let Step::Action(_) = step {
            let mut item = Item::Value(entry);
            edit(&mut item, |table| place(table, step, placements[0]));
            let mut entry = item.into_value().expect("it was a value");
            entry.decor_mut().set_prefix(prefix);
            list.push_formatted(entry);
            continue;
        }
        let suffix = raw(entry.decor().suffix()).to_owned();
        entry.decor_mut().clear();
        let (above, new_line) = prefix.split_at(prefix.rfind('\n').unwrap_or(0));
        carried += above;
        for comment in comments(&entry.to_string()) {
            carried += &format!("\n{}{comment}", new_line.trim_start_matches('\n'));
        }
        let slots = entry.as_inline_table().expect("slots are a table");
        for &placement in placements {
            let prefix = lead_in(&mut carried, new_line);
            list.push_formatted(Value::from(pick(slots, step, placement)).decorated(prefix, ""));
        }
        if suffix.contains('\n') {
            carried = lead_in(&mut carried, &suffix);
        }
    }
    let trailing = lead_in(&mut carried, raw(Some(list.trailing())));
    list.set_trailing(trailing);
}

/// Takes `carried` and adds `space`, so that no comment swallows what is written next.
fn lead_in(carried: &mut String, space: &str) -> String {
    let carried = std::mem::take(carried);
    let last_line = carried.rsplit('\n').next().unwrap_or_default();
    match last_line.split_once('#') {
        Some((indent, _)) if !space.starts_with(['\r', '\n']) => {
            format!("{carried}\n{indent}{}", space.trim_start_matches([' ', '\t']))
        }
        _ => carried + space,
    }
}

/// `[[process.A.actions]]`. Returns the comments of the slots after the last table.
fn close_table_list<'a>(
    tables: &mut ArrayOfTables,
    steps: impl Iterator<Item = (&'a Step, &'a [Placement])>,
) -> String {
    let entries = std::mem::take(tables);
    let mut carried = String::new();
    for (mut entry, (step, placements)) in entries.into_iter().zip(steps) {
        carried += raw(entry.decor().prefix());
        if let Step::Action(_) = step {
            place(&mut entry, step, placements[0]);
            entry.decor_mut().set_prefix(std::mem::take(&mut carried));
            tables.push(entry);
            continue;
        }
        let text = format!("{}\n{entry}", raw(entry.decor().suffix()));
        carried.extend(comments(&text).map(|comment| format!("{comment}\n")));
        for &placement in placements {
            let mut table = pick(&entry, step, placement).into_table();
            table.set_position(entry.position());
            let prefix = Some(std::mem::take(&mut carried)).filter(|text| !text.is_empty());
            table.decor_mut().set_prefix(prefix.as_deref().unwrap_or("\n"));
            tables.push(table);
        }
    }
    if let Some(last) = tables.iter_mut().last().filter(|_| !carried.trim().is_empty()) {
        let prefix = raw(last.decor().prefix()).to_owned() + &carried;
        last.decor_mut().set_prefix(prefix);
    }
    carried
}

/// The action that one pick from `slots` becomes.
fn pick(slots: &dyn TableLike, step: &Step, placement: Placement) -> InlineTable {
    let written = slots.get("pool").map(|pool| pool.get(placement.candidate).unwrap_or(pool));
    let mut table = InlineTable::new();
    table.insert("do", written.and_then(Item::as_str).expect("a pool holds strings").into());
    for key in ["every", "offset"] {
        table.extend(slots.get(key).and_then(Item::as_integer).map(|number| (key, number)));
    }
    place(&mut table, step, placement);
    if slots.contains_key("wcet") {
        table.insert("wcet", step.candidates()[placement.candidate].wcet.to_string().into());
    }
    table
}

fn place(table: &mut dyn TableLike, step: &Step, placement: Placement) {
    let (given, window) = (step.candidates()[placement.candidate].window, placement.window);
    if given != Some(window) {
        let bounds = [window.release, window.deadline].map(|time| time.to_string());
        match table.get_mut("window").and_then(Item::as_array_mut) {
            // In place, which keeps any comment between the bounds.
            Some(old) => {
                for (index, bound) in bounds.into_iter().enumerate() {
                    old.replace(index, bound);
                }
            }
            None => set(table, "window", Array::from_iter(bounds).into()),
        }
    }
    if given.is_none() {
        set(table, "inserted", true.into());
    }
}

/// Sets a key, keeping the comment beside its old value.
fn set(table: &mut dyn TableLike, key: &str, mut value: Value) {
    match table.get_mut(key).and_then(Item::as_value_mut) {
        Some(old) => {
            *value.decor_mut() = old.decor().clone();
            *old = value;
        }
        None => drop(table.insert(key, value.into())),
    }
}

/// Changes a table, and tidies the spaces around what was added if it is written on one line.
fn edit(item: &mut Item, change: impl FnOnce(&mut dyn TableLike)) {
    let table = item.as_table_like_mut().expect("the reader found a table here");
    let keys_before = table.len();
    change(table);
    if let Some(inline) = item.as_inline_table_mut().filter(|table| table.len() > keys_before) {
        let blank = |(_, value): &(_, &mut Value)| raw(value.decor().suffix()).trim().is_empty();
        for (_, value) in inline.iter_mut().take(keys_before).filter(blank) {
            value.decor_mut().set_suffix("");
        }
    }
}

fn raw(text: Option<&toml_edit::RawString>) -> &str {
    text.and_then(toml_edit::RawString::as_str).unwrap_or_default()
}

/// The comments in the text of a slots entry, where no string can hold a `#`.
fn comments(text: &str) -> impl Iterator<Item = &str> {
    text.lines().filter_map(|line| line.find('#').map(|start| &line[start..]))
}
