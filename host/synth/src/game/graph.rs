//! A distributed game with everything numbered.

use rustc_hash::{FxHashMap, FxHashSet};

/// A position for each local game.
pub(crate) type Vertex = Vec<usize>;

/// By local game and then by position, where to go from it.
pub(super) type Strategy = Vec<Vec<Option<usize>>>;

/// How the local games move when several are at control positions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Moves {
    /// All at once (the paper's Algorithm 3).
    Simultaneous,
    /// One at a time, in an order that they do not choose (Algorithm 5).
    Interleaved,
}

#[derive(Clone)]
pub(crate) enum Position {
    Environment,
    /// The local game chooses among these positions, which are all the environment's.
    Control(Vec<usize>),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct LocalEdge {
    pub(crate) local: usize,
    pub(crate) from: usize,
    pub(crate) to: usize,
}

#[derive(Default)]
pub(crate) struct Graph {
    /// By local game, its positions.
    pub(crate) locals: Vec<Vec<Position>>,
    /// The successors of vertices at which no local game has a control position.
    pub(crate) environment: FxHashMap<Vertex, Vec<Vertex>>,
    pub(crate) initial: Vec<Vertex>,
    pub(crate) goals: FxHashSet<Vertex>,
}

impl Position {
    pub(super) fn targets(&self) -> Option<&[usize]> {
        match self {
            Position::Environment => None,
            Position::Control(targets) => Some(targets),
        }
    }
}

impl Graph {
    /// The local games that have a control position in `vertex`, each with its targets.
    pub(super) fn choosers(&self, vertex: &[usize]) -> impl Iterator<Item = (usize, &[usize])> {
        let positions = self.locals.iter().zip(vertex).map(|(positions, &at)| &positions[at]);
        positions.enumerate().filter_map(|(local, position)| Some((local, position.targets()?)))
    }

    /// The strategy that takes the `preferred` edges, and the first edge where none is.
    pub(super) fn strategy(&self, preferred: impl Fn(LocalEdge) -> bool) -> Strategy {
        let choose = |local, from, position: &Position| {
            let targets = position.targets()?;
            let choice = targets.iter().find(|&&to| preferred(LocalEdge { local, from, to }));
            choice.or(targets.first()).copied()
        };
        let choose_all = |(local, positions): (usize, &Vec<Position>)| {
            positions.iter().enumerate().map(|(from, at)| choose(local, from, at)).collect()
        };
        self.locals.iter().enumerate().map(choose_all).collect()
    }
}
