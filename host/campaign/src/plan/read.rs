//! Reads a plan file. A replay file is a plan file that also holds its model.

use std::collections::BTreeMap;

use holdfast_model::toml::{Node, Read, Table, document};
use holdfast_model::{
    ActionId, ClosedModel, Diagnostic, FaultKind, Harm, MessageId, ProcessId, Time, Type, VarId,
};

use super::check::{check_assumes, check_budgets};
use super::{FORMAT_VERSION, Plan, Strategy};
use crate::location::FaultLocation;
use crate::period_plan::{Delay, Injection, PeriodPlan, WrongValue};
use crate::simulator::nanos;
use crate::variation::{self, Offsets};

const KEYS: [&str; 10] = [
    "format",
    "seed",
    "periods",
    "then",
    "placements",
    "lose_references",
    "offsets",
    "hold_offsets",
    "period",
    "model",
];
const PERIOD_KEYS: [&str; 4] = ["repeat", "inputs", "faults", "delays"];
const LONGEST_SCRIPT: u32 = 10_000_000;
/// Each `[[period]]` holds a value for every input, whether or not it names it.
const MOST_INPUT_VALUES: usize = 4_000_000;

impl Plan {
    /// The model that a replay file holds, and the text of each file that it lists.
    pub fn saved_model(text: &str) -> Read<(ClosedModel, BTreeMap<String, String>)> {
        let document = document(text)?;
        let table = open(&Node::root(&document))?;
        let section = table.get("model").ok_or_else(|| {
            Diagnostic::new(0..0, "this is a plan with no `[model]`, and not a replay file")
                .with_help("run it with `holdfast run MODEL --plan FILE`")
        })?;
        let section = section.table(&["text", "sources"])?;
        let node = section.require("text", "'''the closed model'''")?;
        let model = node.parsed(|text| holdfast_model::parse(text, "model"))?.to_closed();
        let model = model.map_err(|why| node.error(format!("the model is open, because {why}")))?;
        let source = |entry: &Node| Ok((entry.key.to_owned(), entry.string()?.to_owned()));
        Ok((model, section.entries_of("sources")?.iter().map(source).collect::<Read<_>>()?))
    }

    /// Reads a plan for `model`. A model that the file itself holds is ignored.
    pub fn read(text: &str, model: &ClosedModel) -> Read<Plan> {
        Plan::read_for(text, model, None)
    }

    /// The same, with `periods` in place of the file's own number. A script that starts again must
    /// keep to the budgets for as long as the run lasts.
    pub fn read_for(text: &str, model: &ClosedModel, periods: Option<u32>) -> Read<Plan> {
        let document = document(text)?;
        let table = open(&Node::root(&document))?;
        let mut plan = plan(model, &table)?;
        plan.periods = periods.or(plan.periods);
        let mut faults = Vec::new();
        for period in table.list_of("period")? {
            faults.push(period.table(&PERIOD_KEYS)?.list_of("faults")?);
        }
        check_budgets(model, &plan, &faults)?;
        Ok(plan)
    }
}

fn open<'a>(root: &Node<'a>) -> Read<Table<'a>> {
    root.check_format("plan", FORMAT_VERSION)?;
    root.table(&KEYS)
}

fn plan(model: &ClosedModel, table: &Table) -> Read<Plan> {
    let count = |key, least, most: u32| {
        table.optional(key, |node| Ok(node.integer(least..=most.into())? as u32))
    };
    let strategy = |node: &Node| named(node, "campaign", Strategy::ALL, |s| s.name().to_owned());
    let (usual, held) = (Plan::default(), count("hold_offsets", 0, Plan::MOST_PERIODS)?);
    let micros = table.optional("offsets", |node| offsets(model, node))?;
    let seed = table.optional("seed", |node| node.integer(i64::MIN..=i64::MAX))?;
    let plan = Plan {
        seed: seed.map_or(usual.seed, i64::cast_unsigned),
        periods: count("periods", 1, Plan::MOST_PERIODS)?,
        strategy: table.optional("then", strategy)?,
        most_placements: count("placements", 1, Plan::MOST_PLACEMENTS)?
            .unwrap_or(usual.most_placements),
        lose_references: count("lose_references", 1, u32::MAX)?,
        script: script(model, table)?,
        offsets: Some(Offsets {
            micros: micros.unwrap_or_default(),
            held: held.unwrap_or(u32::MAX),
        }),
        script_is_counterexample: false,
    };
    if plan.script.is_empty() && plan.strategy.is_none() {
        return Err(
            Diagnostic::new(0..0, "this plan has no periods").with_help("add a `[[period]]`")
        );
    }
    Ok(plan)
}

/// The one of `known` that the string names.
fn named<T: Copy>(
    node: &Node,
    kind: &str,
    known: impl IntoIterator<Item = T>,
    name_of: impl Fn(T) -> String,
) -> Read<T> {
    find(node.string()?, &node.span, kind, known, name_of)
}

