//! Infers facts about the state between periods, in the manner of Houdini: guess many, and drop
//! each that a period can break, until those that are left keep each other true.

use std::collections::BTreeSet;

use holdfast_model::{BinaryOp, Type};
use tracing::debug;

use super::invariant::Invariant;
use super::system::{Register, State, System, merge};
use crate::limits::{Stop, TimeLimit};
use crate::logic::{Bit, Circuit, Solver, Word};
use crate::period::StateKind;

/// Guesses about pairs are quadratic, so only this many registers get the full set.
const MAX_RELATED: usize = 16;
const MAX_THRESHOLDS: usize = 32;
const MAX_LEADS: usize = 6;
/// Only a `prev` can be wider, and the sums below could overflow on it.
const MAX_BITS: u32 = 32;

/// Registers are named by their index.
#[derive(Clone, Copy)]
enum Fact {
    Digit {
        register: usize,
        place: usize,
        set: bool,
    },
    AtMost(usize, i64),
    AtLeast(usize, i64),
    Equal(usize, usize),
    NoGreater(usize, usize),
    /// `timer >= min(counter, until)`: a timer of the model keeps up with the counter of a `held`.
    KeepsUp {
        timer: usize,
        counter: usize,
        until: i64,
    },
    /// `ahead - behind`, wrapped to the narrower of the two, compares so with `by`.
    Lead {
        ahead: usize,
        behind: usize,
        is: BinaryOp,
        by: i64,
    },
}

/// An invariant that is true for as long as the property has held.
pub(super) fn infer(system: &System, limit: TimeLimit) -> Result<Invariant, Stop> {
    let mut guesses = Guesses { system, facts: guesses(system, &sample(system, limit)?) };
    while !guesses.weaken(|_, _| (system.initial_state(), Vec::new()), limit)? {}
    let anywhere_within = |guesses: &Guesses, circuit: &mut Circuit| {
        let state = merge(system.any_state(circuit), &guesses.equalities());
        let given = guesses.facts.iter().map(|&fact| guesses.test(circuit, fact, &state)).collect();
        (state, given)
    };
    while !guesses.weaken(anywhere_within, limit)? {}
    debug!(facts = guesses.facts.len(), "inferred an invariant");
    Ok(Invariant::new(system, &guesses.equalities(), |circuit, state| {
        let facts = Vec::from_iter(guesses.facts.iter().map(|&f| guesses.test(circuit, f, state)));
        circuit.all(facts)
    }))
}

struct Guesses<'a> {
    system: &'a System,
    facts: Vec<Fact>,
}

impl Guesses<'_> {
    /// The pairs of registers that are equal.
    fn equalities(&self) -> Vec<(usize, usize)> {
        let pair = |fact: &Fact| if let Fact::Equal(a, b) = *fact { Some((a, b)) } else { None };
        self.facts.iter().filter_map(pair).collect()
    }

    /// Drops the facts that a period can break. `start` gives the state before it and, by fact,
    /// what is assumed while that fact stands. Returns false if it must be called again, because
    /// an equality has fallen that the state was built on.
    fn weaken(
        &mut self,
        start: impl Fn(&Guesses, &mut Circuit) -> (State, Vec<Bit>),
        limit: TimeLimit,
    ) -> Result<bool, Stop> {
        let (mut circuit, mut solver) = (Circuit::default(), Solver::light());
        let (state, given) = start(self, &mut circuit);
        let mut step = self.system.step(&state);
        solver.require(step.legal(&mut circuit));
        solver.require(!step.broken(&mut circuit));
        let next = step.next_state(&mut circuit);
        let mut standing = Vec::new();
        for (index, &fact) in self.facts.iter().enumerate() {
            circuit.check(limit)?;
            standing.push((fact, given.get(index).copied(), self.test(&mut circuit, fact, &next)));
        }
        loop {
            circuit.check(limit)?;
            let mut question = Vec::from_iter(standing.iter().filter_map(|&(_, given, _)| given));
            question.push(!circuit.all(standing.iter().map(|&(.., kept)| kept)));
            let Some(values) = solver.solve(&circuit, &question, limit)? else { return Ok(true) };
            let fallen = Vec::from_iter(standing.extract_if(.., |(.., kept)| !values[*kept]));
            self.facts = standing.iter().map(|&(fact, ..)| fact).collect();
            if fallen.iter().any(|fallen| matches!(fallen, (Fact::Equal(..), Some(_), _))) {
                return Ok(false);
            }
        }
    }

    fn test(&self, circuit: &mut Circuit, fact: Fact, state: &State) -> Bit {
        match fact {
            Fact::Digit { register, place, set } => state[register].bit(place).negate_if(!set),
            Fact::AtMost(register, most) => !circuit.less(&Word::constant(most), &state[register]),
            Fact::AtLeast(register, least) => {
                !circuit.less(&state[register], &Word::constant(least))
            }
            Fact::Equal(a, b) => circuit.equal(&state[a], &state[b]),
            Fact::NoGreater(a, b) => !circuit.less(&state[b], &state[a]),
            Fact::KeepsUp { timer, counter, until } => {
                let least = circuit.apply(BinaryOp::Min, &state[counter], &Word::constant(until));
                !circuit.less(&state[timer], &least)
            }
            Fact::Lead { ahead, behind, is, by } => {
                let lead = circuit.apply(BinaryOp::Sub, &state[ahead], &state[behind]);
                let lead = circuit.wrap(lead_type(self.system, ahead, behind), &lead);
                circuit.apply(is, &lead, &Word::constant(by)).bit(0)
            }
        }
    }
}

