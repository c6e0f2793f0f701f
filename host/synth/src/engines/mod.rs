//! The paper's two engines, and the game that they solve (its Step A.2).
//!
//! The game is one period from boot. The processes choose picks and a total order
//! ([`control_graph`]), the environment chooses inputs and faults from a few values ([`plant`]), and
//! a frame arrives as it is sent. Every play is a run that any result with those picks and that order
//! would have, so a strategy that loses here is ruled out for good. One that wins has proven nothing
//! yet, and goes to the [`checker`]. `docs/engines.md` gives the argument in full.

mod checker;
mod control_graph;
mod plant;
mod search;
mod sets;
mod witness;

use std::time::Duration;

use holdfast_model::{Expr, Framing, Model, PastOp, Rate, Step, TargetKind};

use crate::game::Moves;
use crate::limits::{Stop, TimeLimit};
use crate::period::EventGraph;
use crate::plan::Plan;
use checker::StrategyChecker;
use control_graph::ControlGraph;
use plant::Plant;

/// With no deadline from the caller, a game that takes longer than this is too large.
const DEFAULT_TIMEOUT: Duration = Duration::from_secs(5);

/// What looks for the picks and their order. Timing and the final check are the same for all.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Engine {
    /// Learns from counterexamples, over partial orders and data of full width.
    #[default]
    Default,
    /// The paper's forward search, with reachable sets as BDDs.
    Search,
    /// The paper's bounded witness encoding.
    Witness(Moves),
}

pub(crate) fn search(
    graph: &EventGraph,
    best: &mut Option<Plan>,
    limit: TimeLimit,
) -> Result<Option<Plan>, Stop> {
    play(graph, best, limit, search::solve)
}

pub(crate) fn witness(
    graph: &EventGraph,
    moves: Moves,
    best: &mut Option<Plan>,
    limit: TimeLimit,
) -> Result<Option<Plan>, Stop> {
    play(graph, best, limit, |control, plant, checker, limit| {
        witness::solve(control, plant, moves, checker, limit)
    })
}

/// Leaves in `best` the plan with the fewest picks. If it leaves none then there is none, and it
/// returns a mechanism that does not fit in the time, if there is one. After an error `best` holds,
/// but may not be the cheapest.
///
/// `solve` must show the checker every winning strategy, fewest picks first, until one is accepted.
fn play(
    graph: &EventGraph,
    best: &mut Option<Plan>,
    limit: TimeLimit,
    solve: impl FnOnce(
        &ControlGraph,
        &Plant,
        &mut StrategyChecker,
        TimeLimit,
    ) -> Result<Option<Plan>, Stop>,
) -> Result<Option<Plan>, Stop> {
    if let Some(construct) = unsupported(graph.model) {
        return Err(Stop::TooHard(format!("only the default engine takes {construct}")));
    }
    let limit = limit.by_default_within(DEFAULT_TIMEOUT);
    let mut checker = StrategyChecker::new(graph);
    let solved = ControlGraph::new(graph, limit)
        .and_then(|control| solve(&control, &Plant::new(graph), &mut checker, limit));
    *best = solved.map_err(|stop| match stop {
        Stop::Effort => too_large(format!("it was not solved in {DEFAULT_TIMEOUT:?}")),
        Stop::TooHard(why) => too_large(why),
        stop => stop,
    })?;
    checker.conclude(best.as_ref())
}

/// What the game of one period cannot express. A budget over time is not among these: in the first
/// period it allows just `max_per_period`, and the checker proves the later ones.
fn unsupported(model: &Model) -> Option<String> {
    let of_process = model.faults.iter().find(|fault| match fault.kind.strikes() {
        TargetKind::Message | TargetKind::Input => false,
        TargetKind::Process => true,
    });
    let mut in_goals = model.goals.iter().flat_map(|goal| goal.expr.parts());
    let mut actions = model.processes.iter().flat_map(|p| &p.steps).flat_map(Step::candidates);
    let past = model.pasts.last().map(|past| match past.op {
        PastOp::Prev => "`prev`",
        PastOp::Held(_) => "`held`",
        PastOp::Ever => "`ever`",
    });
    let construct = past
        .or((!model.called_functions().is_empty()).then_some("calls of functions"))
        .or((!model.assumes.is_empty()).then_some("`assume`"))
        .or(actions.any(|action| action.rate != Rate::EVERY_PERIOD).then_some("`every`"))
        .or(in_goals.any(|part| matches!(part, Expr::Healthy(_))).then_some("`healthy`"))
        .or(model.messages.iter().any(|m| m.framing == Framing::Bare).then_some("`signals`"))
        .or(model.variables.iter().any(|v| v.frame.is_some()).then_some("an input with a `frame`"));
    of_process.map(|fault| format!("`{}`", fault.kind)).or(construct.map(str::to_owned))
}

fn too_large(why: String) -> Stop {
    Stop::TooHard(format!("the game is too large for this engine ({why}); try the default one"))
}
