//! The order that there could be if actions and frames took no time: any total order that keeps
//! the precedences between the given windows. It tells `no-schedule` from `no-mechanism`.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::encoding::OrderEncoding;
use super::formula::Formula;
use crate::digraph::{Edge, acyclic, ranks, topological_order};
use crate::limits::{Stop, TimeLimit};
use crate::logic::{Assignment, Bit};
use crate::period::{Arrivals, EventGraph, Precedence, Scenario};
use crate::timing::Timeline;

pub(crate) struct UntimedOrder {
    /// Between events. A delivery follows its send and has no other part in them.
    edges: Vec<Edge>,
    arrivals: Arrivals,
}

impl OrderEncoding for UntimedOrder {
    fn new(
        graph: &EventGraph,
        formula: &mut Formula,
        limit: TimeLimit,
    ) -> Result<UntimedOrder, Stop> {
        let given = Timeline::loosest(graph).order_of_actions(graph)?;
        let circuit = &mut formula.logic.circuit;
        let mut edges = Vec::from_iter(given.edges());
        let mut choices = BTreeMap::new();
        let moment = |event| graph.delivery_at(event).map_or(event, |d| graph.frame_of(d).job);
        let arrivals = Arrivals::new(graph, |first, second| {
            let (first, second) = (moment(first), moment(second));
            let (from, to) = (first.min(second), first.max(second));
            let in_order = *choices.entry((from, to)).or_insert_with(|| {
                // One slot sends one frame, so it does not matter how its own are ordered.
                given.settles(from, to).or((from == to).then_some(Bit::TRUE)).unwrap_or_else(|| {
                    let when = circuit.free();
                    edges.extend([
                        Edge { from, to, when },
                        Edge { from: to, to: from, when: !when },
                    ]);
                    when
                })
            });
            in_order.negate_if(second < first)
        });
        let forced = |first, second| given.forces(first, second);
        formula.solver.require(acyclic(circuit, graph.events(), &edges, forced, limit)?);
        Ok(UntimedOrder { edges, arrivals })
    }

    fn extremes(&self) -> &[Arrivals] {
        std::slice::from_ref(&self.arrivals)
    }

    fn timeline(
        &mut self,
        graph: &EventGraph,
        _: &mut Formula,
        values: &Assignment,
        _: TimeLimit,
    ) -> Result<Option<Timeline>, Stop> {
        let edges = self.edges.iter().filter(|edge| values[edge.when]);
        let sorted = topological_order(graph.events(), edges.map(|e| (e.from, e.to)), Reverse);
        if sorted.len() < graph.events() {
            return Err(Stop::Bug("a proposed order has a cycle".to_owned()));
        }
        Ok(Some(Timeline::serial(&ranks(&sorted)[..graph.jobs.len()])))
    }

    fn has_left(&mut self, _: &EventGraph, _: &mut Formula, _: Precedence) -> Bit {
        Bit::TRUE
    }

    fn prevents(&mut self, graph: &EventGraph, formula: &mut Formula, scenario: &Scenario) -> Bit {
        let circuit = &mut formula.logic.circuit;
        let races =
            self.arrivals.races(graph).into_iter().zip(scenario.arrivals(graph).races(graph));
        let chosen = races.filter(|(proposed, _)| proposed.when.as_constant().is_none());
        let changes =
            Vec::from_iter(chosen.map(|(proposed, seen)| circuit.xor(proposed.when, seen.when)));
        circuit.any(changes)
    }
}
