//! Whether a period reaches a cover point.
//!
//! A proof that none does must stand for the boards. So a fault counts here wherever a campaign
//! could count it, even if nobody is there to get the frame that it strikes.

use holdfast_model::{
    ActionId, BinaryOp, CoverPoint, FaultKind, FaultLocation, Harm, Operand, Origin, ProcessId,
    StopPoint,
};

use super::execute::{Period, PeriodEnd};
use super::site::Site;
use crate::limits::{Stop, TimeLimit};
use crate::logic::{Bit, Logic, Scope, Value};

impl Period<'_> {
    /// For a model with no slots.
    pub(crate) fn reaches(
        &self,
        logic: &mut Logic,
        end: &PeriodEnd,
        point: &CoverPoint,
        limit: TimeLimit,
    ) -> Result<Bit, Stop> {
        let branch = match point {
            CoverPoint::Branch(branch) => branch,
            CoverPoint::Fault(location) => return Ok(self.is_struck(logic, end, *location)),
        };
        let action = match branch.origin {
            Origin::Action(action) => action,
            Origin::Goal(_) => return end.meets(logic, &[&branch.condition], limit),
        };
        let seen = &end.readings[self.job_of(action)].seen;
        let scope = Scope { read: &|operand| seen[&operand], pasts: &[], healthy: &[] };
        let is_true = logic.test(&branch.condition, scope, limit)?;
        let runs = self.runs(logic, end, action);
        Ok(logic.circuit.and(runs, is_true))
    }

    fn job_of(&self, action: ActionId) -> usize {
        self.graph.programs[action.process.0].start + action.index
    }

    fn runs(&self, logic: &mut Logic, end: &PeriodEnd, action: ActionId) -> Bit {
        let job = self.job_of(action);
        let is_due = end.readings[job].runs.expect("there is no slot");
        logic.circuit.and(is_due, end.failures.is_up[job])
    }

    fn is_struck(&self, logic: &mut Logic, end: &PeriodEnd, location: FaultLocation) -> Bit {
        let conditions = match location {
            FaultLocation::Action { action, harm } => {
                let has_target = match harm {
                    Harm::WrongInput(_) | Harm::Forgery => Bit::TRUE,
                    Harm::Silence => end.sent[self.frame_of(action)],
                    Harm::Loss | Harm::LossAt(_) | Harm::Corruption => {
                        self.is_on_bus(logic, end, action)
                    }
                };
                [self.runs(logic, end, action), has_target, self.harms(logic, end, action, harm)]
            }
            FaultLocation::Stop { point: StopPoint { process, after }, kind } => {
                let is_up = &end.failures.is_up[self.graph.programs[process.0].clone()];
                let gets_there = is_up[..after].last().copied().unwrap_or(Bit::TRUE);
                let goes_on = is_up.get(after).copied().unwrap_or(Bit::FALSE);
                [self.fails(logic, process, kind), gets_there, !goes_on]
            }
            FaultLocation::Queued { send, kind } => {
                let mut sites = self.graph.jobs[self.job_of(send)].details.clone();
                // A frame with no receiver has no site.
                let site =
                    sites.find(|&site| matches!(self.graph.sites[site], Site::Queued { .. }));
                let is_lost = site.map_or(Bit::TRUE, |site| self.environment.strikes[site].0);
                let is_queued = [self.runs(logic, end, send), self.is_on_bus(logic, end, send)];
                [self.fails(logic, send.process, kind), logic.circuit.all(is_queued), is_lost]
            }
            FaultLocation::Unhealthy(process) => return end.failures.byzantine[process.0],
        };
        logic.circuit.all(conditions)
    }

    fn frame_of(&self, send: ActionId) -> usize {
        self.graph.jobs[self.job_of(send)].frames.start
    }

    /// Whether `send` has a frame to lose, if it runs: its own, or a forged one.
    fn is_on_bus(&self, logic: &mut Logic, end: &PeriodEnd, send: ActionId) -> Bit {
        let is_forged = self.harms(logic, end, send, Harm::Forgery);
        logic.circuit.or(end.sent[self.frame_of(send)], is_forged)
    }

    fn fails(&self, logic: &mut Logic, process: ProcessId, kind: FaultKind) -> Bit {
        let faults = &self.graph.model.faults;
        let sites = self.graph.failure_sites();
        let sites = sites.filter(|&(_, fault, of)| (faults[fault].kind, of) == (kind, process));
        logic.circuit.any(sites.map(|(site, ..)| self.environment.strikes[site].0))
    }

    /// Whether `harm` is chosen for `action`, with a value that is wrong if it brings one.
    fn harms(&self, logic: &mut Logic, end: &PeriodEnd, action: ActionId, harm: Harm) -> Bit {
        let (graph, job) = (self.graph, self.job_of(action));
        let right: Vec<Value> = match harm {
            Harm::Loss | Harm::LossAt(_) | Harm::Silence => Vec::new(),
            Harm::WrongInput(input) => Vec::from_iter(self.environment.inputs[input.0]),
            Harm::Corruption | Harm::Forgery => {
                let sources = graph.model[graph.frames[self.frame_of(action)].message].sources();
                sources.map(|var| end.readings[job].seen[&Operand::Value(var)]).collect()
            }
        };
        let sites = graph.jobs[job].sites.clone().chain(graph.jobs[job].details.clone());
        let mut chosen = Vec::new();
        for site in sites.filter(|&site| graph.sites[site].harm().is_some_and(|(h, _)| h == harm)) {
            let (strikes, ref wrong) = self.environment.strikes[site];
            let mut is_wrong = Bit::from(right.is_empty());
            for (&wrong, &right) in wrong.iter().zip(&right) {
                let differs = logic.binary(BinaryOp::Ne, wrong, right);
                let differs = logic.truth(differs);
                is_wrong = logic.circuit.or(is_wrong, differs);
            }
            chosen.push(logic.circuit.and(strikes, is_wrong));
        }
        // A lie has no site in a frame with no receiver.
        let is_chosen = if chosen.is_empty() { Bit::TRUE } else { logic.circuit.any(chosen) };
        let can_lie = match harm.kind() == FaultKind::Byzantine {
            true => end.failures.byzantine[action.process.0],
            false => Bit::TRUE,
        };
        logic.circuit.and(is_chosen, can_lie)
    }
}
