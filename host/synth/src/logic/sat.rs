//! The two SAT solvers, behind one interface of variables and clauses.

use std::cell::Cell;
use std::ops::Not;
use std::rc::Rc;

use batsat::{Callbacks, SolverInterface, Theory, TheoryArg, lbool};
use cryptominisat::Lbool;

use crate::limits::{Stop, TimeLimit};
use crate::work::{self, MILLISECOND};

/// CryptoMiniSat cannot be interrupted, so it runs for this many milliseconds at a time.
const SLICE: u32 = 100;
/// The steps for a conflict, and for each literal that it learns. These stand for its analysis, and
/// for the longer lists that each later propagation has to read.
const CONFLICT: usize = 30;
const LEARNED_LITERAL: usize = 12;
const DECISIONS_BETWEEN_CHECKS: u32 = 64;

/// A variable or its negation.
#[derive(Clone, Copy)]
pub(super) struct Literal(u32);

impl Literal {
    pub(super) fn variable(self) -> u32 {
        self.0 >> 1
    }

    fn is_negated(self) -> bool {
        self.0 & 1 == 1
    }
}

impl Not for Literal {
    type Output = Literal;
    fn not(self) -> Literal {
        Literal(self.0 ^ 1)
    }
}

pub(super) trait Sat {
    /// One that is not `decided` must get its value by propagation.
    fn new_variable(&mut self, is_decided: bool) -> Literal;
    fn add_clause(&mut self, clause: &[Literal]);
    fn solve(&mut self, assumed: &[Literal], limit: TimeLimit) -> Result<bool, Stop>;
    /// In the last solution.
    fn is_true(&self, literal: Literal) -> bool;
    /// Whether the last "no" rests on this assumption.
    fn is_in_core(&self, assumed: Literal) -> bool;
}

pub(super) struct CryptoMiniSat(cryptominisat::Solver);

impl CryptoMiniSat {
    pub(super) fn new() -> CryptoMiniSat {
        let mut sat = cryptominisat::Solver::new();
        // The questions are many and small: simplifying between them costs more than it saves.
        sat.set_no_simplify();
        CryptoMiniSat(sat)
    }

    fn own(literal: &Literal) -> cryptominisat::Lit {
        cryptominisat::Lit::new(literal.variable(), literal.is_negated()).expect("it made it")
    }
}

impl Sat for CryptoMiniSat {
    fn new_variable(&mut self, _: bool) -> Literal {
        Literal(self.0.new_var().var() << 1)
    }

    fn add_clause(&mut self, clause: &[Literal]) {
        self.0.add_clause(&Vec::from_iter(clause.iter().map(Self::own)));
    }

    fn solve(&mut self, assumed: &[Literal], limit: TimeLimit) -> Result<bool, Stop> {
        let assumed = Vec::from_iter(assumed.iter().map(Self::own));
        loop {
            limit.check()?;
            self.0.set_max_time(f64::from(SLICE) / 1000.0);
            match self.0.solve_with_assumptions(&assumed) {
                Lbool::True => return Ok(true),
                Lbool::False => return Ok(false),
                Lbool::Undef => work::spend(SLICE as usize * MILLISECOND as usize),
            }
        }
    }

    fn is_true(&self, literal: Literal) -> bool {
        self.0.is_true(Self::own(&literal))
    }

    fn is_in_core(&self, assumed: Literal) -> bool {
        self.0.get_conflict().contains(&Self::own(&!assumed))
    }
}

pub(super) struct BatSat {
    sat: batsat::Solver<Interrupt>,
    buffer: Vec<batsat::Lit>,
}

impl BatSat {
    pub(super) fn new() -> BatSat {
        BatSat { sat: batsat::Solver::default(), buffer: Vec::new() }
    }

    fn own(literal: &Literal) -> batsat::Lit {
        batsat::Lit::new(batsat::Var::unsafe_from_idx(literal.variable()), !literal.is_negated())
    }

    fn fill_buffer(&mut self, literals: &[Literal]) {
        self.buffer.clear();
        self.buffer.extend(literals.iter().map(Self::own));
    }
}

impl Sat for BatSat {
    fn new_variable(&mut self, is_decided: bool) -> Literal {
        Literal(self.sat.new_var(lbool::UNDEF, is_decided).idx() << 1)
    }

    fn add_clause(&mut self, clause: &[Literal]) {
        work::spend(clause.len());
        self.fill_buffer(clause);
        self.sat.add_clause_reuse(&mut self.buffer);
    }

    fn solve(&mut self, assumed: &[Literal], limit: TimeLimit) -> Result<bool, Stop> {
        limit.check()?;
        self.fill_buffer(assumed);
        let interrupt = self.sat.cb().0.clone();
        interrupt.set(false);
        let mut meter =
            Meter { limit, interrupt, levels: Vec::new(), trail: 0, decisions: 0, spent: 0 };
        let before = self.sat.num_propagations();
        let answer = self.sat.solve_limited_th(&mut meter, &self.buffer);
        let propagations = (self.sat.num_propagations() - before) as usize;
        work::spend(propagations.saturating_sub(meter.spent));
        if answer == lbool::UNDEF {
            return Err(limit.check().expect_err("only the limit interrupts"));
        }
        Ok(answer == lbool::TRUE)
    }

    fn is_true(&self, literal: Literal) -> bool {
        self.sat.value_lit(Self::own(&literal)) == lbool::TRUE
    }

    fn is_in_core(&self, assumed: Literal) -> bool {
        self.sat.unsat_core_contains_lit(Self::own(&!assumed))
    }
}

#[derive(Default)]
struct Interrupt(Rc<Cell<bool>>);

impl Callbacks for Interrupt {
    fn on_new_clause(&mut self, clause: &[batsat::Lit], _: batsat::ClauseKind) {
        work::spend(CONFLICT + LEARNED_LITERAL * clause.len());
    }

    fn stop(&self) -> bool {
        self.0.get()
    }
}

/// A theory with no rules. Only a theory can see BatSat's progress while it solves.
struct Meter<'a> {
    limit: TimeLimit<'a>,
    interrupt: Rc<Cell<bool>>,
    /// By decision level, `trail` when it began.
    levels: Vec<usize>,
    /// How many variables were last seen to have a value.
    trail: usize,
    decisions: u32,
    /// The propagations that were seen and counted.
    spent: usize,
}

impl Theory for Meter<'_> {
    fn partial_check(&mut self, solver: &mut TheoryArg) {
        let trail = solver.model().len();
        let assigned = if self.decisions == 0 { 0 } else { trail.saturating_sub(self.trail) };
        work::spend(assigned + 1);
        (self.trail, self.spent) = (trail, self.spent + assigned);
        self.decisions = self.decisions % DECISIONS_BETWEEN_CHECKS + 1;
        if self.decisions == DECISIONS_BETWEEN_CHECKS && self.limit.check().is_err() {
            self.interrupt.set(true);
        }
    }

    fn final_check(&mut self, _: &mut TheoryArg) {}

    fn create_level(&mut self) {
        self.levels.push(self.trail);
    }

    fn pop_levels(&mut self, levels: usize) {
        let kept = self.levels.len() - levels;
        self.trail = self.levels.drain(kept..).next().unwrap_or(self.trail);
    }

    fn n_levels(&self) -> usize {
        self.levels.len()
    }

    fn explain_propagation(&mut self, _: batsat::Lit) -> &[batsat::Lit] {
        unreachable!("it propagates nothing")
    }
}
