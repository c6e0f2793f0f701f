//! The paper's two engines, and the game that they solve (its Step A.2).
//!
//! The game is one period from boot. The processes choose picks and a total order
//! ([`control_graph`]), the environment chooses inputs and faults from a few values ([`plant`]), and
//! a frame arrives as it is sent. Every play is a run that any result with those picks and that order
//! would have, so a strategy that loses here is ruled out for good. One that wins has proven nothing
//! yet, and goes to the [`checker`].
//!
//! | | |
//! |---|---|
//! | Position | a program counter for each process, and a state: variables, `valid` flags, faults spent |
//! | The processes choose | for each vector of program counters, who runs next and what fills its slot. They never see the state |
//! | Within | each process's own order, and the precedences between the given windows |
//! | The environment chooses | each input, where faults strike within their budgets, and each wrong value |
//! | Narrowed | inputs and wrong values are 0 or 1. Statements are still evaluated at full width |
//! | Frames | arrive as they are sent, unless a fault strikes them |
//! | Won | when the goal is true at the end of the period |
//!
//! A strategy is thus a choice of picks and a total order. Orders that differ only by swapping
//! neighbours with no effect on each other count as one.
//!
//! `search` walks the tree of choices depth first. Each node holds the set of states that its
//! choices can reach, and a set that has lost at a position is not explored there again. `witness`
//! lists the states and writes out a distributed game, in which each process is a local game that
//! answers "wait" or an action at each vector of program counters. It solves that with the encoding
//! of `holdfast game`.
//!
//! Both offer the winning strategies in order of picks. The prover checks each for all data and all
//! periods. The timing step then drops the precedences that the strategy does not need, and looks
//! for windows that give the rest. If a strategy fails either step, the engine offers the next one.
//!
//! **The game loses no result.** Take any closed model that holds. List its actions in any order
//! that its windows allow. The rules of a period never delay a frame, so delivering each one right
//! after its send is one of its runs. Windows only narrow, so the order respects the given
//! precedences. Inputs of 0 and 1 are among all inputs, and the first period is one of all periods.
//! So every play of those picks in that order is a run of the model, and the strategy wins the
//! game. For the same reasons it passes the prover. Narrowing can make a useless strategy win, but
//! never a useful one lose.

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
