//! Which branches of its actions a process is known to have taken.
//!
//! Where a race leaves no trace in the report, the order that explains it is a guess. So a branch
//! after a race counts only if no order avoids it.

use holdfast_model::{ActionId, FunctionId};

use super::execute::execute;
use super::search::{DeliveryOrder, OrderSearch};
use crate::state::State;

/// Each is an index among the model's cover points. `search` has found `order`.
pub(super) fn taken(search: &OrderSearch, start: &State, order: &DeliveryOrder) -> Vec<usize> {
    let OrderSearch { schedule, period, process, .. } = *search;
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
            let is_certain = |(_, test): &&(usize, _)| {
                index < search.first_race.get() || !search.may_avoid(start, index, test)
            };
            taken.extend(reached.filter(is_certain).map(|&(point, _)| point));
        }
        execute(model, action, period, &mut state, &mut result);
    }
    taken
}
