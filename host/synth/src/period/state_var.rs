//! One number that a period leaves for the next.

use std::ops::RangeInclusive;

use holdfast_model::Type;

#[derive(Clone, Copy)]
pub(crate) struct StateVar {
    /// May be wider than a variable of a model, up to 64 bits.
    pub(crate) ty: Type,
    pub(crate) init: i64,
    pub(crate) kind: StateKind,
}

/// What the number is for. This guides the prover's guesses, and no verdict rests on it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum StateKind {
    Data,
    /// Counts periods or faults, from 0 up to this.
    Counter(i64),
    /// Remembers when faults struck.
    FaultHistory,
}

impl StateVar {
    /// The narrowest that can hold every one of `values`.
    pub(crate) fn holding(values: RangeInclusive<i64>, init: i64, kind: StateKind) -> StateVar {
        let digits = |value: i64| i64::BITS - value.max(!value).leading_zeros();
        let digits = digits(*values.start()).max(digits(*values.end())).max(1);
        let ty = match (*values.start() < 0, digits) {
            (true, _) => Type::Signed(digits + 1),
            (false, 1) => Type::Bool,
            (false, _) => Type::Unsigned(digits),
        };
        StateVar { ty, init, kind }
    }

    pub(crate) fn counter(most: i64) -> StateVar {
        StateVar::holding(0..=most, 0, StateKind::Counter(most))
    }
}
