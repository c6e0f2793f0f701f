//! Proof by induction over periods.

use tracing::debug;

use super::finding::Finding;
use super::invariant::Invariant;
use super::question::{Answer, Proof, Question};
use super::system::{Run, merge};
use super::unrolling::Unrolling;
use super::{houdini, ic3};
use crate::limits::{Stop, TimeLimit};
use crate::logic::{Bit, Circuit};
use crate::work::{self, MILLISECOND};

/// Most violations show this soon, and are cheaper to find than an invariant is.
const SHALLOW: usize = 3;
/// The depth of induction, and how much deeper it goes at most for counters and budgets.
const USUAL_DEPTH: usize = 12;
const MAX_EXTRA_DEPTH: usize = 64;
/// After this, IC3 makes better use of the inferred invariant than a deeper induction does.
const DEEPENING: u64 = 3000 * MILLISECOND;
/// Most of what that IC3 does, the plain one does too, so it takes a smaller share of the race.
const SECOND_IC3_HANDICAP: u64 = 6;

/// The common case: a period meets the property whatever the periods before it left behind.
pub(super) fn from_any_state(question: &Question, limit: TimeLimit) -> Result<Answer, Stop> {
    let system = question.system;
    let mut from_boot = Unrolling::from_boot(system);
    if let Some(answer) = from_boot.answer_within(question, 1, limit)? {
        return Ok(answer);
    }
    let mut circuit = Circuit::default();
    let state = system.any_state(&mut circuit);
    if system.registers.is_empty()
        || Unrolling::new(system, circuit, state, Bit::TRUE).fail_next(limit)?.is_none()
    {
        let method = "SAT, over one period from any state".to_owned();
        return Ok(Proof::by_sat(method, 1, Invariant::always_true()));
    }
    match from_boot.answer_within(question, SHALLOW, limit) {
        Ok(Some(answer)) => Ok(answer),
        Ok(None) | Err(Stop::Effort) => {
            Err(Stop::TooHard("the goal depends on earlier periods".to_owned()))
        }
        Err(stop) => Err(stop),
    }
}

/// Infers an invariant, and goes on from it with k-induction and then with IC3.
pub(super) fn with_invariant(question: &Question, limit: TimeLimit) -> Result<Answer, Stop> {
    let (system, inferred) = (question.system, houdini::infer(question.system, limit)?);
    match smallest_depth(question, &inferred, limit.with_effort(DEEPENING)) {
        Ok(Finding::Holds(depth)) => {
            let method = format!("SAT, by {depth}-step induction with an inferred invariant");
            return Ok(Proof::by_sat(method, depth, inferred));
        }
        Ok(Finding::Fails(run)) => return Ok(Finding::Fails(run)),
        Err(stop @ (Stop::Effort | Stop::TooHard(_))) => debug!("k-induction: {stop}"),
        Err(stop) => return Err(stop),
    }
    work::set_handicap(SECOND_IC3_HANDICAP);
    let mut narrowed = system.clone();
    narrowed.assume(&inferred);
    Ok(match ic3::prove(question, &narrowed, limit)? {
        Finding::Holds(proof) => {
            let method = format!("{} with an inferred invariant", proof.method);
            Proof::by_sat(method, proof.depth, proof.invariant.and(&inferred, system))
        }
        violation @ Finding::Fails(_) => violation,
    })
}

/// k-induction: no `k` periods in a row that start within the invariant fail first in the last.
/// The invariant is known from the second period on, so that covers every period after the
/// `k`th, and the first `k` are checked from boot.
fn smallest_depth(
    question: &Question,
    invariant: &Invariant,
    limit: TimeLimit,
) -> Result<Finding<Run, usize>, Stop> {
    let (system, mut circuit) = (question.system, Circuit::default());
    let equalities = invariant.equalities(system);
    let state = merge(system.any_state(&mut circuit), &equalities);
    let within = invariant.holds_in(system, &mut circuit, &state);
    let mut base = Unrolling::from_boot(system).with_equalities(equalities.clone());
    let mut step = Unrolling::new(system, circuit, state, within).with_equalities(equalities);
    let deepest = USUAL_DEPTH + system.memory().min(MAX_EXTRA_DEPTH);
    for depth in 1..=deepest {
        if let Some(Finding::Fails(run)) = base.answer_within(question, depth, limit)? {
            return Ok(Finding::Fails(run));
        }
        if step.fail_next(limit)?.is_none() {
            return Ok(Finding::Holds(depth));
        }
    }
    Err(Stop::TooHard(format!("the goal is not inductive within {deepest} periods")))
}
