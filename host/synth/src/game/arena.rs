//! The vertices that plays can reach, and attractors over them.

use std::collections::VecDeque;
use std::ops::Range;

use rustc_hash::FxHashMap;

use super::graph::{Graph, Moves, Strategy, Vertex};
use crate::digraph::topological_order;
use crate::limits::{Stop, TimeLimit};

const MAX_MOVES: usize = 1_000_000;
/// Moves times local games, which bounds the memory for vertices.
const MAX_POSITIONS: usize = 16_000_000;

pub(crate) struct Arena<'g> {
    pub(super) graph: &'g Graph,
    pub(super) moves: Moves,
    /// The initial ones come first.
    pub(super) vertices: Vec<Vertex>,
    pub(super) initial: Range<usize>,
    pub(super) is_goal: Vec<bool>,
    /// By vertex. A play ends at a goal, so those have none.
    pub(super) successors: Vec<Vec<usize>>,
}

/// Where vertices can stand in a play that is won. The first vertex of a play is at depth 1.
pub(crate) struct Depths {
    /// By vertex; `None` for one that no such play visits.
    bounds: Vec<Option<Bounds>>,
    /// No witness is shallower.
    pub(crate) least: usize,
    /// If there is any witness, there is one this deep.
    pub(crate) enough: usize,
}

#[derive(Clone, Copy)]
struct Bounds {
    earliest: usize,
    latest: usize,
    moves_to_goal: usize,
}

impl<'g> Arena<'g> {
    /// Follows every move, or only those that `strategy` allows.
    pub(crate) fn explore(
        graph: &'g Graph,
        moves: Moves,
        strategy: Option<&Strategy>,
        limit: TimeLimit,
    ) -> Result<Arena<'g>, Stop> {
        let (mut vertices, mut numbers) = (Vec::new(), FxHashMap::default());
        let mut number = |vertices: &mut Vec<Vertex>, vertex: Vertex| {
            *numbers.entry(vertex).or_insert_with_key(|vertex| {
                vertices.push(vertex.clone());
                vertices.len() - 1
            })
        };
        for vertex in &graph.initial {
            number(&mut vertices, vertex.clone());
        }
        let initial = 0..vertices.len();

