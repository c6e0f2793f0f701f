//! One period with every choice of the adversary made.

use std::cmp::Reverse;

use holdfast_model::{ProcessId, Role};

use super::environment::{Arrivals, Environment};
use super::event_graph::EventGraph;
use super::order::Precedence;
use super::site::Site;
use crate::digraph::{Edge, ranks, topological_order};
use crate::limits::Stop;
use crate::logic::{Bit, Logic, Table};

/// A run from boot, and the functions under which it goes as it does.
pub(crate) struct Counterexample {
    pub(crate) periods: Vec<Scenario>,
    pub(crate) functions: Table,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Scenario {
    /// By variable. Only those of inputs mean anything.
    pub(crate) inputs: Vec<i64>,
    /// By variable, the `valid` flag of an input with a `frame`.
    pub(crate) flags: Vec<i64>,
    /// The sites that are chosen, in order, each with the bits of its wrong value.
    pub(crate) strikes: Vec<(usize, i64)>,
    /// Every event, in the order in which they happen.
    pub(crate) events: Vec<usize>,
}

impl Scenario {
    pub(crate) fn new(
        graph: &EventGraph,
        inputs: Vec<i64>,
        flags: Vec<i64>,
        strikes: Vec<(usize, i64)>,
        edges: impl Iterator<Item = Edge>,
    ) -> Result<Scenario, Stop> {
        // A story reads best when each frame arrives as soon as it may.
        let urgency = |event| (graph.delivery_at(event).is_some(), Reverse(event));
        let edges = edges.map(|edge| (edge.from, edge.to));
        let events = topological_order(graph.events(), edges, urgency);
        if events.len() < graph.events() {
            return Err(Stop::Bug("the events of a counterexample have no order".to_owned()));
        }
        Ok(Scenario { inputs, flags, strikes, events })
    }

    /// The bits of the wrong value of `site`, if that is chosen.
    pub(crate) fn strike(&self, site: usize) -> Option<i64> {
        let place = self.strikes.binary_search_by_key(&site, |strike| strike.0).ok()?;
        Some(self.strikes[place].1)
    }

    /// How many of its jobs `process` runs if it stops.
    pub(crate) fn jobs_before_stop(&self, graph: &EventGraph, process: ProcessId) -> usize {
        let is_reached =
            |&job: &usize| graph.reached_site(job).and_then(|s| self.strike(s)).is_some();
        graph.programs[process.0].clone().take_while(is_reached).count()
    }

    /// Each site at which a frame is lost with its sender, with the precedence that would save it.
    pub(crate) fn avoidable_losses(&self, graph: &EventGraph) -> Vec<(usize, Precedence)> {
        let avoidable = |&(site, _): &(usize, i64)| {
            let Site::Queued { frame } = graph.sites[site] else { return None };
            let sender = graph.jobs[graph.frames[frame].job].process;
            let stop = graph.programs[sender.0].start + self.jobs_before_stop(graph, sender);
            Some((site, graph.departures(frame).rfind(|departure| departure.second < stop)?))
        };
        self.strikes.iter().filter_map(avoidable).collect()
    }

    pub(crate) fn environment(&self, graph: &EventGraph, logic: &mut Logic) -> Environment {
        let mut strikes = vec![(Bit::FALSE, Vec::new()); graph.sites.len()];
        for &(site, wrong) in &self.strikes {
            let fields = graph.wrong_fields(site).into_iter();
            strikes[site] = (Bit::TRUE, fields.map(|f| logic.constant(f.read(wrong))).collect());
        }
        let inputs = (graph.model.variables.iter().zip(&self.inputs))
            .map(|(var, &value)| (var.role == Role::Input).then(|| logic.constant(value)))
            .collect();
        let flags = (graph.model.variables.iter().zip(&self.flags))
            .map(|(var, &flag)| var.frame.is_some().then(|| logic.constant(flag)))
            .collect();
        Environment { inputs, flags, strikes }
    }

    pub(crate) fn arrivals(&self, graph: &EventGraph) -> Arrivals {
        let rank = ranks(&self.events);
        Arrivals::new(graph, |first, second| (rank[first] < rank[second]).into())
    }

    /// Windows rule out these arrivals exactly when they meet one of these precedences.
    ///
    /// They rule them out when their precedences close a cycle with the causal order. Of a cycle's
    /// precedences take the one whose first event ends soonest: that event also precedes the
    /// action at which the previous precedence ends, and so closes a cycle alone. Releases do not
    /// decrease, so of each process only the last action that leads to an event need be named.
    pub(crate) fn blocking_precedences(&self, graph: &EventGraph) -> Vec<Precedence> {
        let mut edges = graph.causal_edges();
        for Edge { from, to, when } in self.arrivals(graph).races(graph) {
            edges.push(if when == Bit::TRUE { (from, to) } else { (to, from) });
        }
        edges.extend((0..graph.deliveries.len()).filter_map(|d| graph.queue_edge(d)));
        let rank = ranks(&self.events);
        edges.sort_unstable_by_key(|&(from, _)| rank[from]);

        // By event and then by process, the last job that leads to it: a vector clock.
        let mut causes = vec![vec![None; graph.programs.len()]; graph.events()];
        for (index, job) in graph.jobs.iter().enumerate() {
            causes[index][job.process.0] = Some(index);
        }
        for (from, to) in edges {
            let [earlier, later] = causes.get_disjoint_mut([from, to]).expect("no loops");
            later.iter_mut().zip(earlier).for_each(|(cause, other)| *cause = (*cause).max(*other));
        }
        let pairs = causes.iter().enumerate().flat_map(|(event, causes)| {
            causes.iter().flatten().map(move |&cause| graph.precedence(event, cause))
        });
        let process = |job: usize| graph.jobs[job].process;
        pairs.filter(|p| process(p.first) != process(p.second) || p.first < p.second).collect()
    }
}
