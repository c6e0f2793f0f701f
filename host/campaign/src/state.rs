//! The variables of a whole system, and what a delivery does to them.

use holdfast_model::{ActionId, ClosedModel, Framing, MessageId, Operand, ProcessId, Role, VarId};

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

    /// What `action` sees of `operand`, with the input errors of `plan`.
    pub(crate) fn read_in(
        &self,
        model: &ClosedModel,
        plan: &PeriodPlan,
        action: ActionId,
        operand: Operand,
    ) -> i64 {
        let truth = self.read(operand);
        match operand {
            Operand::Value(var) => plan.misreading(model, action, var, truth).unwrap_or(truth),
            Operand::Valid(_) => truth,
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

    /// A frame reaches the process that has `destination`, which is the first that it writes there.
    pub(crate) fn deliver(
        &mut self,
        model: &ClosedModel,
        message: MessageId,
        destination: VarId,
        payload: i64,
    ) {
        let mut write = |var: VarId, value| (self.values[var.0], self.valid[var.0]) = (value, true);
        match model[message].framing {
            Framing::Tagged => write(destination, payload),
            Framing::Bare => (model.written_by(message, model[destination].process))
                .for_each(|(var, field)| write(var, field.read(payload))),
        }
    }

    /// Gives the variables of `process` the values with which it would come back.
    pub(crate) fn reset(&mut self, model: &ClosedModel, process: ProcessId) {
        for var in model.variables_of(process).filter(|&var| model[var].role != Role::Input) {
            (self.values[var.0], self.valid[var.0]) = (model[var].init, false);
        }
    }
}

/// The variables that an action reads or writes and that a delivery can write too. Only for these
/// does it matter whether the action or the delivery comes first. The signals of a frame arrive
/// together, so the first that it writes stands for them all.
pub(crate) fn contested(model: &ClosedModel, id: ActionId) -> Vec<VarId> {
    let first_of_frame = |var| {
        let message = model.message_ids().find(|&m| model[m].destinations().any(|to| to == var))?;
        model.destination(message, id.process)
    };
    model.action(id).statement.touches(model).into_iter().filter_map(first_of_frame).collect()
}
