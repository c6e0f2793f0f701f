//! A greedy search for a run to one point, by means-ends analysis.
//!
//! If the next few periods cannot meet a goal, SAT finds the nearest state from which one period can.
//! Each register that differs there becomes a subgoal: to move towards that value. A subgoal is met
//! in the same way, one step at a time, and a step that has worked is repeated with no solver. So
//! the cost grows with the length of the run, and not with its square or faster.
//!
//! ```text
//! n := hot ? n + 1 : 0      err := err || n > 50      t := t + err      if t == 20 then send m
//!
//! the guard is true            not within reach; it would be with t = 19
//!   t rises from 0             not within reach; it would be with n = 50
//!     n rises from 0           `hot` does that, 50 times
//!   t rises                    any period does that, 19 times
//! the guard is true            in the next period
//! ```
//!
//! The nearest state may be one that no run has. Then some register gets stuck, and the next try
//! leaves that one as it is. When this search fails it proves nothing.

use std::cmp::Ordering;
use std::collections::BTreeSet;

use holdfast_model::BinaryOp;
use rand::rngs::ChaCha8Rng;
use tracing::{debug, trace};

use super::lookahead::Lookahead;
use super::prefix::{Prefix, Rules};
use super::watched::{Freedom, Watched};
use crate::limits::{Stop, TimeLimit};
use crate::logic::{Bit, Circuit, Word};
use crate::proof::system::Run;

const LOOKAHEAD: usize = 4;
/// How many nearest states are tried for one goal.
const TRIES: usize = 6;
const DEEPEST_SUBGOAL: usize = 12;
/// A run goes on for so many periods after its point, so that what a bug does there can show.
const EXTRA_PERIODS: usize = 3;
/// After so many equal steps, a register is taken to keep its pace.
const STEADY_STEPS: usize = 16;

/// What counts as progress of a register.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Method {
    /// Coming nearer to the value that it needs.
    Distance,
    /// Taking a value that it has not had. This is for one whose values come in no order, such as a
    /// Gray code, and it can waste much effort on others.
    Novelty,
}

#[derive(Clone, Copy, Debug)]
enum Goal {
    Point,
    /// The register gets beyond this value, towards its aim.
    Progress(Aim, i64),
    AnyPeriod,
}

/// A register is to rise or to fall until it has got to `value`, or past it.
#[derive(Clone, Copy, Debug)]
struct Aim {
    register: usize,
    value: i64,
    rises: bool,
}

impl Aim {
    /// Greater if `a` is further along than `b`.
    fn compare(self, a: i64, b: i64) -> Ordering {
        if self.rises { a.cmp(&b) } else { b.cmp(&a) }
    }

    fn is_met(self, state: &[i64]) -> bool {
        self.compare(state[self.register], self.value).is_ge()
    }

    /// The value that the register should not fall back from.
    fn secured(self, state: &[i64]) -> i64 {
        if self.is_met(state) { self.value } else { state[self.register] }
    }

    /// Whether `word` is further along than `value`.
    fn is_beyond(self, circuit: &mut Circuit, word: &Word, value: i64) -> Bit {
        let value = &Word::constant(value);
        if self.rises { circuit.less(value, word) } else { circuit.less(word, value) }
    }

    fn is_short_of(self, circuit: &mut Circuit, word: &Word, value: i64) -> Bit {
        Aim { rises: !self.rises, ..self }.is_beyond(circuit, word, value)
    }
}

pub(super) struct Search<'a> {
    rules: Rules<'a>,
    point: usize,
    run: Prefix,
    most_periods: usize,
    rng: &'a mut ChaCha8Rng,
    limit: TimeLimit<'a>,
    /// All that the goals under way need, the innermost last. Each step tries to undo none of it.
    aims: Vec<Aim>,
    /// Those of them that are being worked on.
    subgoals: Vec<Aim>,
    /// Each register that was found stuck, with its direction and its value.
    stuck: BTreeSet<(usize, bool, i64)>,
}

