//! CryptoMiniSat, asked about the bits of a circuit. Only gates that a question depends on are
//! turned into clauses.
//!
//! A [deferred](Circuit::defer) gate starts as a free variable. "No solution" is then still true. A
//! solution is checked on the real circuit, and if it fails there, the gates to blame get their
//! clauses and the solver is asked again.

use cryptominisat::{Lbool, Lit};
use rustc_hash::FxHashSet;

use super::circuit::{Assignment, Bit, Circuit, Gate};
use crate::limits::{Stop, TimeLimit};

/// The solver cannot be interrupted, so it runs for this many seconds at a time.
const SLICE: f64 = 0.1;
const GATES_BETWEEN_CHECKS: u32 = 4096;

/// Every call must be given the same circuit, which may have grown in between.
pub(crate) struct Solver {
    sat: cryptominisat::Solver,
    /// By gate.
    literals: Vec<Option<Lit>>,
    required: Vec<Bit>,
    /// How many of `required` the solver has been told.
    told: usize,
    /// The deferred gates that have a variable, but no clauses yet.
    undefined: FxHashSet<usize>,
}

impl Solver {
    pub(crate) fn new() -> Solver {
        let mut sat = cryptominisat::Solver::new();
        // The questions are many and small: simplifying between them costs more than it saves.
        sat.set_no_simplify();

        let constant = sat.new_var();
        sat.add_clause(&[!constant]);
        Solver {
            sat,
            literals: vec![Some(constant)],
            required: Vec::new(),
            told: 0,
            undefined: FxHashSet::default(),
        }
    }

    pub(crate) fn require(&mut self, bit: Bit) {
        self.required.push(bit);
    }

    /// Requires one of `bits`, at the cost of one clause and no gate. It is not listed in
    /// [`Self::required`].
    pub(crate) fn add_clause(
        &mut self,
        circuit: &Circuit,
        bits: &[Bit],
        limit: TimeLimit,
    ) -> Result<(), Stop> {
        self.literals.resize(circuit.gates().len(), None);
        let literals = bits.iter().map(|&bit| self.encode(circuit, bit, limit));
        let literals = literals.collect::<Result<Vec<Lit>, Stop>>()?;
        assert!(self.undefined.is_empty(), "a solution is checked only against what is required");
        self.sat.add_clause(&literals);
        Ok(())
    }

    pub(crate) fn required(&self) -> &[Bit] {
        &self.required
    }

    /// Values that make everything required and all of `assumed` true, if there are any.
    /// A free bit on which none of them depends is false.
    pub(crate) fn solve(
        &mut self,
        circuit: &Circuit,
        assumed: &[Bit],
        limit: TimeLimit,
    ) -> Result<Option<Assignment>, Stop> {
        if assumed.contains(&Bit::FALSE) {
            return Ok(None);
        }
        self.literals.resize(circuit.gates().len(), None);
        while let Some(&bit) = self.required.get(self.told) {
            let literal = self.encode(circuit, bit, limit)?;
            self.sat.add_clause(&[literal]);
            self.told += 1;
        }
        let literals = assumed.iter().map(|&bit| self.encode(circuit, bit, limit));
        let literals = literals.collect::<Result<Vec<Lit>, Stop>>()?;
        loop {
            limit.check()?;
            self.sat.set_max_time(SLICE);
            match self.sat.solve_with_assumptions(&literals) {
                Lbool::True => {}
                Lbool::False => return Ok(None),
                Lbool::Undef => continue,
            }
            let is_true =
                |gate: usize| self.literals[gate].is_some_and(|lit| self.sat.is_true(lit));
            let values = circuit.evaluate(is_true);
            let mut roots = self.required.iter().chain(assumed);
            if self.undefined.is_empty() || roots.all(|&root| values[root]) {
                return Ok(Some(values));
            }
            for gate in self.wrong_guesses(circuit, assumed, &values) {
                self.define(circuit, gate, limit)?;
            }
        }
    }

