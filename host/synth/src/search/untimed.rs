//! The order that there could be if actions and frames took no time: any total order that keeps
//! the precedences between the given windows. It tells `no-schedule` from `no-mechanism`.

use std::collections::BTreeMap;

use super::encoding::{Fit, OrderEncoding};
use super::formula::Formula;
use crate::digraph::ranks;
use crate::limits::{Stop, TimeLimit};
use crate::logic::{Assignment, Bit};
use crate::period::{Arrivals, EventGraph, Lag, Precedence, Scenario};
use crate::slice::Slice;
use crate::timing::{Constraints, Rule, Schedule, Timeline};

pub(crate) struct UntimedOrder {
    loosest: Timeline,
    /// By pair of jobs that has come up, the lower first, whether they run in that order. A frame
    /// arrives as it is sent.
    choices: BTreeMap<(usize, usize), Bit>,
}

impl OrderEncoding for UntimedOrder {
    fn new(whole: &EventGraph) -> UntimedOrder {
        UntimedOrder { loosest: Timeline::loosest(whole), choices: BTreeMap::new() }
    }

    fn extremes(
        &mut self,
        slice: &Slice,
        graph: &EventGraph,
        formula: &mut Formula,
    ) -> Vec<Arrivals> {
        vec![self.arrivals(slice, graph, formula)]
    }

    fn fit(
        &mut self,
        whole: &EventGraph,
        formula: &mut Formula,
        values: &Assignment,
        limit: TimeLimit,
    ) -> Result<Fit, Stop> {
        let mut schedule = Schedule::new(Constraints::untimed(whole, &self.loosest))
            .map_err(|_| Stop::Bug("the given windows have no order".to_owned()))?;
        let (needed, mut has_cycle) = (formula.needed(values), false);
        for (&(lower, higher), &bit) in self.choices.iter().filter(|(_, bit)| needed[bit.gate()]) {
            limit.check()?;
            let (first, second) = if values[bit] { (lower, higher) } else { (higher, lower) };
            let Err(cycle) = schedule.add(Precedence { first, lag: Lag::Skew, second }) else {
                continue;
            };
            let choices = cycle.chain.iter().filter_map(|gap| {
                let Rule::Order(Precedence { first, second, .. }) = gap.rule else { return None };
                self.choices.get(&(first.min(second), first.max(second)))
            });
            let exact = formula.logic.circuit.all(choices.map(|&bit| bit.negate_if(!values[bit])));
            formula.rule_out(&[bit.negate_if(!values[bit]), exact]);
            has_cycle = true;
        }
        if has_cycle {
            return Ok(Fit::No);
        }
        let spans = schedule.settle_races(whole, &formula.picks_in(values), limit)?.spans;
        let mut jobs = Vec::from_iter(0..spans.len());
        jobs.sort_by_key(|&job| spans[job].release);
        Ok(Fit::Yes(Timeline::serial(&ranks(&jobs))))
    }

    fn has_left(&mut self, _: &Slice, _: &mut Formula, _: Precedence) -> Bit {
        Bit::TRUE
    }

    fn prevents(
        &mut self,
        slice: &Slice,
        graph: &EventGraph,
        formula: &mut Formula,
        scenario: &Scenario,
    ) -> Bit {
        let proposed = self.arrivals(slice, graph, formula).races(graph);
        let circuit = &mut formula.logic.circuit;
        let races = proposed.into_iter().zip(scenario.arrivals(graph).races(graph));
        let chosen = races.filter(|(proposed, _)| proposed.when.as_constant().is_none());
        let changes =
            Vec::from_iter(chosen.map(|(proposed, seen)| circuit.xor(proposed.when, seen.when)));
        circuit.any(changes)
    }
}

impl UntimedOrder {
    fn arrivals(&mut self, slice: &Slice, graph: &EventGraph, formula: &mut Formula) -> Arrivals {
        let moment = |event| graph.delivery_at(event).map_or(event, |d| graph.frame_of(d).job);
        Arrivals::new(graph, |first, second| {
            let (first, second) = (moment(first), moment(second));
            if graph.jobs[first].process == graph.jobs[second].process {
                return (first <= second).into();
            }
            let [first, second] = [first, second].map(|job| slice.whole_job(job));
            let is_given =
                |first, second| self.loosest.meets(Precedence { first, lag: Lag::Skew, second });
            if is_given(first, second) || is_given(second, first) {
                return is_given(first, second).into();
            }
            let choice = self.choices.entry((first.min(second), first.max(second)));
            choice.or_insert_with(|| formula.logic.circuit.free()).negate_if(second < first)
        })
    }
}
