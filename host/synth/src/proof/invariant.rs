//! A condition on the state between periods, which can be asked of any copy of that state.

use super::system::{State, System};
use crate::logic::{Bit, Circuit, Copier, Word};

/// Claimed to be true at the end of every period. It need not be true at boot.
///
/// It names registers by their `id`, so it fits every system that has those which it mentions.
pub(super) struct Invariant {
    circuit: Circuit,
    /// The registers that it mentions, and the free bits that stand for each.
    registers: Vec<(usize, Vec<Bit>)>,
    holds: Bit,
    /// Pairs of registers that are equal. This is a part of the condition.
    equalities: Vec<(usize, usize)>,
}

impl Invariant {
    /// `condition` is given a state of `system`, and `equalities` are indices into that.
    pub(super) fn new(
        system: &System,
        equalities: &[(usize, usize)],
        condition: impl FnOnce(&mut Circuit, &State) -> Bit,
    ) -> Invariant {
        let mut circuit = Circuit::default();
        let state = system.any_state(&mut circuit);
        let mut parts = vec![condition(&mut circuit, &state)];
        parts.extend(equalities.iter().map(|&(a, b)| circuit.equal(&state[a], &state[b])));
        let holds = circuit.all(parts);

        let mut cone = vec![false; circuit.gates().len()];
        circuit.extend_cone(&mut cone, [holds]);
        let registers = (system.registers.iter().zip(&state))
            .map(|(register, word)| (register.id, word.bits().take(register.now.len()).collect()))
            .filter(|(_, bits): &(_, Vec<Bit>)| bits.iter().any(|bit| cone[bit.gate()]))
            .collect();
        let id = |register: usize| system.registers[register].id;
        let equalities = equalities.iter().map(|&(a, b)| (id(a), id(b))).collect();
        Invariant { circuit, registers, holds, equalities }
    }

    pub(super) fn always_true() -> Invariant {
        let (registers, equalities) = (Vec::new(), Vec::new());
        Invariant { circuit: Circuit::default(), registers, holds: Bit::TRUE, equalities }
    }

    pub(super) fn is_always_true(&self) -> bool {
        self.holds == Bit::TRUE
    }

    /// Both this and `other`.
    pub(super) fn and(&self, other: &Invariant, system: &System) -> Invariant {
        let equalities = [self.equalities(system), other.equalities(system)].concat();
        Invariant::new(system, &equalities, |circuit, state| {
            let both = [self, other].map(|part| part.holds_in(system, circuit, state));
            circuit.all(both)
        })
    }

    /// `state` is a state of `system`, in `circuit`.
    pub(super) fn holds_in(&self, system: &System, circuit: &mut Circuit, state: &[Word]) -> Bit {
        let mut copier = Copier::new(&self.circuit);
        for (id, bits) in &self.registers {
            copier.replace(bits, state[system.index_of(*id)].bits());
        }
        copier.copy(circuit, self.holds)
    }

    /// Whether `state` is that at boot or meets the condition, as the start of each period does.
    pub(super) fn allows_start(
        &self,
        system: &System,
        circuit: &mut Circuit,
        state: &[Word],
    ) -> Bit {
        let at_boot = self.registers.iter().map(|&(id, _)| {
            let index = system.index_of(id);
            circuit.equal(&state[index], &Word::constant(system.registers[index].init))
        });
        let at_boot = Vec::from_iter(at_boot);
        let (at_boot, holds) = (circuit.all(at_boot), self.holds_in(system, circuit, state));
        circuit.or(at_boot, holds)
    }

    /// As indices into the registers of `system`.
    pub(super) fn equalities(&self, system: &System) -> Vec<(usize, usize)> {
        self.equalities.iter().map(|&(a, b)| (system.index_of(a), system.index_of(b))).collect()
    }
}