        let most = MAX_MOVES.min(MAX_POSITIONS / graph.locals.len());
        let (mut is_goal, mut successors, mut room) = (Vec::new(), Vec::new(), most);
        while let Some(vertex) = vertices.get(successors.len()) {
            limit.check()?;
            let has_won = graph.goals.contains(vertex);
            let next =
                if has_won { Some(Vec::new()) } else { next(graph, vertex, moves, strategy, room) };
            let next =
                next.ok_or_else(|| Stop::TooHard(format!("the game has more than {most} moves")))?;
            room -= next.len();
            is_goal.push(has_won);
            successors.push(next.into_iter().map(|to| number(&mut vertices, to)).collect());
        }
        Ok(Arena { graph, moves, vertices, initial, is_goal, successors })
    }

    pub(super) fn is_control(&self, vertex: usize) -> bool {
        self.graph.choosers(&self.vertices[vertex]).next().is_some()
    }

    /// The most moves that any play takes to a goal, unless some play never gets there.
    pub(super) fn longest_play(&self) -> Option<usize> {
        let ranks = self.attractor(|_| false);
        self.initial.clone().try_fold(0, |longest, vertex| Some(ranks[vertex]?.max(longest)))
    }

    /// By vertex, in how many moves a goal can be forced by a player who moves at `is_ours`.
    /// A dead end loses, whoever is to move.
    fn attractor(&self, is_ours: impl Fn(usize) -> bool) -> Vec<Option<usize>> {
        let all = 0..self.vertices.len();
        let mut predecessors = vec![Vec::new(); all.len()];
        for (from, successors) in self.successors.iter().enumerate() {
            successors.iter().for_each(|&to| predecessors[to].push(from));
        }
        let needed = |vertex| if is_ours(vertex) { 1 } else { self.successors[vertex].len() };
        let mut missing = Vec::from_iter(all.clone().map(needed));
        let mut ranks = vec![None; all.len()];
        let mut won = VecDeque::from_iter(all.filter(|&v| self.is_goal[v]).map(|v| (v, 0)));
        while let Some((vertex, rank)) = won.pop_front() {
            ranks[vertex] = Some(rank);
            for &from in &predecessors[vertex] {
                if missing[from] == 1 {
                    won.push_back((from, rank + 1));
                }
                missing[from] = missing[from].saturating_sub(1);
            }
        }
        ranks
    }

    /// A distributed strategy does no better than one player who sees everything, so it keeps to
    /// that player's attractor. A positional one that wins never repeats a vertex.
    pub(crate) fn depths(&self) -> Depths {
        let ranks = self.attractor(|vertex| self.is_control(vertex));
        let mut bounds = vec![None; ranks.len()];
        let (mut visited, mut edges) = (0, Vec::new());
        let mut pending = VecDeque::from_iter(self.initial.clone().map(|vertex| (vertex, 1)));
        while let Some((vertex, earliest)) = pending.pop_front() {
            let (None, Some(moves_to_goal)) = (bounds[vertex], ranks[vertex]) else { continue };
            bounds[vertex] = Some(Bounds { earliest, latest: usize::MAX, moves_to_goal });
            visited += 1;
            for &next in self.successors[vertex].iter().filter(|&&next| ranks[next].is_some()) {
                edges.push((vertex, next));
                pending.push_back((next, earliest + 1));
            }
        }

        let mut longest = vec![1; ranks.len()];
        for vertex in topological_order(ranks.len(), edges, |_| ()) {
            let Some(bounds) = &mut bounds[vertex] else { continue };
            bounds.latest = longest[vertex];
            for &next in &self.successors[vertex] {
                longest[next] = longest[next].max(bounds.latest + 1);
            }
        }
        let latest = bounds.iter().flatten().map(|bounds| bounds.latest).max().unwrap_or(1);
        let least = 1 + self.initial.clone().filter_map(|vertex| ranks[vertex]).max().unwrap_or(0);
        let is_hopeless = self.initial.clone().any(|vertex| ranks[vertex].is_none());
        Depths { bounds, least, enough: if is_hopeless { least } else { latest.min(visited) } }
    }
}

impl Depths {
    /// The depths at which `vertex` can stand in a witness of depth `depth`.
    pub(super) fn of(&self, vertex: usize, depth: usize) -> Range<usize> {
        self.bounds[vertex].map_or(0..0, |Bounds { earliest, latest, moves_to_goal }| {
            earliest..latest.min(depth.saturating_sub(moves_to_goal)) + 1
        })
    }
}

/// The successors of `vertex`, unless there are more than `room`.
fn next(
    graph: &Graph,
    vertex: &Vertex,
    moves: Moves,
    strategy: Option<&Strategy>,
    room: usize,
) -> Option<Vec<Vertex>> {
    let choosers = Vec::from_iter(graph.choosers(vertex).map(|(local, targets)| {
        (local, strategy.map_or(targets, |strategy| strategy[local][vertex[local]].as_slice()))
    }));
    let moved = |from: &Vertex, &(local, targets): &(usize, &[usize])| {
        Vec::from_iter(targets.iter().map(|&to| {
            let mut vertex = from.clone();
            vertex[local] = to;
            vertex
        }))
    };
    let counts = choosers.iter().map(|(_, targets)| targets.len());
    if choosers.is_empty() {
        let next = graph.environment.get(vertex).cloned().unwrap_or_default();
        return (next.len() <= room).then_some(next);
    }
    match moves {
        Moves::Interleaved => (counts.sum::<usize>() <= room)
            .then(|| choosers.iter().flat_map(|chooser| moved(vertex, chooser)).collect()),
        Moves::Simultaneous => match counts.fold(1, usize::saturating_mul) {
            0 => Some(Vec::new()),
            count if count > room => None,
            _ => Some(choosers.iter().fold(vec![vertex.clone()], |partly_moved, chooser| {
                partly_moved.iter().flat_map(|from| moved(from, chooser)).collect()
            })),
        },
    }
}
