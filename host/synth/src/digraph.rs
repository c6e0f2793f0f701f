//! Directed graphs over numbered vertices, with fixed edges or with edges that a bit switches.

use std::collections::{BTreeMap, BTreeSet, BinaryHeap};

use crate::limits::{Stop, TimeLimit};
use crate::logic::{Bit, Circuit};

/// `from` comes before `to` if `when` is true.
#[derive(Clone, Copy)]
pub(crate) struct Edge {
    pub(crate) from: usize,
    pub(crate) to: usize,
    pub(crate) when: Bit,
}

/// The vertices in an order that follows every edge, taking the highest `urgency` first where
/// there is a choice. Those on or after a cycle are left out.
pub(crate) fn topological_order<U: Ord>(
    vertices: usize,
    edges: impl IntoIterator<Item = (usize, usize)>,
    urgency: impl Fn(usize) -> U,
) -> Vec<usize> {
    // Each vertex's edges are a linked list: one vector for each would cost more than the sort.
    let (mut last_edge, mut links) = (vec![None; vertices], Vec::new());
    let mut waits_for = vec![0; vertices];
    for (from, to) in edges {
        links.push((to, last_edge[from].replace(links.len())));
        waits_for[to] += 1;
    }
    let sources = (0..vertices).filter(|&vertex| waits_for[vertex] == 0);
    let mut ready: BinaryHeap<_> = sources.map(|vertex| (urgency(vertex), vertex)).collect();
    let mut order = Vec::with_capacity(vertices);
    while let Some((_, vertex)) = ready.pop() {
        order.push(vertex);
        let mut edge = last_edge[vertex];
        while let Some((next, rest)) = edge.map(|edge| links[edge]) {
            edge = rest;
            waits_for[next] -= 1;
            if waits_for[next] == 0 {
                ready.push((urgency(next), next));
            }
        }
    }
    order
}

/// By vertex, its place in `sorted`.
pub(crate) fn ranks(sorted: &[usize]) -> Vec<usize> {
    let mut ranks = vec![0; sorted.len()];
    for (rank, &vertex) in sorted.iter().enumerate() {
        ranks[vertex] = rank;
    }
    ranks
}

/// Whether the edges that are switched on form no cycle.
///
/// Vertices are removed one by one, cheapest first, and each path through one becomes an edge. A
/// cycle ends up as an edge against `forced`, which tells where the fixed edges alone lead.
pub(crate) fn acyclic(
    circuit: &mut Circuit,
    vertices: usize,
    edges: &[Edge],
    forced: impl Fn(usize, usize) -> bool,
    limit: TimeLimit,
) -> Result<Bit, Stop> {
    if edges.iter().all(|edge| forced(edge.from, edge.to)) {
        return Ok(Bit::TRUE);
    }
    let mut graph = Elimination {
        successors: vec![BTreeMap::new(); vertices],
        predecessors: vec![BTreeSet::new(); vertices],
        cyclic: Bit::FALSE,
        forced,
    };
    for &edge in edges {
        graph.add(circuit, edge);
    }
    let mut remaining: Vec<usize> = (0..vertices).collect();
    while let Some(cheapest) = (0..remaining.len()).min_by_key(|&i| graph.paths(remaining[i])) {
        let vertex = remaining.swap_remove(cheapest);
        let successors = std::mem::take(&mut graph.successors[vertex]);
        for &to in successors.keys() {
            graph.predecessors[to].remove(&vertex);
        }
        for from in std::mem::take(&mut graph.predecessors[vertex]) {
            circuit.check(limit)?;
            let entering = graph.successors[from].remove(&vertex).expect("both ends list an edge");
            for (&to, &leaving) in &successors {
                let when = circuit.and(entering, leaving);
                graph.add(circuit, Edge { from, to, when });
            }
        }
    }
    Ok(!graph.cyclic)
}

struct Elimination<F> {
    successors: Vec<BTreeMap<usize, Bit>>,
    predecessors: Vec<BTreeSet<usize>>,
    cyclic: Bit,
    forced: F,
}

impl<F: Fn(usize, usize) -> bool> Elimination<F> {
    fn paths(&self, through: usize) -> usize {
        self.predecessors[through].len() * self.successors[through].len()
    }

    fn add(&mut self, circuit: &mut Circuit, Edge { from, to, when }: Edge) {
        if from == to || (self.forced)(to, from) {
            self.cyclic = circuit.or(self.cyclic, when);
        } else if when != Bit::FALSE {
            let known = self.successors[from].entry(to).or_insert(Bit::FALSE);
            *known = if (self.forced)(from, to) { Bit::TRUE } else { circuit.or(*known, when) };
            self.predecessors[to].insert(from);
        }
    }
}
