//! The order that there could be if actions and frames took no time: any total order that keeps
//! the precedences between the given windows. It tells a want of time from a want of means.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::{Clock, Formula};
use crate::limits::{Budget, Stop};
use crate::logic::{Assignment, Bit};
use crate::period::{Arrivals, Edge, Scenario, Sketch, acyclic, ranks, topological_order};
use crate::timing::Timeline;

pub(crate) struct InstantClock {
    /// Between events. A delivery follows its send and has no other part in them.
    edges: Vec<Edge>,
    arrivals: Arrivals,
}

impl Clock for InstantClock {
    fn new(sketch: &Sketch, formula: &mut Formula, budget: Budget) -> Result<InstantClock, Stop> {
        let given = Timeline::loosest(sketch).order_of_actions(sketch)?;
        let circuit = &mut formula.logic.circuit;
        let mut edges = Vec::from_iter(given.edges());
        let mut choices = BTreeMap::new();
        let moment = |event| sketch.delivery_at(event).map_or(event, |d| sketch.frame_of(d).node);
        let arrivals = Arrivals::new(sketch, |first, second| {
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
        formula.solver.require(acyclic(circuit, sketch.events(), &edges, forced, budget)?);
        Ok(InstantClock { edges, arrivals })
    }

    fn extremes(&self) -> &[Arrivals] {
        std::slice::from_ref(&self.arrivals)
    }

    fn timeline(
        &mut self,
        sketch: &Sketch,
        _: &mut Formula,
        values: &Assignment,
        _: Budget,
    ) -> Result<Option<Timeline>, Stop> {
        let edges = self.edges.iter().filter(|edge| values[edge.when]);
        let sorted = topological_order(sketch.events(), edges.map(|e| (e.from, e.to)), Reverse);
        if sorted.len() < sketch.events() {
            return Err(Stop::Bug("a proposed order has a cycle".to_owned()));
        }
        Ok(Some(Timeline::serial(&ranks(&sorted)[..sketch.nodes.len()])))
    }

    fn prevents(&mut self, sketch: &Sketch, formula: &mut Formula, scenario: &Scenario) -> Bit {
        let circuit = &mut formula.logic.circuit;
        let races =
            self.arrivals.races(sketch).into_iter().zip(scenario.arrivals(sketch).races(sketch));
        let chosen = races.filter(|(proposed, _)| proposed.when.as_constant().is_none());
        let changes =
            Vec::from_iter(chosen.map(|(proposed, seen)| circuit.xor(proposed.when, seen.when)));
        circuit.any(changes)
    }
}