fn find<T: Copy>(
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

fn offsets(model: &ClosedModel, node: &Node) -> Read<Vec<i64>> {
    let mut micros = vec![0; model.processes.len()];
    for entry in node.entries()? {
        let name_of = |process: ProcessId| model[process].name.clone();
        let process = find(entry.key, &entry.key_span, "process", model.process_ids(), name_of)?;
        let text = entry.string()?;
        let (sign, size) = text.strip_prefix('-').map_or((1, text), |size| (-1, size));
        let size: Time = size.parse().map_err(|why| entry.error(format!("`{text}` {why}")))?;
        micros[process.0] = sign * nanos(size) / 1000;

        let peers =
            model.process_ids().filter(|&p| model.networks_of(p) == model.networks_of(process));
        let widest = peers.map(|peer| micros[peer.0].abs_diff(micros[process.0])).max();
        let room = variation::max_offset(model, process).cast_unsigned();
        if widest.unwrap_or(0).max(micros[process.0].unsigned_abs()) > room {
            let (name, room) = (entry.key, Time::from_micros(room));
            let cause = format!("{name}'s clock cannot be set this far from the others");
            let help = format!(
                "only a clock that follows a master can be moved, and this one by at most {room}"
            );
            return Err(entry.error(cause).with_help(help));
        }
    }
    Ok(micros)
}

fn script(model: &ClosedModel, table: &Table) -> Read<Vec<(PeriodPlan, u32)>> {
    let (mut inputs, mut length) = (PeriodPlan::quiet(model).inputs, 0);
    let names = inputs.keys().map(|&input| (model.qualified_name(input), input)).collect();
    let mut script = Vec::new();
    for node in table.list_of("period")? {
        let period = node.table(&PERIOD_KEYS)?;
        let repeats = period.optional("repeat", |n| n.integer(1..=LONGEST_SCRIPT.into()))?;
        let repeats = repeats.unwrap_or(1) as u32;
        length += repeats;
        if length > LONGEST_SCRIPT {
            return Err(node
                .error(format!("the script is longer than {LONGEST_SCRIPT} periods"))
                .with_help("shorten it, and repeat it with `periods`"));
        }
        if (script.len() + 1) * inputs.len() > MOST_INPUT_VALUES {
            return Err(node
                .error(format!("the script has more than {MOST_INPUT_VALUES} values of inputs"))
                .with_help("write fewer `[[period]]` entries, and `repeat` them"));
        }
        for entry in period.entries_of("inputs")? {
            read_inputs(model, &names, &entry, &mut inputs)?;
        }
        let delays =
            period.list_of("delays")?.iter().map(|n| delay(model, n)).collect::<Read<_>>()?;
        let faults = faults(model, &period.list_of("faults")?)?;
        let plan = PeriodPlan { inputs: inputs.clone(), faults, delays };
        check_assumes(model, &plan, period.get("inputs").unwrap_or(&node))?;
        script.push((plan, repeats));
    }
    Ok(script)
}

/// TOML makes `A.x = 1` a table called `A`, and `"A.x" = 1` a key with a dot in it.
fn read_inputs(
    model: &ClosedModel,
    names: &BTreeMap<String, VarId>,
    entry: &Node,
    inputs: &mut BTreeMap<VarId, i64>,
) -> Read<()> {
    let leaves = if entry.key.contains('.') {
        vec![(entry.key.to_owned(), entry.clone())]
    } else {
        let help = "name the process too, as in `A.sensor = 1`";
        let leaves = entry.entries().map_err(|error| error.with_help(help))?.into_iter();
        leaves.map(|leaf| (format!("{}.{}", entry.key, leaf.key), leaf)).collect()
    };
    for (name, leaf) in leaves {
        let unknown = || Diagnostic::unknown(leaf.key_span.clone(), "input", &name, names.keys());
        let input = *names.get(&name).ok_or_else(unknown)?;
        inputs.insert(input, value(&leaf, model[input].ty)?);
    }
    Ok(())
}

fn value(node: &Node, ty: Type) -> Read<i64> {
    if ty == Type::Bool { node.boolean().map(i64::from) } else { node.integer(ty.range()) }
}

fn faults(model: &ClosedModel, nodes: &[Node]) -> Read<Vec<Injection>> {
    let mut faults = Vec::<Injection>::new();
    for node in nodes {
        let fault = fault(model, node)?;
        let place = fault.location.describe(model);
        if faults.iter().any(|other| other.location.overlaps(fault.location)) {
            return Err(node
                .error(format!("an earlier fault in this period already strikes {place}"))
                .with_help("remove one of them"));
        }
        faults.push(fault);
    }
    Ok(faults)
}

fn fault(model: &ClosedModel, node: &Node) -> Read<Injection> {
    let any = node.table(&["kind", "on", "send", "at", "action", "value", "flip"])?;
    let kind = any.require("kind", r#""message-loss""#)?;
    let kind = named(kind, "fault kind", FaultKind::ALL, |kind| kind.name().to_owned())?;
    let table = node.table(match kind {
        FaultKind::MessageLoss => &["kind", "on", "send"],
        FaultKind::ReceiverLoss => &["kind", "on", "send", "at"],
        FaultKind::MessageCorruption => &["kind", "on", "send", "value", "flip"],
        FaultKind::InputError => &["kind", "on", "action", "value", "flip"],
        holdfast_model::FaultKind::Crash
        | holdfast_model::FaultKind::Reset
        | holdfast_model::FaultKind::Byzantine => todo!(),
    })?;
    let on_frame = |harm| Ok(FaultLocation { action: frame(model, &table)?.1, harm });
    let location = match kind {
        FaultKind::MessageLoss => on_frame(Harm::Loss),
        FaultKind::ReceiverLoss => {
            on_frame(Harm::LossAt(receiver(model, frame(model, &table)?.0, &table)?))
        }
        FaultKind::MessageCorruption => on_frame(Harm::Corruption),
        FaultKind::InputError => misread_location(model, &table),
        holdfast_model::FaultKind::Crash
        | holdfast_model::FaultKind::Reset
        | holdfast_model::FaultKind::Byzantine => todo!(),
    }?;
    let wrong = |ty: Type| match (table.get("flip"), table.get("value")) {
        (Some(flip), Some(_)) => Err(flip.key_error("give `value` or `flip`, but not both")),
        (Some(flip), None) => flip.integer(1..=(1 << ty.bits()) - 1).map(WrongValue::Flip),
        (None, _) => value(table.require("value", &ty.show(0))?, ty).map(WrongValue::Value),
    };
    Ok(Injection { location, wrong: location.value_type(model).map(wrong).transpose()? })
}

fn misread_location(model: &ClosedModel, table: &Table) -> Read<FaultLocation> {
    let (on, inputs) = (table.require("on", r#""A.sensor""#)?, PeriodPlan::quiet(model).inputs);
    let input = named(on, "input", inputs.into_keys(), |var| model.qualified_name(var))?;
    let reads = |&action: &ActionId| model.fresh_reads(action).any(|var| var == input);
    let readers: Vec<ActionId> = model.action_ids().filter(reads).collect();
    let name = model.qualified_name(input);
    let Some(&first) = readers.first() else {
        return Err(on
            .error(format!("no action reads {name} where an input-error can strike it"))
            .with_help("give the model an input-error `[[fault]]` on it"));
    };
    let reader = |node: &Node| {
        let number = node.integer(1..=i64::MAX)? as usize;
        readers.iter().copied().find(|action| action.index + 1 == number).ok_or_else(|| {
            let numbers: Vec<String> = readers.iter().map(|a| (a.index + 1).to_string()).collect();
            node.error(format!("action {number} does not read {name}"))
                .with_help(format!("these do: {}", numbers.join(", ")))
        })
    };
    let action = table.optional("action", reader)?.unwrap_or(first);
    Ok(FaultLocation { action, harm: Harm::WrongInput(input) })
}

/// The message that `on` names, and the action that `send` picks among those that send it.
fn frame(model: &ClosedModel, table: &Table) -> Read<(MessageId, ActionId)> {
    let on = table.require("on", r#""m""#)?;
    let message = named(on, "message", model.message_ids(), |m| model[m].name.clone())?;
    let sends: Vec<ActionId> = model.sends_of(message).collect();
    if sends.is_empty() {
        return Err(on.error(format!("no action sends {}", model[message].name)));
    }
    let number = table.optional("send", |node| node.integer(1..=sends.len() as i64))?;
    Ok((message, sends[number.unwrap_or(1) as usize - 1]))
}

fn receiver(model: &ClosedModel, message: MessageId, table: &Table) -> Read<ProcessId> {
    let at = table.require("at", r#""B""#)?;
    named(at, "receiver", model.receivers(message), |process| model[process].name.clone())
}

fn delay(model: &ClosedModel, node: &Node) -> Read<Delay> {
    let table = node.table(&["on", "send", "at", "takes", "twice"])?;
    let (message, send) = frame(model, &table)?;
    let wcmtt = model[message].wcmtt;
    let takes = |node: &Node| match node.time()? {
        takes if takes > wcmtt => Err(node
            .error(format!("{takes} is longer than the message's wcmtt"))
            .with_help(format!("use at most {wcmtt}"))),
        takes => Ok(takes),
    };
    Ok(Delay {
        send,
        to: receiver(model, message, &table)?,
        takes: table.optional("takes", takes)?.unwrap_or_default(),
        twice: table.optional("twice", Node::boolean)?.unwrap_or(false),
    })
}
