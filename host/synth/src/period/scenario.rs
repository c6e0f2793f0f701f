//! One period with every choice of the adversary made.

use std::cmp::Reverse;

use holdfast_model::Role;

use super::{Arrivals, Edge, Environment, Precedence, Sketch, ranks, topological_order};
use crate::limits::Stop;
use crate::logic::{Bit, Logic, Table};

/// A run from boot, and the functions under which it goes as it does.
pub(crate) struct Attack {
    pub(crate) periods: Vec<Scenario>,
    pub(crate) functions: Table,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Scenario {
    /// By variable. Only those of inputs mean anything.
    pub(crate) inputs: Vec<i64>,
    /// The sites that are struck, each with its wrong value.
    pub(crate) strikes: Vec<(usize, i64)>,
    /// Every event, in the order in which they happen.
    pub(crate) events: Vec<usize>,
}

impl Scenario {
    pub(crate) fn new(
        sketch: &Sketch,
        inputs: Vec<i64>,
        strikes: Vec<(usize, i64)>,
        edges: impl Iterator<Item = Edge>,
    ) -> Result<Scenario, Stop> {
        // A story reads best when each frame arrives as soon as it may.
        let urgency = |event| (sketch.delivery_at(event).is_some(), Reverse(event));
        let edges = edges.map(|edge| (edge.from, edge.to));
        let events = topological_order(sketch.events(), edges, urgency);
        if events.len() < sketch.events() {
            return Err(Stop::Bug("the events of a counterexample have no order".to_owned()));
        }
        Ok(Scenario { inputs, strikes, events })
    }

    pub(crate) fn environment(&self, sketch: &Sketch, logic: &mut Logic) -> Environment {
        let mut strikes = vec![(Bit::FALSE, logic.constant(0)); sketch.sites.len()];
        for &(site, wrong) in &self.strikes {
            strikes[site] = (Bit::TRUE, logic.constant(wrong));
        }
        let inputs = (sketch.model.variables.iter().zip(&self.inputs))
            .map(|(var, &value)| (var.role == Role::Input).then(|| logic.constant(value)))
            .collect();
        Environment { inputs, strikes }
    }

    pub(crate) fn arrivals(&self, sketch: &Sketch) -> Arrivals {
        let rank = ranks(&self.events);
        Arrivals::new(sketch, |first, second| (rank[first] < rank[second]).into())
    }

    /// Windows rule out these arrivals exactly when they meet one of these precedences.
    ///
    /// They rule them out when their precedences close a cycle with the causal order. Of a cycle's
    /// precedences take the one whose first event ends soonest: that event also precedes the
    /// action at which the previous precedence ends, and so closes a cycle alone. Releases do not
    /// decrease, so of each process only the last action that leads to an event need be named.
    pub(crate) fn antidotes(&self, sketch: &Sketch) -> Vec<Precedence> {
        let mut edges = sketch.causal_edges();
        for Edge { from, to, when } in self.arrivals(sketch).races(sketch) {
            edges.push(if when == Bit::TRUE { (from, to) } else { (to, from) });
        }
        edges.extend((0..sketch.deliveries.len()).filter_map(|d| sketch.queue_edge(d)));
        let rank = ranks(&self.events);
        edges.sort_unstable_by_key(|&(from, _)| rank[from]);

        // By event and then by process, the last node that leads to it: a vector clock.
        let mut causes = vec![vec![None; sketch.programs.len()]; sketch.events()];
        for (index, node) in sketch.nodes.iter().enumerate() {
            causes[index][node.process.0] = Some(index);
        }
        for (from, to) in edges {
            let [earlier, later] = causes.get_disjoint_mut([from, to]).expect("no loops");
            later.iter_mut().zip(earlier).for_each(|(cause, other)| *cause = (*cause).max(*other));
        }
        let pairs = causes.iter().enumerate().flat_map(|(event, causes)| {
            causes.iter().flatten().map(move |&cause| sketch.precedence(event, cause))
        });
        let process = |node: usize| sketch.nodes[node].process;
        pairs.filter(|p| process(p.first) != process(p.second) || p.first < p.second).collect()
    }
}
