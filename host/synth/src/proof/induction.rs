//! Proof by induction over periods.

use tracing::debug;

use super::finding::Finding;
use super::invariant::Invariant;
use super::system::{Run, System};
use super::unrolling::Unrolling;
use crate::limits::{Stop, TimeLimit};
use crate::logic::{Bit, Circuit};

/// Most violations show this soon, and are cheaper to find than an invariant is.
const SHALLOW: usize = 3;
/// The depth of induction, and how much deeper it goes at most for counters and budgets.
const USUAL_DEPTH: usize = 12;
const MAX_EXTRA_DEPTH: usize = 64;

/// The common case: a period meets the property whatever the periods before it left behind.
pub(super) fn from_any_state(system: &System, limit: TimeLimit) -> Result<Finding<Run>, Stop> {
    let mut from_boot = Unrolling::from_boot(system);
    if let Some(run) = from_boot.fail_within(1, limit)? {
        return Ok(Finding::Fails(run));
    }
    let mut circuit = Circuit::default();
    let state = system.any_state(&mut circuit);
    if system.registers.is_empty()
        || Unrolling::new(system, circuit, state, Bit::TRUE).fail_next(limit)?.is_none()
    {
        return Ok(Finding::Holds("SAT, over one period from any state".to_owned()));
    }
    let run = from_boot.fail_within(SHALLOW, limit)?;
    run.map(Finding::Fails)
        .ok_or_else(|| Stop::TooHard("the goal depends on earlier periods".to_owned()))
}

/// k-induction: no `k` periods in a row that start within the invariant fail first in the last.
/// The invariant is known from the second period on, so that covers every period after the
/// `k`th, and the first `k` are checked from boot.
pub(super) fn with_invariant(system: &System, limit: TimeLimit) -> Result<Finding<Run>, Stop> {
    let invariant = Invariant::infer(system, limit)?;
    debug!(facts = invariant.facts(), "inferred an invariant");
    let mut circuit = Circuit::default();
    let state = invariant.most_general_state(&mut circuit);
    let within = invariant.holds_in(&mut circuit, &state);
    let mut base = Unrolling::from_boot(system).with_equalities(invariant.equalities());
    let mut step =
        Unrolling::new(system, circuit, state, within).with_equalities(invariant.equalities());
    let deepest = USUAL_DEPTH + system.memory().min(MAX_EXTRA_DEPTH);
    for depth in 1..=deepest {
        if let Some(run) = base.fail_within(depth, limit)? {
            return Ok(Finding::Fails(run));
        }
        if step.fail_next(limit)?.is_none() {
            let method = format!("SAT, by {depth}-step induction with an inferred invariant");
            return Ok(Finding::Holds(method));
        }
    }
    Err(Stop::TooHard(format!("the goal is not inductive within {deepest} periods")))
}
