//! The order that real windows give: SAT claims precedences, and the timing constraints say
//! whether they fit. A precedence that is not claimed is left open, so any partial order can result.

use std::collections::{BTreeMap, BTreeSet};

use holdfast_model::{Model, ProcessId};

use super::blame::schedule;
use super::claims::Claims;
use super::encoding::{Fit, OrderEncoding};
use super::formula::Formula;
use crate::limits::{Stop, TimeLimit};
use crate::logic::{Assignment, Bit};
use crate::period::{Arrivals, EventGraph, Precedence, Scenario};
use crate::slice::Slice;

/// Each group of late processes costs one more replay of a counterexample.
const MOST_GROUPS: usize = 4;

pub(crate) struct TimedOrder {
    claims: Claims,
}

impl OrderEncoding for TimedOrder {
    fn new(whole: &EventGraph) -> TimedOrder {
        TimedOrder { claims: Claims::new(whole) }
    }

    /// Every action runs at its release and every frame takes as long as it may, so a delivery
    /// precedes just the actions that it must. But a late process runs each action at its
    /// deadline and gets frames at once, so there a delivery follows only what it must.
    fn extremes(
        &mut self,
        slice: &Slice,
        graph: &EventGraph,
        formula: &mut Formula,
    ) -> Vec<Arrivals> {
        let extreme = |late: Vec<ProcessId>| {
            Arrivals::new(graph, |delivery, other| {
                let Some(observer) = graph.jobs.get(other) else {
                    return formula.logic.circuit.free();
                };
                let arrival = graph.precedence(delivery, other);
                let mut claim = |it| self.claims.bit(slice, formula, it);
                if late.contains(&observer.process) {
                    !claim(graph.precedence(other, arrival.first))
                } else {
                    claim(arrival)
                }
            })
        };
        [Vec::new()].into_iter().chain(unconnected_groups(graph.model)).map(extreme).collect()
    }

    fn fit(
        &mut self,
        whole: &EventGraph,
        formula: &mut Formula,
        values: &Assignment,
        limit: TimeLimit,
    ) -> Result<Fit, Stop> {
        let (picks, needed) = (&formula.picks_in(values), formula.needed(values));
        let claims = self.claims.bits.iter().filter(|&(_, &bit)| values[bit] && needed[bit.gate()]);
        let claims = &BTreeMap::from_iter(claims.map(|(&precedence, &bit)| (precedence, bit)));
        let conflicts = match schedule(whole, formula, picks, claims, limit)? {
            Ok(schedule) => return schedule.settle_races(whole, picks, limit).map(Fit::Yes),
            Err(conflicts) => conflicts,
        };
        Ok(match schedule(whole, formula, &whole.no_picks(), claims, limit)? {
            Ok(schedule) => {
                Fit::Overloaded { unloaded: schedule.settle_races(whole, picks, limit)?, conflicts }
            }
            Err(conflicts) => {
                conflicts.iter().for_each(|causes| formula.rule_out(causes));
                Fit::No
            }
        })
    }

    fn has_left(&mut self, slice: &Slice, formula: &mut Formula, departure: Precedence) -> Bit {
        self.claims.bit(slice, formula, departure)
    }

    fn prevents(
        &mut self,
        slice: &Slice,
        graph: &EventGraph,
        formula: &mut Formula,
        scenario: &Scenario,
    ) -> Bit {
        let claim = |precedence| self.claims.bit(slice, formula, precedence);
        let claims = Vec::from_iter(scenario.blocking_precedences(graph).into_iter().map(claim));
        formula.logic.circuit.any(claims)
    }
}

/// The receivers, in a few groups within which no process sends to another.
fn unconnected_groups(model: &Model) -> Vec<Vec<ProcessId>> {
    let links =
        model.message_ids().flat_map(|m| model.receivers(m).map(move |to| (model.sender(m), to)));
    let links = BTreeSet::from_iter(links);
    let mut groups: Vec<Vec<ProcessId>> = Vec::new();
    for receiver in BTreeSet::from_iter(links.iter().map(|&(_, to)| to)) {
        let is_linked = |&other: &ProcessId| {
            links.contains(&(receiver, other)) || links.contains(&(other, receiver))
        };
        match groups.iter_mut().find(|group| !group.iter().any(is_linked)) {
            Some(group) => group.push(receiver),
            None => groups.push(vec![receiver]),
        }
    }
    groups.truncate(MOST_GROUPS);
    groups
}
