//! A fault's budget over several periods, as state.
//!
//! Whatever the state holds, the faults that strike from then on keep to the budget. So induction
//! needs no invariant about it. With `max = 2` and `periods = 5`, and faults in periods 1 and 3:
//!
//! ```text
//! at the start of period   1      2      3      4      5      6
//! timers                   0, 0   4, 0   3, 0   4, 2   3, 1   2, 0
//! faults allowed           2      1      1      0      0      1
//! ```

use holdfast_model::{BinaryOp, Fault, FaultKind, TargetKind, TimeBudget};

use crate::limits::{Stop, TimeLimit};
use crate::logic::{Bit, Logic, Value};
use crate::period::{StateKind, StateVar};

/// A budget that needs more state than this is left out. That only adds runs, so a proof stands.
const MAX_BITS: usize = 2048;

pub(super) struct BudgetState {
    encoding: Encoding,
    max: usize,
    /// The most occurrences that one period can have.
    per_period: usize,
}

#[derive(Clone, Copy)]
enum Encoding {
    /// The occurrences so far.
    Total,
    /// For each of the latest `max` occurrences, newest first, in how many more periods it counts.
    Timers { periods: usize },
    /// For each earlier period that still counts, newest first, its occurrences in unary.
    Window { periods: usize },
    /// For each process, in how many more periods it counts. With no `periods`, whether it does.
    Processes { sites: usize, periods: Option<usize> },
}

/// Whether the state of its budget can be too large to keep.
pub(super) fn may_be_left_out(fault: &Fault) -> bool {
    match fault.kind.strikes() {
        TargetKind::Message | TargetKind::Input => fault.over_time.is_some(),
        TargetKind::Process => false,
    }
}

impl BudgetState {
    /// `None` if `max_per_period` says it all, or if the state would be too large.
    pub(super) fn new(fault: &Fault, sites: usize) -> Option<BudgetState> {
        let TimeBudget { max, periods, .. } = fault.over_time?;
        let per_period = fault.max_per_period.min(max).min(sites);
        let encoding = match periods.map(|periods| periods as usize) {
            periods if fault.kind.strikes() == TargetKind::Process => {
                // A process that has crashed counts in every later period, so the last has them all.
                let binds = fault.kind != FaultKind::Crash && max < sites;
                binds.then_some(Encoding::Processes { sites, periods })?
            }
            None => (per_period > 0).then_some(Encoding::Total)?,
            Some(periods) if per_period * periods <= max => return None,
            Some(periods) => {
                let timers = max * StateVar::counter(periods as i64 - 1).ty.bits() as usize;
                let window = per_period * (periods - 1);
                if timers.min(window) > MAX_BITS {
                    return None;
                }
                if timers < window {
                    Encoding::Timers { periods }
                } else {
                    Encoding::Window { periods }
                }
            }
        };
        Some(BudgetState { encoding, max, per_period })
    }

    pub(super) fn variables(&self) -> Vec<StateVar> {
        let history = |most: usize| StateVar::holding(0..=most as i64, 0, StateKind::FaultHistory);
        match self.encoding {
            Encoding::Total => vec![StateVar::counter(self.max as i64)],
            Encoding::Timers { periods } => vec![history(periods - 1); self.max],
            Encoding::Window { periods } => vec![history(1); self.per_period * (periods - 1)],
            Encoding::Processes { sites, periods } => {
                vec![history(periods.map_or(1, |periods| periods - 1)); sites]
            }
        }
    }

    /// Whether `state` leaves room for the `strikes` of one period, and the state after them.
    pub(super) fn step(
        &self,
        logic: &mut Logic,
        state: &[Value],
        strikes: &[Bit],
        limit: TimeLimit,
    ) -> Result<(Bit, Vec<Value>), Stop> {
        let more_than = logic.circuit.count(self.per_period, strikes, limit)?;
        match self.encoding {
            Encoding::Total => Ok(self.step_total(logic, state[0], &more_than)),
            Encoding::Timers { periods } => step_timers(logic, state, periods, &more_than, limit),
            Encoding::Window { .. } => self.step_window(logic, state, more_than, limit),
            Encoding::Processes { periods, .. } => {
                self.step_processes(logic, state, periods, strikes, limit)
            }
        }
    }

    fn step_processes(
        &self,
        logic: &mut Logic,
        timers: &[Value],
        periods: Option<usize>,
        unhealthy: &[Bit],
        limit: TimeLimit,
    ) -> Result<(Bit, Vec<Value>), Stop> {
        let (mut counted, mut next) = (Vec::new(), Vec::new());
        for (&timer, &is_unhealthy) in timers.iter().zip(unhealthy) {
            let is_recent = logic.truth(timer);
            let counts = logic.circuit.or(is_recent, is_unhealthy);
            counted.push(counts);
            next.push(match periods {
                None => logic.flag(counts),
                Some(periods) => {
                    let (started, less) =
                        (logic.constant(periods as i64 - 1), count_down(logic, timer));
                    logic.choose(is_unhealthy, started, less)
                }
            });
        }
        Ok((logic.circuit.at_most(self.max, &counted, limit)?, next))
    }

