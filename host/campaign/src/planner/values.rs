//! Values for inputs, and wrong values for faults.

use std::collections::BTreeSet;

use holdfast_model::{ClosedModel, Expr, Type};
use rand::RngExt;
use rand::rngs::ChaCha8Rng;
use rand::seq::IndexedRandom;

use crate::value_type::ValueType;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum ValueKind {
    /// Random, and not the last period's: a lost frame shows only if its value was new.
    Changed,
    Boundary,
    /// Either, or the last period's again.
    Any,
}

/// The boundary values: the ends of each type, and the model's constants and their neighbours.
#[derive(Clone, Debug)]
pub(super) struct ValuePicker {
    /// In order.
    constants: Vec<i64>,
}

impl ValuePicker {
    pub(super) fn new(model: &ClosedModel) -> ValuePicker {
        let goals = model.goals.iter().map(|goal| &goal.expr);
        let assumes = model.assumes.iter().map(|assume| &assume.expr);
        let in_actions = model.action_ids().flat_map(|id| model.action(id).statement.expressions());
        let inits = model.variables.iter().map(|variable| variable.init);
        let found = goals.chain(assumes).chain(in_actions).flat_map(Expr::constants).chain(inits);
        let near = |value: i64| [value.saturating_sub(1), value, value.saturating_add(1)];
        let constants = BTreeSet::from_iter(found.chain([0]).flat_map(near));
        ValuePicker { constants: constants.into_iter().collect() }
    }

    pub(super) fn boundary(&self, ty: Type, rng: &mut ChaCha8Rng) -> i64 {
        let (least, most) = ty.range().into_inner();
        let middle = least.midpoint(most);
        let ends = [least, least + 1, middle, middle + 1, most - 1, most];
        let first = self.constants.partition_point(|&constant| constant < least);
        let fitting = &self.constants[first..self.constants.partition_point(|&c| c <= most)];
        let choice = if rng.random_ratio(1, 2) { &ends } else { fitting };
        *choice.choose(rng).expect("0 fits every type")
    }

    /// For a frame with signals, each has a boundary value of its own.
    pub(super) fn wrong_boundary(
        &self,
        model: &ClosedModel,
        ty: ValueType,
        rng: &mut ChaCha8Rng,
    ) -> i64 {
        match ty {
            ValueType::Single(ty) => self.boundary(ty, rng),
            ValueType::Signals(message) => (model[message].signals.iter())
                .fold(0, |payload, s| payload | s.field.place(self.boundary(s.field.ty, rng))),
        }
    }

    pub(super) fn input(&self, ty: Type, last: i64, kind: ValueKind, rng: &mut ChaCha8Rng) -> i64 {
        match kind {
            ValueKind::Any if rng.random_ratio(1, 8) => last,
            ValueKind::Any if rng.random_ratio(1, 2) => rng.random_range(ty.range()),
            ValueKind::Any | ValueKind::Boundary => self.boundary(ty, rng),
            ValueKind::Changed => ty.wrap(last ^ flip(ty, rng)),
        }
    }
}

/// Some of the type's bits, and never none.
fn flip(ty: Type, rng: &mut ChaCha8Rng) -> i64 {
    rng.random_range(1..1 << ty.bits())
}

/// For a frame with signals, bits of one signal or of them all.
pub(super) fn wrong_bits(model: &ClosedModel, ty: ValueType, rng: &mut ChaCha8Rng) -> i64 {
    match ty {
        ValueType::Single(ty) => flip(ty, rng),
        ValueType::Signals(message) => {
            let signals = &model[message].signals;
            let only = rng.random_ratio(1, 2).then(|| rng.random_range(0..signals.len()));
            let struck = only.map_or(&signals[..], |index| &signals[index..=index]);
            struck.iter().fold(0, |bits, s| bits | s.field.place(flip(s.field.ty, rng)))
        }
    }
}
