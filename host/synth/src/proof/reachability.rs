//! Breadth-first search over exact sets of states.
//!
//! Forward from boot, the sets stop growing when the state is small or saturates. Backward from the
//! states that can fail, they often stop at once even though a 32-bit counter never repeats.

use biodivine_lib_bdd::{Bdd, op_function};
use tracing::debug;

use super::finding::{Finding, MAX_PERIODS};
use super::invariant::Invariant;
use super::question::{Answer, Proof, Question};
use super::state_space::{MAX_NODES_KEPT, Space, rename, too_large};
use super::system::{Run, System};
use crate::limits::{Stop, TimeLimit};

/// How many periods the first backward sweep covers before the forward one has its turn, besides
/// those for counters and budgets.
const FIRST_SWEEP: usize = 64;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Direction {
    Forward,
    Backward,
}

pub(super) fn explore(question: &Question, limit: TimeLimit) -> Result<Answer, Stop> {
    let space = Space::new(question.system, limit)?;
    let machine = Machine::new(&space, question.system)?;
    let first = MAX_PERIODS.min(FIRST_SWEEP + 2 * question.system.memory());
    let mut answer = machine.sweep(question, Direction::Backward, first, limit);
    for direction in [Direction::Forward, Direction::Backward] {
        if matches!(answer, Err(Stop::TooHard(_))) {
            answer = machine.sweep(question, direction, MAX_PERIODS, limit);
        }
    }
    match answer? {
        Finding::Fails(run) => question.unless_a_function_changes(run, limit),
        proof @ Finding::Holds(_) => Ok(proof),
    }
}

struct Machine<'a> {
    space: &'a Space<'a>,
    boot: Bdd,
    /// Over `now`, the choices and `next`.
    period: Bdd,
    /// `period` for some choices.
    successor: Bdd,
    /// Over `now` and the choices.
    failure: Bdd,
    /// `failure` for some choices.
    unsafe_states: Bdd,
}

impl<'a> Machine<'a> {
    fn new(space: &'a Space<'a>, system: &System) -> Result<Machine<'a>, Stop> {
        let mut roots = vec![system.legal, system.broken];
        roots.extend(system.registers.iter().flat_map(|register| &register.next));
        let sets = space.translate(system, &roots)?;
        let failure = space.and(&sets[0], &sets[1])?;

        let mut updates = Vec::from_iter(space.next.iter().zip(&sets[2..]));
        updates.sort_unstable_by_key(|&(&variable, _)| std::cmp::Reverse(variable));
        let mut period = sets[0].clone();
        if failure.is_false() {
            // No state can fail, so it does not matter which follows which.
            updates.clear();
        }
        for (&variable, value) in updates {
            let update = space.apply(&space.all.mk_var(variable), op_function::iff, value, None)?;
            period = space.and(&period, &update)?;
        }
        let init =
            system.registers.iter().flat_map(|r| (0..r.now.len()).map(|i| r.init >> i & 1 == 1));
        Ok(Machine {
            space,
            boot: space.state(init),
            successor: space.and_exists(&period, &space.all.mk_true(), &space.choices)?,
            unsafe_states: space.and_exists(&sets[0], &sets[1], &space.choices)?,
            period,
            failure,
        })
    }

    fn neighbours(&self, states: &Bdd, direction: Direction) -> Result<Bdd, Stop> {
        let space = self.space;
        match direction {
            Direction::Forward => {
                Ok(rename(space.and_exists(&self.successor, states, &space.now)?, -1))
            }
            Direction::Backward => {
                space.and_exists(&self.successor, &rename(states.clone(), 1), &space.next)
            }
        }
    }

    /// Breadth-first search from one end until it meets the other or finds nothing new.
    fn sweep(
        &self,
        question: &Question,
        direction: Direction,
        deepest: usize,
        limit: TimeLimit,
    ) -> Result<Answer, Stop> {
        let (space, system) = (self.space, question.system);
        let (origin, target, name) = match direction {
            Direction::Forward => (&self.boot, &self.unsafe_states, "that can be reached"),
            Direction::Backward => {
                (&self.unsafe_states, &self.boot, "that can lead to a violation")
            }
        };
        let (mut frontier, mut seen) = (origin.clone(), origin.clone());
        let (mut rings, mut nodes) = (Vec::new(), 0);
        while rings.len() < deepest {
            if frontier.is_false() {
                let invariant = Invariant::new(system, &[], |circuit, state| {
                    let is_seen = space.contains(&seen, system, circuit, state);
                    is_seen.negate_if(direction == Direction::Backward)
                });
                debug!(nodes = seen.size(), "BDDs found an invariant");
                let method = format!("BDDs, over all states {name}");
                return Ok(Finding::Holds(Proof { method, depth: 1, invariant, is_by_bdds: true }));
            }
            let met = space.and(&frontier, target)?;
            if !met.is_false() {
                rings.push(met);
                return self.walk(rings, direction).map(Finding::Fails);
            }
            if let Some(answer) = question.note_safe(rings.len() + 1, limit) {
                return Ok(answer);
            }
            let reached = self.neighbours(&frontier, direction)?;
            let fresh = space.apply(&reached, op_function::and_not, &seen, None)?;
            seen = space.apply(&seen, op_function::or, &fresh, None)?;
            nodes += fresh.size();
            if nodes > MAX_NODES_KEPT {
                return Err(too_large());
            }
            rings.push(std::mem::replace(&mut frontier, fresh));
        }
        Err(Stop::TooHard(format!("new states still appear after {deepest} periods")))
    }

    /// A run through the rings of a sweep that met its target, with each choice false if it can be.
    fn walk(&self, mut rings: Vec<Bdd>, direction: Direction) -> Result<Run, Stop> {
        let space = self.space;
        match direction {
            Direction::Backward => rings.reverse(),
            Direction::Forward => {
                for later in (1..rings.len()).rev() {
                    let leading_on = self.neighbours(&rings[later], Direction::Backward)?;
                    rings[later - 1] = space.and(&rings[later - 1], &leading_on)?;
                }
            }
        }
        let (mut state, mut run) = (self.boot.clone(), Run::new());
        for ring in rings.into_iter().skip(1).map(Some).chain([None]) {
            let ways = match ring {
                Some(ring) => space.and(&space.and(&self.period, &state)?, &rename(ring, 1))?,
                None => space.and(&self.failure, &state)?,
            };
            let way = ways.first_valuation();
            let way = way.ok_or_else(|| Stop::Bug("a reachable state has no run".to_owned()))?;
            run.push(space.choices.iter().map(|&variable| way[variable]).collect());
            state = space.state(space.next.iter().map(|&variable| way[variable]));
        }
        Ok(run)
    }
}
