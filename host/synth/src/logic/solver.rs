//! A SAT solver, asked about the bits of a circuit. Only gates that a question depends on are
//! turned into clauses.
//!
//! A [deferred](Circuit::defer) gate starts as a free variable. "No solution" is then still true. A
//! solution is checked on the real circuit, and if it fails there, the gates to blame get their
//! clauses and the solver is asked again.

use rustc_hash::FxHashSet;

use super::circuit::{Assignment, Bit, Circuit, Gate};
use super::sat::{BatSat, CryptoMiniSat, Literal, Sat};
use crate::limits::{Stop, TimeLimit};

const GATES_BETWEEN_CHECKS: u32 = 4096;

/// Every call must be given the same circuit, which may have grown in between.
pub(crate) struct Solver {
    sat: Box<dyn Sat>,
    /// By gate.
    literals: Vec<Option<Literal>>,
    required: Vec<Bit>,
    /// How many of `required` the solver has been told.
    told: usize,
    /// If not, the solver branches on free bits only.
    decides_gates: bool,
    /// The deferred gates that have a variable, but no clauses yet.
    undefined: FxHashSet<usize>,
}

impl Solver {
    /// CryptoMiniSat. Its solution to a question that takes long can differ from run to run.
    pub(crate) fn new() -> Solver {
        Solver::with(Box::new(CryptoMiniSat::new()))
    }

    /// BatSat, which is quicker on small questions. It counts its [steps](crate::work), and always
    /// gives the same solution.
    pub(crate) fn light() -> Solver {
        Solver::with(Box::new(BatSat::new()))
    }

    /// Branches on free bits only, which saves much on easy questions and can lose on hard ones.
    pub(crate) fn without_deciding_gates(self) -> Solver {
        Solver { decides_gates: false, ..self }
    }

    fn with(mut sat: Box<dyn Sat>) -> Solver {
        let constant = sat.new_variable(true);
        sat.add_clause(&[!constant]);
        Solver {
            sat,
            literals: vec![Some(constant)],
            required: Vec::new(),
            told: 0,
            decides_gates: true,
            undefined: FxHashSet::default(),
        }
    }

    pub(crate) fn require(&mut self, bit: Bit) {
        self.required.push(bit);
    }

    /// Requires one of `bits`, at the cost of one clause and no gate. It is not listed in
    /// [`Self::required`], so none of them may depend on a deferred gate.
    pub(crate) fn add_clause(
        &mut self,
        circuit: &Circuit,
        bits: &[Bit],
        limit: TimeLimit,
    ) -> Result<(), Stop> {
        self.literals.resize(circuit.gates().len(), None);
        let undefined = self.undefined.len();
        let literals = bits.iter().map(|&bit| self.encode(circuit, bit, limit));
        let literals = literals.collect::<Result<Vec<Literal>, Stop>>()?;
        assert_eq!(self.undefined.len(), undefined, "a solution is not checked against a clause");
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
        Ok(self.is_possible(circuit, assumed, limit)?.then(|| self.solution(circuit)))
    }

    /// After [`Self::is_possible`] has said yes.
    pub(crate) fn solution(&self, circuit: &Circuit) -> Assignment {
        circuit.evaluate(|gate| self.literals[gate].is_some_and(|lit| self.sat.is_true(lit)))
    }

    /// The value of one free bit in [`Self::solution`].
    pub(crate) fn is_true(&self, free: Bit) -> bool {
        self.literal(free).map_or(free.is_negated(), |literal| self.sat.is_true(literal))
    }

    /// After [`Self::is_possible`] has said no, whether it needed this assumption to say so.
    pub(crate) fn is_in_core(&self, assumed: Bit) -> bool {
        self.literal(assumed).is_some_and(|literal| self.sat.is_in_core(literal))
    }

    /// Whether [`Self::solve`] would find values.
    pub(crate) fn is_possible(
        &mut self,
        circuit: &Circuit,
        assumed: &[Bit],
        limit: TimeLimit,
    ) -> Result<bool, Stop> {
        self.literals.resize(circuit.gates().len(), None);
        while let Some(&bit) = self.required.get(self.told) {
            let literal = self.encode(circuit, bit, limit)?;
            self.sat.add_clause(&[literal]);
            self.told += 1;
        }
        let literals = assumed.iter().map(|&bit| self.encode(circuit, bit, limit));
        let literals = literals.collect::<Result<Vec<Literal>, Stop>>()?;
        while self.sat.solve(&literals, limit)? {
            if self.undefined.is_empty() {
                return Ok(true);
            }
            let values = self.solution(circuit);
            if self.required.iter().chain(assumed).all(|&root| values[root]) {
                return Ok(true);
            }
            for gate in self.wrong_guesses(circuit, assumed, &values) {
                self.define(circuit, gate, limit)?;
            }
        }
        Ok(false)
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

    fn literal(&self, bit: Bit) -> Option<Literal> {
        self.literals[bit.gate()].map(|literal| if bit.is_negated() { !literal } else { literal })
    }

    fn encode(&mut self, circuit: &Circuit, root: Bit, limit: TimeLimit) -> Result<Literal, Stop> {
        if let Some(literal) = self.literal(root) {
            return Ok(literal);
        }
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
            let out = self.sat.new_variable(self.decides_gates || operands[0].is_none());
            match operands.map(|operand| self.literal(operand?)) {
                [Some(a), Some(b), None] => self.add(&[&[!out, a], &[!out, b], &[out, !a, !b]]),
                [Some(c), Some(a), Some(b)] => {
                    self.add(&[&[!out, !c, a], &[!out, c, b], &[out, !c, !a], &[out, c, !b]]);
                }
                _ => {}
            }
            self.literals[bit.gate()] = Some(out);
            if out.variable().is_multiple_of(GATES_BETWEEN_CHECKS) {
                limit.check()?;
            }
        }
        Ok(self.literal(root).expect("it was just encoded"))
    }

    fn add(&mut self, clauses: &[&[Literal]]) {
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