    fn step_total(&self, logic: &mut Logic, spent: Value, more_than: &[Bit]) -> (Bit, Vec<Value>) {
        let mut now = logic.constant(0);
        for (count, &is_reached) in (1..).zip(more_than) {
            let count = logic.constant(count);
            now = logic.choose(is_reached, count, now);
        }
        let spent = logic.binary(BinaryOp::Add, spent, now);
        (logic.compare(BinaryOp::Le, spent, self.max as i64), vec![spent])
    }

    fn step_window(
        &self,
        logic: &mut Logic,
        earlier: &[Value],
        mut window: Vec<Bit>,
        limit: TimeLimit,
    ) -> Result<(Bit, Vec<Value>), Stop> {
        window.extend(earlier.iter().map(|&flag| logic.truth(flag)));
        let has_room = logic.circuit.at_most(self.max, &window, limit)?;
        Ok((has_room, window[..earlier.len()].iter().map(|&bit| logic.flag(bit)).collect()))
    }
}

fn count_down(logic: &mut Logic, timer: Value) -> Value {
    let (less, zero) = (logic.binary_constant(BinaryOp::Sub, timer, 1), logic.constant(0));
    let is_running = logic.truth(timer);
    logic.choose(is_running, less, zero)
}

/// Each occurrence starts a timer at the front, and pushes out one that must have run down.
fn step_timers(
    logic: &mut Logic,
    timers: &[Value],
    periods: usize,
    more_than: &[Bit],
    limit: TimeLimit,
) -> Result<(Bit, Vec<Value>), Stop> {
    let started = logic.constant(periods as i64 - 1);
    let mut shifted = Vec::from_iter(timers.iter().map(|&timer| count_down(logic, timer)));
    let (mut has_room, mut next) = (Bit::TRUE, shifted.clone());
    for (&strikes, &oldest) in more_than.iter().zip(timers.iter().rev()) {
        logic.circuit.check(limit)?;
        let is_running = logic.truth(oldest);
        let overspends = logic.circuit.and(strikes, is_running);
        has_room = logic.circuit.and(has_room, !overspends);
        shifted.insert(0, started);
        for (timer, &moved) in next.iter_mut().zip(&shifted) {
            *timer = logic.choose(strikes, moved, *timer);
        }
    }
    Ok((has_room, next))
}

#[cfg(test)]
mod tests {
    use holdfast_model::Spending;
    use rand::rngs::ChaCha8Rng;
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::limits::Limits;

    #[test]
    fn each_encoding_allows_exactly_what_is_left() {
        const SITES: usize = 3;
        let (mut rng, limits) = (ChaCha8Rng::seed_from_u64(1), Limits::default());
        let mut encodings = [0; 3];
        for _ in 0..200 {
            let max = rng.random_range(1..=5);
            let periods = rng.random_bool(0.8).then(|| rng.random_range(2..=12));
            let over_time = Some(TimeBudget { max, periods, stated_per_period: None });
            let max_per_period = rng.random_range(1..=max.min(SITES));
            let fault = Fault { kind: FaultKind::MessageLoss, max_per_period, over_time, on: None };
            let Some(budget) = BudgetState::new(&fault, SITES) else { continue };
            encodings[match budget.encoding {
                Encoding::Total => 0,
                Encoding::Timers { .. } => 1,
                Encoding::Window { .. } => 2,
                Encoding::Processes { .. } => unreachable!("a loss strikes no process"),
            }] += 1;
            let (mut logic, mut spending) = (Logic::default(), Spending::new(&fault));
            let mut state =
                Vec::from_iter(budget.variables().iter().map(|v| logic.constant(v.init)));
            for _ in 0..40 {
                let spent = rng.random_range(0..=max_per_period);
                let strikes = Vec::from_iter((0..SITES).map(|site| Bit::from(site < spent)));
                let step = budget.step(&mut logic, &state, &strikes, TimeLimit::new(&limits));
                let (has_room, next) = step.unwrap();
                assert_eq!(has_room, Bit::from(spent <= spending.left()), "{fault:?}");
                if has_room == Bit::TRUE {
                    spending.end_period(spent);
                    state = next;
                }
            }
        }
        assert!(encodings.iter().all(|&count| count >= 20), "{encodings:?}");
    }
}
