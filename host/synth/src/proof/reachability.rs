//! Exact sets of states, as binary decision diagrams.
//!
//! Forward from boot, the sets stop growing when the state is small or saturates. Backward from the
//! states that can fail, they often stop at once even though a 32-bit counter never repeats.

use biodivine_lib_bdd::{Bdd, BddPartialValuation, BddVariable, BddVariableSet, op_function};

use super::finding::{Finding, MAX_PERIODS};
use super::system::{Run, System};
use crate::limits::{Stop, TimeLimit};
use crate::logic::{Bit, Gate};

const MAX_VARIABLES: usize = 4096;
/// One operation cannot be interrupted, so its size is what bounds the wait.
const MAX_STEPS_IN_OPERATION: usize = 500_000;
const MAX_NODES_KEPT: usize = 20_000_000;
/// Up to this size, a set is projected in one unbounded operation instead of many bounded ones.
const SMALL: usize = 400;
/// How many periods the first backward sweep covers, before the forward one has its turn, and how
/// many more at most for counters and budgets.
const FIRST_SWEEP: usize = 64;
const MAX_EXTRA_SWEEP: usize = 1024;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Direction {
    Forward,
    Backward,
}

pub(super) fn explore(system: &System, limit: TimeLimit) -> Result<Finding<Run>, Stop> {
    let space = Space::new(system, limit)?;
    let machine = Machine::new(&space, system)?;
    let first = FIRST_SWEEP + (2 * system.memory()).min(MAX_EXTRA_SWEEP);
    let finding = (machine.sweep(Direction::Backward, first))
        .or_else(|_| machine.sweep(Direction::Forward, MAX_PERIODS))
        .or_else(|_| machine.sweep(Direction::Backward, MAX_PERIODS))?;
    match finding {
        Finding::Fails(run) if system.functions_in(&run, limit)?.is_none() => Err(Stop::TooHard(
            "the goal depends on what a function returned in earlier periods".to_owned(),
        )),
        finding => Ok(finding),
    }
}

fn too_large() -> Stop {
    Stop::TooHard("the sets of states grew too large".to_owned())
}

/// The variables, and operations on sets that give up instead of growing without bound.
struct Space<'a> {
    all: BddVariableSet,
    /// By gate of the system, for the free ones.
    of_gate: Vec<Option<BddVariable>>,
    choices: Vec<BddVariable>,
    now: Vec<BddVariable>,
    /// Each directly follows its copy in `now`.
    next: Vec<BddVariable>,
    limit: TimeLimit<'a>,
}

