//! Evaluates the goals on the values that the boards reported.

use holdfast_model::{Goal, Model, Operand};

use crate::period::Values;
use crate::{Finding, FindingKind};

pub(super) struct Goals<'a> {
    model: &'a Model,
    /// Each with what it reads.
    goals: Vec<(&'a Goal, Vec<Operand>)>,
}

impl<'a> Goals<'a> {
    pub(super) fn new(model: &'a Model) -> Goals<'a> {
        let with_operands = |goal: &'a Goal| (goal, Vec::from_iter(goal.expr.operands()));
        Goals { model, goals: model.goals.iter().map(with_operands).collect() }
    }

    /// A goal whose values are not all here is left alone: their absence is a finding already.
    pub(super) fn violations(&self, values: &Values) -> Vec<Finding> {
        let show = |&operand: &Operand| {
            let value = self.model.operand_type(operand).show(values[&operand]);
            format!("{} = {value}", self.model.operand_name(operand))
        };
        let mut violations = Vec::new();
        for (goal, operands) in &self.goals {
            let is_known = operands.iter().all(|operand| values.contains_key(operand));
            if is_known && goal.expr.eval(&|operand| values[&operand]) == 0 {
                let read = Vec::from_iter(operands.iter().map(show)).join(", ");
                let colon = if read.is_empty() { "" } else { ": " };
                let message = format!("`{}` is false{colon}{read}", goal.text);
                violations.push(Finding::new(FindingKind::GoalViolated, message));
            }
        }
        violations
    }
}
