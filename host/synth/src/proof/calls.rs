//! Keeps the user's functions the same from one period to the next.
//!
//! Within a period the circuit sees to that. Across periods it lets a function change, which only
//! adds behaviours: a proof stands as it is, but a violation counts only if no two calls clash.

use std::collections::BTreeMap;

use holdfast_model::FunctionId;

use crate::limits::{Stop, TimeLimit};
use crate::logic::{Application, Assignment, Bit, Circuit, Logic, Solver, Word};

/// A call whose result can matter.
#[derive(Clone)]
pub(crate) struct CallWords {
    pub(crate) function: FunctionId,
    pub(crate) arguments: Vec<Word>,
    pub(crate) result: Word,
}

impl CallWords {
    pub(crate) fn new(logic: &mut Logic, call: &Application) -> CallWords {
        CallWords {
            function: call.function,
            arguments: call.arguments.iter().map(|&value| logic.flatten(value)).collect(),
            result: logic.flatten(call.result),
        }
    }

    pub(crate) fn bits(&self) -> impl Iterator<Item = Bit> {
        self.arguments.iter().chain([&self.result]).flat_map(Word::distinct_bits).copied()
    }

    /// The same call, with `copy` of each bit.
    pub(crate) fn map(&self, mut copy: impl FnMut(Bit) -> Bit) -> CallWords {
        CallWords {
            function: self.function,
            arguments: self.arguments.iter().map(|word| word.map(&mut copy)).collect(),
            result: self.result.map(copy),
        }
    }

    /// What is called with what, and what it returns.
    pub(crate) fn entry(&self, values: &Assignment) -> ((FunctionId, Vec<i64>), i64) {
        let arguments = self.arguments.iter().map(|word| word.value(values)).collect();
        ((self.function, arguments), self.result.value(values))
    }

    /// Whether two calls of one function differ in an argument, or else agree in their results.
    pub(crate) fn agrees_with(&self, other: &CallWords, circuit: &mut Circuit) -> Bit {
        let pairs = self.arguments.iter().zip(&other.arguments);
        let equal = Vec::from_iter(pairs.map(|(left, right)| circuit.equal(left, right)));
        let (asked, answered) = (circuit.all(equal), circuit.equal(&self.result, &other.result));
        circuit.or(!asked, answered)
    }
}

/// A solution in which no function changes. Pairs of calls are too many to tie together in advance,
/// so a pair is tied when it first clashes.
pub(crate) fn solve_with_fixed_functions(
    solver: &mut Solver,
    circuit: &mut Circuit,
    calls: &[CallWords],
    assumed: &[Bit],
    limit: TimeLimit,
) -> Result<Option<Assignment>, Stop> {
    while let Some(values) = solver.solve(circuit, assumed, limit)? {
        let clashes = clashes(calls, &values);
        if clashes.is_empty() {
            return Ok(Some(values));
        }
        for (first, second) in clashes {
            circuit.check(limit)?;
            solver.require(first.agrees_with(second, circuit));
        }
    }
    Ok(None)
}

/// Each call that gets another result than the first with its arguments, and that first one.
pub(crate) fn clashes<'a>(
    calls: &'a [CallWords],
    values: &Assignment,
) -> Vec<(&'a CallWords, &'a CallWords)> {
    let mut firsts = BTreeMap::new();
    let clash = |call: &'a CallWords| {
        let (question, result) = call.entry(values);
        let &mut (first, expected) = firsts.entry(question).or_insert((call, result));
        (result != expected).then_some((first, call))
    };
    calls.iter().filter_map(clash).collect()
}