impl<'a> Space<'a> {
    /// Control comes first. Then the bits of all words are interleaved, which keeps copies, sums
    /// and comparisons linear in the width.
    fn new(system: &System, limit: TimeLimit<'a>) -> Result<Space<'a>, Stop> {
        let adversary = &system.adversary;
        let held = system.registers.iter().map(|register| (&register.now, 2));
        let words = Vec::from_iter(held.chain(system.words.iter().map(|bits| (bits, 1))));
        let control = adversary.faults.iter().chain(&adversary.delays).map(|&bit| (bit, 1));
        let flags = words.iter().filter(|(bits, _)| bits.len() == 1).map(|&(bits, n)| (bits[0], n));
        let digits = (0..64).rev().flat_map(|place| {
            let wide = words.iter().filter(|(bits, _)| bits.len() > 1);
            wide.filter_map(move |&(bits, copies)| Some((*bits.get(place)?, copies)))
        });

        let (mut of_gate, mut count) = (vec![None; system.circuit.gates().len()], 0);
        for (bit, copies) in control.chain(flags).chain(digits) {
            if count >= MAX_VARIABLES {
                return Err(too_large());
            }
            of_gate[bit.gate()] = Some(BddVariable::from_index(count));
            count += copies;
        }
        let variable = |bit: &Bit| of_gate[bit.gate()].expect("every free bit was placed");
        let now = Vec::from_iter(system.registers.iter().flat_map(|r| &r.now).map(variable));
        Ok(Space {
            all: BddVariableSet::new_anonymous(count as u16),
            choices: system.choices.iter().map(variable).collect(),
            next: now.iter().map(|&variable| shift(variable, 1)).collect(),
            now,
            of_gate,
            limit,
        })
    }

    /// `op` of `left` and `right`, the latter with `flip` negated.
    fn apply(
        &self,
        left: &Bdd,
        op: impl Fn(Option<bool>, Option<bool>) -> Option<bool> + Copy,
        right: &Bdd,
        flip: Option<BddVariable>,
    ) -> Result<Bdd, Stop> {
        self.limit.check()?;
        let (a, b) = ((left, None), (right, flip));
        if left.size() * right.size() > MAX_STEPS_IN_OPERATION {
            Bdd::check_fused_binary_flip_op(MAX_STEPS_IN_OPERATION, a, b, None, op)
                .ok_or_else(too_large)?;
        }
        Ok(Bdd::fused_binary_flip_op(a, b, None, op))
    }

    fn and(&self, left: &Bdd, right: &Bdd) -> Result<Bdd, Stop> {
        self.apply(left, op_function::and, right, None)
    }

    fn exists(&self, variables: &[BddVariable], mut set: Bdd) -> Result<Bdd, Stop> {
        if set.size() <= SMALL {
            return Ok(set.exists(variables));
        }
        let mut present = Vec::from_iter(variables.iter().filter(|v| set.support_set_contains(v)));
        present.sort_unstable();
        for &variable in present.into_iter().rev() {
            set = self.apply(&set, op_function::or, &set, Some(variable))?;
        }
        Ok(set)
    }

    /// The set that holds only the state with these bits.
    fn state(&self, bits: impl Iterator<Item = bool>) -> Bdd {
        let values = Vec::from_iter(self.now.iter().copied().zip(bits));
        self.all.mk_conjunctive_clause(&BddPartialValuation::from_values(&values))
    }

    /// The functions that `roots` compute.
    fn translate(&self, system: &System, roots: &[Bit]) -> Result<Vec<Bdd>, Stop> {
        let gates = system.circuit.gates();
        let mut cone = vec![false; gates.len()];
        system.circuit.extend_cone(&mut cone, roots.iter().copied());
        let (mut sets, mut nodes) = (Vec::<Bdd>::new(), 0);
        for (index, &gate) in gates.iter().enumerate() {
            let set = match (gate, self.of_gate[index]) {
                (Gate::And(a, b), _) if cone[index] => {
                    let signed =
                        |value: Option<bool>, bit: Bit| value.map(|v| v != bit.is_negated());
                    let and = |x, y| op_function::and(signed(x, a), signed(y, b));
                    self.apply(&sets[a.gate()], and, &sets[b.gate()], None)?
                }
                (_, Some(variable)) => self.all.mk_var(variable),
                _ => self.all.mk_false(),
            };
            nodes += set.size();
            if nodes > MAX_NODES_KEPT {
                return Err(too_large());
            }
            sets.push(set);
        }
        let set = |bit: &Bit| &sets[bit.gate()];
        Ok(roots
            .iter()
            .map(|bit| if bit.is_negated() { set(bit).not() } else { set(bit).clone() })
            .collect())
    }
}

fn shift(variable: BddVariable, by: isize) -> BddVariable {
    BddVariable::from_index(variable.to_index().strict_add_signed(by))
}

/// Moves a set of states from `now` to `next` (by 1) or back (by -1).
fn rename(set: Bdd, by: isize) -> Bdd {
    let mut nodes = set.to_nodes();
    for node in nodes.iter_mut().filter(|node| !node.is_terminal()) {
        node.var = shift(node.var, by);
    }
    Bdd::from_nodes(&nodes).expect("the two copies are adjacent, so the order is kept")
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
        for (&variable, value) in updates {
            let update = space.apply(&space.all.mk_var(variable), op_function::iff, value, None)?;
            period = space.and(&period, &update)?;
        }
        let init =
            system.registers.iter().flat_map(|r| (0..r.now.len()).map(|i| r.init >> i & 1 == 1));
        Ok(Machine {
            space,
            boot: space.state(init),
            successor: space.exists(&space.choices, period.clone())?,
            unsafe_states: space.exists(&space.choices, failure.clone())?,
            period,
            failure,
        })
    }

    fn neighbours(&self, states: &Bdd, direction: Direction) -> Result<Bdd, Stop> {
        let space = self.space;
        match direction {
            Direction::Forward => {
                let pairs = space.and(&self.successor, states)?;
                Ok(rename(space.exists(&space.now, pairs)?, -1))
            }
            Direction::Backward => {
                let pairs = space.and(&self.successor, &rename(states.clone(), 1))?;
                space.exists(&space.next, pairs)
            }
        }
    }

    /// Breadth-first search from one end until it meets the other or finds nothing new.
    fn sweep(&self, direction: Direction, deepest: usize) -> Result<Finding<Run>, Stop> {
        let space = self.space;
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
                return Ok(Finding::Holds(format!("BDDs, over all states {name}")));
            }
            let met = space.and(&frontier, target)?;
            if !met.is_false() {
                rings.push(met);
                return self.walk(rings, direction).map(Finding::Fails);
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
