//! Proves the goals of a system: together if that is quick, and otherwise one at a time.
//!
//! A goal alone needs less of the state, and is helped by the invariants of those proven before it.
//! Which order works is not known, so the open goals are tried in rounds of growing effort:
//!
//! ```text
//! round 0   only the one-period proof, and no race
//! round 1   a && b && c: no answer     a: no answer     b: proven     c: no answer
//! round 2   a && c: no answer          a: no answer     c: proven, with the invariant of b
//! round 3   a, the last one, gets all the effort that is left
//! ```

use tracing::debug;

use super::finding::Finding;
use super::invariant::Invariant;
use super::question::{Answer, Proof, Question};
use super::race::{Entrant, race};
use super::recheck::recheck;
use super::system::{Run, System};
use super::{ic3, induction, reachability, unrolling};
use crate::limits::{Stop, TimeLimit};
use crate::logic::{Bit, Circuit};
use crate::work::{self, MILLISECOND};

/// The effort of a race in the first round that has one, and how it grows.
const FIRST_EFFORT: u64 = 50 * MILLISECOND;
const GROWTH: u64 = 4;
/// With no deadline from the caller, the effort after which the open goals stay open. It starts
/// anew whenever one is proven.
const MOST_EFFORT: u64 = 30_000 * MILLISECOND;
/// The effort of making sure that no other goal breaks sooner than one that is violated.
const SHORTENING: u64 = MOST_EFFORT / 3;
/// What the one-period proof gets before any thread is started: so much, and more for each gate.
const HEAD_START: u64 = 10 * MILLISECOND;
const HEAD_START_PER_GATE: u64 = 100;

pub(crate) struct Goals<'a> {
    pub(super) system: &'a System,
    /// Whether even a proof that has no invariant is checked again.
    rechecks_all: bool,
    /// In the order of their finding, each with its goals.
    pub(super) proofs: Vec<(Vec<usize>, Proof)>,
    /// By goal, how many periods from boot are known not to break it.
    pub(crate) safe_periods: Vec<usize>,
}

