//! Turns a run that breaks one proposal into a formula that every solution satisfies.

use holdfast_model::MessageId;

use super::encoding::OrderEncoding;
use super::formula::{Formula, picks_are, sends};
use crate::limits::{Stop, TimeLimit};
use crate::logic::{Assignment, Bit};
use crate::period::{
    Arrivals, Environment, EventGraph, Occurrence, Period, Property, Scenario, Site, State,
};
use crate::slice::Slice;

/// A longer run costs too much to play against all picks, and only rules out those it refuted.
const LONGEST_REPLAYED_RUN: usize = 32;

/// Learns from the counterexamples of one slice.
pub(super) struct Learner<'a, C> {
    pub(super) slice: &'a Slice,
    pub(super) graph: &'a EventGraph<'a>,
    pub(super) property: &'a Property<'a>,
    /// By job of the slice and then by candidate, whether it runs.
    pub(super) picks: Vec<Vec<Bit>>,
    pub(super) formula: &'a mut Formula,
    pub(super) encoding: &'a mut C,
    /// The proposal that was refuted.
    pub(super) values: &'a mut Assignment,
    pub(super) limit: TimeLimit<'a>,
}

impl<C: OrderEncoding> Learner<'_, C> {
    /// Requires what `run` teaches, so that the proposal does not come again.
    pub(super) fn learn(mut self, run: &[Scenario], extremes: &[Arrivals]) -> Result<(), Stop> {
        let Learner { slice, graph, limit, .. } = self;
        let mut ways_out = Vec::new();
        if run.len() <= LONGEST_REPLAYED_RUN {
            let environments = run.iter().map(|scenario| self.environment(scenario));
            let environments = environments.collect::<Result<Vec<_>, Stop>>()?;
            // The stronger constraint: survive these inputs and faults in an order that is allowed.
            for extreme in extremes {
                let survives = self.survives(environments.iter().map(|each| (each, extreme)))?;
                self.formula.solver.require(survives);
                if !self.is_true(survives) {
                    return Ok(());
                }
            }
            let orders = Vec::from_iter(run.iter().map(|scenario| scenario.arrivals(graph)));
            ways_out.push(self.survives(environments.iter().zip(&orders))?);
        } else {
            ways_out.push(!picks_are(&mut self.formula.logic.circuit, &self.picks, self.values));
            for (_, departure) in run.iter().flat_map(|period| period.avoidable_losses(graph)) {
                ways_out.push(self.encoding.has_left(slice, self.formula, departure));
            }
        }
        for scenario in run.chunk_by(|a, b| a.events == b.events).map(|alike| &alike[0]) {
            self.formula.logic.circuit.check(limit)?;
            ways_out.push(self.encoding.prevents(slice, graph, self.formula, scenario));
        }
        self.formula.require_any(ways_out);
        Ok(())
    }

    /// Whether `bit` is true of the proposal, which claims nothing that was made after it.
    fn is_true(&mut self, bit: Bit) -> bool {
        let values = std::mem::take(self.values);
        *self.values = self.formula.logic.circuit.evaluate_rest(values, |_| false);
        self.values[bit]
    }

    /// Whether a proposal keeps the property through these periods, from boot.
    fn survives<'p>(
        &mut self,
        periods: impl Iterator<Item = (&'p Environment, &'p Arrivals)>,
    ) -> Result<Bit, Stop> {
        let Learner { graph, property, ref picks, limit, .. } = *self;
        let logic = &mut self.formula.logic;
        let (mut state, mut survives) = (State::at_boot(graph, logic), Bit::TRUE);
        for (environment, arrivals) in periods {
            let end = Period { graph, picks, environment, arrivals }.run(logic, &state, limit)?;
            let met = end.meets(logic, &property.goals, limit)?;
            let few_frames = end.keeps_frame_bound(logic, property.most_frames, limit)?;
            survives = logic.circuit.all([survives, met, few_frames]);
            state = end.state;
        }
        Ok(survives)
    }

    /// The inputs and faults of `scenario`, for any proposal.
    ///
    /// A fault that struck a message's second send strikes its second send in every proposal, in
    /// whichever slot that is. Otherwise a proposal could escape by moving a pick to another slot.
    /// A process that stops loses a frame only if the proposal lets that be queued.
    fn environment(&mut self, scenario: &Scenario) -> Result<Environment, Stop> {
        let graph = self.graph;
        let mut environment = scenario.environment(graph, &mut self.formula.logic);
        let mut struck = Vec::new();
        for &(site, _) in &scenario.strikes {
            if let Site::Occurrence(Occurrence { fault, harm, frame: Some(frame) }) =
                graph.sites[site]
            {
                let (_, wrong) =
                    std::mem::replace(&mut environment.strikes[site], (Bit::FALSE, Vec::new()));
                struck.push((fault, harm, frame, wrong));
            }
        }
        for (fault, harm, frame, wrong) in struck {
            let frames = self.frames_of(graph.frames[frame].message);
            let picked = Vec::from_iter(frames.iter().filter(|&&(_, bit)| self.is_true(bit)));
            let Some(rank) = picked.iter().position(|&&(other, _)| other == frame) else {
                continue;
            };
            let logic = &mut self.formula.logic;
            // For each number up to `rank`, whether just so many of the earlier frames are picked.
            let mut so_far = Vec::from_iter((0..=rank).map(|count| Bit::from(count == 0)));
            for &(frame, is_picked) in &frames {
                logic.circuit.check(self.limit)?;
                let same = Occurrence { fault, harm, frame: Some(frame) };
                let site = graph.occurrences(graph.frames[frame].job).find(|&(_, it)| it == same);
                let (site, _) = site.expect("a fault strikes all the frames of a message alike");
                let (strikes, others) = &mut environment.strikes[site];
                let has_rank = logic.circuit.and(is_picked, so_far[rank]);
                *strikes = logic.circuit.or(*strikes, has_rank);
                *others = Vec::from_iter(wrong.iter().enumerate().map(|(signal, &wrong)| {
                    others.get(signal).map_or(wrong, |&other| logic.choose(has_rank, wrong, other))
                }));
                for count in (0..=rank).rev() {
                    let one_fewer = count.checked_sub(1).map_or(Bit::FALSE, |fewer| so_far[fewer]);
                    so_far[count] = logic.circuit.choose(is_picked, one_fewer, so_far[count]);
                }
            }
        }
        for (site, departure) in scenario.avoidable_losses(graph) {
            let has_left = self.encoding.has_left(self.slice, self.formula, departure);
            environment.strikes[site].0 = !has_left;
        }
        Ok(environment)
    }

    /// Each frame of `message`, in order, with whether an action that sends it is picked.
    fn frames_of(&mut self, message: MessageId) -> Vec<(usize, Bit)> {
        let Learner { graph, ref picks, .. } = *self;
        let circuit = &mut self.formula.logic.circuit;
        let frames = graph.frames.iter().enumerate().filter(|(_, frame)| frame.message == message);
        frames.map(|(index, frame)| (index, sends(circuit, graph, picks, frame))).collect()
    }
}
