//! Narrows a system to some of its goals.

use super::invariant::Invariant;
use super::system::{Register, System};
use crate::logic::Bit;

impl System {
    /// The system that only `goals` can break, without the registers that do not matter to them.
    /// It assumes each of the `proven` goals and invariants that shares a register with them.
    pub(super) fn focus(&self, goals: &[usize], proven: &[(&[usize], &Invariant)]) -> System {
        let broken_by =
            |goals: &[usize]| Vec::from_iter(goals.iter().map(|&goal| self.goals[goal]));
        let own = self.registers_behind(broken_by(goals));
        let mut focus = self.clone();
        for &(others, invariant) in proven {
            let theirs = self.registers_behind(broken_by(others));
            if own.iter().zip(theirs).any(|(&own, theirs)| own && theirs) {
                let broken = focus.circuit.any(broken_by(others));
                focus.legal = focus.circuit.and(focus.legal, !broken);
                focus.assume(invariant);
            }
        }
        focus.broken = focus.circuit.any(broken_by(goals));

        let arguments = self.calls.iter().flat_map(|call| call.bits());
        let roots = arguments.chain([focus.legal, focus.broken]).collect();
        let mut matters = focus.registers_behind(roots).into_iter();
        focus.registers.retain(|_| matters.next() == Some(true));
        focus
    }

    /// Makes a period legal only if `invariant` allows the state in which it starts.
    pub(super) fn assume(&mut self, invariant: &Invariant) {
        let mut circuit = std::mem::take(&mut self.circuit);
        let is_allowed = invariant.allows_start(self, &mut circuit, &self.state_now());
        self.legal = circuit.and(self.legal, is_allowed);
        self.circuit = circuit;
    }

    /// The registers that can affect `goal`.
    pub(crate) fn registers_of(&self, goal: usize) -> Vec<&Register> {
        let matters = self.registers.iter().zip(self.registers_behind(vec![self.goals[goal]]));
        matters.filter(|&(_, matters)| matters).map(|(register, _)| register).collect()
    }

    /// By register, whether its value can affect one of `roots`, now or in a later period.
    fn registers_behind(&self, mut roots: Vec<Bit>) -> Vec<bool> {
        let mut matters = vec![false; self.registers.len()];
        let mut cone = vec![false; self.circuit.gates().len()];
        while !roots.is_empty() {
            self.circuit.extend_cone(&mut cone, roots.drain(..));
            for (register, matters) in self.registers.iter().zip(&mut matters) {
                if !*matters && register.now.iter().any(|bit| cone[bit.gate()]) {
                    *matters = true;
                    roots.extend(&register.next);
                }
            }
        }
        matters
    }
}
