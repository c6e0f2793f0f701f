//! IC3's frames, and the SAT questions that are asked of them.
//!
//! Frame 0 is the state at boot. Frame `k` holds every state that `k` periods or fewer can reach: it
//! is all states but the cubes of the lemmas whose level is `k` or more.

use rustc_hash::FxHashMap;

use super::cube::{Cube, Literal, Test};
use super::system::{State, System};
use crate::limits::{Stop, TimeLimit};
use crate::logic::{Bit, Circuit, Solver};
use crate::work;

/// Questions leave gates behind, which slow the solver. It is replaced when they are so many, on
/// top of half as many as it started with.
const MOST_LEFT_BEHIND: usize = 1000;

pub(super) struct Lemma {
    pub(super) cube: Cube,
    pub(super) level: usize,
    /// A state of its frame from which a period was seen to lead into the cube.
    pub(super) obstacle: Option<Vec<i64>>,
}

/// From each of these states, a period with these choices does what was asked.
pub(super) struct Predecessor {
    pub(super) cube: Cube,
    pub(super) choices: Vec<bool>,
}

pub(super) struct Frames<'a> {
    system: &'a System,
    pub(super) lemmas: Vec<Lemma>,
    period: Encoding,
    limit: TimeLimit<'a>,
}

/// One period and the lemmas, in a solver.
struct Encoding {
    circuit: Circuit,
    solver: Solver,
    now: State,
    next: State,
    choices: Vec<Bit>,
    legal: Bit,
    broken: Bit,
    /// By level, the bit that turns on its lemmas and those above.
    switches: Vec<Bit>,
    /// By literal and by whether it is asked of the next state.
    literals: FxHashMap<(Literal, bool), Bit>,
    most_gates: usize,
}

impl Encoding {
    fn new(system: &System, lemmas: &[Lemma], limit: TimeLimit) -> Result<Encoding, Stop> {
        let mut circuit = Circuit::default();
        let now = system.any_state(&mut circuit);
        let mut step = system.step(&now);
        let (legal, broken) = (step.legal(&mut circuit), step.broken(&mut circuit));
        let next = step.next_state(&mut circuit);
        let mut period = Encoding {
            switches: vec![circuit.free()],
            choices: step.choices(),
            solver: Solver::light().without_deciding_gates(),
            literals: FxHashMap::default(),
            most_gates: 0,
            circuit,
            now,
            next,
            legal,
            broken,
        };
        for literal in digits(system, &system.boot()) {
            let clause = [!period.switches[0], period.bit(literal, false)];
            period.solver.add_clause(&period.circuit, &clause, limit)?;
        }
        for lemma in lemmas {
            period.rule_out(&lemma.cube, lemma.level, limit)?;
        }
        period.most_gates = period.circuit.gates().len() * 3 / 2 + MOST_LEFT_BEHIND;
        Ok(period)
    }

    fn bit(&mut self, literal: Literal, is_next: bool) -> Bit {
        let state = if is_next { &self.next } else { &self.now };
        let known = self.literals.entry((literal, is_next));
        *known.or_insert_with(|| literal.bit(&mut self.circuit, state))
    }

    fn bits(&mut self, cube: &Cube, is_next: bool) -> Vec<Bit> {
        cube.0.iter().map(|&literal| self.bit(literal, is_next)).collect()
    }

    fn switch(&mut self, level: usize, limit: TimeLimit) -> Result<Bit, Stop> {
        while self.switches.len() <= level {
            let (below, above) = (self.switches[self.switches.len() - 1], self.circuit.free());
            self.solver.add_clause(&self.circuit, &[!below, above], limit)?;
            self.switches.push(above);
        }
        Ok(self.switches[level])
    }

    /// The assumptions that a legal period starts in the frame `level`.
    fn starts_in(&mut self, level: usize, limit: TimeLimit) -> Result<Vec<Bit>, Stop> {
        let mut assumed = vec![self.switch(level, limit)?, self.legal];
        assumed.extend(level.checked_sub(1).map(|below| !self.switches[below]));
        Ok(assumed)
    }

    fn rule_out(&mut self, cube: &Cube, level: usize, limit: TimeLimit) -> Result<(), Stop> {
        let switch = self.switch(level, limit)?;
        self.rule_out_if(switch, cube, limit)
    }

    fn rule_out_if(&mut self, switch: Bit, cube: &Cube, limit: TimeLimit) -> Result<(), Stop> {
        let clause = self.bits(cube, false).into_iter().chain([switch]).map(|bit| !bit);
        self.solver.add_clause(&self.circuit, &Vec::from_iter(clause), limit)
    }
}

