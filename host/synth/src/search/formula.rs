//! The SAT problem of a search: its picks, and everything learned so far.

use std::collections::BTreeMap;

use holdfast_model::Step;

use super::components::Components;
use crate::limits::{Stop, TimeLimit};
use crate::logic::{Assignment, Bit, Circuit, Logic};
use crate::period::{EventGraph, Frame, Picks};

pub(crate) struct Formula {
    pub(super) logic: Logic,
    pub(super) solver: Components,
    /// By job and then by candidate, whether it runs.
    pub(super) picks: Vec<Vec<Bit>>,
    /// The same for slots alone: by action of a pool, and then by slot of its entry.
    pub(super) picks_by_action: Vec<Vec<Bit>>,
    /// By bit that is guessed to be false, what is left to [rule out](Self::rule_out) if it cannot
    /// be. `None` once that has happened.
    guesses: BTreeMap<Bit, Option<Vec<Vec<Bit>>>>,
}

impl Formula {
    pub(super) fn new(graph: &EventGraph, limit: TimeLimit) -> Result<Formula, Stop> {
        let (mut logic, mut solver) = (Logic::default(), Components::default());
        let circuit = &mut logic.circuit;
        let (mut picks, mut picks_by_action) = (Vec::<Vec<Bit>>::new(), Vec::new());
        for entry in graph.entries() {
            if !entry[0].is_slot {
                picks.push(vec![Bit::TRUE]);
                continue;
            }
            let (first, pool) = (picks.len(), 0..entry[0].candidates.len());
            let mut previous = Bit::TRUE;
            for _ in entry {
                let options = Vec::from_iter(pool.clone().map(|_| circuit.free()));
                solver.require(circuit.at_most(1, &options, limit)?);
                // The slots of one entry are alike, so they are filled from the front.
                let is_filled = circuit.any(options.iter().copied());
                solver.require(circuit.or(previous, !is_filled));
                previous = is_filled;
                picks.push(options);
            }
            picks_by_action.extend(pool.map(|c| picks[first..].iter().map(|o| o[c]).collect()));
        }
        let mut formula =
            Formula { logic, solver, picks, picks_by_action, guesses: BTreeMap::new() };
        formula.require_awaited_sends(graph);
        Ok(formula)
    }

    fn require_awaited_sends(&mut self, graph: &EventGraph) {
        for (index, job) in graph.jobs.iter().enumerate() {
            let Step::Slots(entry) = &graph.model[job.process].steps[job.step] else { continue };
            for var in &entry.awaited {
                let circuit = &mut self.logic.circuit;
                let mut ways = vec![!circuit.any(self.picks[index].iter().copied())];
                for &delivery in &graph.incoming[graph.inboxes[var.0].0] {
                    ways.push(sends(circuit, graph, &self.picks, graph.frame_of(delivery)));
                }
                self.require_any(ways);
            }
        }
    }

    pub(super) fn require_any(&mut self, bits: impl IntoIterator<Item = Bit>) {
        self.solver.require(self.logic.circuit.any(bits));
    }

    /// Rules out every proposal of which the last of `causes` is true. That one implies the others.
    ///
    /// The exact cause of a conflict ties together components that had nothing in common, and there
    /// may be very many ways around it that fail in the same way. So at first it is only guessed
    /// that a solution can do without a broader one. No proof rests on a guess.
    pub(super) fn rule_out(&mut self, causes: &[Bit]) {
        let (&broadest, rest) = causes.split_first().expect("there is an exact cause");
        if rest.is_empty() {
            self.solver.require(!broadest);
        } else if broadest != Bit::TRUE
            && broadest != rest[0]
            && let Some(put_off) = self.guesses.entry(broadest).or_insert(Some(Vec::new()))
        {
            put_off.push(rest.to_vec());
        } else {
            self.rule_out(rest);
        }
    }

    /// `None` if some proposal makes all of `assumed` true. Otherwise those that are to blame.
    pub(super) fn core(
        &mut self,
        assumed: &[Bit],
        limit: TimeLimit,
    ) -> Result<Option<Vec<Bit>>, Stop> {
        self.solver.core(&self.logic.circuit, assumed, limit)
    }

    /// A proposal that makes all of `assumed` true and agrees with every guess, or else those of
    /// both that are to blame.
    pub(super) fn proposal(
        &mut self,
        assumed: &[Bit],
        limit: TimeLimit,
    ) -> Result<Result<Assignment, Vec<Bit>>, Stop> {
        let guesses = self.guesses.iter().filter(|(_, put_off)| put_off.is_some());
        let all = Vec::from_iter(assumed.iter().copied().chain(guesses.map(|(&bit, _)| !bit)));
        Ok(self
            .core(&all, limit)?
            .map_or_else(|| Ok(self.solver.solution(&self.logic.circuit)), Err))
    }

    /// Replaces the guesses in `core` by what they stood for.
    pub(super) fn withdraw_guesses(&mut self, core: &[Bit]) {
        let put_off = core.iter().filter_map(|&bit| self.guesses.get_mut(&!bit)?.take());
        Vec::from_iter(put_off.flatten()).iter().for_each(|causes| self.rule_out(causes));
    }

    /// By gate, whether what is required rests on its value. SAT sets many bits for no reason.
    pub(super) fn needed(&self, values: &Assignment) -> Vec<bool> {
        self.logic.circuit.justify(self.solver.required(), values)
    }

    pub(super) fn picks_in(&self, values: &Assignment) -> Picks {
        self.picks.iter().map(|options| options.iter().position(|&bit| values[bit])).collect()
    }
}

/// Whether one of `picks` is an action that sends `frame`.
pub(super) fn sends(
    circuit: &mut Circuit,
    graph: &EventGraph,
    picks: &[Vec<Bit>],
    frame: &Frame,
) -> Bit {
    let options = graph.jobs[frame.job].candidates.iter().zip(&picks[frame.job]);
    let sends = options.filter(|(action, _)| action.statement.sends() == Some(frame.message));
    circuit.any(sends.map(|(_, &bit)| bit))
}

/// Whether `picks` are as in `values`.
pub(super) fn picks_are(circuit: &mut Circuit, picks: &[Vec<Bit>], values: &Assignment) -> Bit {
    circuit.all(picks.iter().flatten().map(|&bit| bit.negate_if(!values[bit])))
}
