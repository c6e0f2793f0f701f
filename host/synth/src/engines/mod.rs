//! The paper's two engines, and the game that they solve (its Step A.2).
//!
//! The game is one period from boot. The processes choose picks and a total order ([`board`]), the
//! environment chooses inputs and faults from a few values ([`plant`]), and a frame arrives as it
//! is sent. Every play is a run that any result with those picks and that order would have, so a
//! strategy that loses here is ruled out for good. One that wins has proven nothing yet, and goes
//! to the [`referee`]. `docs/engines.md` gives the argument in full.

mod board;
mod plant;
mod referee;
mod search;
mod sets;
mod witness;

use std::time::Duration;

use crate::game::Moves;
use crate::limits::{Budget, Stop};
use crate::period::Sketch;
use crate::synthesis::{Minimize, Plan};
use board::Board;
use plant::Plant;
use referee::Referee;

/// With no deadline from the caller, a game that takes longer than this is too large.
const PATIENCE: Duration = Duration::from_secs(5);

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
    sketch: &Sketch,
    minimize: Minimize,
    best: &mut Option<Plan>,
    budget: Budget,
) -> Result<Option<Plan>, Stop> {
    play(sketch, minimize, best, budget, search::solve)
}

pub(crate) fn witness(
    sketch: &Sketch,
    moves: Moves,
    minimize: Minimize,
    best: &mut Option<Plan>,
    budget: Budget,
) -> Result<Option<Plan>, Stop> {
    play(sketch, minimize, best, budget, |board, plant, referee, budget| {
        witness::solve(board, plant, moves, referee, budget)
    })
}

/// Leaves in `best` the plan with the fewest picks. If it leaves none then there is none, and it
/// returns a mechanism that does not fit in the time, if there is one. After an error `best` holds,
/// but may not be the cheapest.
///
/// `solve` must show the referee every winning strategy, fewest picks first, until one is accepted.
fn play(
    sketch: &Sketch,
    minimize: Minimize,
    best: &mut Option<Plan>,
    budget: Budget,
    solve: impl FnOnce(&Board, &Plant, &mut Referee, Budget) -> Result<Option<Plan>, Stop>,
) -> Result<Option<Plan>, Stop> {
    if minimize != Minimize::Picks {
        return Err(Stop::Beyond("only the default engine can minimize frames".to_owned()));
    }
    if !sketch.model.called_functions().is_empty() {
        return Err(Stop::Beyond("only the default engine takes calls of functions".to_owned()));
    }
    let budget = budget.by_default_within(PATIENCE);
    let mut referee = Referee::new(sketch);
    let solved = Board::new(sketch, budget)
        .and_then(|board| solve(&board, &Plant::new(sketch), &mut referee, budget));
    *best = solved.map_err(|stop| match stop {
        Stop::Effort => too_large(format!("it was not solved in {PATIENCE:?}")),
        Stop::Beyond(why) => too_large(why),
        stop => stop,
    })?;
    referee.conclude(best.as_ref())
}

fn too_large(why: String) -> Stop {
    Stop::Beyond(format!("the game is too large for this engine ({why}); try the default one"))
}