fn lead_type(system: &System, a: usize, b: usize) -> Type {
    Type::Unsigned(system.registers[a].ty.bits().min(system.registers[b].ty.bits()))
}

/// The registers at the end of some first period.
fn sample(system: &System, limit: TimeLimit) -> Result<Vec<i64>, Stop> {
    let mut circuit = Circuit::default();
    let mut step = system.step(&system.initial_state());
    let (legal, next) = (step.legal(&mut circuit), step.next_state(&mut circuit));
    let values = Solver::light().solve(&circuit, &[legal], limit)?;
    let values = values.ok_or_else(|| Stop::Bug("the first period has no run".to_owned()))?;
    Ok(next.iter().map(|word| word.value(&values)).collect())
}

/// Facts that are true of `sample`, and of the kinds that counters and sequence numbers need.
fn guesses(system: &System, sample: &[i64]) -> Vec<Fact> {
    let mut thresholds = Vec::from_iter(system.thresholds.iter().copied());
    thresholds.sort_by_key(|threshold| threshold.unsigned_abs());
    thresholds.truncate(2 * MAX_THRESHOLDS);
    let near = |&mark: &i64| [mark.saturating_sub(1), mark, mark.saturating_add(1)];
    let bounds = BTreeSet::from_iter(thresholds.iter().flat_map(near));

    let is_worth_guessing = |&register: &usize| {
        let Register { ty, kind, .. } = system.registers[register];
        ty.bits() <= MAX_BITS && kind != StateKind::FaultHistory
    };
    let registers = Vec::from_iter((0..sample.len()).filter(is_worth_guessing));
    let mut facts = Vec::new();
    for &register in &registers {
        let (Register { ty, kind, .. }, value) = (&system.registers[register], sample[register]);
        if let StateKind::Counter(most) = *kind {
            facts.push(Fact::AtMost(register, most));
        }
        let digit = |place| Fact::Digit { register, place, set: value >> place & 1 == 1 };
        facts.extend((0..ty.bits() as usize).map(digit));
        let inside = |bound: &&i64| ty.range().contains(bound);
        let (above, below) = (bounds.range(value..), bounds.range(..=value));
        facts.extend(above.filter(inside).map(|&most| Fact::AtMost(register, most)));
        facts.extend(below.filter(inside).map(|&least| Fact::AtLeast(register, least)));

        let equalities = (0..register).filter(|&other| system.registers[other].ty == *ty);
        let equalities = equalities.filter(|&other| sample[other] == value).rev().take(MAX_RELATED);
        facts.extend(equalities.map(|other| Fact::Equal(other, register)));
    }
    let related = registers.iter().copied().take(MAX_RELATED);
    for (ahead, behind) in related.clone().flat_map(|a| related.clone().map(move |b| (a, b))) {
        if ahead == behind {
            continue;
        }
        if sample[behind] <= sample[ahead] {
            facts.push(Fact::NoGreater(behind, ahead));
        }
        if let StateKind::Counter(most) = system.registers[behind].kind {
            let longest = *system.registers[ahead].ty.range().end();
            let ends = bounds.range(1..longest.max(1)).copied().chain([longest]);
            let keeps_up = |until| Fact::KeepsUp { timer: ahead, counter: behind, until };
            facts.extend(ends.filter(|&until| until < most).map(keeps_up));
        }
        let ty = lead_type(system, ahead, behind);
        let lead = ty.wrap(sample[ahead] - sample[behind]);
        if behind < ahead {
            facts.push(Fact::Lead { ahead, behind, is: BinaryOp::Eq, by: lead });
        }
        let limits = bounds.range(lead.max(1)..).take_while(|&by| by < ty.range().end());
        for &by in limits.take(MAX_LEADS) {
            facts.push(Fact::Lead { ahead, behind, is: BinaryOp::Le, by });
        }
    }
    facts
}
