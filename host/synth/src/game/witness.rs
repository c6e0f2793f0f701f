//! The bounded witness encoding: the paper's Algorithms 3 and 5, whose steps are numbered here.
//!
//! A witness is a set of vertices, each at a depth, that holds the initial ones and every move on
//! from them, and has only goals at the last depth.
//!
//! # Departures from the printed algorithms
//!
//! | Where | In the paper | Here |
//! |---|---|---|
//! | Algorithm 3, steps 2 and 3 | a goal that is not initial is both false and true at depth 1 | goals are exempt from steps 2 and 5 to 7 |
//! | Algorithms 3 and 5, steps 5 and 7 | a vertex with no successor wins | it loses, as in the attractor |
//! | Step 1 | a variable for every vertex and depth | only where a winning play could be at that depth |
//! | The depth | is an input | doubles until a witness is found, or no winning play could be longer |
//! | The 3SAT reduction, which the tests compare with CaDiCaL | its lists of mixed assignments repeat (T, F, F) and omit (F, T, F) | all are used |

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::arena::{Arena, Depths};
use super::graph::{LocalEdge, Moves};
use crate::limits::{Stop, TimeLimit};
use crate::logic::{Assignment, Bit, Circuit, Solver};

const MAX_CLAUSES: usize = 2_000_000;

pub(crate) struct Witness {
    pub(crate) circuit: Circuit,
    solver: Solver,
    edges: FxHashMap<LocalEdge, Bit>,
}

/// The variables of one vertex. Outside `depths` it is known not to be in the witness.
struct Membership {
    is_goal: bool,
    depths: Range<usize>,
    at: Vec<Bit>,
    at_or_after: Vec<Bit>,
}

impl Membership {
    fn new(circuit: &mut Circuit, is_goal: bool, depths: Range<usize>) -> Membership {
        let depths = if is_goal { 0..0 } else { depths };
        let at = Vec::from_iter(depths.clone().map(|_| circuit.free()));
        let mut at_or_after = at.clone();
        for later in (1..at.len()).rev() {
            at_or_after[later - 1] = circuit.or(at[later - 1], at_or_after[later]);
        }
        Membership { is_goal, depths, at, at_or_after }
    }

    fn at(&self, depth: usize) -> Bit {
        let place = depth.checked_sub(self.depths.start);
        place.and_then(|place| self.at.get(place).copied()).unwrap_or(self.is_goal.into())
    }

    fn at_or_after(&self, depth: usize) -> Bit {
        let place = depth.saturating_sub(self.depths.start);
        self.at_or_after.get(place).copied().unwrap_or(self.is_goal.into())
    }
}

impl Witness {
    /// The formula for a strategy that wins within `depth - 1` moves.
    pub(crate) fn new(
        arena: &Arena,
        depths: &Depths,
        depth: usize,
        limit: TimeLimit,
    ) -> Result<Witness, Stop> {
        let all = 0..arena.vertices.len();
        let clauses = |vertex| depths.of(vertex, depth).len() * arena.successors[vertex].len();
        if all.clone().map(clauses).sum::<usize>() > MAX_CLAUSES {
            return Err(Stop::TooHard(format!(
                "a witness of depth {depth} takes more than {MAX_CLAUSES} clauses"
            )));
        }
        let (circuit, solver, edges) = (Circuit::default(), Solver::new(), FxHashMap::default());
        let mut witness = Witness { circuit, solver, edges };

        // Steps 1 to 3. The depths of a vertex already leave out 1 unless it is initial, the last
        // unless it is a goal, and all of them if it is a dead end.
        let members = Vec::from_iter(all.clone().map(|vertex| {
            Membership::new(&mut witness.circuit, arena.is_goal[vertex], depths.of(vertex, depth))
        }));
        for vertex in arena.initial.clone() {
            witness.require_any(&[members[vertex].at(1)], limit)?;
        }
        witness.choose_at_most_one_edge(arena, limit)?;
        for vertex in all.filter(|&vertex| !members[vertex].at.is_empty()) {
            witness.circuit.check(limit)?;
            witness.choose_some_edge(arena, vertex, members[vertex].at_or_after(1), limit)?;
            witness.follow_moves(arena, vertex, &members, limit)?;
        }
        Ok(witness)
    }

    /// Whether the strategy takes `edge`.
    pub(crate) fn uses(&self, edge: LocalEdge) -> Bit {
        self.edges[&edge]
    }

    pub(crate) fn require_any(&mut self, bits: &[Bit], limit: TimeLimit) -> Result<(), Stop> {
        self.solver.add_clause(&self.circuit, bits, limit)
    }

    pub(crate) fn solve(
        &mut self,
        assumed: &[Bit],
        limit: TimeLimit,
    ) -> Result<Option<Assignment>, Stop> {
        self.solver.solve(&self.circuit, assumed, limit)
    }

    /// Step 4, which makes the strategy positional and local.
    fn choose_at_most_one_edge(&mut self, arena: &Arena, limit: TimeLimit) -> Result<(), Stop> {
        for (local, positions) in arena.graph.locals.iter().enumerate() {
            for (from, position) in positions.iter().enumerate() {
                let Some(targets) = position.targets() else { continue };
                let bits = Vec::from_iter(targets.iter().map(|_| self.circuit.free()));
                let edges = targets.iter().map(|&to| LocalEdge { local, from, to });
                self.edges.extend(edges.zip(bits.iter().copied()));
                self.solver.require(self.circuit.at_most(1, &bits, limit)?);
            }
        }
        Ok(())
    }

    /// Step 5.
    fn choose_some_edge(
        &mut self,
        arena: &Arena,
        vertex: usize,
        is_member: Bit,
        limit: TimeLimit,
    ) -> Result<(), Stop> {
        let vertex = &arena.vertices[vertex];
        for (local, targets) in arena.graph.choosers(vertex).filter(|(_, to)| !to.is_empty()) {
            let edge = |&to| self.edges[&LocalEdge { local, from: vertex[local], to }];
            let chooses = self.circuit.any(targets.iter().map(edge));
            self.require_any(&[!is_member, chooses], limit)?;
        }
        Ok(())
    }

    /// Steps 6 and 7.
    fn follow_moves(
        &mut self,
        arena: &Arena,
        vertex: usize,
        members: &[Membership],
        limit: TimeLimit,
    ) -> Result<(), Stop> {
        let (here, is_control) = (&members[vertex], arena.is_control(vertex));
        for &next in &arena.successors[vertex] {
            let ends = arena.vertices[vertex].iter().zip(&arena.vertices[next]).enumerate();
            let edges = (ends.filter(|(_, (from, to))| is_control && from != to))
                .map(|(local, (&from, &to))| self.edges[&LocalEdge { local, from, to }]);
            let (is_taken, there) = (self.circuit.all(edges), &members[next]);
            if there.at_or_after(1) == Bit::FALSE {
                self.require_any(&[!here.at_or_after(1), !is_taken], limit)?;
                continue;
            }
            for depth in here.depths.clone() {
                let arrives = match arena.moves {
                    Moves::Simultaneous if is_control => there.at(depth + 1),
                    _ => there.at_or_after(depth + 1),
                };
                self.require_any(&[!here.at(depth), !is_taken, arrives], limit)?;
            }
        }
        Ok(())
    }
}
