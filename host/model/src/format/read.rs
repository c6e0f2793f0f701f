//! Reads a whole model: the top-level keys here, and each section through its own module.

use super::document::document;
use super::node::{Node, Read, Table, at_most};
use super::{
    FORMAT_VERSION, conditions, declarations, faults, layout, messages, networks, schedulable,
    steps, user_c,
};
use crate::draft::Draft;
use crate::{Diagnostic, Model, ProcessId, SourceInfo, Time};

const KEYS: [&str; 18] = [
    "format",
    "name",
    "period",
    "tick",
    "wcet",
    "clock_skew",
    "clock_drift_ppm",
    "watchdog_periods",
    "start_delay",
    "defines",
    "goal",
    "assume",
    "network",
    "message",
    "fault",
    "protect",
    "function",
    "process",
];
const PROCESS_KEYS: [&str; 7] =
    ["board", "sources", "user_stack", "inputs", "vars", "outputs", "actions"];
const DEFAULT_TICK: Time = Time::from_millis(1);
const DEFAULT_DRIFT_PPM: i64 = 200;
const DEFAULT_WATCHDOG_PERIODS: i64 = 3;
/// The LM3S8962 waits 100 to 190 ms for its crystal.
const DEFAULT_START_DELAY: Time = Time::from_millis(250);
const MAX_PROCESSES: usize = 256;
const MAX_TICKS: u64 = 1 << 24;

/// Reads and checks a model. `default_name` is used if it has no `name` key.
pub fn parse(source: &str, default_name: &str) -> Result<Model, Diagnostic> {
    let document = document(source)?;
    let root = Node::root(&document);
    root.check_format("model", FORMAT_VERSION)?;
    let root = root.table(&KEYS)?;

    let mut model = Draft::new(timing(&root, default_name)?);
    let default_wcet = root.optional("wcet", Node::positive_time)?.unwrap_or(model.tick);

    let mut processes = Vec::new();
    for node in at_most(root.entries_of("process")?, MAX_PROCESSES, "processes")? {
        let table = node.table(&PROCESS_KEYS)?;
        declarations::process(&mut model, &node, &table)?;
        processes.push(table);
    }
    if processes.is_empty() {
        return Err(Diagnostic::new(0..0, "the model has no process")
            .with_help("add one, as in `[process.A]`"));
    }
    let network_wcmtts = networks::networks(&mut model, &root)?;
    messages::messages(&mut model, &root, &network_wcmtts)?;
    for (index, table) in processes.iter().enumerate() {
        layout::frame_inputs(&mut model, ProcessId(index), table)?;
    }
    model.faults = faults::faults(&model, &root)?;
    model.protections = faults::protections(&model, &root)?;
    model.functions = user_c::functions(&root)?;
    conditions::goals(&mut model, &root)?;
    conditions::assumes(&mut model, &root)?;

    let (mut places, mut warnings) = (Vec::new(), Vec::new());
    for (index, table) in processes.iter().enumerate() {
        let (steps, spans) =
            steps::steps(&model, ProcessId(index), table, default_wcet, &mut warnings)?;
        model.processes[index].steps = steps;
        places.push(spans);
    }
    let mut model = model.finish();
    model.source.warnings.extend(warnings);
    faults::check_resets(&model, &root)?;
    schedulable::check_buses(&model, &root)?;
    // What has no window is for synthesis to fit in. So the given windows are checked against the
    // wcmtts of their own frames alone.
    model.messages = model.with_only(|action| action.window.is_some()).messages;
    schedulable::check(&model, &places)?;
    model.compute_wcmtts();
    schedulable::check_bare_frames(&model, &root)?;
    Ok(model)
}

/// A model with its name and its clock, and nothing else yet.
fn timing(root: &Table, default_name: &str) -> Read<Model> {
    let tick = root.optional("tick", Node::positive_time)?.unwrap_or(DEFAULT_TICK);
    let period_node = root.require("period", r#""100ms""#)?;
    let period = period_node.positive_time()?;
    steps::check_on_tick(period_node, period, tick)?;
    if period.div_floor(tick) > MAX_TICKS {
        return Err(period_node
            .error(format!("the period is more than {MAX_TICKS} ticks of {tick}"))
            .with_help("use a longer `tick`"));
    }
    let drift = root.optional("clock_drift_ppm", |node| node.integer(0..=1000))?;
    let watchdog = root.optional("watchdog_periods", |node| node.integer(1..=1000))?;
    Ok(Model {
        name: root.optional("name", Node::string)?.unwrap_or(default_name).to_owned(),
        period,
        tick,
        clock_skew: root.optional("clock_skew", Node::time)?.unwrap_or(tick),
        clock_drift_ppm: drift.unwrap_or(DEFAULT_DRIFT_PPM) as u32,
        watchdog_periods: watchdog.unwrap_or(DEFAULT_WATCHDOG_PERIODS) as u32,
        start_delay: root.optional("start_delay", Node::time)?.unwrap_or(DEFAULT_START_DELAY),
        defines: user_c::defines(root)?,
        goals: Vec::new(),
        pasts: Vec::new(),
        assumes: Vec::new(),
        networks: Vec::new(),
        messages: Vec::new(),
        faults: Vec::new(),
        protections: Vec::new(),
        functions: Vec::new(),
        processes: Vec::new(),
        variables: Vec::new(),
        source: SourceInfo::default(),
    })
}
