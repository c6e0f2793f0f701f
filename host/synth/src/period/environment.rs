//! What a period depends on, besides its picks and its state: inputs, faults, and who wins each race.

use super::event_graph::EventGraph;
use crate::digraph::Edge;
use crate::logic::{Bit, Value};

/// The inputs and faults of one period.
pub(crate) struct Environment {
    /// By variable; `None` for one that is not an input.
    pub(crate) inputs: Vec<Option<Value>>,
    /// By variable, the `valid` flag of an input with a `frame`.
    pub(crate) flags: Vec<Option<Value>>,
    /// By site: whether it is chosen, and each part of its wrong value.
    pub(crate) strikes: Vec<(Bit, Vec<Value>)>,
}

/// All that a period's outcome depends on, of the order of its events.
pub(crate) struct Arrivals {
    /// By delivery and then by observer of its variable, whether the delivery comes first.
    pub(crate) before_observer: Vec<Vec<Bit>>,
    /// By pair of rivals, whether the first of the pair comes first.
    pub(crate) before_rival: Vec<Bit>,
}

impl Arrivals {
    /// `before(a, b)` says whether the delivery event `a` comes before the event `b`.
    pub(crate) fn new(graph: &EventGraph, mut before: impl FnMut(usize, usize) -> Bit) -> Arrivals {
        let event = |delivery| graph.event_of(delivery);
        let before_observer = (0..graph.deliveries.len())
            .map(|d| graph.observers_of(d).iter().map(|&job| before(event(d), job)).collect())
            .collect();
        let before_rival = graph.rivals.iter().map(|&(a, b)| before(event(a), event(b))).collect();
        Arrivals { before_observer, before_rival }
    }

    /// Each race, as an edge from the delivery to the other event.
    pub(crate) fn races(&self, graph: &EventGraph) -> Vec<Edge> {
        let mut races = Vec::new();
        for (delivery, bits) in self.before_observer.iter().enumerate() {
            let (from, observers) = (graph.event_of(delivery), graph.observers_of(delivery));
            races.extend(observers.iter().zip(bits).map(|(&to, &when)| Edge { from, to, when }));
        }
        for (&(a, b), &when) in graph.rivals.iter().zip(&self.before_rival) {
            races.push(Edge { from: graph.event_of(a), to: graph.event_of(b), when });
        }
        races
    }
}