    /// The undefined gates from which a false root has its wrong value in the solver's solution.
    fn wrong_guesses(&self, circuit: &Circuit, assumed: &[Bit], values: &Assignment) -> Vec<usize> {
        let is_wrong =
            |&bit: &Bit| self.literal(bit).is_some_and(|lit| self.sat.is_true(lit) != values[bit]);
        let mut pending =
            Vec::from_iter(self.required.iter().chain(assumed).copied().filter(is_wrong));
        let (mut seen, mut guesses) = (FxHashSet::default(), Vec::new());
        while let Some(bit) = pending.pop() {
            if !seen.insert(bit.gate()) {
                continue;
            }
            if self.undefined.contains(&bit.gate()) {
                guesses.push(bit.gate());
            } else {
                pending.extend(operands(circuit, bit).into_iter().flatten().filter(is_wrong));
            }
        }
        guesses
    }

    fn define(&mut self, circuit: &Circuit, gate: usize, limit: TimeLimit) -> Result<(), Stop> {
        let (Gate::And(inner, _), Some(out)) = (circuit.gates()[gate], self.literals[gate]) else {
            unreachable!("an undefined gate is deferred, and has a variable");
        };
        let inner = self.encode(circuit, inner, limit)?;
        self.add(&[&[!out, inner], &[out, !inner]]);
        self.undefined.remove(&gate);
        Ok(())
    }

    fn literal(&self, bit: Bit) -> Option<Lit> {
        self.literals[bit.gate()].map(|literal| if bit.is_negated() { !literal } else { literal })
    }

    fn encode(&mut self, circuit: &Circuit, root: Bit, limit: TimeLimit) -> Result<Lit, Stop> {
        let mut pending = vec![root];
        while let Some(&bit) = pending.last() {
            if self.literal(bit).is_some() {
                pending.pop();
                continue;
            }
            let mut operands = operands(circuit, bit);
            if let [Some(_), None, None] = operands {
                self.undefined.insert(bit.gate());
                operands = [None; 3];
            }
            let queued = pending.len();
            pending.extend(operands.iter().flatten().filter(|&&bit| self.literal(bit).is_none()));
            if pending.len() > queued {
                continue;
            }
            let out = self.sat.new_var();
            match operands.map(|operand| self.literal(operand?)) {
                [Some(a), Some(b), None] => self.add(&[&[!out, a], &[!out, b], &[out, !a, !b]]),
                [Some(c), Some(a), Some(b)] => {
                    self.add(&[&[!out, !c, a], &[!out, c, b], &[out, !c, !a], &[out, c, !b]]);
                }
                _ => {}
            }
            self.literals[bit.gate()] = Some(out);
            if out.var().is_multiple_of(GATES_BETWEEN_CHECKS) {
                limit.check()?;
            }
        }
        Ok(self.literal(root).expect("it was just encoded"))
    }

    fn add(&mut self, clauses: &[&[Lit]]) {
        for clause in clauses {
            self.sat.add_clause(clause);
        }
    }
}

/// None for a free gate, one for a deferred one, two for an "and", and three for `c ? a : b`, which
/// is three gates in the circuit but needs only one variable here.
fn operands(circuit: &Circuit, bit: Bit) -> [Option<Bit>; 3] {
    let gate = |bit: Bit| circuit.gates()[bit.gate()];
    let Gate::And(a, b) = gate(bit) else { return [None; 3] };
    if a == b {
        return [Some(a), None, None];
    }
    if let (Gate::And(p, q), Gate::And(r, s)) = (gate(a), gate(b))
        && a.is_negated()
        && b.is_negated()
        && p != q
        && r != s
    {
        let readings = [(p, q, r, s), (p, q, s, r), (q, p, r, s), (q, p, s, r)];
        if let Some(&(c, then, _, otherwise)) = readings.iter().find(|(c, _, d, _)| *c == !*d) {
            return [c, !then, !otherwise].map(Some);
        }
    }
    [Some(a), Some(b), None]
}
