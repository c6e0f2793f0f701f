//! Leaves free, for a solver to choose, all that the designer does not control.

use holdfast_model::{Role, Type};

use super::environment::{Arrivals, Environment};
use super::event_graph::EventGraph;
use super::execute::PeriodEnd;
use super::order::Order;
use super::scenario::Scenario;
use super::site::Site;
use crate::digraph::{Edge, acyclic};
use crate::limits::{Stop, TimeLimit};
use crate::logic::{Assignment, Bit, Circuit, Logic, Word};

/// A number that the adversary chooses.
pub(crate) struct FreeWord {
    /// Least significant first. The fewer of the high ones are set, the nearer the number is to 0.
    pub(crate) bits: Vec<Bit>,
    word: Word,
}

impl FreeWord {
    fn new(circuit: &mut Circuit, ty: Type) -> FreeWord {
        let bits: Vec<Bit> = (0..ty.bits()).map(|_| circuit.free()).collect();
        let sign = if ty.is_signed() { bits[bits.len() - 1] } else { Bit::FALSE };
        let digits = bits.iter().map(|&bit| if bit == sign { bit } else { circuit.xor(bit, sign) });
        FreeWord { word: Word::of_type(ty, digits), bits }
    }
}

/// Every choice left free. With all its bits false, inputs are 0, no fault strikes and every frame
/// is as early as can be.
pub(crate) struct Adversary {
    pub(crate) environment: Environment,
    pub(crate) arrivals: Arrivals,
    /// By site.
    pub(crate) faults: Vec<Bit>,
    /// How many of those, from the first on, a budget pays for.
    pub(crate) charged: usize,
    pub(crate) delays: Vec<Bit>,
    inputs: Vec<Option<FreeWord>>,
    flags: Vec<Option<FreeWord>>,
    wrong_values: Vec<Vec<FreeWord>>,
    /// The fixed order, and the edges that the adversary's choices add to it.
    edges: Vec<Edge>,
}

impl Adversary {
    pub(crate) fn new(
        logic: &mut Logic,
        graph: &EventGraph,
        order: &Order,
        limit: TimeLimit,
    ) -> Result<Adversary, Stop> {
        let (model, circuit) = (graph.model, &mut logic.circuit);
        let faults: Vec<Bit> = graph.sites.iter().map(|_| circuit.free()).collect();
        let inputs: Vec<_> = (model.variables.iter())
            .map(|var| (var.role == Role::Input).then(|| FreeWord::new(circuit, var.ty)))
            .collect();
        let flags: Vec<_> = (model.variables.iter())
            .map(|var| var.frame.is_some().then(|| FreeWord::new(circuit, Type::Bool)))
            .collect();
        let mut wrong_values = Vec::new();
        for site in 0..graph.sites.len() {
            circuit.check(limit)?;
            let fields = graph.wrong_fields(site).into_iter();
            wrong_values.push(Vec::from_iter(fields.map(|field| FreeWord::new(circuit, field.ty))));
        }

        let (mut delays, mut edges) = (Vec::new(), Vec::from_iter(order.edges()));
        let arrivals = Arrivals::new(graph, |from, to| {
            order.settles(from, to).unwrap_or_else(|| {
                let late = circuit.free();
                delays.push(late);
                edges.extend([
                    Edge { from, to, when: !late },
                    Edge { from: to, to: from, when: late },
                ]);
                !late
            })
        });

        let mut value = |free: &FreeWord| logic.word(free.word.clone());
        let environment = Environment {
            inputs: inputs.iter().map(|input| input.as_ref().map(&mut value)).collect(),
            flags: flags.iter().map(|flag| flag.as_ref().map(&mut value)).collect(),
            strikes: (faults.iter().zip(&wrong_values))
                .map(|(&strikes, wrong)| (strikes, wrong.iter().map(&mut value).collect()))
                .collect(),
        };
        Ok(Adversary {
            environment,
            arrivals,
            faults,
            charged: graph.charged_sites(),
            delays,
            inputs,
            flags,
            wrong_values,
            edges,
        })
    }

    pub(crate) fn words(&self) -> impl Iterator<Item = &FreeWord> {
        self.inputs.iter().chain(&self.flags).flatten().chain(self.wrong_values.iter().flatten())
    }

    /// Whether each fault keeps to its `max_per_period`, a process that stops loses only frames
    /// that may be queued, and some order of all events has these arrivals.
    pub(crate) fn is_legal(
        &mut self,
        circuit: &mut Circuit,
        graph: &EventGraph,
        order: &Order,
        end: &PeriodEnd,
        limit: TimeLimit,
    ) -> Result<Bit, Stop> {
        for delivery in 0..graph.deliveries.len() {
            if !order.includes_queue_of(graph.frame_of(delivery).message) {
                self.edges.extend(graph.queued_before(delivery).map(|ahead| Edge {
                    from: graph.event_of(ahead),
                    to: graph.event_of(delivery),
                    when: circuit.and(end.arrived[ahead], end.arrived[delivery]),
                }));
            }
        }
        let forced = |first, second| order.forces(first, second);
        let mut legal = acyclic(circuit, graph.events(), &self.edges, forced, limit)?;
        for (index, fault) in graph.model.faults.iter().enumerate() {
            let strikes = end.charged_to(graph, index);
            let within_budget = circuit.at_most(fault.max_per_period, &strikes, limit)?;
            legal = circuit.and(legal, within_budget);
        }
        for (site, &is_lost) in graph.sites.iter().zip(&self.faults) {
            let Site::Queued { frame } = *site else { continue };
            let has_left = graph.departures(frame).find(|&before| order.implies(graph, before));
            let gets_there = has_left.and_then(|before| graph.reached_site(before.second));
            let gets_there = gets_there.map_or(Bit::FALSE, |site| self.faults[site]);
            let stops = end.is_down(graph.jobs[graph.frames[frame].job].process);
            let stops_sooner = circuit.and(stops, !gets_there);
            let is_allowed = circuit.or(!is_lost, stops_sooner);
            legal = circuit.and(legal, is_allowed);
        }
        Ok(legal)
    }

    /// The period that `values` stand for.
    pub(crate) fn scenario(
        &self,
        graph: &EventGraph,
        values: &Assignment,
    ) -> Result<Scenario, Stop> {
        let number = |free: &Option<FreeWord>| free.as_ref().map_or(0, |f| f.word.value(values));
        let wrong = |site: usize| {
            let parts = graph.wrong_fields(site).into_iter().zip(&self.wrong_values[site]);
            parts.fold(0, |bits, (field, free)| bits | field.place(free.word.value(values)))
        };
        let struck = (0..self.faults.len()).filter(|&site| values[self.faults[site]]);
        Scenario::new(
            graph,
            self.inputs.iter().map(number).collect(),
            self.flags.iter().map(number).collect(),
            struck.map(|site| (site, wrong(site))).collect(),
            self.edges.iter().copied().filter(|edge| values[edge.when]),
        )
    }
}
