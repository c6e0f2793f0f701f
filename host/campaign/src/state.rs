//! The variables of a whole system, and what a delivery does to them.

use holdfast_model::{ActionId, ClosedModel, Operand, VarId};

use crate::period_plan::PeriodPlan;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct State {
    values: Vec<i64>,
    valid: Vec<bool>,
}

impl State {
    pub(crate) fn at_boot(model: &ClosedModel) -> State {
        let values: Vec<i64> = model.variables.iter().map(|variable| variable.init).collect();
        State { valid: vec![false; values.len()], values }
    }

    pub(crate) fn read(&self, operand: Operand) -> i64 {
        match operand {
            Operand::Value(var) => self.values[var.0],
            Operand::Valid(var) => self.valid[var.0].into(),
        }
    }

    pub(crate) fn write(&mut self, operand: Operand, value: i64) {
        match operand {
            Operand::Value(var) => self.values[var.0] = value,
            Operand::Valid(var) => self.valid[var.0] = value != 0,
        }
    }

    pub(crate) fn begin_period(&mut self, plan: &PeriodPlan) {
        plan.inputs.iter().for_each(|(input, &value)| self.values[input.0] = value);
        self.valid.fill(false);
    }

    pub(crate) fn deliver(&mut self, destination: VarId, value: i64) {
        (self.values[destination.0], self.valid[destination.0]) = (value, true);
    }
}

/// The variables that an action reads or writes and that a delivery can write too. Only for these
/// does it matter whether the action or the delivery comes first.
pub(crate) fn contested(model: &ClosedModel, id: ActionId) -> Vec<VarId> {
    let touched = model.action(id).statement.touches(model);
    touched.into_iter().filter(|&var| model.is_destination(var)).collect()
}
