//! SAT for a formula that falls into *components*: parts that share no bit. Each has its own solver.
//!
//! ```text
//! require(a or b), require(c or d)      two components
//! solve with !a and !c                  asks both
//! solve with !a and !d                  asks only the second
//! require(!b or !c)                     one component from now on
//! ```
//!
//! One solver for them all would undo and redo its work on every part at each conflict in any. It
//! would also change parts of its solution for no reason, and each change costs a proof.

use std::collections::BTreeSet;

use crate::limits::{Stop, TimeLimit};
use crate::logic::{Assignment, Bit, Circuit, Gate, Solver};

/// The steps of work, for each gate, after which a question counts as hard.
const EASY: u64 = 100;

/// Every call must be given the same circuit, which may have grown in between.
#[derive(Default)]
pub(super) struct Components {
    /// `None` once it has joined another.
    all: Vec<Option<Component>>,
    /// By gate, its component and its copy there.
    copies: Vec<Option<(usize, Bit)>>,
    required: Vec<Bit>,
    /// How many of `required` have been given to a component.
    placed: usize,
}

struct Component {
    circuit: Circuit,
    solver: Solver,
    /// Whether the solver has been replaced by one for hard questions.
    is_hard: bool,
    /// Of the whole circuit: the gates, each after its operands, and what is required.
    gates: Vec<Bit>,
    required: Vec<Bit>,
    /// The assumptions of the solver's last solution, unless something has been added since.
    solved_with: Option<Vec<Bit>>,
}

impl Components {
    pub(super) fn require(&mut self, bit: Bit) {
        self.required.push(bit);
    }

    pub(super) fn required(&self) -> &[Bit] {
        &self.required
    }

    /// `None` if all that is required and `assumed` can be true together. Otherwise those of
    /// `assumed` that are to blame.
    pub(super) fn core(
        &mut self,
        circuit: &Circuit,
        assumed: &[Bit],
        limit: TimeLimit,
    ) -> Result<Option<Vec<Bit>>, Stop> {
        self.copies.resize(circuit.gates().len(), None);
        while let Some(&bit) = self.required.get(self.placed) {
            limit.check()?;
            match bit.as_constant() {
                Some(true) => {}
                Some(false) => return Ok(Some(Vec::new())),
                None => self.place(circuit, bit, true),
            }
            self.placed += 1;
        }
        if assumed.contains(&Bit::FALSE) {
            return Ok(Some(vec![Bit::FALSE]));
        }
        let assumed = assumed.iter().copied().filter(|&bit| bit != Bit::TRUE);
        for bit in assumed.clone() {
            if self.copies[bit.gate()].is_none() {
                self.place(circuit, bit, false);
            }
        }
        let mut shares = vec![Vec::new(); self.all.len()];
        assumed.for_each(|bit| shares[copy_of(&self.copies, bit).0].push(bit));

        for (component, mut share) in self.all.iter_mut().zip(shares) {
            let Some(component) = component else { continue };
            if component.solved_with.as_ref() == Some(&share) {
                continue;
            }
            component.solved_with = None;
            let copy = |&bit: &Bit| copy_of(&self.copies, bit).1;
            if !component.is_possible(&Vec::from_iter(share.iter().map(copy)), limit)? {
                share.retain(|bit| component.solver.is_in_core(copy(bit)));
                return Ok(Some(share));
            }
            component.solved_with = Some(share);
        }
        Ok(None)
    }

    /// After [`Self::core`] has found none.
    pub(super) fn solution(&self, circuit: &Circuit) -> Assignment {
        circuit.evaluate(|gate| {
            let (home, copy) = self.copies[gate].unzip();
            let home = home.and_then(|home| self.all[home].as_ref());
            home.zip(copy).is_some_and(|(home, copy)| home.solver.is_true(copy))
        })
    }

    /// Copies `root` into a component. All those with which it shares a gate join the largest.
    fn place(&mut self, circuit: &Circuit, root: Bit, is_required: bool) {
        let (mut new, mut touched, mut pending) = (BTreeSet::new(), BTreeSet::new(), vec![root]);
        while let Some(bit) = pending.pop() {
            if let Some((home, _)) = self.copies[bit.gate()] {
                touched.insert(home);
            } else if new.insert(bit.negate_if(bit.is_negated()))
                && let Gate::And(a, b) = circuit.gates()[bit.gate()]
            {
                pending.extend([a, b]);
            }
        }
        let size = |&home: &usize| self.all[home].as_ref().map(|it| it.gates.len());
        let home = touched.iter().copied().max_by_key(size).unwrap_or_else(|| {
            self.all.push(None);
            self.all.len() - 1
        });
        let (mut gates, mut required) = (Vec::new(), Vec::new());
        for other in touched.into_iter().filter(|&other| other != home) {
            let other = self.all[other].take().expect("a gate's component is there");
            gates.extend(other.gates);
            required.extend(other.required);
        }
        gates.extend(new);
        required.extend(is_required.then_some(root));

        let component = self.all[home].get_or_insert_with(Component::new);
        for &bit in &gates {
            let copy = |bit| copy_of(&self.copies, bit).1;
            let copy = match circuit.gates()[bit.gate()] {
                Gate::And(a, b) if a == b => component.circuit.defer(copy(a)),
                Gate::And(a, b) => component.circuit.and(copy(a), copy(b)),
                Gate::Free | Gate::False => component.circuit.free(),
            };
            self.copies[bit.gate()] = Some((home, copy));
        }
        required.iter().for_each(|&bit| component.solver.require(copy_of(&self.copies, bit).1));
        component.gates.extend(gates);
        component.required.extend(required);
        component.solved_with = None;
    }
}

impl Component {
    fn new() -> Component {
        Component {
            circuit: Circuit::default(),
            solver: Solver::light().without_deciding_gates(),
            is_hard: false,
            gates: Vec::new(),
            required: Vec::new(),
            solved_with: None,
        }
    }

    fn is_possible(&mut self, assumed: &[Bit], limit: TimeLimit) -> Result<bool, Stop> {
        let Component { circuit, solver, is_hard, .. } = self;
        if !*is_hard {
            let brief = limit.with_effort(EASY * circuit.gates().len() as u64);
            match solver.is_possible(circuit, assumed, brief) {
                Err(Stop::Effort) => limit.check()?,
                answer => return answer,
            }
            let easy = std::mem::replace(solver, Solver::light());
            easy.required().iter().for_each(|&bit| solver.require(bit));
            *is_hard = true;
        }
        solver.is_possible(circuit, assumed, limit)
    }
}

fn copy_of(copies: &[Option<(usize, Bit)>], bit: Bit) -> (usize, Bit) {
    let (home, copy) = copies[bit.gate()].expect("it has been placed");
    (home, copy.negate_if(bit.is_negated()))
}
