//! Checks a proof again, with no search and with another SAT solver.
//!
//! Each of a [`Proof`]'s two claims is one question about a few periods laid end to end. SAT cannot
//! always follow a proof by BDDs, so BDDs may answer for that one too. The system itself is trusted
//! here; a certificate lets ABC check the proofs of all goals against the whole of it.

use super::calls::{CallWords, solve_with_fixed_functions};
use super::question::Proof;
use super::race::{Entrant, race};
use super::state_space::Space;
use super::system::{State, System, merge};
use crate::limits::{Stop, TimeLimit};
use crate::logic::{Circuit, Solver};

pub(super) fn recheck(system: &System, proof: &Proof, limit: TimeLimit) -> Result<(), Stop> {
    let by_sat = |limit: TimeLimit| is_valid_by_sat(system, proof, limit);
    let by_bdds = |limit: TimeLimit| is_valid_by_bdds(system, proof, limit);
    let is_valid = match proof.is_by_bdds {
        true => race(
            &[
                Entrant { name: "recheck by SAT", handicap: 1, run: &by_sat },
                Entrant { name: "recheck by BDDs", handicap: 1, run: &by_bdds },
            ],
            limit,
        )?,
        false => by_sat(limit)?,
    };
    let wrong = || Stop::Bug(format!("a proof with {} fails its second check", proof.method));
    is_valid.then_some(()).ok_or_else(wrong)
}

fn is_valid_by_sat(system: &System, proof: &Proof, limit: TimeLimit) -> Result<bool, Stop> {
    let mut circuit = Circuit::default();
    let equalities = proof.invariant.equalities(system);
    let anywhere = merge(system.any_state(&mut circuit), &equalities);
    let within = proof.invariant.holds_in(system, &mut circuit, &anywhere);
    let mut periods = Periods { system, proof, circuit, solver: Solver::new(), calls: Vec::new() };
    periods.solver.require(within);
    if periods.can_go_wrong(anywhere, proof.depth, limit)? {
        return Ok(false);
    }
    // With no invariant and one period, boot was among the states just tried.
    if proof.depth == 1 && proof.invariant.is_always_true() {
        return Ok(true);
    }
    let circuit = Circuit::default();
    let mut periods = Periods { system, proof, circuit, solver: Solver::new(), calls: Vec::new() };
    Ok(!periods.can_go_wrong(system.initial_state(), 1, limit)?)
}

struct Periods<'a> {
    system: &'a System,
    proof: &'a Proof,
    circuit: Circuit,
    solver: Solver,
    calls: Vec<CallWords>,
}

impl Periods<'_> {
    /// Whether a period from the `first` to the proof's depth can be the first to break the property
    /// or to end outside the invariant.
    fn can_go_wrong(
        &mut self,
        mut state: State,
        first: usize,
        limit: TimeLimit,
    ) -> Result<bool, Stop> {
        let Periods { system, proof, circuit, solver, calls } = self;
        for period in 1..=proof.depth {
            let mut step = system.step(&state);
            solver.require(step.legal(circuit));
            calls.extend(step.calls(circuit));
            let (broken, end) = (step.broken(circuit), step.next_state(circuit));
            let within = proof.invariant.holds_in(system, circuit, &end);
            let wrong = circuit.or(broken, !within);
            if period >= first
                && solve_with_fixed_functions(solver, circuit, calls, &[wrong], limit)?.is_some()
            {
                return Ok(true);
            }
            solver.require(!wrong);
            state = merge(end, &proof.invariant.equalities(system));
        }
        Ok(false)
    }
}

/// The same question as one Boolean function, with no image and no search.
fn is_valid_by_bdds(system: &System, proof: &Proof, limit: TimeLimit) -> Result<bool, Stop> {
    assert_eq!(proof.depth, 1, "BDDs give a set that no period leaves");
    let mut extended = system.clone();
    let circuit = &mut extended.circuit;
    let starts = proof.invariant.allows_start(system, circuit, &system.state_now());
    let ends = proof.invariant.holds_in(system, circuit, &system.state_next());
    let wrong = circuit.or(system.broken, !ends);
    let flaw = circuit.all([starts, system.legal, wrong]);
    Ok(Space::new(&extended, limit)?.translate(&extended, &[flaw])?[0].is_false())
}
