//! Bounded model checking: periods laid end to end, and SAT asked whether the last can fail.

use super::calls::{CallWords, solve_with_fixed_functions};
use super::finding::{Finding, MAX_PERIODS};
use super::question::{Answer, Question};
use super::system::{Run, State, Step, System, merge};
use crate::limits::{Stop, TimeLimit};
use crate::logic::{Assignment, Bit, Circuit, Solver};
use crate::work::MILLISECOND;

/// Each period's choices are kept, so this bounds the memory of a deep search.
const MAX_CHOICES_KEPT: usize = 1 << 26;
/// A run that is simple enough is better than a wait for the simplest.
const SIMPLIFYING: u64 = 1000 * MILLISECOND;
const LONGEST_SIMPLIFIED: usize = 4096;
/// A run with no fault is left as it is if its periods have more gates than this in all.
const LARGEST_TIDIED: usize = 100_000;

pub(super) struct Unrolling<'a> {
    system: &'a System,
    circuit: Circuit,
    solver: Solver,
    start: State,
    last: Option<Step<'a>>,
    /// Of every period before the last.
    choices: Vec<Vec<Bit>>,
    /// Of every period.
    calls: Vec<CallWords>,
    equalities: Vec<(usize, usize)>,
}

impl<'a> Unrolling<'a> {
    /// `start` must be in `circuit`, as must `given`, which is taken to be true.
    pub(super) fn new(system: &'a System, circuit: Circuit, start: State, given: Bit) -> Self {
        let mut solver = Solver::light();
        solver.require(given);
        Unrolling {
            system,
            circuit,
            solver,
            start,
            last: None,
            choices: Vec::new(),
            calls: Vec::new(),
            equalities: Vec::new(),
        }
    }

    pub(super) fn from_boot(system: &'a System) -> Self {
        Unrolling::new(system, Circuit::default(), system.initial_state(), Bit::TRUE)
    }

    /// Takes these pairs of registers to be equal after every period that does not fail.
    pub(super) fn with_equalities(self, equalities: Vec<(usize, usize)>) -> Self {
        Unrolling { equalities, ..self }
    }

    fn periods(&self) -> usize {
        self.choices.len() + usize::from(self.last.is_some())
    }

    /// Adds a period, and finds a run in which it is the first to fail.
    pub(super) fn fail_next(&mut self, limit: TimeLimit) -> Result<Option<Run>, Stop> {
        let broken = self.extend(limit)?;
        let values = self.solve(&[broken], limit)?;
        self.solver.require(!broken);
        Ok(values.map(|values| self.run(&values)))
    }

    /// Adds periods until one can fail or there are `most`.
    pub(super) fn fail_within(
        &mut self,
        most: usize,
        limit: TimeLimit,
    ) -> Result<Option<Run>, Stop> {
        while self.periods() < most {
            if let Some(run) = self.fail_next(limit)? {
                return Ok(Some(run));
            }
        }
        Ok(None)
    }

    /// Like [`Self::fail_within`] from boot, and tells `question` of each period that is safe.
    pub(super) fn answer_within(
        &mut self,
        question: &Question,
        most: usize,
        limit: TimeLimit,
    ) -> Result<Option<Answer>, Stop> {
        while self.periods() < most {
            let answer = self.fail_next(limit)?.map(Finding::Fails);
            if let Some(answer) = answer.or_else(|| question.note_safe(self.periods(), limit)) {
                return Ok(Some(answer));
            }
        }
        Ok(None)
    }

    /// Adds a period, and returns whether it breaks the property.
    fn extend(&mut self, limit: TimeLimit) -> Result<Bit, Stop> {
        self.circuit.check(limit)?;
        if let Some(mut last) = self.last.take() {
            self.start = merge(last.next_state(&mut self.circuit), &self.equalities);
            self.choices.push(last.choices());
        }
        let step = self.last.insert(self.system.step(&self.start));
        self.solver.require(step.legal(&mut self.circuit));
        self.calls.extend(step.calls(&mut self.circuit));
        Ok(step.broken(&mut self.circuit))
    }

