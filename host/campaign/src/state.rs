//! The variables of a whole system, and what one action or delivery does to them.

use holdfast_model::{ActionId, ClosedModel, Effect, FunctionId, Operand, VarId};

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

    /// Runs an action, and returns the value that it sends, if it sends one. `result` answers its calls.
    pub(crate) fn run(
        &mut self,
        model: &ClosedModel,
        id: ActionId,
        plan: &PeriodPlan,
        mut result: impl FnMut(FunctionId, &[i64]) -> i64,
    ) -> Option<i64> {
        let statement = &model.action(id).statement;
        let read = |operand: Operand| {
            plan.misreading(model, id, operand.var()).unwrap_or_else(|| self.read(operand))
        };
        if statement.guard.as_ref().is_some_and(|guard| guard.eval_calling(&read, &mut result) == 0)
        {
            return None;
        }
        match &statement.effect {
            Effect::Assign(var, expr) => {
                self.values[var.0] = model[*var].ty.wrap(expr.eval_calling(&read, &mut result))
            }
            Effect::Send(message) => return Some(self.values[model[*message].source.0]),
            Effect::Recv(_) | Effect::Skip => {}
        }
        None
    }

    pub(crate) fn meets_goals(&self, model: &ClosedModel) -> bool {
        model.goals.iter().all(|goal| goal.expr.eval(&|operand| self.read(operand)) != 0)
    }
}

/// The variables that an action reads or writes and that a delivery can write too. Only for these
/// does it matter whether the action or the delivery comes first.
pub(crate) fn contested(model: &ClosedModel, id: ActionId) -> Vec<VarId> {
    let statement = &model.action(id).statement;
    let affected = match statement.effect {
        Effect::Assign(var, _) => Some(var),
        Effect::Send(message) => Some(model[message].source),
        Effect::Recv(_) | Effect::Skip => None,
    };
    let used = statement.operands().into_iter().map(Operand::var).chain(affected);
    used.filter(|&var| model.is_destination(var)).collect()
}
