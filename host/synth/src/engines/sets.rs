//! Sets of the plant's states, as binary decision diagrams.
//!
//! A cell holds few values in one period, though they may be wide. So it is stored as a number
//! into the list of those seen so far.

use std::ops::ControlFlow;

use biodivine_lib_bdd::{Bdd, BddVariable, BddVariableSet};

use super::control_graph::Move;
use super::plant::{Cell, Domain, Plant};
use crate::limits::{Stop, TimeLimit};

const MAX_VARIABLES: usize = 4096;
/// One operation cannot be interrupted, so the size of a set is what bounds the wait.
const MAX_NODES: usize = 10_000;

pub(super) struct Sets<'a> {
    plant: &'a Plant<'a>,
    all: BddVariableSet,
    /// By cell.
    codes: Vec<Code>,
    limit: TimeLimit<'a>,
}

struct Code {
    bits: Vec<BddVariable>,
    values: Vec<i64>,
}

/// Why a set could not be made.
pub(super) enum SetError {
    /// A cell took more values than its bits can number.
    TooNarrow,
    Stop(Stop),
}

impl From<Stop> for SetError {
    fn from(stop: Stop) -> SetError {
        SetError::Stop(stop)
    }
}

impl Code {
    fn literals(&self, number: usize) -> impl Iterator<Item = (BddVariable, bool)> {
        self.bits.iter().enumerate().map(move |(place, &bit)| (bit, number >> place & 1 == 1))
    }

    fn number(&mut self, value: i64) -> Result<usize, SetError> {
        if let Some(number) = self.values.iter().position(|&known| known == value) {
            return Ok(number);
        }
        if self.values.len() == 1 << self.bits.len() {
            return Err(SetError::TooNarrow);
        }
        self.values.push(value);
        Ok(self.values.len() - 1)
    }
}

impl<'a> Sets<'a> {
    /// Gives each variable of the model at most `width` bits.
    pub(super) fn new(
        plant: &'a Plant,
        width: u32,
        limit: TimeLimit<'a>,
    ) -> Result<Sets<'a>, Stop> {
        let (mut codes, mut count) = (Vec::new(), 0);
        for domain in plant.domains() {
            let first = count;
            count += match domain {
                Domain::UpTo(most) => (most + 1).next_power_of_two().ilog2(),
                Domain::Data(bits) => bits.min(width),
            } as usize;
            if count > MAX_VARIABLES {
                return Err(Stop::TooHard(format!("a state has more than {MAX_VARIABLES} bits")));
            }
            let bits = (first..count).map(BddVariable::from_index).collect();
            codes.push(Code { bits, values: Vec::new() });
        }
        Ok(Sets { plant, all: BddVariableSet::new_anonymous(count as u16), codes, limit })
    }

    pub(super) fn boot(&mut self) -> Result<Bdd, SetError> {
        let mut states = self.all.mk_true();
        for (cell, values) in self.plant.boot().into_iter().enumerate() {
            let without = std::mem::replace(&mut states, self.all.mk_false());
            for value in values {
                states = states.or(&self.write(&without, &[(cell, value)])?);
            }
        }
        Ok(states)
    }

    /// The states that `step` can lead to from `states`.
    pub(super) fn image(&mut self, states: &Bdd, step: Move) -> Result<Bdd, SetError> {
        let (plant, mut image) = (self.plant, self.all.mk_false());
        let cells = Vec::from_iter(plant.reads(step));
        let _ = self.split(states, &cells, |sets, part, state| {
            for writes in plant.outcomes(step, state) {
                image = image.or(&sets.write(part, &writes)?);
                if image.size() > MAX_NODES {
                    let why = format!("a set of states has more than {MAX_NODES} nodes");
                    return Err(Stop::TooHard(why).into());
                }
            }
            Ok(ControlFlow::Continue(()))
        })?;
        Ok(image)
    }

    pub(super) fn all_meet_the_goals(&mut self, states: &Bdd) -> Result<bool, SetError> {
        let plant = self.plant;
        for goal in plant.goals() {
            let cells = Vec::from_iter(goal.operands().into_iter().map(|read| plant.cell(read)));
            let flow =
                self.split(states, &cells, |_, _, state| match plant.is_true(goal, state) {
                    true => Ok(ControlFlow::Continue(())),
                    false => Ok(ControlFlow::Break(())),
                })?;
            if flow.is_break() {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Divides `states` by the values of `cells`. `visit` gets each part, and a state that has
    /// the part's values in those cells.
    fn split(
        &mut self,
        states: &Bdd,
        cells: &[Cell],
        mut visit: impl FnMut(&mut Self, &Bdd, &[i64]) -> Result<ControlFlow<()>, SetError>,
    ) -> Result<ControlFlow<()>, SetError> {
        let mut pending = vec![(states.clone(), vec![0; self.codes.len()], cells)];
        while let Some((part, mut state, cells)) = pending.pop() {
            self.limit.check()?;
            let Some((&cell, rest)) = cells.split_first() else {
                match visit(self, &part, &state)? {
                    ControlFlow::Continue(()) => continue,
                    stop => return Ok(stop),
                }
            };
            let code = &self.codes[cell];
            for (number, &value) in code.values.iter().enumerate() {
                let part = part.select(&Vec::from_iter(code.literals(number)));
                if !part.is_false() {
                    state[cell] = value;
                    pending.push((part, state.clone(), rest));
                }
            }
        }
        Ok(ControlFlow::Continue(()))
    }

    fn write(&mut self, states: &Bdd, writes: &[(Cell, i64)]) -> Result<Bdd, SetError> {
        let mut literals = Vec::new();
        for &(cell, value) in writes {
            let number = self.codes[cell].number(value)?;
            literals.extend(self.codes[cell].literals(number));
        }
        let forgotten = literals.iter().fold(states.clone(), |set, &(bit, _)| set.var_exists(bit));
        Ok(forgotten.select(&literals))
    }
}
