//! Reads a plan file. A replay file is a plan file that also holds its model.

use std::collections::BTreeMap;

use holdfast_model::toml::{Node, Read, Table, document};
use holdfast_model::{ClosedModel, Diagnostic, FaultKind, ProcessId, Time, VarId};

use super::check::{PeriodNodes, check_assumes, check_budgets};
use super::faults::{delay, faults};
use super::names::{find, named, process, value};
use super::{FORMAT_VERSION, Plan, Strategy};
use crate::input_frame::{FrameId, InputFrame, set_input};
use crate::period_plan::PeriodPlan;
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
const PERIOD_KEYS: [&str; 7] =
    ["repeat", "restart", "returns", "inputs", "withhold", "faults", "delays"];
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
        let mut nodes = Vec::new();
        for period in table.list_of("period")? {
            let period = period.table(&PERIOD_KEYS)?;
            let returns = period.get("returns").cloned();
            nodes.push(PeriodNodes { faults: period.list_of("faults")?, returns });
        }
        check_budgets(model, &plan, &nodes)?;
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
    let (mut script, frames) = (Vec::new(), InputFrame::all(model));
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
        let mut given = Vec::new();
        for entry in period.entries_of("inputs")? {
            given.extend(read_inputs(model, &names, &entry)?);
        }
        set_inputs(model, &frames, &given, &mut inputs)?;
        let frame = |node: &Node| {
            named(node, "input frame", frames.iter().map(|f| f.id), |id: FrameId| id.name(model))
        };
        let mut plan = PeriodPlan {
            restart: period.optional("restart", Node::boolean)?.unwrap_or(false),
            returns: period
                .list_of("returns")?
                .iter()
                .map(|n| returning(model, n))
                .collect::<Read<_>>()?,
            inputs: inputs.clone(),
            withheld: period.list_of("withhold")?.iter().map(frame).collect::<Read<_>>()?,
            delays: period
                .list_of("delays")?
                .iter()
                .map(|n| delay(model, n))
                .collect::<Read<_>>()?,
            faults: faults(model, &period.list_of("faults")?)?,
        };
        plan.tidy();
        check_assumes(model, &plan, period.get("inputs").unwrap_or(&node))?;
        script.push((plan, repeats));
    }
    Ok(script)
}

fn returning(model: &ClosedModel, node: &Node) -> Read<ProcessId> {
    let process = process(model, node)?;
    if !model.can_suffer(process, FaultKind::Reset) {
        return Err(node
            .error(format!(
                "no `reset` of the model can strike {}, so it cannot come back",
                model[process].name
            ))
            .with_help("start all the boards afresh with `restart = true`"));
    }
    Ok(process)
}

/// Inputs that share bits of a frame change together, so those that are `given` must agree.
fn set_inputs(
    model: &ClosedModel,
    frames: &[InputFrame],
    given: &[(VarId, i64, Node)],
    inputs: &mut BTreeMap<VarId, i64>,
) -> Read<()> {
    given.iter().for_each(|&(input, value, _)| set_input(frames, inputs, input, value));
    let Some((input, _, node)) = given.iter().find(|(input, value, _)| inputs[input] != *value)
    else {
        return Ok(());
    };
    let (name, value) = (model.qualified_name(*input), model[*input].ty.show(inputs[input]));
    Err(node
        .error(format!("a later value in this period makes {name} {value}"))
        .with_help("inputs that share bits of a frame must agree; give only one of them"))
}

/// TOML makes `A.x = 1` a table called `A`, and `"A.x" = 1` a key with a dot in it.
fn read_inputs<'a>(
    model: &ClosedModel,
    names: &BTreeMap<String, VarId>,
    entry: &Node<'a>,
) -> Read<Vec<(VarId, i64, Node<'a>)>> {
    let leaves = if entry.key.contains('.') {
        vec![(entry.key.to_owned(), entry.clone())]
    } else {
        let help = "name the process too, as in `A.sensor = 1`";
        let leaves = entry.entries().map_err(|error| error.with_help(help))?.into_iter();
        leaves.map(|leaf| (format!("{}.{}", entry.key, leaf.key), leaf)).collect()
    };
    let read = |(name, leaf): (String, Node<'a>)| {
        let unknown = || Diagnostic::unknown(leaf.key_span.clone(), "input", &name, names.keys());
        let input = *names.get(&name).ok_or_else(unknown)?;
        Ok((input, value(&leaf, model[input].ty)?, leaf))
    };
    leaves.into_iter().map(read).collect()
}
