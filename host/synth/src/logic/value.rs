//! Symbolic values that remember where their data came from.
//!
//! Fault-tolerant code mostly moves data about, so a value is kept as a tree of choices with
//! whole words at its leaves, and operators are applied to the leaves. "B has A's reading" is
//! then a question about which frames arrived, whatever the width of the reading, and `m * m` on
//! two boards is one multiplier.
//!
//! ```text
//! B.m               arrived ? sensor : old
//! B.m == A.sensor   arrived ? true : old == sensor
//! ```

use std::ops::RangeInclusive;

use holdfast_model::{BinaryOp, Type, UnaryOp};
use rustc_hash::{FxHashMap, FxHashSet};

use super::circuit::{Bit, Circuit};
use super::function::Functions;
use super::term::{Term, Value};
use super::word::Word;

/// Deeper trees are flattened, which bounds the recursion over them.
const MAX_DEPTH: usize = 600;
/// The most pairs of choices, of comparators and of adders or multipliers that one operator may
/// cost. Beyond them its operands are flattened.
const MAX_PAIRS: usize = 20_000;
const MAX_COMPARATORS: usize = 256;
const MAX_ARITHMETIC: usize = 16;
/// As the product of the widths of its operands.
const LARGE_DIVIDER: usize = 100;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Operation {
    Binary(BinaryOp),
    /// Of the left operand.
    Wrap(Type),
}

/// A circuit, and the values built on it.
#[derive(Default)]
pub(crate) struct Logic {
    pub(crate) circuit: Circuit,
    pub(crate) functions: Functions,
    terms: Vec<(Term, usize)>,
    shared: FxHashMap<Term, Value>,
    flattened: FxHashMap<Value, Word>,
    /// Bounds on the results of arithmetic.
    ranges: FxHashMap<Word, RangeInclusive<i64>>,
    results: FxHashMap<(Operation, Value, Value), Value>,
}

impl Logic {
    pub(crate) fn word(&mut self, word: Word) -> Value {
        self.intern(Term::Word(word), 0)
    }

    pub(crate) fn constant(&mut self, value: i64) -> Value {
        self.word(Word::constant(value))
    }

    pub(crate) fn flag(&mut self, bit: Bit) -> Value {
        self.word(Word::flag(bit))
    }

    pub(crate) fn choose(&mut self, condition: Bit, then: Value, otherwise: Value) -> Value {
        if condition.is_negated() {
            return self.choose(!condition, otherwise, then);
        }
        let (then, otherwise) = (self.given(condition, then).0, self.given(condition, otherwise).1);
        if condition == Bit::FALSE || then == otherwise {
            return otherwise;
        }
        if let (Some(then), Some(otherwise)) = (self.as_flag(then), self.as_flag(otherwise)) {
            let bit = self.circuit.choose(condition, then, otherwise);
            return self.flag(bit);
        }
        let depth = self.depth(then).max(self.depth(otherwise)) + 1;
        let choice = self.intern(Term::Choice(condition, then, otherwise), depth);
        if depth > MAX_DEPTH { self.flat(choice) } else { choice }
    }

    /// The bits of `value`.
    pub(crate) fn flatten(&mut self, value: Value) -> Word {
        let (condition, then, otherwise) = match &self.terms[value.0].0 {
            Term::Word(word) => return word.clone(),
            &Term::Choice(condition, then, otherwise) => (condition, then, otherwise),
        };
        if let Some(word) = self.flattened.get(&value) {
            return word.clone();
        }
        let (then, otherwise) = (self.flatten(then), self.flatten(otherwise));
        let word = self.circuit.choose_word(condition, &then, &otherwise);
        self.flattened.insert(value, word.clone());
        word
    }

    pub(crate) fn wrap(&mut self, ty: Type, value: Value) -> Value {
        self.distribute(Operation::Wrap(ty), value, value)
    }

    pub(crate) fn truth(&mut self, value: Value) -> Bit {
        let flag = self.wrap(Type::Bool, value);
        self.flatten(flag).bit(0)
    }

    pub(crate) fn unary(&mut self, op: UnaryOp, value: Value) -> Value {
        match op {
            UnaryOp::Not => {
                let is_true = self.truth(value);
                self.flag(!is_true)
            }
            UnaryOp::Neg => {
                let zero = self.constant(0);
                self.binary(BinaryOp::Sub, zero, value)
            }
            UnaryOp::BitNot => self.binary_constant(BinaryOp::BitXor, value, -1),
            UnaryOp::Abs => {
                let is_negative = self.compare(BinaryOp::Lt, value, 0);
                let negated = self.unary(UnaryOp::Neg, value);
                self.choose(is_negative, negated, value)
            }
        }
    }

    pub(crate) fn binary_constant(&mut self, op: BinaryOp, left: Value, right: i64) -> Value {
        let right = self.constant(right);
        self.binary(op, left, right)
    }

    pub(crate) fn compare(&mut self, op: BinaryOp, left: Value, right: i64) -> Bit {
        let result = self.binary_constant(op, left, right);
        self.truth(result)
    }

