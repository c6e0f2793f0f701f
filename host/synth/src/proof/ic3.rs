//! Property-directed reachability, or IC3 (Bradley 2011; Eén, Mishchenko and Brayton 2011).
//!
//! It traces each state that could break the property backward, period by period. Either the trail
//! reaches boot, and is a shortest violation, or it ends, and its last state is ruled out of a
//! [frame](super::frames) together with as many others as possible. When two frames in a row are
//! equal, they are an invariant.

use std::ops::RangeInclusive;

use tracing::debug;

use super::cube::{Cube, Literal, Test};
use super::finding::MAX_PERIODS;
use super::frames::{Frames, Predecessor};
use super::invariant::Invariant;
use super::question::{Answer, Proof, Question};
use super::system::{Run, System};
use crate::limits::{Stop, TimeLimit};
use crate::work;

/// The registers on which bounds are tried. A narrower one does as well with its digits.
const BOUNDED_WIDTHS: RangeInclusive<u32> = 3..=32;

/// `system` is that of the question, or the same with fewer states that no run reaches.
pub(super) fn prove(
    question: &Question,
    system: &System,
    limit: TimeLimit,
) -> Result<Answer, Stop> {
    let uses = vec![0; system.registers.len()];
    let mut ic3 =
        Ic3 { system, frames: Frames::new(system, limit)?, boot: system.boot(), uses, top: 0 };
    while ic3.top < MAX_PERIODS {
        while let Some(unsafe_states) = ic3.frames.unsafe_states(ic3.top)? {
            if let Some(run) = ic3.trace_back(unsafe_states)? {
                return question.unless_a_function_changes(run, limit);
            }
        }
        ic3.top += 1;
        if let Some(answer) = question.note_safe(ic3.top, limit) {
            return Ok(answer);
        }
        if let Some(level) = ic3.push_lemmas()? {
            return Ok(ic3.proof(level));
        }
    }
    Err(Stop::TooHard(format!("no invariant within {MAX_PERIODS} frames")))
}

struct Ic3<'a> {
    system: &'a System,
    frames: Frames<'a>,
    boot: Vec<i64>,
    /// By register, how many lemmas have needed it.
    uses: Vec<usize>,
    /// The highest frame. No state in a lower one can break the property.
    top: usize,
}