impl<'a> Search<'a> {
    pub(super) fn new(
        watched: &'a Watched,
        point: usize,
        freedom: Freedom,
        run: Prefix,
        most_periods: usize,
        rng: &'a mut ChaCha8Rng,
        limit: TimeLimit<'a>,
    ) -> Search<'a> {
        let rules = Rules { watched, freedom, cone: watched.cone(point) };
        let (aims, subgoals, stuck) = Default::default();
        Search { rules, point, run, most_periods, rng, limit, aims, subgoals, stuck }
    }

    /// The run that it began with, made longer so that it reaches the point.
    pub(super) fn run(mut self, method: Method) -> Option<Prefix> {
        let outcome = match method {
            Method::Distance => self.meet(Goal::Point),
            Method::Novelty => self.explore(),
        };
        let (point, freedom, periods) = (self.point, self.rules.freedom, self.run.periods.len());
        debug!(point, ?method, ?freedom, periods, "the search ended with {outcome:?}");
        if !self.has_arrived() {
            return None;
        }
        for _ in 0..EXTRA_PERIODS {
            // Whatever stops this, the run still reaches its point.
            let _ = self.go_on();
        }
        Some(self.run)
    }

    fn has_arrived(&self) -> bool {
        self.run.reaches.contains_key(&self.point)
    }

    /// Adds a period that reaches the point again, or else one like the last, or else any.
    fn go_on(&mut self) -> Result<bool, Stop> {
        let last = &self.run.periods[self.run.periods.len() - 1..];
        let repeated = self.run.play(&self.rules, last);
        Ok(self.step(Goal::Point, 1)?
            || repeated.map_or(Ok(false), |next| self.append(next).map(|()| true))?
            || self.step(Goal::AnyPeriod, 1)?)
    }

    fn meet(&mut self, goal: Goal) -> Result<bool, Stop> {
        let outer = self.subgoals.iter().rev().skip(1);
        let mut fixed = BTreeSet::from_iter(outer.map(|aim| aim.register));
        for _ in 0..TRIES {
            if self.is_met(goal) || self.step(goal, LOOKAHEAD)? {
                return Ok(true);
            }
            if self.subgoals.len() == DEEPEST_SUBGOAL {
                return Ok(false);
            }
            let Some(aims) = self.nearest_start(goal, &fixed)? else { return Ok(false) };
            trace!(depth = self.subgoals.len(), "{goal:?} needs {aims:?}");
            let outer = self.aims.len();
            self.aims.extend(aims.iter().rev());
            for aim in aims {
                if !self.approach(aim)? {
                    fixed.insert(aim.register);
                    break;
                }
            }
            let is_met = self.is_met(goal) || self.step(goal, 1)?;
            self.aims.truncate(outer);
            if is_met {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn explore(&mut self) -> Result<bool, Stop> {
        let aims = self.nearest_start(Goal::Point, &BTreeSet::new())?;
        for Aim { register, value, .. } in aims.into_iter().flatten().rev() {
            let mut seen = BTreeSet::new();
            while self.run.state[register] != value && !self.has_arrived() {
                seen.insert(self.run.state[register]);
                if self.step(Goal::Point, 1)? || !self.step_to_new_value(register, &seen)? {
                    break;
                }
            }
        }
        self.meet(Goal::Point)
    }

    fn step_to_new_value(&mut self, register: usize, seen: &BTreeSet<i64>) -> Result<bool, Stop> {
        for periods in 1..=LOOKAHEAD {
            let mut ahead = Lookahead::after(&self.rules, &self.run, self.limit);
            (0..periods).for_each(|_| ahead.add_period());
            let mut old = self.run.state[register];
            loop {
                let is_old = ahead.circuit.equal(&ahead.end[register], &Word::constant(old));
                if !ahead.meet(!is_old)? {
                    break;
                }
                old = ahead.value(&ahead.end[register]);
                if !seen.contains(&old) {
                    let periods = ahead.periods(self.rng);
                    return self.take(&periods).map(|()| true);
                }
            }
        }
        Ok(false)
    }

    fn is_met(&self, goal: Goal) -> bool {
        match goal {
            Goal::Point | Goal::AnyPeriod => self.has_arrived(),
            Goal::Progress(aim, from) => {
                aim.compare(self.run.state[aim.register], from).is_gt() || self.is_over()
            }
        }
    }

    /// Whether the innermost subgoal is met, or is not needed any more.
    fn is_over(&self) -> bool {
        self.has_arrived() || self.subgoals.iter().any(|aim| aim.is_met(&self.run.state))
    }

    fn approach(&mut self, aim: Aim) -> Result<bool, Stop> {
        self.subgoals.push(aim);
        let (mut is_moving, mut last_length) = (true, 0);
        while is_moving && !self.is_over() {
            let (first, before) = (self.run.periods.len(), self.run.state.clone());
            let place = (aim.register, aim.rises, before[aim.register]);
            is_moving = !self.stuck.contains(&place)
                && self.meet(Goal::Progress(aim, before[aim.register]))?;
            // A step that is longer than the last may have done what is needed only once.
            let length = self.run.periods.len() - first;
            if is_moving && length <= last_length.max(LOOKAHEAD) {
                is_moving = self.repeat(aim, self.run.periods[first..].to_vec(), &before)?;
            }
            last_length = length;
            if !is_moving {
                self.stuck.insert(place);
            }
        }
        self.subgoals.pop();
        Ok(is_moving)
    }

    /// Plays `periods`, which came last and began in `before`, for as long as they do as well again.
    /// Returns false if at that pace the aim is too far away.
    fn repeat(&mut self, aim: Aim, periods: Run, before: &[i64]) -> Result<bool, Stop> {
        let undoes = |other: &Aim, before: &[i64], after: &[i64]| {
            other.compare(after[other.register], other.secured(before)).is_lt()
        };
        let mut kept = self.aims.clone();
        kept.retain(|other| !undoes(other, before, &self.run.state));
        let mut gains = Vec::new();
        while !self.is_over() {
            self.limit.check()?;
            let Some(next) = self.run.play(&self.rules, &periods) else { break };
            let (from, to) = (self.run.state[aim.register], next.state[aim.register]);
            if aim.compare(to, from).is_le()
                || aim.compare(to, aim.value).is_gt()
                || kept.iter().any(|other| undoes(other, &self.run.state, &next.state))
            {
                break;
            }
            self.append(next)?;
            gains.push(to.abs_diff(from));
            if gains.len() == STEADY_STEPS && gains.iter().all(|&gain| gain == gains[0]) {
                let steps_left = (self.most_periods - self.run.periods.len()) / periods.len();
                if aim.value.abs_diff(to) / gains[0] > steps_left as u64 {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }

    fn take(&mut self, solution: &Run) -> Result<(), Stop> {
        let refused = || Stop::Bug("the periods that SAT found cannot be played".to_owned());
        self.append(self.run.play(&self.rules, solution).ok_or_else(refused)?)
    }

    fn append(&mut self, next: Prefix) -> Result<(), Stop> {
        if self.run.periods.len() + next.periods.len() > self.most_periods {
            return Err(Stop::TooHard("the run grew too long".to_owned()));
        }
        self.run.append(next);
        Ok(())
    }

    /// Adds as few periods as meet `goal`, if at most `most` do.
    fn step(&mut self, goal: Goal, most: usize) -> Result<bool, Stop> {
        let mut ahead = Lookahead::after(&self.rules, &self.run, self.limit);
        for _ in 0..most {
            ahead.add_period();
            let is_met = self.condition(&mut ahead, goal);
            if !ahead.meet(is_met)? {
                continue;
            }
            if let Goal::Progress(aim, _) = goal {
                self.prefer_progress(&mut ahead, aim)?;
            } else {
                ahead.prefer_no_faults()?;
            }
            let periods = ahead.periods(self.rng);
            return self.take(&periods).map(|()| true);
        }
        Ok(false)
    }

    /// Whether the last period of `ahead` meets `goal`, and the state before the first does not.
    fn condition(&self, ahead: &mut Lookahead, goal: Goal) -> Bit {
        match goal {
            Goal::Point => ahead.reaches(self.point),
            Goal::Progress(aim, from) => {
                let [before, after] = [&ahead.start, &ahead.end]
                    .map(|state| aim.is_beyond(&mut ahead.circuit, &state[aim.register], from));
                ahead.circuit.and(!before, after)
            }
            Goal::AnyPeriod => Bit::TRUE,
        }
    }

    /// The best step undoes no other aim, has no fault, goes far, helps the other aims, and changes
    /// nothing else that the point depends on.
    fn prefer_progress(&self, ahead: &mut Lookahead, aim: Aim) -> Result<(), Stop> {
        let state = &self.run.state;
        let others = self.aims.iter().rev().filter(|other| other.register != aim.register);
        let (mut kept, mut helped, mut unchanged) = (Vec::new(), Vec::new(), Vec::new());
        for other in others.chain([&aim]) {
            let (circuit, word) = (&mut ahead.circuit, &ahead.end[other.register]);
            kept.push(!other.is_short_of(circuit, word, other.secured(state)));
            kept.push(!other.is_beyond(circuit, word, other.value));
            if !other.is_met(state) {
                helped.push(other.is_beyond(circuit, word, state[other.register]));
            }
        }
        for &register in &self.rules.cone.registers {
            let now = &Word::constant(state[register]);
            unchanged.push(ahead.circuit.equal(&ahead.end[register], now));
        }
        let far = nearness(&mut ahead.circuit, &ahead.end[aim.register], aim.value);
        ahead.prefer(&kept)?;
        ahead.prefer_no_faults()?;
        ahead.prefer(&far)?;
        ahead.prefer(&helped)?;
        ahead.prefer(&unchanged)
    }

    /// How the present state differs from the nearest one in which a period can meet `goal`, with
    /// the smallest change first. The `fixed` registers do not differ.
    fn nearest_start(&self, goal: Goal, fixed: &BTreeSet<usize>) -> Result<Option<Vec<Aim>>, Stop> {
        let (state, mut ahead) =
            (&self.run.state, Lookahead::after(&self.rules, &self.run, self.limit));
        let mut free = self.rules.cone.registers.clone();
        free.retain(|register| !fixed.contains(register));
        // It is best to leave alone what other goals need.
        free.sort_by_key(|&register| {
            self.aims.iter().rev().position(|a| a.register == register).unwrap_or(usize::MAX)
        });
        free.iter().for_each(|&register| ahead.release(register));
        ahead.add_period();
        let is_met = self.condition(&mut ahead, goal);
        if !ahead.meet(is_met)? {
            return Ok(None);
        }
        let unchanged = Vec::from_iter(free.iter().map(|&register| {
            ahead.circuit.equal(&ahead.start[register], &Word::constant(state[register]))
        }));
        ahead.prefer(&unchanged)?;
        if let Goal::Progress(aim, _) = goal {
            let arrives = ahead.circuit.equal(&ahead.end[aim.register], &Word::constant(aim.value));
            ahead.prefer(&[arrives])?;
        }
        free.retain(|&register| ahead.value(&ahead.start[register]) != state[register]);
        for &register in &free {
            let near = nearness(&mut ahead.circuit, &ahead.start[register], state[register]);
            ahead.prefer(&near)?;
        }
        let start = Vec::from_iter(ahead.start.iter().map(|word| ahead.value(word)));
        free.sort_by_key(|&register| start[register].abs_diff(state[register]));
        let aim = |register: usize| Aim {
            register,
            value: start[register],
            rises: start[register] > state[register],
        };
        Ok((!free.is_empty()).then(|| free.into_iter().map(aim).collect()))
    }
}

/// The more of these are true, from the first on, the nearer `word` is to `value`.
fn nearness(circuit: &mut Circuit, word: &Word, value: i64) -> Vec<Bit> {
    let value = &Word::constant(value);
    let [above, below] = [(word, value), (value, word)]
        .map(|(left, right)| circuit.apply(BinaryOp::Sub, left, right));
    let distance = circuit.apply(BinaryOp::Max, &above, &below);
    distance.distinct_bits().iter().rev().map(|&bit| !bit).collect()
}
