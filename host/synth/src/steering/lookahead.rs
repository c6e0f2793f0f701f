//! A few periods laid end to end, and the best solution that SAT has for them.
//!
//! "Best" is by a list of soft constraints: each is kept if it can be met together with those that
//! were kept before it. Asking for the bits of a number from the highest down makes it greatest.

use rand::RngExt;
use rand::rngs::ChaCha8Rng;
use rustc_hash::FxHashSet;

use super::functions::agrees;
use super::prefix::{Prefix, Rules};
use super::watched::Freedom;
use crate::limits::{Stop, TimeLimit};
use crate::logic::{Assignment, Bit, Circuit, Solver, Word};
use crate::proof::calls::{CallWords, clashes};
use crate::proof::system::{Run, State, Step};

pub(super) struct Lookahead<'a> {
    rules: &'a Rules<'a>,
    run: &'a Prefix,
    limit: TimeLimit<'a>,
    pub(super) circuit: Circuit,
    solver: Solver,
    /// Before the first period, and after the last.
    pub(super) start: State,
    pub(super) end: State,
    steps: Vec<Step<'a>>,
    calls: Vec<CallWords>,
    /// What the rules allow to be false, though boards may then not follow the run.
    sure: Vec<Bit>,
    /// The best solution so far.
    values: Assignment,
}

impl<'a> Lookahead<'a> {
    /// For the periods that follow `run`.
    pub(super) fn after(rules: &'a Rules, run: &'a Prefix, limit: TimeLimit<'a>) -> Self {
        let circuit = Circuit::default();
        let start = Vec::from_iter(run.state.iter().copied().map(Word::constant));
        Lookahead {
            rules,
            run,
            limit,
            values: circuit.evaluate(|_| false),
            circuit,
            solver: Solver::light(),
            end: start.clone(),
            start,
            steps: Vec::new(),
            calls: Vec::new(),
            sure: Vec::new(),
        }
    }

    /// Lets `register` start with any value. There must be no period yet.
    pub(super) fn release(&mut self, register: usize) {
        let ty = self.rules.watched.system.registers[register].ty;
        self.start[register] = Word::of_type(ty, (0..ty.bits()).map(|_| self.circuit.free()));
        self.end[register] = self.start[register].clone();
    }

    pub(super) fn add_period(&mut self) {
        let (Rules { watched, freedom, cone }, circuit) = (self.rules, &mut self.circuit);
        let mut step = watched.system.step(&self.end);
        self.solver.require(step.copy(circuit, watched.playable));
        let calls = step.calls(circuit);
        let mut require_below = |allowed: Freedom, bit| match *freedom < allowed {
            true => self.solver.require(bit),
            false => self.sure.push(bit),
        };
        for &bit in &watched.usual {
            require_below(Freedom::All, step.copy(circuit, bit));
        }
        for &call in &cone.calls {
            require_below(Freedom::Guesses, watched.known.include(circuit, &calls[call]));
        }
        self.calls.extend(calls);
        self.end = step.next_state(circuit);
        self.steps.push(step);
    }

    /// Whether the last period reaches `point`.
    pub(super) fn reaches(&mut self, point: usize) -> Bit {
        let last = self.steps.last_mut().expect("a period has been added");
        last.copy(&mut self.circuit, self.rules.watched.points[point])
    }

    /// Requires `goal` from now on, if it can be met.
    pub(super) fn meet(&mut self, goal: Bit) -> Result<bool, Stop> {
        let is_met = self.solve(&[goal])?;
        if is_met {
            self.solver.require(goal);
            self.prefer(&self.sure.clone())?;
        }
        Ok(is_met)
    }

    /// Requires as many of `bits` as can be, earlier ones first. A goal must have been met.
    pub(super) fn prefer(&mut self, bits: &[Bit]) -> Result<(), Stop> {
        let values = std::mem::replace(&mut self.values, Circuit::default().evaluate(|_| false));
        self.values = self.circuit.evaluate_rest(values, |_| false);
        self.require_most(&Vec::from_iter(
            bits.iter().copied().filter(|b| b.as_constant().is_none()),
        ))
    }

    fn require_most(&mut self, bits: &[Bit]) -> Result<(), Stop> {
        if bits.iter().all(|&bit| self.values[bit]) || self.solve(bits)? {
            bits.iter().for_each(|&bit| self.solver.require(bit));
        } else if bits.len() > 1 {
            let (first, second) = bits.split_at(bits.len() / 2);
            self.require_most(first)?;
            self.require_most(second)?;
        }
        Ok(())
    }

    pub(super) fn prefer_no_faults(&mut self) -> Result<(), Stop> {
        let sites = self.rules.watched.system.adversary.faults.len();
        let faults = self.steps.iter().flat_map(|step| step.choices().into_iter().take(sites));
        self.prefer(&Vec::from_iter(faults.map(|fault| !fault)))
    }

    /// In the solution.
    pub(super) fn value(&self, word: &Word) -> i64 {
        word.value(&self.values)
    }

    /// The solution. Data that nothing required depends on is random, because zeros can hide a bug.
    pub(super) fn periods(&self, rng: &mut ChaCha8Rng) -> Run {
        let system = &self.rules.watched.system;
        let calls = self.calls.iter().flat_map(CallWords::bits);
        let roots = Vec::from_iter(self.solver.required().iter().copied().chain(calls));
        let needed = self.circuit.justify(&roots, &self.values);
        let data = FxHashSet::from_iter(system.words.iter().flatten());
        let mut value = |(choice, copy): (&Bit, Bit)| {
            let is_needed = copy != Bit::FALSE && needed[copy.gate()];
            if is_needed || !data.contains(choice) { self.values[copy] } else { rng.random() }
        };
        let choices =
            |step: &Step| system.choices.iter().zip(step.choices()).map(&mut value).collect();
        self.steps.iter().map(choices).collect()
    }

    /// Looks for a solution in which no function changes. A call is tied to its result when it first
    /// gets another.
    fn solve(&mut self, assumed: &[Bit]) -> Result<bool, Stop> {
        while let Some(values) = self.solver.solve(&self.circuit, assumed, self.limit)? {
            let mut ties = Vec::new();
            for call in &self.calls {
                let (question, result) = call.entry(&values);
                if let Some(settled) = self.run.result(self.rules.watched, &question)
                    && settled != result
                {
                    ties.push(agrees(&mut self.circuit, call, &question.1, settled));
                }
            }
            for (first, second) in clashes(&self.calls, &values) {
                ties.push(first.agrees_with(second, &mut self.circuit));
            }
            if ties.is_empty() {
                self.values = values;
                return Ok(true);
            }
            ties.into_iter().for_each(|tie| self.solver.require(tie));
        }
        Ok(false)
    }
}
