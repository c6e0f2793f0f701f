//! Boolean functions as an and-inverter graph. Equal gates are one gate and constants fold, so
//! two processes that compute the same thing from the same data get the very same bits.
//!
//! ```text
//! a = free()    gate 1
//! b = free()    gate 2
//! or(a, b)      the negation of gate 3, which is and(!a, !b)
//! or(b, a)      the same bit, and no new gate
//! and(a, !a)    false, and no new gate
//! ```

use std::ops::{Index, Not};

use rustc_hash::FxHashMap;

use crate::limits::{Stop, TimeLimit};
use crate::work;

/// Keeps a circuit, with the SAT solver's copy of it, under about a gigabyte.
const MAX_GATES: usize = 4_000_000;

/// The output of a gate, or its negation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Bit(u32);

impl Bit {
    pub(crate) const FALSE: Bit = Bit(0);
    pub(crate) const TRUE: Bit = Bit(1);

    pub(crate) fn gate(self) -> usize {
        (self.0 >> 1) as usize
    }

    pub(crate) fn is_negated(self) -> bool {
        self.0 & 1 == 1
    }

    pub(crate) fn negate_if(self, negate: bool) -> Bit {
        Bit(self.0 ^ u32::from(negate))
    }

    pub(crate) fn as_constant(self) -> Option<bool> {
        (self.gate() == 0).then_some(self == Bit::TRUE)
    }
}

impl From<bool> for Bit {
    fn from(value: bool) -> Bit {
        Bit::FALSE.negate_if(value)
    }
}