    pub(crate) fn binary(&mut self, op: BinaryOp, mut left: Value, mut right: Value) -> Value {
        use BinaryOp::*;
        let most_circuits = match op {
            And | Or | Implies => {
                (left, right) = (self.wrap(Type::Bool, left), self.wrap(Type::Bool, right));
                1
            }
            // A choice, so that the result is still known to be one of the two.
            Min | Max => {
                let is_less = self.binary(Lt, left, right);
                let takes_left = self.truth(is_less).negate_if(op == Max);
                return self.choose(takes_left, left, right);
            }
            Mul | Div | Rem | Add | Sub => MAX_ARITHMETIC,
            Shl | Shr | BitAnd | BitXor | BitOr | Lt | Le | Gt | Ge | Eq | Ne => MAX_COMPARATORS,
        };
        let operation = Operation::Binary(op);
        if !self.is_cheap_to_distribute(left, right, most_circuits) {
            (left, right) = (self.flat(left), self.flat(right));
        }
        self.distribute(operation, left, right)
    }

    fn distribute(&mut self, operation: Operation, left: Value, right: Value) -> Value {
        if let Some(&result) = self.results.get(&(operation, left, right)) {
            return result;
        }
        let result = match (&self.terms[left.0].0, &self.terms[right.0].0) {
            (Term::Word(left), Term::Word(right)) => match operation {
                Operation::Binary(op) => self.apply(op, left.clone(), right.clone()),
                Operation::Wrap(ty) => {
                    let word = self.circuit.wrap(ty, left);
                    self.word(word)
                }
            },
            (&Term::Choice(condition, ..), _) if self.depth(left) >= self.depth(right) => {
                self.split(condition, operation, left, right)
            }
            (_, &Term::Choice(condition, ..)) | (&Term::Choice(condition, ..), _) => {
                self.split(condition, operation, left, right)
            }
        };
        self.results.insert((operation, left, right), result);
        result
    }

    fn apply(&mut self, op: BinaryOp, left: Word, right: Word) -> Value {
        let mut word = self.circuit.apply(op, &left, &right);
        if !op.gives_truth_value() && word.as_constant().is_none() {
            let range =
                |word: &Word| self.ranges.get(word).cloned().unwrap_or_else(|| word.range());
            let range = op.range(&range(&left), &range(&right));
            if op == BinaryOp::Div && is_large_division(&left, &right) {
                // Neither step changes a value. With them, SAT sees that `x * 2150 / 4095` is at
                // most 2150 without looking into the divider, as it would have to in every period.
                word = word.map(|bit| self.circuit.defer(bit));
                word = self.circuit.clamp(word, &range);
            }
            self.ranges.insert(word.clone(), range);
        }
        self.word(word)
    }

    fn split(&mut self, condition: Bit, operation: Operation, left: Value, right: Value) -> Value {
        let (left, right) = (self.given(condition, left), self.given(condition, right));
        let then = self.distribute(operation, left.0, right.0);
        let otherwise = self.distribute(operation, left.1, right.1);
        self.choose(condition, then, otherwise)
    }

    /// `value` where `condition` is true, and where it is false.
    fn given(&self, condition: Bit, value: Value) -> (Value, Value) {
        match self.terms[value.0].0 {
            Term::Choice(top, then, otherwise) if top == condition => (then, otherwise),
            _ => (value, value),
        }
    }

    fn is_cheap_to_distribute(&self, left: Value, right: Value, most_circuits: usize) -> bool {
        let (a, b) = (self.count(left), self.count(right));
        if left == right {
            return a.terms <= MAX_PAIRS && a.words - a.constants <= most_circuits;
        }
        let circuits = a.words * b.words - a.constants * b.constants;
        a.terms * b.terms <= MAX_PAIRS && circuits <= most_circuits
    }

    fn count(&self, value: Value) -> TermCount {
        let mut count = TermCount::default();
        let (mut seen, mut pending) = (FxHashSet::default(), vec![value]);
        while let Some(value) = pending.pop().filter(|_| count.terms <= MAX_PAIRS) {
            if !seen.insert(value) {
                continue;
            }
            count.terms += 1;
            match &self.terms[value.0].0 {
                Term::Choice(_, then, otherwise) => pending.extend([then, otherwise]),
                Term::Word(word) => {
                    count.words += 1;
                    count.constants += usize::from(word.as_constant().is_some());
                }
            }
        }
        count
    }

    fn flat(&mut self, value: Value) -> Value {
        let word = self.flatten(value);
        self.word(word)
    }

    fn as_flag(&self, value: Value) -> Option<Bit> {
        match &self.terms[value.0].0 {
            Term::Word(word) => word.as_flag(),
            Term::Choice(..) => None,
        }
    }

    fn depth(&self, value: Value) -> usize {
        self.terms[value.0].1
    }

    fn intern(&mut self, term: Term, depth: usize) -> Value {
        *self.shared.entry(term).or_insert_with_key(|term| {
            self.terms.push((term.clone(), depth));
            Value(self.terms.len() - 1)
        })
    }
}

fn is_large_division(dividend: &Word, divisor: &Word) -> bool {
    let is_shift = divisor.as_constant().is_some_and(|divisor| divisor.count_ones() == 1);
    !is_shift && dividend.distinct_bits().len() * divisor.distinct_bits().len() >= LARGE_DIVIDER
}

/// The distinct parts of a value.
#[derive(Default)]
struct TermCount {
    terms: usize,
    words: usize,
    constants: usize,
}
