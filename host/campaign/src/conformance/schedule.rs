//! What the windows and the statements say about each action, worked out once for a whole run.

use holdfast_model::{ActionId, ClosedModel, Expr, Operand, Origin, ProcessId, Time, VarId, wire};

use crate::outages::Outages;
use crate::simulator::Simulator;
use crate::state::contested;

pub(super) struct Schedule<'a> {
    pub model: &'a ClosedModel,
    /// By process.
    steps: Vec<Vec<Step>>,
    /// By process, the values that it reports.
    pub layouts: Vec<Vec<Operand>>,
}

#[derive(Clone, Debug)]
pub(super) struct Step {
    pub contested: Vec<VarId>,
    /// The latest release among it and the actions before it.
    pub not_before: Time,
    /// The earliest time, on any clock, by which it or a later action must have run.
    pub before: Time,
    /// About when it runs. This decides only what is tried first.
    pub likely_at: Time,
    /// The variable that it writes, if nothing can write that later.
    pub settles: Option<VarId>,
    /// Its cover points, each with its index and its condition.
    pub branches: Vec<(usize, Expr)>,
}

impl<'a> Schedule<'a> {
    pub(super) fn new(model: &'a ClosedModel) -> Schedule<'a> {
        let simulator = Simulator::new(model, &[]);
        let mut steps = Vec::from_iter(model.process_ids().map(|p| steps(model, &simulator, p)));
        for (index, branch) in model.branches().into_iter().enumerate() {
            if let Origin::Action(id) = branch.origin {
                steps[id.process.0][id.index].branches.push((index, branch.condition));
            }
        }
        Schedule {
            model,
            steps,
            layouts: model.process_ids().map(|process| wire::reported(model, process)).collect(),
        }
    }

    /// The actions that `process` gets to.
    pub(super) fn steps_of(&self, process: ProcessId, outages: &Outages) -> &[Step] {
        let steps = &self.steps[process.0];
        let stop = outages.stop_of(process).map_or(steps.len(), |(point, _)| point.after);
        &steps[..if outages.is_down(process) { 0 } else { stop }]
    }

    pub(super) fn step(&self, action: ActionId) -> &Step {
        &self.steps[action.process.0][action.index]
    }
}

fn steps(model: &ClosedModel, simulator: &Simulator, process: ProcessId) -> Vec<Step> {
    let ids: Vec<ActionId> = model.actions_of(process).collect();
    let window = |id: &ActionId| model.action(*id).window;
    let target = |id: &ActionId| model.action(*id).statement.assigns();
    let step = |id: &ActionId| {
        let (earlier, later) = (&ids[..id.index], &ids[id.index + 1..]);
        let deadline =
            later.iter().map(|id| window(id).deadline).fold(window(id).deadline, Time::min);
        Step {
            contested: contested(model, *id),
            not_before: earlier
                .iter()
                .map(|id| window(id).release)
                .fold(window(id).release, Time::max),
            before: deadline + model.clock_skew,
            likely_at: Time::from_nanos(simulator.start_of(*id).cast_unsigned()),
            settles: target(id).filter(|&var| {
                !model.is_destination(var) && later.iter().all(|id| target(id) != Some(var))
            }),
            branches: Vec::new(),
        }
    };
    ids.iter().map(step).collect()
}