impl Not for Bit {
    type Output = Bit;
    fn not(self) -> Bit {
        self.negate_if(true)
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Gate {
    False,
    Free,
    /// With both operands the same, see [`Circuit::defer`].
    And(Bit, Bit),
}

/// Gates in the order of their making, so each comes after its operands.
#[derive(Clone)]
pub(crate) struct Circuit {
    gates: Vec<Gate>,
    shared: FxHashMap<(Bit, Bit), Bit>,
}

impl Default for Circuit {
    fn default() -> Circuit {
        Circuit { gates: vec![Gate::False], shared: FxHashMap::default() }
    }
}

impl Circuit {
    pub(crate) fn gates(&self) -> &[Gate] {
        &self.gates
    }

    /// Every loop that builds gates calls this, to stay within time and memory.
    pub(crate) fn check(&self, limit: TimeLimit) -> Result<(), Stop> {
        if self.gates.len() > MAX_GATES {
            return Err(Stop::TooHard(format!("the formula outgrew {MAX_GATES} gates")));
        }
        limit.check()
    }

    pub(crate) fn free(&mut self) -> Bit {
        push(&mut self.gates, Gate::Free)
    }

    pub(crate) fn and(&mut self, a: Bit, b: Bit) -> Bit {
        let (a, b) = (a.min(b), a.max(b));
        if a == Bit::FALSE || a == !b {
            Bit::FALSE
        } else if a == Bit::TRUE || a == b {
            b
        } else {
            *self.shared.entry((a, b)).or_insert_with(|| push(&mut self.gates, Gate::And(a, b)))
        }
    }

    /// The same value, behind a gate that the solver looks through only when it has to. This is for
    /// large logic on which few questions depend.
    pub(crate) fn defer(&mut self, bit: Bit) -> Bit {
        if bit.as_constant().is_some() {
            return bit;
        }
        *self.shared.entry((bit, bit)).or_insert_with(|| push(&mut self.gates, Gate::And(bit, bit)))
    }

    pub(crate) fn or(&mut self, a: Bit, b: Bit) -> Bit {
        !self.and(!a, !b)
    }

    pub(crate) fn xor(&mut self, a: Bit, b: Bit) -> Bit {
        self.choose(a.min(b), !a.max(b), a.max(b))
    }

    pub(crate) fn choose(&mut self, condition: Bit, then: Bit, otherwise: Bit) -> Bit {
        match (then, otherwise) {
            _ if then == otherwise => then,
            (Bit::TRUE, _) => self.or(condition, otherwise),
            (_, Bit::TRUE) => self.or(!condition, then),
            _ => {
                let (then, otherwise) =
                    (self.and(condition, then), self.and(!condition, otherwise));
                self.or(then, otherwise)
            }
        }
    }

    pub(crate) fn all(&mut self, bits: impl IntoIterator<Item = Bit>) -> Bit {
        bits.into_iter().fold(Bit::TRUE, |all, bit| self.and(all, bit))
    }

    pub(crate) fn any(&mut self, bits: impl IntoIterator<Item = Bit>) -> Bit {
        !self.all(bits.into_iter().map(Not::not))
    }

    /// Whether no more than `most` of `bits` are true.
    pub(crate) fn at_most(
        &mut self,
        most: usize,
        bits: &[Bit],
        limit: TimeLimit,
    ) -> Result<Bit, Stop> {
        if most >= bits.len() {
            return Ok(Bit::TRUE);
        }
        Ok(!self.count(most + 1, bits, limit)?[most])
    }

    /// For each number below `numbers`, whether more than so many of `bits` are true. This is a
    /// sequential counter.
    pub(crate) fn count(
        &mut self,
        numbers: usize,
        bits: &[Bit],
        limit: TimeLimit,
    ) -> Result<Vec<Bit>, Stop> {
        let mut more_than = vec![Bit::FALSE; numbers];
        for &bit in bits {
            self.check(limit)?;
            let mut one_fewer = Bit::TRUE;
            for count in &mut more_than {
                let reached = self.and(one_fewer, bit);
                one_fewer = *count;
                *count = self.or(*count, reached);
            }
        }
        Ok(more_than)
    }

    /// Marks, by gate, everything that `roots` depend on and `cone` does not hold yet.
    pub(crate) fn extend_cone(&self, cone: &mut [bool], roots: impl IntoIterator<Item = Bit>) {
        let mut pending: Vec<Bit> = roots.into_iter().collect();
        while let Some(bit) = pending.pop() {
            let known = std::mem::replace(&mut cone[bit.gate()], true);
            if let (false, Gate::And(a, b)) = (known, self.gates[bit.gate()]) {
                pending.extend([a, b]);
            }
        }
    }

    /// The value of every gate, given that of each free one.
    pub(crate) fn evaluate(&self, free: impl Fn(usize) -> bool) -> Assignment {
        self.evaluate_rest(Assignment(Vec::with_capacity(self.gates.len())), free)
    }

    /// Extends `values` to the gates that have been made since.
    pub(crate) fn evaluate_rest(
        &self,
        mut values: Assignment,
        free: impl Fn(usize) -> bool,
    ) -> Assignment {
        work::spend((self.gates.len() - values.0.len()) / 16);
        for (index, gate) in self.gates.iter().enumerate().skip(values.0.len()) {
            values.0.push(match *gate {
                Gate::False => false,
                Gate::Free => free(index),
                Gate::And(a, b) => values[a] && values[b],
            });
        }
        values
    }

    /// Marks, by gate, a set of values that is enough to give `roots` theirs.
    pub(crate) fn justify(&self, roots: &[Bit], values: &Assignment) -> Vec<bool> {
        let mut needed = vec![false; self.gates.len()];
        let mut pending = roots.to_vec();
        while let Some(bit) = pending.pop() {
            let known = std::mem::replace(&mut needed[bit.gate()], true);
            if let (false, Gate::And(a, b)) = (known, self.gates[bit.gate()]) {
                match (values[a], values[b]) {
                    (true, true) => pending.extend([a, b]),
                    (true, false) => pending.push(b),
                    (false, false) if needed[b.gate()] => {}
                    (false, _) => pending.push(a),
                }
            }
        }
        needed
    }
}

fn push(gates: &mut Vec<Gate>, gate: Gate) -> Bit {
    gates.push(gate);
    Bit((gates.len() as u32 - 1) << 1)
}

/// A value for every bit that a circuit had when it was evaluated.
#[derive(Default)]
pub(crate) struct Assignment(Vec<bool>);

impl Index<Bit> for Assignment {
    type Output = bool;
    fn index(&self, bit: Bit) -> &bool {
        if self.0[bit.gate()] != bit.is_negated() { &true } else { &false }
    }
}
