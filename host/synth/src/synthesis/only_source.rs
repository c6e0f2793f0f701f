//! Finds a process whose stop no picks can make up for, and says what is lost with it.

use std::collections::BTreeSet;

use holdfast_model::{Fault, Model, Operand, ProcessId, Role, Step, Target, VarId};

use crate::limits::{Stop, TimeLimit};
use crate::period::EventGraph;
use crate::search::{Search, UntimedOrder};

/// Sentences on the first such process. Some picks must hold in `model` while there is no fault.
pub(super) fn explain(model: &Model, limit: TimeLimit) -> Result<Vec<String>, Stop> {
    for process in model.process_ids().filter(|&process| model.can_stop(process)) {
        let values = supplied_only_by(model, process);
        if !values.is_empty() && is_defeated_by_stop_of(model, process, limit)? {
            let name = &model[process].name;
            let values = Vec::from_iter(values.iter().map(|&var| model.qualified_name(var)));
            return Ok(vec![
                format!(
                    "{name} can stop, and it is the only source of {}: no picks survive even that one fault",
                    values.join(" and ")
                ),
                format!(
                    "add a process that can take its place, or ask less of a goal while `healthy({name})` is false"
                ),
            ]);
        }
    }
    Ok(Vec::new())
}

fn is_defeated_by_stop_of(
    model: &Model,
    process: ProcessId,
    limit: TimeLimit,
) -> Result<bool, Stop> {
    let target = Target::Process(process);
    let stops = model.faults.iter().filter(|fault| fault.kind.stops() && fault.can_strike(target));
    let only_there = |fault: &Fault| Fault { on: Some(vec![target]), ..fault.clone() };
    let milder = Model { faults: stops.map(only_there).collect(), ..model.clone() };
    let graph = EventGraph::new(&milder)?;
    let mut search = Search::<UntimedOrder>::new(&graph, limit)?;
    Ok(search.find_any(limit)?.is_none() && search.undecided.is_empty())
}

/// The values of `process` that a goal needs and no other process offers: the inputs that reach
/// another process, or else what it sends, or else what a goal reads of it.
fn supplied_only_by(model: &Model, process: ProcessId) -> BTreeSet<VarId> {
    let is_own = |var: &VarId| model[*var].process == process;
    let is_input = |var: &VarId| model[*var].role == Role::Input;
    let read = model.goals.iter().flat_map(|goal| goal.expr.operands()).map(Operand::var);
    let (own, others): (BTreeSet<VarId>, BTreeSet<VarId>) = read.partition(is_own);
    for var in others {
        let around = origins(model, var, |var| !is_own(var));
        let is_elsewhere =
            |origin: &VarId| !is_own(origin) && model[*origin].process != model[var].process;
        let through = origins(model, var, |_| true);
        let inputs = BTreeSet::from_iter(through.into_iter().filter(is_own).filter(is_input));
        let sent = BTreeSet::from_iter(around.iter().copied().filter(is_own));
        if !sent.is_empty() && !around.iter().any(|var| is_input(var) && is_elsewhere(var)) {
            return if inputs.is_empty() { sent } else { inputs };
        }
    }
    own
}

/// All that `var` can depend on, with any picks, looking behind only what `is_followed`.
fn origins(model: &Model, var: VarId, is_followed: impl Fn(&VarId) -> bool) -> BTreeSet<VarId> {
    let (mut found, mut pending) = (BTreeSet::new(), vec![var]);
    while let Some(var) = pending.pop() {
        if !found.insert(var) || !is_followed(&var) {
            continue;
        }
        let signals = model.messages.iter().flat_map(|message| &message.signals);
        pending.extend(signals.filter(|s| s.destinations.contains(&var)).map(|s| s.source));
        let actions = model[model[var].process].steps.iter().flat_map(Step::candidates);
        let writers = actions.filter(|action| action.statement.assigns() == Some(var));
        pending.extend(writers.flat_map(|action| action.statement.operands()).map(Operand::var));
    }
    found
}
