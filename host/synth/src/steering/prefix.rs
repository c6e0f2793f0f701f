//! A run from boot, as far as it has been chosen. It grows only by periods that have been played on
//! the system's own circuit.

use std::collections::BTreeMap;

use holdfast_model::FunctionId;

use super::watched::{Cone, Freedom, Watched};
use crate::logic::{Table, Word};
use crate::proof::system::Run;

#[derive(Clone, Default)]
pub(super) struct Prefix {
    pub(super) periods: Run,
    /// By register, its value after them.
    pub(super) state: Vec<i64>,
    /// The results that it takes functions to have, and that nobody has seen.
    pub(super) guesses: Table,
    /// Each point that it reaches, with the first period that does.
    pub(super) reaches: BTreeMap<usize, usize>,
}

/// What the periods of one search must keep to, and the part of the system that it is about.
pub(super) struct Rules<'a> {
    pub(super) watched: &'a Watched<'a>,
    pub(super) freedom: Freedom,
    pub(super) cone: Cone,
}

impl Prefix {
    pub(super) fn at_boot(watched: &Watched) -> Prefix {
        let state = watched.system.registers.iter().map(|register| register.init).collect();
        Prefix { state, ..Prefix::default() }
    }

    /// The result that this run must give to a call, if it is settled.
    pub(super) fn result(&self, watched: &Watched, call: &(FunctionId, Vec<i64>)) -> Option<i64> {
        watched.known.all.get(call).or_else(|| self.guesses.get(call)).copied()
    }

    /// What `periods` would add to this run. `None` if they break the `rules`.
    pub(super) fn play(&self, rules: &Rules, periods: &[Vec<bool>]) -> Option<Prefix> {
        let Rules { watched, freedom, ref cone } = *rules;
        let system = &watched.system;
        let mut next = Prefix { state: self.state.clone(), ..Prefix::default() };
        let mut free = vec![false; system.circuit.gates().len()];
        for (number, choices) in (self.periods.len()..).zip(periods) {
            for (register, value) in system.registers.iter().zip(&next.state) {
                for (place, bit) in register.now.iter().enumerate() {
                    free[bit.gate()] = value >> place & 1 == 1;
                }
            }
            system.choices.iter().zip(choices).for_each(|(bit, &value)| free[bit.gate()] = value);
            let values = system.circuit.evaluate(|gate| free[gate]);
            let is_usual = watched.usual.iter().all(|&bit| values[bit]);
            if !values[watched.playable] || (freedom < Freedom::All && !is_usual) {
                return None;
            }
            for (index, call) in system.calls.iter().enumerate() {
                let (call, result) = call.entry(&values);
                let may_guess = freedom > Freedom::None || !cone.calls.contains(&index);
                let settled = match self.result(watched, &call) {
                    Some(settled) => settled,
                    None if may_guess => *next.guesses.entry(call).or_insert(result),
                    None => return None,
                };
                if settled != result {
                    return None;
                }
            }
            for (point, _) in watched.points.iter().enumerate().filter(|&(_, &bit)| values[bit]) {
                next.reaches.entry(point).or_insert(number);
            }
            for (register, value) in system.registers.iter().zip(&mut next.state) {
                *value = Word::of_type(register.ty, register.next.iter().copied()).value(&values);
            }
        }
        Some(Prefix { periods: periods.to_vec(), ..next })
    }

    /// `next` must come from [`Self::play`].
    pub(super) fn append(&mut self, next: Prefix) {
        self.periods.extend(next.periods);
        self.state = next.state;
        self.guesses.extend(next.guesses);
        for (point, period) in next.reaches {
            self.reaches.entry(point).or_insert(period);
        }
    }
}
