//! Reads `[[fault]]` and `[[protect]]`.

use super::node::{Node, Read, Table, at_most};
use crate::draft::Draft;
use crate::rate::MAX_PERIODS;
use crate::{
    Diagnostic, Fault, FaultKind, Protection, Role, Target, TargetKind, TimeBudget, syntax,
};

const MAX_ENTRIES: usize = 256;
const MAX_BUDGET: i64 = 1_000_000;

pub(super) fn faults(model: &Draft, root: &Table) -> Read<Vec<Fault>> {
    sections(root, "fault")?.iter().map(|node| fault(model, node)).collect()
}

pub(super) fn protections(model: &Draft, root: &Table) -> Read<Vec<Protection>> {
    sections(root, "protect")?.iter().map(|node| protection(model, node)).collect()
}

fn sections<'a>(root: &Table<'a>, key: &str) -> Read<Vec<Node<'a>>> {
    let help = format!("write `[[{key}]]`, with double brackets");
    let nodes = root.list_of(key).map_err(|error| error.with_help(help))?;
    at_most(nodes, MAX_ENTRIES, &format!("`[[{key}]]` entries"))
}

fn fault(model: &Draft, node: &Node) -> Read<Fault> {
    let table = node.table(&["kind", "max_per_period", "max", "periods", "on"])?;
    let kind = kind(table.require("kind", r#""message-loss""#)?)?;
    let (max_per_period, over_time) = budget(node, &table)?;
    let struck = |node: &Node| {
        let target = target(model, node)?;
        let (this, help) = match (kind.strikes(), target.kind()) {
            (TargetKind::Message, TargetKind::Message) | (TargetKind::Input, TargetKind::Input) => {
                return Ok(target);
            }
            (TargetKind::Input, TargetKind::Message) => {
                ("a message", r#"name an input, as in "A.sensor""#)
            }
            (TargetKind::Message, TargetKind::Input) => {
                ("an input", "name a message, or use the kind `input-error`")
            }
        };
        let cause = format!("{kind} strikes {}s, but this is {this}", kind.strikes().name());
        Err(node.error(cause).with_help(help))
    };
    let on = table.optional("on", |on| on.one_or_more()?.iter().map(struck).collect())?;
    Ok(Fault { kind, max_per_period, over_time, on })
}

/// The most in one period, and the limit over several.
fn budget(fault: &Node, table: &Table) -> Read<(usize, Option<TimeBudget>)> {
    let count = |key| table.optional(key, |node| Ok(node.integer(0..=MAX_BUDGET)? as usize));
    let (each_period, max) = (count("max_per_period")?, count("max")?);
    let periods = table.optional("periods", |node| Ok(node.integer(1..=MAX_PERIODS)? as u32))?;
    if let (Some(node), None) = (table.get("periods"), max) {
        return Err(node
            .key_error("`periods` needs a `max`")
            .with_help("add it: `max = 2` with `periods = 5` allows two in any five periods"));
    }
    let Some(most) = each_period.into_iter().chain(max).min() else {
        return Err(fault.error("this fault has no budget").with_help(
            "add `max_per_period = 1`, or `max = 1` for all time, or `max` with `periods`",
        ));
    };
    let over_time = max.map(|max| TimeBudget { max, periods, stated_per_period: each_period });
    Ok((most, over_time.filter(|_| periods != Some(1))))
}

fn kind(node: &Node) -> Read<FaultKind> {
    let name = node.string()?;
    let known = FaultKind::ALL.map(FaultKind::name);
    (FaultKind::ALL.into_iter().find(|kind| kind.name() == name))
        .ok_or_else(|| Diagnostic::unknown(node.span.clone(), "fault kind", name, known))
}

fn protection(model: &Draft, node: &Node) -> Read<Protection> {
    let table = node.table(&["on", "patterns"])?;
    let names = |list: &Node| {
        list.one_or_more()?.iter().map(|name| name.string().map(str::to_owned)).collect()
    };
    Ok(Protection {
        on: target(model, table.require("on", r#""m""#)?)?,
        patterns: table.optional("patterns", names)?,
    })
}

fn target(model: &Draft, node: &Node) -> Read<Target> {
    let name = node.string()?;
    if name.contains('.') {
        let var = node.parsed(|text| syntax::qualified_variable(model, text))?;
        if model[var].role != Role::Input {
            return Err(node
                .error(format!("{name} is a variable"))
                .with_help("`on` takes the name of a message or of an input"));
        }
        return Ok(Target::Input(var));
    }
    model.message_named(name).map(Target::Message).ok_or_else(|| {
        let inputs = model.process_ids().flat_map(|process| model.inputs_of(process));
        let targets = model.message_ids().map(Target::Message).chain(inputs.map(Target::Input));
        let known = targets.map(|target| model.target_name(target));
        Diagnostic::unknown(node.span.clone(), "message or input", name, known)
    })
}