    fn solve(&mut self, assumed: &[Bit], limit: TimeLimit) -> Result<Option<Assignment>, Stop> {
        solve_with_fixed_functions(&mut self.solver, &mut self.circuit, &self.calls, assumed, limit)
    }

    fn all_choices(&self) -> impl Iterator<Item = Vec<Bit>> {
        self.choices.iter().cloned().chain(self.last.as_ref().map(Step::choices))
    }

    fn run(&self, values: &Assignment) -> Run {
        self.all_choices().map(|bits| bits.iter().map(|&bit| values[bit]).collect()).collect()
    }

    /// Improves `best` to a run that fails in its last period with the fewest faults, and then
    /// with each choice false where it can be. So the result is the same whoever found `best`.
    fn simplify(&mut self, best: &mut Run, limit: TimeLimit) -> Result<(), Stop> {
        let mut broken = Bit::FALSE;
        while self.periods() < best.len() {
            broken = self.extend(limit)?;
        }
        self.solver.require(broken);
        let sites = self.system.adversary.charged;
        let (mut faults, mut others) = (Vec::new(), Vec::new());
        for choices in self.all_choices() {
            faults.extend(choices[..sites].iter().filter(|&&bit| bit != Bit::FALSE));
            others.extend(choices[sites..].iter().filter(|&&bit| bit != Bit::FALSE));
        }

        let struck = best.iter().flat_map(|choices| &choices[..sites]).filter(|&&on| on).count();
        for most in 0..=struck {
            let few = self.circuit.at_most(most, &faults, limit)?;
            if let Some(mut values) = self.solve(&[few], limit)? {
                self.solver.require(few);
                let outcome = self.clear(&[faults, others].concat(), &mut values, limit);
                // An unfinished simplification can be worse than the run it started from.
                if outcome.is_ok() || most < struck {
                    *best = self.run(&values);
                }
                return outcome;
            }
        }
        Ok(())
    }

    /// Makes as many of `bits` false as can be, earlier ones first, and keeps `values` a solution.
    fn clear(
        &mut self,
        bits: &[Bit],
        values: &mut Assignment,
        limit: TimeLimit,
    ) -> Result<(), Stop> {
        let cleared = Vec::from_iter(bits.iter().map(|&bit| !bit));
        if bits.iter().any(|&bit| values[bit]) {
            match self.solve(&cleared, limit)? {
                Some(better) => *values = better,
                None if bits.len() == 1 => return Ok(()),
                None => {
                    let (first, second) = bits.split_at(bits.len() / 2);
                    self.clear(first, values, limit)?;
                    return self.clear(second, values, limit);
                }
            }
        }
        cleared.into_iter().for_each(|bit| self.solver.require(bit));
        Ok(())
    }
}

/// Looks for a violation ever deeper. A counter that only counts folds to a constant in each
/// period, so the search passes through thousands of them without asking SAT anything.
pub(super) fn search(question: &Question, limit: TimeLimit) -> Result<Answer, Stop> {
    let system = question.system;
    let deepest = MAX_PERIODS.min(MAX_CHOICES_KEPT / system.choices.len().max(1));
    let mut unrolling = Unrolling::from_boot(system);
    match unrolling.answer_within(question, deepest, limit) {
        Ok(Some(answer)) => Ok(answer),
        Ok(None) | Err(Stop::TooHard(_)) => {
            Err(Stop::TooHard(format!("no violation in the first {} periods", unrolling.periods())))
        }
        Err(stop) => Err(stop),
    }
}

/// A run as long as `run` that also fails, and is as plain as a short effort can make it.
pub(super) fn simplest(system: &System, mut run: Run, limit: TimeLimit) -> Run {
    let is_large = run.len() * system.circuit.gates().len() > LARGEST_TIDIED;
    let clutter = if is_large { system.adversary.charged } else { system.choices.len() };
    if run.len() <= LONGEST_SIMPLIFIED
        && run.iter().any(|choices| choices[..clutter].contains(&true))
    {
        // Whatever stops this, `run` is still a violation.
        let _ = Unrolling::from_boot(system).simplify(&mut run, limit.with_effort(SIMPLIFYING));
    }
    run
}
