//! Distributed reachability games, given vertex by vertex.
//!
//! Several local games play together against one environment. Each chooses from its own position
//! alone, and they win if every play reaches a goal. `docs/engines.md` describes the file format.

mod arena;
mod format;
mod graph;
mod witness;

use std::time::Duration;

use holdfast_model::Diagnostic;

pub(crate) use arena::Arena;
pub(crate) use graph::{Graph, LocalEdge, Position, Vertex};
pub(crate) use witness::Witness;

use crate::limits::{Limits, Stop, TimeLimit};
use format::Names;
pub use graph::Moves;
use graph::Strategy;

/// With no deadline from the caller, solving ends after this long.
const DEFAULT_TIMEOUT: Duration = Duration::from_secs(60);

/// A game that has been read and checked.
pub struct Game {
    graph: Graph,
    /// By local game.
    names: Vec<Names>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Outcome {
    Won {
        /// One choice for each control position that has an edge, in the order of the file.
        strategy: Vec<Choice>,
        /// The most moves that a play needs, as the attractor found.
        longest_play: usize,
    },
    /// No positional strategy wins. One with memory still might.
    Lost,
    /// Why there is no answer.
    Inconclusive(String),
}

/// In the local game `local`, go from the position `from` to the position `to`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Choice {
    pub local: String,
    pub from: String,
    pub to: String,
}

impl Game {
    /// Reads and checks a game.
    pub fn parse(source: &str) -> Result<Game, Diagnostic> {
        format::read(source).map(|(graph, names)| Game { graph, names })
    }

    /// Looks for a positional strategy with SAT, and checks what it finds by attractor.
    pub fn solve(&self, moves: Moves, limits: &Limits) -> Outcome {
        let limit = TimeLimit::new(limits).by_default_within(DEFAULT_TIMEOUT);
        self.deepen(moves, limit).unwrap_or_else(|stop| Outcome::Inconclusive(stop.to_string()))
    }

    /// Doubles the depth until there is a witness, or until no winning play could be longer.
    fn deepen(&self, moves: Moves, limit: TimeLimit) -> Result<Outcome, Stop> {
        let arena = Arena::explore(&self.graph, moves, None, limit)?;
        let depths = arena.depths();
        let mut depth = depths.least;
        loop {
            limit.report(format_args!("looking for a witness of depth {depth}"));
            let mut witness = Witness::new(&arena, &depths, depth, limit)?;
            if let Some(values) = witness.solve(&[], limit)? {
                let strategy = self.graph.strategy(|edge| values[witness.uses(edge)]);
                return self.check(&strategy, moves, limit);
            }
            if depth >= depths.enough {
                return Ok(Outcome::Lost);
            }
            depth = depths.enough.min(2 * depth);
        }
    }

    fn check(&self, strategy: &Strategy, moves: Moves, limit: TimeLimit) -> Result<Outcome, Stop> {
        let plays = Arena::explore(&self.graph, moves, Some(strategy), limit)?;
        let longest_play = (plays.longest_play())
            .ok_or_else(|| Stop::Bug("the attractor rejects the strategy".to_owned()))?;
        let choices = self.names.iter().zip(strategy).flat_map(|(names, targets)| {
            names.positions.iter().zip(targets).filter_map(|(from, &to)| {
                let to = names.positions[to?].clone();
                Some(Choice { local: names.local.clone(), from: from.clone(), to })
            })
        });
        Ok(Outcome::Won { strategy: choices.collect(), longest_play })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_attractor_rejects_a_strategy_that_loops_or_stops() {
        let game = Game::parse(
            "initial = [['ask']]\ngoal = [['good']]\n\
             move = [{ from = ['again'], to = [['ask']] }]\n\
             [local.only]\nenvironment = ['good', 'again', 'stuck']\n\
             control = { ask = ['good', 'again', 'stuck'] }",
        )
        .unwrap();
        let limits = Limits::default();
        for moves in [Moves::Simultaneous, Moves::Interleaved] {
            let wins = [0, 1, 2].map(|target| {
                let strategy = game.graph.strategy(|edge| edge.to == target);
                game.check(&strategy, moves, TimeLimit::new(&limits)).is_ok()
            });
            assert_eq!(wins, [true, false, false]);
        }
    }
}
