//! Leaves free, for a solver to choose, all that the designer does not control.

use holdfast_model::{Role, Type};

use super::environment::{Arrivals, Environment};
use super::event_graph::EventGraph;
use super::execute::PeriodEnd;
use super::order::Order;
use super::scenario::Scenario;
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
    pub(crate) delays: Vec<Bit>,
    inputs: Vec<Option<FreeWord>>,
    wrong_values: Vec<Option<FreeWord>>,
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
        let mut wrong_values = Vec::new();
        for site in &graph.sites {
            circuit.check(limit)?;
            wrong_values.push(site.value_type.map(|ty| FreeWord::new(circuit, ty)));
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

        let zero = logic.constant(0);
        let mut value = |free: &Option<FreeWord>| free.as_ref().map(|f| logic.word(f.word.clone()));
        let environment = Environment {
            inputs: inputs.iter().map(&mut value).collect(),
            strikes: (faults.iter().zip(&wrong_values))
                .map(|(&strikes, wrong)| (strikes, value(wrong).unwrap_or(zero)))
                .collect(),
        };
        Ok(Adversary { environment, arrivals, faults, delays, inputs, wrong_values, edges })
    }

    pub(crate) fn words(&self) -> impl Iterator<Item = &FreeWord> {
        self.inputs.iter().chain(&self.wrong_values).flatten()
    }

    /// Whether each site of one of the model's `faults` is struck.
    pub(crate) fn strikes_of(&self, graph: &EventGraph, fault: usize) -> Vec<Bit> {
        graph.sites_of(fault).map(|site| self.faults[site]).collect()
    }

    /// Whether each fault keeps to its `max_per_period`, and some order of all events has these
    /// arrivals.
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
            let strikes = self.strikes_of(graph, index);
            let within_budget = circuit.at_most(fault.max_per_period, &strikes, limit)?;
            legal = circuit.and(legal, within_budget);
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
        let struck = (0..self.faults.len()).filter(|&site| values[self.faults[site]]);
        Scenario::new(
            graph,
            self.inputs.iter().map(number).collect(),
            struck.map(|site| (site, number(&self.wrong_values[site]))).collect(),
            self.edges.iter().copied().filter(|edge| values[edge.when]),
        )
    }
}