impl<'a> Goals<'a> {
    pub(crate) fn new(system: &'a System, rechecks_all: bool) -> Goals<'a> {
        let safe_periods = vec![0; system.goals.len()];
        Goals { system, rechecks_all, proofs: Vec::new(), safe_periods }
    }

    pub(crate) fn open(&self) -> Vec<usize> {
        let mut is_open = vec![true; self.system.goals.len()];
        self.proofs.iter().flat_map(|(goals, _)| goals).for_each(|&goal| is_open[goal] = false);
        Vec::from_iter((0..is_open.len()).filter(|&goal| is_open[goal]))
    }

    /// The depth of induction at which all the proofs together are one.
    pub(crate) fn depth(&self) -> usize {
        self.proofs.iter().map(|(_, proof)| proof.depth).fold(1, usize::max)
    }

    /// Whether a period starts at boot or in all the invariants. `circuit` extends the system's.
    pub(crate) fn allow_start(&self, circuit: &mut Circuit) -> Bit {
        let (system, now) = (self.system, self.system.state_now());
        let at_boot =
            now.iter().zip(system.initial_state()).map(|(now, init)| circuit.equal(now, &init));
        let at_boot = Vec::from_iter(at_boot);
        let within =
            self.proofs.iter().map(|(_, proof)| proof.invariant.holds_in(system, circuit, &now));
        let within = Vec::from_iter(within);
        let (at_boot, within) = (circuit.all(at_boot), circuit.all(within));
        circuit.or(at_boot, within)
    }

    /// How they were proven, as a phrase that can follow "proven with".
    pub(super) fn method(&self) -> String {
        let mut methods = Vec::new();
        for (_, Proof { method, .. }) in &self.proofs {
            if !methods.contains(&method.as_str()) {
                methods.push(method);
            }
        }
        methods.join(", and with ")
    }

    /// Proves them all, or finds a run that breaks one. That run is a shortest one for its goal.
    pub(super) fn violation(&mut self, limit: TimeLimit) -> Result<Option<Run>, Stop> {
        self.violation_within(u64::MAX, limit)
    }

    /// The same, but it ends with the round in which a race gets `last_effort`.
    pub(super) fn violation_within(
        &mut self,
        last_effort: u64,
        limit: TimeLimit,
    ) -> Result<Option<Run>, Stop> {
        let (mut effort, mut whole) = (0, limit.by_default_with_effort(MOST_EFFORT));
        while let open @ [_, ..] = &self.open()[..] {
            let alone = open.chunks(1).filter(|_| open.len() > 1);
            let (mut can_go_on, mut obstacle) = (false, Stop::Effort);
            for goals in [open].into_iter().chain(alone) {
                let effort = if self.open().len() == 1 { last_effort } else { effort };
                match self.attempt(goals, effort, whole) {
                    Ok(Some(run)) => return Ok(Some(self.system.until_broken(run))),
                    Ok(None) if self.open().is_empty() => return Ok(None),
                    Ok(None) => {
                        (can_go_on, whole) = (true, limit.by_default_with_effort(MOST_EFFORT))
                    }
                    Err(Stop::Effort) => can_go_on = true,
                    Err(stop @ Stop::TooHard(_)) => obstacle = stop,
                    Err(stop) => return Err(stop),
                }
                whole.check()?;
            }
            if !can_go_on {
                return Err(obstacle);
            }
            if effort >= last_effort {
                return Err(Stop::Effort);
            }
            effort = effort.saturating_mul(GROWTH).max(FIRST_EFFORT);
        }
        Ok(None)
    }

    /// `run`, or a shorter one that breaks another goal.
    pub(super) fn shortest(&self, run: Run, limit: TimeLimit) -> Run {
        let mut rivals = self.open();
        rivals.retain(|&goal| self.safe_periods[goal] + 1 < run.len());
        if rivals.is_empty() {
            return run;
        }
        let system = self.system.focus(&rivals, &self.proofs_for_help());
        // Whatever stops this, `run` is still a violation.
        match answer(&Question::new(&system, Some(&run)), SHORTENING, limit) {
            Ok(Finding::Fails(shorter)) if shorter.len() < run.len() => shorter,
            _ => run,
        }
    }

    fn proofs_for_help(&self) -> Vec<(&[usize], &Invariant)> {
        self.proofs.iter().map(|(goals, proof)| (&goals[..], &proof.invariant)).collect()
    }

    fn attempt(
        &mut self,
        goals: &[usize],
        effort: u64,
        limit: TimeLimit,
    ) -> Result<Option<Run>, Stop> {
        let is_whole = goals.len() == self.system.goals.len();
        let focus = (!is_whole).then(|| self.system.focus(goals, &self.proofs_for_help()));
        let system = focus.as_ref().unwrap_or(self.system);
        let state_bits: usize = system.registers.iter().map(|register| register.now.len()).sum();
        debug!(?goals, state_bits, gates = system.circuit.gates().len(), "trying");

        let question = Question::new(system, None);
        let outcome = answer(&question, effort, limit);
        let safe = match &outcome {
            Ok(Finding::Fails(run)) => run.len() - 1,
            _ => question.safe_periods(),
        };
        goals.iter().for_each(|&goal| self.safe_periods[goal] = self.safe_periods[goal].max(safe));
        let proof = match outcome? {
            Finding::Fails(run) => return Ok(Some(run)),
            Finding::Holds(proof) => proof,
        };
        if self.rechecks_all || proof.depth > 1 || !proof.invariant.is_always_true() {
            // Its steps depend on the machine, so it has a bound of its own and counts toward no other.
            let before = work::spent();
            recheck(system, &proof, limit.with_any_effort().by_default_with_effort(MOST_EFFORT))?;
            work::set_spent(before);
        }
        debug!(?goals, "proven with {}", proof.method);
        self.proofs.push((goals.to_vec(), proof));
        Ok(None)
    }
}

/// No one technique is good at every model, so they race. Each is exact when it answers at all.
fn answer(question: &Question, effort: u64, limit: TimeLimit) -> Result<Answer, Stop> {
    let one_period = |limit: TimeLimit| induction::from_any_state(question, limit);
    let ic3 = |limit: TimeLimit| ic3::prove(question, question.system, limit);
    let induction = |limit: TimeLimit| induction::with_invariant(question, limit);
    let search = |limit: TimeLimit| unrolling::search(question, limit);
    let reachability = |limit: TimeLimit| reachability::explore(question, limit);
    let gates = question.system.circuit.gates().len() as u64;
    // The handicaps give the first technique one core of two. While SAT is stuck within a period,
    // as on a vote over wide values, that is BDDs.
    let entrant = |name, handicap, run| Entrant { name, handicap, run };
    let entrants = match one_period(limit.with_effort(HEAD_START + HEAD_START_PER_GATE * gates)) {
        Err(Stop::TooHard(_) | Stop::Effort) if effort == 0 => return Err(Stop::Effort),
        Err(Stop::TooHard(_)) => vec![
            entrant("IC3", 1, &ic3),
            entrant("induction", 2, &induction),
            entrant("reachability", 2, &reachability),
            entrant("bounded search", 6, &search),
        ],
        Err(Stop::Effort) => vec![
            entrant("reachability", 1, &reachability),
            entrant("one-period proof", 2, &one_period),
            entrant("induction", 4, &induction),
            entrant("IC3", 8, &ic3),
            entrant("bounded search", 8, &search),
        ],
        outcome => return outcome,
    };
    race(&entrants, limit.with_effort(effort))
}
