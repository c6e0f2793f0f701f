//! Finds a violation that needs a long `held`, without a solver's step for each of its periods.
//!
//! With every long `held` made short, a violation is quick to find. Its last period is then
//! repeated on the real system, which is plain simulation, and a bounded search takes over just
//! before the `held` would run out. Whatever is found is a run of the real system.
//!
//! ```text
//! goal        held(A.i > 9, 60000) implies A.stopped
//! shortened   held(A.i > 9, 2) implies A.stopped       fails with i = 10, 10
//! repeated    i = 10, 10, 10, ...                      fails in period 60000
//! ```

use std::collections::BTreeSet;
use std::sync::Arc;

use holdfast_model::{Expr, Model, Past, PastOp};

use super::finding::MAX_PERIODS;
use super::system::{Run, System};
use super::unrolling::Unrolling;
use crate::limits::{Stop, TimeLimit};
use crate::logic::{Bit, Circuit, Word};

/// The other techniques are quick enough for a `held` of up to so many periods.
const SHORT: u32 = 256;
/// A longer one shows the faults that it takes to break a mechanism that needs time to react.
const SHORTENED_TO: [u32; 3] = [2, 16, 64];
/// The bounded search starts so many periods before a `held` can be true, and goes on for so many.
const LEAD: usize = 24;
const SEARCHED: usize = 28;

pub(super) fn has_long_held(model: &Model) -> bool {
    model.pasts.iter().any(|past| length(past) > SHORT)
}

fn length(past: &Past) -> u32 {
    match past.op {
        PastOp::Held(periods) => periods,
        PastOp::Prev | PastOp::Ever => 0,
    }
}

/// `system` is that of `model`, and `violation` answers the same question for a changed model.
pub(super) fn search(
    model: &Model,
    system: &System,
    must_be_shortest: bool,
    violation: impl Fn(&Model) -> Result<Option<Run>, Stop>,
    limit: TimeLimit,
) -> Result<Option<Run>, Stop> {
    let long = model.pasts.iter().map(|past| length(past)).filter(|&periods| periods > SHORT);
    let handovers = BTreeSet::from_iter(long.map(|periods| periods as usize - LEAD));
    for periods in SHORTENED_TO {
        let shortened = replace_held(model, SHORT + 1, |past| (periods, past.operand.clone()));
        let Some(start) = violation(&shortened)? else { break };
        let Some(run) = lengthen(system, &start, &handovers, limit)? else { continue };
        // A `held` of this length or more is false in every earlier period. If nothing fails while
        // those are false, no shorter run does.
        let without = replace_held(model, run.len() as u32, |_| (1, Expr::Const(0)));
        if must_be_shortest && (without == *model || violation(&without)?.is_some()) {
            break;
        }
        return Ok(Some(run));
    }
    Ok(None)
}

/// `model` with a new length and operand for each `held` of at least `least` periods.
fn replace_held(model: &Model, least: u32, new: impl Fn(&Past) -> (u32, Expr)) -> Model {
    let mut model = model.clone();
    for past in model.pasts.iter_mut().filter(|past| length(past) >= least) {
        let ((periods, operand), text) = (new(past), past.text.clone());
        *past = Arc::new(Past { id: past.id, text, op: PastOp::Held(periods), operand });
    }
    model
}

/// A violation that begins with `start` and repeats its last period: with no fault, with that
/// period's own, or with all that `start` has.
fn lengthen(
    system: &System,
    start: &Run,
    handovers: &BTreeSet<usize>,
    limit: TimeLimit,
) -> Result<Option<Run>, Stop> {
    let (last, sites) = (&start[start.len() - 1], system.adversary.faults.len());
    if last.len() != system.choices.len() {
        return Ok(None);
    }
    let (mut quiet, mut harsh) = (last.clone(), last.clone());
    for site in 0..sites {
        (quiet[site], harsh[site]) = (false, start.iter().any(|choices| choices[site]));
    }
    let mut tails = vec![quiet, last.clone(), harsh];
    tails.dedup();
    for tail in tails {
        if let Some(run) = repeat(system, start, &tail, handovers, limit)?
            && system.functions_in(&run, limit)?.is_some()
        {
            return Ok(Some(run));
        }
    }
    Ok(None)
}

/// Plays `start`, and then `tail` over and over, up to the first period that fails. After each of
/// `handovers` periods, it also searches for any way to fail soon.
fn repeat(
    system: &System,
    start: &Run,
    tail: &[bool],
    handovers: &BTreeSet<usize>,
    limit: TimeLimit,
) -> Result<Option<Run>, Stop> {
    let mut state = Vec::new();
    for (index, values) in system.play(start).enumerate() {
        if !values[system.legal] || values[system.broken] {
            return Ok(values[system.legal].then(|| start[..=index].to_vec()));
        }
        state = system.state_next().iter().map(|word| word.value(&values)).collect();
    }

    // With its choices fixed, most of a period folds to constants.
    let mut circuit = Circuit::default();
    let now = system.any_state(&mut circuit);
    let mut step = system.step(&now).choosing(tail);
    let (legal, broken) = (step.legal(&mut circuit), step.broken(&mut circuit));
    let next = step.next_state(&mut circuit);
    let mut free = vec![false; circuit.gates().len()];
    let played =
        |periods: usize| [start.clone(), vec![tail.to_vec(); periods - start.len()]].concat();
    for periods in start.len()..MAX_PERIODS {
        limit.check()?;
        if handovers.contains(&periods) {
            let here = state.iter().map(|&value| Word::constant(value)).collect();
            let mut unrolling = Unrolling::new(system, Circuit::default(), here, Bit::TRUE);
            if let Some(end) = unrolling.fail_within(SEARCHED, limit)? {
                return Ok(Some([played(periods), end].concat()));
            }
        }
        for ((register, word), value) in system.registers.iter().zip(&now).zip(&state) {
            for (place, bit) in word.bits().take(register.now.len()).enumerate() {
                free[bit.gate()] = value >> place & 1 == 1;
            }
        }
        let values = circuit.evaluate(|gate| free[gate]);
        if !values[legal] || values[broken] {
            return Ok(values[legal].then(|| played(periods + 1)));
        }
        let after = Vec::from_iter(next.iter().map(|word| word.value(&values)));
        if after == state {
            break;
        }
        state = after;
    }
    Ok(None)
}
