//! Reads `[[fault]]` and `[[protect]]`.

use super::node::{Node, Read, Table, at_most};
use crate::draft::Draft;
use crate::rate::MAX_PERIODS;
use crate::{
    Diagnostic, Fault, FaultKind, Model, NetworkId, ProcessId, Protected, Protection, Role, Target,
    TargetKind, TimeBudget, syntax,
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
        let wanted = kind.strikes();
        let target = target(model, node, wanted)?;
        if target.kind() == wanted {
            return Ok(target);
        }
        let this = match target.kind() {
            TargetKind::Message => "a message",
            TargetKind::Input => "an input",
            TargetKind::Process => "a process",
        };
        let (these, help) = match wanted {
            TargetKind::Message => ("messages", "name a message, or use another kind of fault"),
            TargetKind::Input => ("inputs", r#"name an input, as in "A.sensor""#),
            TargetKind::Process => ("processes", r#"name a process, as in "A""#),
        };
        Err(node.error(format!("{kind} strikes {these}, but this is {this}")).with_help(help))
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
    let node = table.require("on", r#""m""#)?;
    let on = match target(model, node, TargetKind::Message)? {
        Target::Message(message) => Protected::Message(message),
        Target::Input(input) => Protected::Input(input),
        Target::Process(_) => {
            return Err(node
                .error("a pattern protects a message or an input, and this is a process")
                .with_help("protect its messages, or add a second process that can take over"));
        }
    };
    Ok(Protection { on, patterns: table.optional("patterns", names)? })
}

/// A message and a process may have one name, and then `wanted` decides.
fn target(model: &Draft, node: &Node, wanted: TargetKind) -> Read<Target> {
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
    let message = model.message_named(name).map(Target::Message);
    let process = model.process_named(name, node.span.clone()).map(Target::Process);
    match wanted {
        TargetKind::Process => process.or_else(|unknown| message.ok_or(unknown)),
        TargetKind::Message | TargetKind::Input => message.or(process.ok()).ok_or_else(|| {
            let inputs = model.process_ids().flat_map(|process| model.inputs_of(process));
            let targets = model.message_ids().map(Target::Message).chain(inputs.map(Target::Input));
            let known = targets.map(|target| model.target_name(target));
            Diagnostic::unknown(node.span.clone(), "message or input", name, known)
        }),
    }
}

/// Refuses slower actions where a board that comes back might have no peer to tell it the period.
pub(super) fn check_resets(model: &Model, root: &Table) -> Read<()> {
    for (fault, node) in model.faults.iter().zip(sections(root, "fault")?) {
        let comes_back =
            |&p: &ProcessId| fault.kind == FaultKind::Reset && fault.can_strike(Target::Process(p));
        let mut struck = model.process_ids().filter(comes_back);
        if let Some(process) = struck.find(|&process| model.can_lose_period_number(process)) {
            let (name, networks) = (&model[process].name, model.networks_of(process));
            let can_be_empty =
                |&&n: &&NetworkId| model.can_all_be_down(&Vec::from_iter(model.members(n)));
            let why = match networks.iter().find(can_be_empty) {
                Some(&network) => {
                    format!("all boards of network `{}` can be down at once", model[network].name)
                }
                None => format!("{name} is on no network"),
            };
            let cause = format!(
                "after a reset {name} could not know the period's number, which `every` needs: {why}"
            );
            return Err(node.error(cause).with_help(
                "a board learns the number from a peer, so lower the budgets, leave a board out of `on`, or use `crash`",
            ));
        }
    }
    Ok(())
}
