//! What one action does. This is written apart from the rule that the prover and the planner
//! share, so that conformance stays a check of its own.

use holdfast_model::{ActionId, ClosedModel, Effect, FunctionId, Operand, Rate, TimedAction};

use crate::period::Period;
use crate::state::State;

/// Returns the payload that the action sends, if it sends one. `result` answers its calls.
pub(super) fn execute(
    model: &ClosedModel,
    id: ActionId,
    period: &Period,
    state: &mut State,
    mut result: impl FnMut(FunctionId, &[i64]) -> i64,
) -> Option<i64> {
    let TimedAction { statement, rate: Rate { every, offset }, .. } = model.action(id);
    let read = |operand| state.read_in(model, &period.plan, id, operand);
    if period.number % every != *offset
        || statement.guard.as_ref().is_some_and(|guard| guard.eval_calling(&read, &mut result) == 0)
    {
        return None;
    }
    match &statement.effect {
        Effect::Assign(var, expr) => {
            let value = model[*var].ty.wrap(expr.eval_calling(&read, &mut result));
            state.write(Operand::Value(*var), value);
            None
        }
        Effect::Send(message) => {
            Some(model[*message].pack(|signal| state.read(Operand::Value(signal.source))))
        }
        Effect::Recv(_) | Effect::Skip => None,
    }
}
