//! Which slower actions are due, from counters of the period's number.
//!
//! Rates share a counter where they can. Separate counters would have combinations that no period
//! has, and a proof by induction would first have to rule those out.
//!
//! ```text
//! every = 4 and every = 6     one counter, from 0 to 11
//! every = 4, offset = 3       is due when counter % 4 == 3
//! ```

use std::collections::BTreeSet;

use holdfast_model::{BinaryOp, Model, Rate, Step};

use super::state_var::StateVar;
use crate::logic::{Bit, Logic, Value};

const LONGEST_CYCLE: u64 = 1 << 16;

pub(super) struct Phases {
    /// By counter, after how many periods it is 0 again.
    cycles: Vec<u32>,
}

impl Phases {
    pub(super) fn new(model: &Model) -> Phases {
        let actions = model.processes.iter().flat_map(|p| &p.steps).flat_map(Step::candidates);
        let slower = actions.map(|action| action.rate.every).filter(|&every| every > 1);
        let mut cycles: Vec<u32> = Vec::new();
        for every in BTreeSet::from_iter(slower).into_iter().rev() {
            let shared = cycles.iter_mut().find_map(|cycle| {
                let both =
                    Rate::hyperperiod([*cycle, every].map(|every| Rate { every, offset: 0 }));
                Some((cycle, both.filter(|&both| both <= LONGEST_CYCLE)?))
            });
            match shared {
                Some((cycle, both)) => *cycle = both as u32,
                None => cycles.push(every),
            }
        }
        Phases { cycles }
    }

    pub(super) fn counters(&self) -> impl Iterator<Item = StateVar> {
        self.cycles.iter().map(|&cycle| StateVar::counter(i64::from(cycle) - 1))
    }

    pub(super) fn is_due(&self, logic: &mut Logic, counters: &[Value], rate: Rate) -> Bit {
        if rate == Rate::EVERY_PERIOD {
            return Bit::TRUE;
        }
        let counter = self.cycles.iter().position(|cycle| cycle.is_multiple_of(rate.every));
        let counter = counters[counter.expect("every rate has a counter")];
        let phase = logic.binary_constant(BinaryOp::Rem, counter, rate.every.into());
        logic.compare(BinaryOp::Eq, phase, rate.offset.into())
    }

    /// The counters in the next period.
    pub(super) fn advance(&self, logic: &mut Logic, counters: &[Value]) -> Vec<Value> {
        let advance = |(&counter, &cycle): (&Value, &u32)| {
            let next = logic.binary_constant(BinaryOp::Add, counter, 1);
            logic.binary_constant(BinaryOp::Rem, next, cycle.into())
        };
        counters.iter().zip(&self.cycles).map(advance).collect()
    }
}
