//! Sets of a system's states and choices, as binary decision diagrams.

use std::cell::Cell;

use biodivine_lib_bdd::{Bdd, BddPartialValuation, BddVariable, BddVariableSet, op_function};
use rustc_hash::FxHashMap;

use super::system::System;
use crate::limits::{Stop, TimeLimit};
use crate::logic::{Bit, Circuit, Gate, Word};
use crate::work;

const MAX_VARIABLES: usize = 4096;
const MAX_STEPS_IN_OPERATION: usize = 2_500_000;
const STEPS_BETWEEN_CHECKS: usize = 1024;
pub(super) const MAX_NODES_KEPT: usize = 20_000_000;

pub(super) fn too_large() -> Stop {
    Stop::TooHard("the sets of states grew too large".to_owned())
}

/// Bounds one operation. The library cannot be stopped, but it asks the operator at every step, and
/// ends at once if the answer is always "false".
struct StepCount<'a> {
    steps: Cell<usize>,
    is_stopped: Cell<bool>,
    limit: TimeLimit<'a>,
}

impl<'a> StepCount<'a> {
    fn new(left: &Bdd, right: &Bdd, limit: TimeLimit<'a>) -> Result<StepCount<'a>, Stop> {
        work::spend(8 + (left.size() + right.size()) / 8);
        limit.check().map(|()| StepCount {
            steps: Cell::new(0),
            is_stopped: Cell::new(false),
            limit,
        })
    }

    fn counting(&self, op: impl Operator) -> impl Operator {
        move |left, right| {
            self.steps.set(self.steps.get() + 1);
            if self.steps.get().is_multiple_of(STEPS_BETWEEN_CHECKS) {
                work::spend(STEPS_BETWEEN_CHECKS / 2);
                let is_too_large = self.steps.get() > MAX_STEPS_IN_OPERATION;
                self.is_stopped.set(is_too_large || self.limit.check().is_err());
            }
            if self.is_stopped.get() { Some(false) } else { op(left, right) }
        }
    }

    fn check(&self, result: Bdd) -> Result<Bdd, Stop> {
        work::spend(self.steps.get() % STEPS_BETWEEN_CHECKS / 2);
        if self.is_stopped.get() { self.limit.check().and(Err(too_large())) } else { Ok(result) }
    }
}

/// The result for two nodes, of which `None` is not a leaf, if that much settles it.
pub(super) trait Operator: Fn(Option<bool>, Option<bool>) -> Option<bool> {}
impl<F: Fn(Option<bool>, Option<bool>) -> Option<bool>> Operator for F {}

/// The variables, and operations on sets that give up instead of growing without bound.
pub(super) struct Space<'a> {
    pub(super) all: BddVariableSet,
    /// By gate of the system, for the free ones.
    of_gate: Vec<Option<BddVariable>>,
    pub(super) choices: Vec<BddVariable>,
    pub(super) now: Vec<BddVariable>,
    /// Each directly follows its copy in `now`.
    pub(super) next: Vec<BddVariable>,
    limit: TimeLimit<'a>,
}

impl<'a> Space<'a> {
    /// Control comes first. Then the bits of all words are interleaved, which keeps copies, sums
    /// and comparisons linear in the width.
    pub(super) fn new(system: &System, limit: TimeLimit<'a>) -> Result<Space<'a>, Stop> {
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
    pub(super) fn apply(
        &self,
        left: &Bdd,
        op: impl Operator,
        right: &Bdd,
        flip: Option<BddVariable>,
    ) -> Result<Bdd, Stop> {
        let steps = StepCount::new(left, right, self.limit)?;
        steps.check(Bdd::fused_binary_flip_op(
            (left, None),
            (right, flip),
            None,
            steps.counting(op),
        ))
    }

    pub(super) fn and(&self, left: &Bdd, right: &Bdd) -> Result<Bdd, Stop> {
        self.apply(left, op_function::and, right, None)
    }

    /// `left && right`, for some values of `variables`: the relational product.
    pub(super) fn and_exists(
        &self,
        left: &Bdd,
        right: &Bdd,
        variables: &[BddVariable],
    ) -> Result<Bdd, Stop> {
        let mut is_quantified = vec![false; self.all.num_vars().into()];
        variables.iter().for_each(|variable| is_quantified[variable.to_index()] = true);
        let steps = StepCount::new(left, right, self.limit)?;
        let (and, or) = (steps.counting(op_function::and), steps.counting(op_function::or));
        let product = Bdd::binary_op_nested(left, right, |v| is_quantified[v.to_index()], and, or);
        if let Ok(product) = steps.check(product) {
            return Ok(product);
        }
        // Slower, but each operation is smaller.
        let mut set = self.and(left, right)?;
        let mut present = Vec::from_iter(variables.iter().filter(|v| set.support_set_contains(v)));
        present.sort_unstable();
        for &variable in present.into_iter().rev() {
            set = self.apply(&set, op_function::or, &set, Some(variable))?;
        }
        Ok(set)
    }

    /// The set that holds only the state with these bits.
    pub(super) fn state(&self, bits: impl Iterator<Item = bool>) -> Bdd {
        let values = Vec::from_iter(self.now.iter().copied().zip(bits));
        self.all.mk_conjunctive_clause(&BddPartialValuation::from_values(&values))
    }

    /// Whether `state` is in `set`, as gates of `circuit`: one choice for each node.
    pub(super) fn contains(
        &self,
        set: &Bdd,
        system: &System,
        circuit: &mut Circuit,
        state: &[Word],
    ) -> Bit {
        let digits =
            system.registers.iter().zip(state).flat_map(|(r, word)| word.bits().take(r.now.len()));
        let digits = FxHashMap::from_iter(self.now.iter().copied().zip(digits));
        let mut bits = vec![Bit::FALSE, Bit::TRUE];
        for node in set.clone().to_nodes().iter().skip(2) {
            let (high, low) = (bits[node.high_link.to_index()], bits[node.low_link.to_index()]);
            bits.push(circuit.choose(digits[&node.var], high, low));
        }
        bits[set.root_pointer().to_index()]
    }

    /// The functions that `roots` compute where few enough processes are byzantine, and false
    /// elsewhere. Each traitor brings words of its own, and all together would make the sets large.
    pub(super) fn translate(&self, system: &System, roots: &[Bit]) -> Result<Vec<Bdd>, Stop> {
        let care = self.translate_within(system, &[system.few_traitors], &self.all.mk_true())?;
        let sets = self.translate_within(system, roots, &care[0])?;
        sets.iter().map(|set| self.and(set, &care[0])).collect()
    }

    /// Outside `care` the functions are constant, and so cost nothing.
    fn translate_within(
        &self,
        system: &System,
        roots: &[Bit],
        care: &Bdd,
    ) -> Result<Vec<Bdd>, Stop> {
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
                (_, Some(variable)) if cone[index] => self.and(&self.all.mk_var(variable), care)?,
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
pub(super) fn rename(set: Bdd, by: isize) -> Bdd {
    let mut nodes = set.to_nodes();
    for node in nodes.iter_mut().filter(|node| !node.is_terminal()) {
        node.var = shift(node.var, by);
    }
    Bdd::from_nodes(&nodes).expect("the two copies are adjacent, so the order is kept")
}
