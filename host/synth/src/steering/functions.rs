//! What the boards have shown of the user's functions. A run that makes only those calls is sure to
//! go as planned.

use std::collections::BTreeMap;

use holdfast_model::FunctionId;

use crate::logic::{Bit, Circuit, Table, Word};
use crate::proof::calls::CallWords;

/// The solver may choose among so many calls of one function.
const SAMPLE: usize = 32;

pub(super) struct KnownCalls<'a> {
    pub(super) all: &'a Table,
    /// By function, a few calls whose results differ as widely as they can.
    samples: BTreeMap<FunctionId, Vec<(i64, &'a [i64])>>,
}

impl<'a> KnownCalls<'a> {
    pub(super) fn new(all: &'a Table) -> KnownCalls<'a> {
        let mut samples: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for ((function, arguments), &result) in all {
            samples.entry(*function).or_default().push((result, &arguments[..]));
        }
        for calls in samples.values_mut() {
            calls.sort_unstable();
            let by_result = Vec::from_iter(calls.chunk_by(|a, b| a.0 == b.0));
            let each = (SAMPLE / by_result.len()).max(1);
            *calls = spread(&by_result, SAMPLE).flat_map(|same| spread(same, each)).collect();
        }
        KnownCalls { all, samples }
    }

    /// Whether `call` is sure to be one of them.
    pub(super) fn include(&self, circuit: &mut Circuit, call: &CallWords) -> Bit {
        let fixed: Option<Vec<i64>> = call.arguments.iter().map(Word::as_constant).collect();
        if let Some(arguments) = fixed {
            let result = self.all.get(&(call.function, arguments));
            return result.map_or(Bit::FALSE, |&result| gives(circuit, call, result));
        }
        let mut is_known = Bit::FALSE;
        for &(result, arguments) in self.samples.get(&call.function).into_iter().flatten() {
            let both = [is_given(circuit, call, arguments), gives(circuit, call, result)];
            let is_this = circuit.all(both);
            is_known = circuit.or(is_known, is_this);
        }
        is_known
    }
}

/// Whether `call` has other `arguments`, or else this `result`.
pub(super) fn agrees(
    circuit: &mut Circuit,
    call: &CallWords,
    arguments: &[i64],
    result: i64,
) -> Bit {
    let (asked, answered) = (is_given(circuit, call, arguments), gives(circuit, call, result));
    circuit.or(!asked, answered)
}

fn is_given(circuit: &mut Circuit, call: &CallWords, arguments: &[i64]) -> Bit {
    let pairs = call.arguments.iter().zip(arguments);
    let equal = Vec::from_iter(pairs.map(|(word, &n)| circuit.equal(word, &Word::constant(n))));
    circuit.all(equal)
}

fn gives(circuit: &mut Circuit, call: &CallWords, result: i64) -> Bit {
    circuit.equal(&call.result, &Word::constant(result))
}

/// At most `most` of `items`, evenly from the first to the last.
fn spread<T: Copy>(items: &[T], most: usize) -> impl Iterator<Item = T> {
    let count = most.min(items.len());
    (0..count).map(move |index| items[index * (items.len() - 1) / (count - 1).max(1)])
}
