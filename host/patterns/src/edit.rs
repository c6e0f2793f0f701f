//! Changes to the text of a valid model that leave the user's comments and layout alone.

use std::collections::BTreeMap;
use std::ops::Range;

use embedded_can::Id;
use holdfast_model::{Model, Rate, Time, can};
use toml_edit::{
    Array, ArrayOfTables, Document, DocumentMut, InlineTable, Item, RawString, TableLike, Value,
};

use crate::ids;
use crate::instance::{Message, Slots, Variable};

const VALID: &str = "the text is that of a valid model";

pub(crate) struct Editor<'a> {
    /// The user's model, with nothing added.
    model: &'a Model,
    document: DocumentMut,
}

impl<'a> Editor<'a> {
    /// Opens `text`, less its `[[protect]]` entries.
    pub(crate) fn new(model: &'a Model, text: &str) -> Editor<'a> {
        let mut text = text.to_owned();
        for span in protect_spans(&text).into_iter().rev() {
            // Only names stand in there, so every `#` starts a comment.
            let lines = text[span.clone()].lines();
            let comments = lines.filter_map(|line| Some(format!("{}\n", &line[line.find('#')?..])));
            let comments = String::from_iter(comments);
            let rest = text[span.end..].trim_start();
            text = format!("{}{comments}{rest}", &text[..span.start]);
        }
        Editor { model, document: text.parse().expect(VALID) }
    }

    pub(crate) fn text(&self) -> String {
        self.document.to_string()
    }

    pub(crate) fn add_variable(&mut self, Variable { process, name, ty }: &Variable) {
        let process = &mut self.document["process"][&self.model[*process].name];
        if process.get("vars").is_none() {
            insert(process, "vars", InlineTable::new());
        }
        insert(&mut process["vars"], name, ty);
    }

    pub(crate) fn remove_variable(&mut self, Variable { process, name, .. }: &Variable) {
        let process = &mut self.document["process"][&self.model[*process].name];
        remove(&mut process["vars"], name);
        if process["vars"].as_inline_table().is_some_and(InlineTable::is_empty) {
            remove(process, "vars");
        }
    }

    /// Declares messages, each with the next free id of its network and perhaps a `wcmtt`.
    pub(crate) fn add_messages<'m>(
        &mut self,
        messages: impl IntoIterator<Item = (&'m Message, Option<Time>)>,
    ) -> Result<(), String> {
        let (model, mut free) = (self.model, BTreeMap::new());
        for (message, wcmtt) in messages {
            let network = model[message.protects].network;
            let free = free.entry(network).or_insert_with(|| ids::free(model, network));
            let Some(id) = free.next() else {
                let (network, name) = (&model[network].name, &message.name);
                return Err(format!(
                    "network `{network}` has no id left for `{name}` above its highest; lower that"
                ));
            };
            self.add_message(message, id, wcmtt);
        }
        Ok(())
    }

    /// Every fault that names the protected message strikes the added one too.
    fn add_message(&mut self, message: &Message, id: Id, wcmtt: Option<Time>) {
        let mut table = InlineTable::new();
        table.insert("id", can::show_id(id).parse().expect("hexadecimal is TOML"));
        if matches!(id, Id::Extended(_)) {
            table.insert("extended", true.into());
        }
        table.insert("from", message.from.as_str().into());
        table.insert("to", Array::from_iter(&message.to).into());
        let protected = &self.model[message.protects];
        if self.model.networks.len() > 1 {
            table.insert("network", self.model[protected.network].name.as_str().into());
        }
        table.extend(wcmtt.map(|time| ("wcmtt", time.to_string())));
        match self.document["message"].as_table_mut() {
            // The user writes `[message.m]`, so the added ones follow those.
            Some(all) if all.is_implicit() && !all.is_dotted() => {
                all.insert(&message.name, table.into_table().into());
            }
            _ => insert(&mut self.document["message"], &message.name, table),
        }

        self.for_fault_lists(&protected.name, |on| {
            if on.is_str() {
                let decor = on.decor().clone();
                *on = Array::from_iter([&protected.name]).into();
                *on.decor_mut() = decor;
            }
            on.as_array_mut().expect(VALID).push(&message.name);
        });
    }

    pub(crate) fn remove_message(&mut self, Message { name, .. }: &Message) {
        remove(&mut self.document["message"], name);
        self.for_fault_lists(name, |on| {
            on.as_array_mut().expect(VALID).retain(|entry| entry.as_str() != Some(name));
        });
    }

    /// Changes each `on` of a fault that has `name` in it.
    fn for_fault_lists(&mut self, name: &str, change: impl Fn(&mut Value)) {
        let is_name = |entry: &Value| entry.as_str() == Some(name);
        for index in 0..self.model.faults.len() {
            let fault = self.document["fault"][index].as_table_like_mut().expect(VALID);
            if let Some(on) = fault.get_mut("on").and_then(Item::as_value_mut)
                && (is_name(on) || on.as_array().is_some_and(|list| list.iter().any(is_name)))
            {
                change(on);
            }
        }
    }

    /// Puts `slots` before the step with the index `gap`.
    pub(crate) fn add_slots(&mut self, process: &str, gap: usize, slots: &Slots) {
        let default_wcet = self.document.get("wcet").and_then(|wcet| wcet.as_str()?.parse().ok());
        let own_wcet = slots.wcet.filter(|&wcet| wcet != default_wcet.unwrap_or(self.model.tick));
        let mut entry = InlineTable::new();
        entry.insert("slots", (slots.count as i64).into());
        entry.insert("pool", Array::from_iter([&slots.statement]).into());
        let Rate { every, offset } = slots.rate;
        entry.extend((every > 1).then_some(("every", i64::from(every))));
        entry.extend((offset > 0).then_some(("offset", i64::from(offset))));
        entry.extend(own_wcet.map(|time| ("wcet", time.to_string())));

        let process = &mut self.document["process"][process];
        if process.get("actions").is_none() {
            insert(process, "actions", Array::new());
        }
        match &mut process["actions"] {
            Item::ArrayOfTables(tables) => insert_table(tables, gap, entry),
            list => insert_entry(list.as_array_mut().expect(VALID), gap, entry),
        }
    }
}

/// From the start of each `[[protect]]` header to the end of its last value, or else the whole of
/// `protect = [...]`.
fn protect_spans(text: &str) -> Vec<Range<usize>> {
    let document = Document::parse(text).expect(VALID);
    let spanned = |span: Option<Range<usize>>| span.expect("a parsed document has spans");
    match document.get_key_value("protect") {
        None => Vec::new(),
        Some((_, Item::ArrayOfTables(tables))) => Vec::from_iter(tables.iter().map(|table| {
            let end = table.iter().map(|(_, value)| spanned(value.span()).end).max();
            spanned(table.span()).start..end.expect("it has an `on`")
        })),
        Some((key, list)) => {
            let whole = spanned(key.span()).start..spanned(list.span()).end;
            vec![whole]
        }
    }
}

fn insert(table: &mut Item, key: &str, value: impl Into<Value>) {
    change(table, |table| drop(table.insert(key, Item::Value(value.into()))));
}

fn remove(table: &mut Item, key: &str) {
    change(table, |table| drop(table.remove(key)));
}

/// What stands before an inline table's closing brace belongs to its last value, so it must move.
fn change(item: &mut Item, edit: impl FnOnce(&mut dyn TableLike)) {
    let swap_ending = |item: &mut Item, new: &str| {
        let (_, last) = item.as_inline_table_mut()?.iter_mut().last()?;
        let old = last.decor().suffix().and_then(RawString::as_str).unwrap_or(" ").to_owned();
        last.decor_mut().set_suffix(new);
        Some(old)
    };
    let ending = swap_ending(item, "");
    edit(item.as_table_like_mut().expect(VALID));
    swap_ending(item, ending.as_deref().unwrap_or(" "));
}

/// `[[process.A.actions]]`. Tables are written by position, and those with the same one in order.
fn insert_table(tables: &mut ArrayOfTables, gap: usize, entry: InlineTable) {
    let mut all = Vec::from_iter(std::mem::take(tables));
    let mut table = entry.into_table();
    table.set_position(all[gap.saturating_sub(1)].position());
    all.insert(gap, table);
    tables.extend(all);
}

/// `actions = [...]`
fn insert_entry(list: &mut Array, gap: usize, entry: InlineTable) {
    let prefix = |value: &Value| raw(value.decor().prefix()).to_owned();
    let neighbour = list.get(gap).or(list.iter().last()).map(prefix).unwrap_or_default();
    let space = if gap == 0 { "" } else { " " };
    let indent = neighbour.rfind('\n').map_or(space, |line| &neighbour[line..]);
    // A comment that ends the line above is held by what follows it, and must stay on that line.
    let following = list.get(gap).map_or_else(|| raw(Some(list.trailing())).to_owned(), prefix);
    let (comment, rest) = following.split_at(following.find('\n').unwrap_or(0));
    match list.get_mut(gap) {
        Some(next) => next.decor_mut().set_prefix(if rest.is_empty() { " " } else { rest }),
        None => list.set_trailing(rest),
    }
    let line_end = if comment.contains('#') && !indent.starts_with('\n') { "\n" } else { "" };
    list.insert_formatted(
        gap,
        Value::from(entry).decorated([comment, line_end, indent].concat(), ""),
    );
}

fn raw(text: Option<&RawString>) -> &str {
    text.and_then(RawString::as_str).unwrap_or_default()
}