impl Ic3<'_> {
    /// Rules `last` out of the top frame, or finds a run that reaches it.
    fn trace_back(&mut self, last: Predecessor) -> Result<Option<Run>, Stop> {
        let mut trail = vec![last];
        while let Some(Predecessor { cube, .. }) = trail.last() {
            if cube.contains(&self.boot) {
                return Ok(Some(trail.into_iter().rev().map(|period| period.choices).collect()));
            }
            let level = self.top + 1 - trail.len();
            match self.block(cube, level)? {
                Some(core) => {
                    let wide = self.generalize(cube, core, level)?;
                    self.learn(wide, level)?;
                    trail.pop();
                }
                None => trail.push(self.frames.way_into(cube)?),
            }
        }
        Ok(None)
    }

    /// The part of `cube` that is enough to keep it out of the frame `level`, if all of it is.
    fn block(&mut self, cube: &Cube, level: usize) -> Result<Option<Cube>, Stop> {
        let Some(&not_at_boot) = cube.0.iter().find(|literal| !literal.is_true(&self.boot)) else {
            return Ok(None);
        };
        let mut core = self.frames.block(cube, level)?;
        if let Some(core) = core.as_mut().filter(|core| core.contains(&self.boot)) {
            core.0.push(not_at_boot);
        }
        Ok(core)
    }

    /// Widens `cube`, which is blocked and holds all of `obligation`, for as long as it stays so.
    fn generalize(
        &mut self,
        obligation: &Cube,
        mut cube: Cube,
        level: usize,
    ) -> Result<Cube, Stop> {
        let mut registers = Vec::from_iter((0..self.uses.len()).filter(|&r| cube.mentions(r)));
        registers.sort_by_key(|&register| self.uses[register]);
        for &register in &registers {
            if cube.mentions(register) {
                let without = cube.keeping(|literal| literal.register != register);
                cube = self.block(&without, level)?.unwrap_or(cube);
            }
        }
        for &register in &registers {
            if cube.mentions(register) {
                self.uses[register] += 1;
                cube = match self.bound(obligation, &cube, register, level)? {
                    Some(bounded) => bounded,
                    None => self.drop_digits(cube, register, level)?,
                };
            }
        }
        Ok(cube)
    }

    /// `cube` with one bound in place of the digits of `register`, as far out as a bisection finds.
    fn bound(
        &mut self,
        obligation: &Cube,
        cube: &Cube,
        register: usize,
        level: usize,
    ) -> Result<Option<Cube>, Stop> {
        let ty = self.system.registers[register].ty;
        if !BOUNDED_WIDTHS.contains(&ty.bits()) {
            return Ok(None);
        }
        let (own, all) = (obligation.range_of(register, ty), ty.range());
        let at_least: fn(i64) -> Test = Test::AtLeast;
        let sides =
            [(at_least, *own.start(), *all.start()), (Test::AtMost, *own.end(), *all.end())];
        for (test, mut blocked, mut reached) in sides {
            if blocked == reached
                || self.block(&cube.with(register, test(blocked)), level)?.is_none()
            {
                continue;
            }
            while blocked.abs_diff(reached) > 1 {
                let middle = blocked.midpoint(reached);
                let wider = cube.with(register, test(middle));
                if wider.contains(&self.boot) {
                    reached = self.boot[register];
                } else if self.block(&wider, level)?.is_some() {
                    blocked = middle;
                } else {
                    reached = self.frames.end_of_way(register);
                }
                // Ruling out more states also assumes more, so the two can cross.
                if (Literal { register, test: test(blocked) }).passes(reached) {
                    break;
                }
            }
            return Ok(Some(cube.with(register, test(blocked))));
        }
        Ok(None)
    }

    fn drop_digits(&mut self, mut cube: Cube, register: usize, level: usize) -> Result<Cube, Stop> {
        let digits = cube.keeping(|literal| literal.register == register).0;
        for &digit in digits.iter().rev().filter(|_| digits.len() > 1) {
            if cube.0.contains(&digit) {
                cube =
                    self.block(&cube.keeping(|literal| literal != digit), level)?.unwrap_or(cube);
            }
        }
        Ok(cube)
    }

    /// Rules `cube` out of the frame `level`, and out of as many above it as can be.
    fn learn(&mut self, mut cube: Cube, mut level: usize) -> Result<(), Stop> {
        // Most lemmas hold in this frame alone, or in all.
        let (mut tried, mut too_high) = (level + 1, self.top + 1);
        while level + 1 < too_high {
            match self.block(&cube, tried)? {
                Some(core) => (cube, level) = (core, tried),
                None => too_high = tried,
            }
            tried = if too_high > self.top { self.top } else { level.midpoint(too_high) };
        }
        self.frames.learn(cube, level)
    }

    /// Moves each lemma up as far as it holds. Returns a level at which none is left, if there is one.
    fn push_lemmas(&mut self) -> Result<Option<usize>, Stop> {
        for level in 1..self.top {
            work::spend(1 + self.frames.lemmas.len() / 8);
            while let Some(index) = (self.frames.lemmas.iter())
                .position(|lemma| lemma.level == level && lemma.obstacle.is_none())
            {
                let cube = self.frames.lemmas[index].cube.clone();
                match self.block(&cube, level + 1)? {
                    Some(core) => self.frames.learn(core, level + 1)?,
                    None => self.frames.lemmas[index].obstacle = Some(self.frames.start_of_way()),
                }
            }
            if self.frames.lemmas.iter().all(|lemma| lemma.level != level) {
                return Ok(Some(level));
            }
        }
        Ok(None)
    }

    fn proof(&self, level: usize) -> Answer {
        let lemmas = Vec::from_iter(self.frames.lemmas.iter().filter(|lemma| lemma.level > level));
        debug!(frames = self.top, lemmas = lemmas.len(), "IC3 found an invariant");
        let invariant = Invariant::new(self.system, &[], |circuit, state| {
            let ruled_out = Vec::from_iter(lemmas.iter().map(|lemma| {
                let literals = lemma.cube.0.iter().map(|literal| literal.bit(circuit, state));
                let literals = Vec::from_iter(literals);
                circuit.all(literals)
            }));
            !circuit.any(ruled_out)
        });
        Proof::by_sat("SAT, by property-directed reachability".to_owned(), 1, invariant)
    }
}
