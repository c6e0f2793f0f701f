//! Reads a process's `actions` list.

use std::ops::Range;

use super::node::{Node, Read, Table, at_most};
use crate::draft::Draft;
use crate::{Action, Model, ProcessId, Slots, Step, Time, Window, syntax};

const MAX_STEPS: usize = 1024;
const MAX_SLOTS: i64 = 64;
const MAX_POOL: usize = 256;

/// The steps of one process, and for each the place to blame if it cannot be scheduled.
pub(super) fn steps(
    model: &Draft,
    process: ProcessId,
    table: &Table,
    default_wcet: Time,
) -> Read<(Vec<Step>, Vec<Range<usize>>)> {
    let reader = StepReader { model, process, default_wcet };
    let nodes = at_most(table.list_of("actions")?, MAX_STEPS, "actions in this process")?;
    nodes.iter().map(|node| reader.step(node)).collect()
}

pub(super) fn one_line(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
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
}

impl StepReader<'_> {
    fn step(&self, node: &Node) -> Read<(Step, Range<usize>)> {
        let example = r#"write an action as { do = "send m" }"#;
        let entries = node.entries().map_err(|error| error.with_help(example))?;
        if entries.iter().any(|entry| matches!(entry.key, "slots" | "pool")) {
            let table = node.table(&["slots", "pool", "wcet"])?;
            let count = table.require("slots", "2")?.integer(0..=MAX_SLOTS)? as usize;
            let pool = table.require("pool", r#"["send m"]"#)?.one_or_more()?;
            let pool = at_most(pool, MAX_POOL, "statements in this pool")?;
            let pool = pool.iter().map(|text| self.action(text, &table)).collect::<Read<_>>()?;
            let slots = Slots { count, pool, awaited: Vec::new() };
            return Ok((Step::Slots(slots), node.span.clone()));
        }
        let table = node.table(&["do", "window", "wcet", "inserted"])?;
        let action = self.action(table.require("do", r#""send m""#)?, &table)?;
        Ok((Step::Action(action), table.get("window").unwrap_or(node).span.clone()))
    }

    fn action(&self, text: &Node, table: &Table) -> Read<Action> {
        Ok(Action {
            statement: text.parsed(|text| syntax::statement(self.model, self.process, text))?,
            text: one_line(text.string()?),
            window: table.optional("window", |node| self.window(node))?,
            wcet: table.optional("wcet", Node::positive_time)?.unwrap_or(self.default_wcet),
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
