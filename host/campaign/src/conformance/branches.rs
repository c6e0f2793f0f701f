//! Which branches of its actions a process took, in the order that explains what it reported.

use holdfast_model::{ActionId, FunctionId, ProcessId};

use super::execute::execute;
use super::schedule::Schedule;
use super::search::DeliveryOrder;
use crate::period::Period;
use crate::state::State;

/// Each is an index among the model's cover points.
pub(super) fn taken(
    schedule: &Schedule,
    period: &Period,
    process: ProcessId,
    start: &State,
    order: &DeliveryOrder,
) -> Vec<usize> {
    let (model, steps) = (schedule.model, schedule.steps_of(process, &period.outages));
    let Some(last) = steps.iter().rposition(|step| !step.branches.is_empty()) else {
        return Vec::new();
    };
    let mut result = |function: FunctionId, arguments: &[i64]| {
        let mut made = period.calls[process.0].iter();
        let call = made.find(|call| call.function == function && call.arguments == arguments);
        call.expect("an order has only calls that were reported").result
    };
    let (mut state, mut taken) = (start.clone(), Vec::new());
    for (index, step) in steps[..=last].iter().enumerate() {
        for (arrival, _) in order.iter().filter(|&&(_, actions_run)| actions_run == index) {
            state.deliver(model, arrival.message, arrival.destination, arrival.value);
        }
        let action = ActionId { process, index };
        if period.runs(model, action) {
            let read = |operand| state.read_in(model, &period.plan, action, operand);
            let branches = step.branches.iter();
            let reached = branches.filter(|(_, test)| test.eval_calling(&read, &mut result) != 0);
            taken.extend(reached.map(|&(point, _)| point));
        }
        execute(model, action, period, &mut state, &mut result);
    }
    taken
}
