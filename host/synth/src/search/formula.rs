//! The SAT problem of a search: its picks, and everything learned so far.

use holdfast_model::Step;

use crate::limits::{Stop, TimeLimit};
use crate::logic::{Assignment, Bit, Logic, Solver};
use crate::period::{EventGraph, Picks};

pub(crate) struct Formula {
    pub(super) logic: Logic,
    pub(super) solver: Solver,
    /// By job and then by candidate, whether it runs.
    pub(super) picks: Vec<Vec<Bit>>,
    /// By slot, whether it is filled.
    filled: Vec<Bit>,
}

impl Formula {
    pub(super) fn new(graph: &EventGraph, limit: TimeLimit) -> Result<Formula, Stop> {
        let (mut logic, mut solver) = (Logic::default(), Solver::new());
        let circuit = &mut logic.circuit;
        let (mut picks, mut filled) = (Vec::new(), Vec::<Bit>::new());
        let mut last_place = None;
        for job in &graph.jobs {
            if !job.is_slot {
                picks.push(vec![Bit::TRUE]);
                continue;
            }
            let options = Vec::from_iter(job.candidates.iter().map(|_| circuit.free()));
            solver.require(circuit.at_most(1, &options, limit)?);
            let any = circuit.any(options.iter().copied());
            // The slots of one entry are alike, so they are filled from the front.
            let place = Some((job.process, job.step));
            if let Some(&previous) = filled.last().filter(|_| place == last_place) {
                solver.require(circuit.or(previous, !any));
            }
            last_place = place;
            filled.push(any);
            picks.push(options);
        }
        let mut formula = Formula { logic, solver, picks, filled };
        formula.require_awaited_sends(graph);
        Ok(formula)
    }

    fn require_awaited_sends(&mut self, graph: &EventGraph) {
        let model = graph.model;
        let slots = graph.jobs.iter().filter(|job| job.is_slot);
        for (slot, filled) in slots.zip(self.filled.clone()) {
            let Step::Slots(entry) = &model[slot.process].steps[slot.step] else { continue };
            for var in &entry.awaited {
                let mut ways = vec![!filled];
                for frame in
                    graph.incoming[graph.inboxes[var.0].0].iter().map(|&d| graph.frame_of(d))
                {
                    let options =
                        graph.jobs[frame.job].candidates.iter().zip(&self.picks[frame.job]);
                    let sends = options.filter(|(a, _)| a.statement.sends() == Some(frame.message));
                    ways.extend(sends.map(|(_, &bit)| bit));
                }
                self.require_any(ways);
            }
        }
    }

    pub(super) fn solve(
        &mut self,
        assumed: &[Bit],
        limit: TimeLimit,
    ) -> Result<Option<Assignment>, Stop> {
        self.solver.solve(&self.logic.circuit, assumed, limit)
    }

    pub(super) fn require_any(&mut self, bits: impl IntoIterator<Item = Bit>) {
        self.solver.require(self.logic.circuit.any(bits));
    }

    pub(super) fn picks_at_most(&mut self, most: usize, limit: TimeLimit) -> Result<Bit, Stop> {
        self.logic.circuit.at_most(most, &self.filled, limit)
    }

    pub(super) fn picks_in(&self, values: &Assignment) -> Picks {
        self.picks.iter().map(|options| options.iter().position(|&bit| values[bit])).collect()
    }

    pub(super) fn picks_are(&mut self, picks: &Picks) -> Bit {
        let agreements = self.picks.iter().zip(picks).flat_map(|(options, &pick)| {
            options.iter().enumerate().map(move |(index, bit)| bit.negate_if(pick != Some(index)))
        });
        self.logic.circuit.all(agreements)
    }
}