/// The literals that fix every bit of `state`.
fn digits(system: &System, state: &[i64]) -> Vec<Literal> {
    let of_register = |(register, value): (usize, &i64)| {
        let (places, value) = (0..system.registers[register].ty.bits(), *value);
        let digit = move |place| Test::Digit { place, set: value >> place & 1 == 1 };
        places.rev().map(move |place| Literal { register, test: digit(place) })
    };
    state.iter().enumerate().flat_map(of_register).collect()
}

impl<'a> Frames<'a> {
    pub(super) fn new(system: &'a System, limit: TimeLimit<'a>) -> Result<Frames<'a>, Stop> {
        Ok(Frames { system, lemmas: Vec::new(), period: Encoding::new(system, &[], limit)?, limit })
    }

    /// States of the frame `level` from which a period can break the property.
    pub(super) fn unsafe_states(&mut self, level: usize) -> Result<Option<Predecessor>, Stop> {
        let period = &mut self.period;
        let mut assumed = period.starts_in(level, self.limit)?;
        assumed.push(period.broken);
        if !period.solver.is_possible(&period.circuit, &assumed, self.limit)? {
            return Ok(None);
        }
        let broken = period.broken;
        self.lift(&[broken]).map(Some)
    }

    /// Shows that no period leads into `cube` from outside it and within the frame below `level`,
    /// and returns the part of `cube` that this needed. `None` if one does.
    pub(super) fn block(&mut self, cube: &Cube, level: usize) -> Result<Option<Cube>, Stop> {
        if self.period.circuit.gates().len() > self.period.most_gates {
            self.period = Encoding::new(self.system, &self.lemmas, self.limit)?;
        }
        let (period, limit) = (&mut self.period, self.limit);
        let (outside, into) = (period.circuit.free(), period.bits(cube, true));
        period.rule_out_if(outside, cube, limit)?;
        let assumed = [period.starts_in(level - 1, limit)?, vec![outside], into.clone()].concat();
        let is_reached = period.solver.is_possible(&period.circuit, &assumed, limit)?;
        let needed = cube.0.iter().zip(into).filter(|&(_, bit)| period.solver.is_in_core(bit));
        let core = (!is_reached).then(|| Cube(needed.map(|(&literal, _)| literal).collect()));
        period.solver.add_clause(&period.circuit, &[!outside], limit)?;
        Ok(core)
    }

    /// After [`Self::block`] has found a way into a cube, the state in which it starts.
    pub(super) fn start_of_way(&self) -> Vec<i64> {
        let Encoding { now, solver, .. } = &self.period;
        now.iter().map(|word| word.value_by(|bit| solver.is_true(bit))).collect()
    }

    /// The same way's end, in a register that the cube bounds.
    pub(super) fn end_of_way(&self, register: usize) -> i64 {
        self.period.next[register].value(&self.period.solver.solution(&self.period.circuit))
    }

    /// After [`Self::block`] has found a way into `cube`, all that it takes.
    pub(super) fn way_into(&mut self, cube: &Cube) -> Result<Predecessor, Stop> {
        let into = self.period.bits(cube, true);
        self.lift(&into)
    }

    /// Widens the start of the last solution to a cube from which its choices still give `effects`.
    fn lift(&mut self, effects: &[Bit]) -> Result<Predecessor, Stop> {
        let start = Cube(digits(self.system, &self.start_of_way()));
        let period = &mut self.period;
        let choices = Vec::from_iter(period.choices.iter().map(|&bit| period.solver.is_true(bit)));
        let fixed = period.bits(&start, false);
        let chosen = period.choices.iter().zip(&choices).map(|(bit, &on)| bit.negate_if(!on));
        let mut assumed = Vec::from_iter(chosen.chain(fixed.iter().copied()));
        assumed.push(!period.circuit.all(effects.iter().copied().chain([period.legal])));
        if period.solver.is_possible(&period.circuit, &assumed, self.limit)? {
            return Err(Stop::Bug("a state and its choices do not settle a period".to_owned()));
        }
        let needed =
            start.0.into_iter().zip(fixed).filter(|&(_, bit)| period.solver.is_in_core(bit));
        Ok(Predecessor { cube: Cube(needed.map(|(literal, _)| literal).collect()), choices })
    }

    /// Adds a lemma, in place of those that it makes needless.
    pub(super) fn learn(&mut self, cube: Cube, level: usize) -> Result<(), Stop> {
        self.period.rule_out(&cube, level, self.limit)?;
        work::spend(self.lemmas.len() / 4);
        self.lemmas.retain_mut(|lemma| {
            if lemma.level <= level {
                lemma.obstacle.take_if(|state| cube.contains(state));
            }
            lemma.level > level || !cube.covers(&lemma.cube)
        });
        self.lemmas.push(Lemma { cube, level, obstacle: None });
        Ok(())
    }
}
