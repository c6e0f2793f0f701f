//! Reads a process's `actions` list.

use std::ops::Range;

use super::node::{Node, Read, Table, at_most};
use crate::draft::Draft;
use crate::rate::MAX_PERIODS;
use crate::wording::one_line;
use crate::{Action, Diagnostic, Model, ProcessId, Rate, Slots, Step, Time, Window, syntax};

const MAX_STEPS: usize = 1024;
const MAX_SLOTS: i64 = 64;
const MAX_POOL: usize = 256;

/// The steps of one process, and for each the place to blame if it cannot be scheduled.
pub(super) fn steps(
    model: &Draft,
    process: ProcessId,
    table: &Table,
    default_wcet: Time,
    warnings: &mut Vec<Diagnostic>,
) -> Read<(Vec<Step>, Vec<Range<usize>>)> {
    let mut reader = StepReader { model, process, default_wcet, warnings };
    let nodes = at_most(table.list_of("actions")?, MAX_STEPS, "actions in this process")?;
    nodes.iter().map(|node| reader.step(node)).collect()
}

fn rate(table: &Table) -> Read<Rate> {
    let every = table.optional("every", |node| node.integer(1..=MAX_PERIODS))?;
    let offset = table.optional("offset", |node| {
        let offset = node.integer(i64::MIN..=i64::MAX)?;
        match every {
            _ if (0..every.unwrap_or(1)).contains(&offset) => Ok(offset),
            Some(every) => Err(node
                .error(format!("an `offset` of {offset} never comes with `every = {every}`"))
                .with_help(format!(
                    "periods count from 0, so use a value from 0 to {}",
                    every - 1
                ))),
            None => Err(node.key_error("`offset` needs an `every`").with_help(
                "add it: `every = 10` with `offset = 3` runs in periods 3, 13 and so on",
            )),
        }
    })?;
    Ok(Rate { every: every.unwrap_or(1) as u32, offset: offset.unwrap_or(0) as u32 })
}

pub(super) fn check_on_tick(node: &Node, time: Time, tick: Time) -> Read<()> {
    if time.is_multiple_of(tick) {
        return Ok(());
    }
    Err(node
        .error(format!("{time} is not a multiple of the tick, {tick}"))
        .with_help(format!("use {}, or set a finer `tick`", tick * time.div_ceil(tick))))
}

struct StepReader<'a> {
    model: &'a Draft,
    process: ProcessId,
    default_wcet: Time,
    warnings: &'a mut Vec<Diagnostic>,
}

impl StepReader<'_> {
    fn step(&mut self, node: &Node) -> Read<(Step, Range<usize>)> {
        let example = r#"write an action as { do = "send m" }"#;
        let entries = node.entries().map_err(|error| error.with_help(example))?;
        if entries.iter().any(|entry| matches!(entry.key, "slots" | "pool")) {
            let table = node.table(&["slots", "pool", "wcet", "every", "offset"])?;
            let count = table.require("slots", "2")?.integer(0..=MAX_SLOTS)? as usize;
            let pool = table.require("pool", r#"["send m"]"#)?.one_or_more()?;
            let pool = at_most(pool, MAX_POOL, "statements in this pool")?;
            let pool = pool.iter().map(|text| self.action(text, &table)).collect::<Read<_>>()?;
            let slots = Slots { count, pool, awaited: Vec::new() };
            return Ok((Step::Slots(slots), node.span.clone()));
        }
        let table = node.table(&["do", "window", "wcet", "every", "offset", "inserted"])?;
        let action = self.action(table.require("do", r#""send m""#)?, &table)?;
        Ok((Step::Action(action), table.get("window").unwrap_or(node).span.clone()))
    }

    fn action(&mut self, text: &Node, table: &Table) -> Read<Action> {
        let parsed = text.parsed(|text| syntax::statement(self.model, self.process, text))?;
        self.warnings.extend(parsed.warnings.into_iter().map(|warning| text.locate(warning)));
        Ok(Action {
            statement: parsed.value,
            text: one_line(text.string()?),
            window: table.optional("window", |node| self.window(node))?,
            wcet: table.optional("wcet", Node::positive_time)?.unwrap_or(self.default_wcet),
            rate: rate(table)?,
            inserted: table.optional("inserted", Node::boolean)?.unwrap_or(false),
        })
    }

    fn window(&self, node: &Node) -> Read<Window> {
        let Model { period, tick, .. } = **self.model;
        let bounds = node.list().unwrap_or_default();
        let [release_node, deadline_node] = bounds.as_slice() else {
            return Err(node
                .error("a window is a release and a deadline")
                .with_help(r#"write both, as in ["0ms", "40ms"]"#));
        };
        let (release, deadline) = (release_node.time()?, deadline_node.time()?);
        check_on_tick(release_node, release, tick)?;
        check_on_tick(deadline_node, deadline, tick)?;
        if release >= deadline {
            return Err(node
                .error(format!("the release, {release}, is not before the deadline, {deadline}"))
                .with_help("a window is [release, deadline)"));
        }
        if deadline > period {
            return Err(deadline_node
                .error(format!("the deadline, {deadline}, is past the period, {period}"))
                .with_help("bring the deadline forward, or lengthen the period"));
        }
        Ok(Window { release, deadline })
    }
}
