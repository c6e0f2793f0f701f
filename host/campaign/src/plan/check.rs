//! Checks that a script keeps to what the proof assumed: the `assume` list and the budgets.

use holdfast_model::toml::{Node, Read};
use holdfast_model::{ClosedModel, Operand, Rate};

use super::Plan;
use crate::budget::Budgets;
use crate::period_plan::PeriodPlan;

/// The parts of one `[[period]]` that the budgets can refuse.
pub(super) struct PeriodNodes<'a> {
    pub faults: Vec<Node<'a>>,
    pub returns: Option<Node<'a>>,
}

pub(super) fn check_assumes(model: &ClosedModel, plan: &PeriodPlan, node: &Node) -> Read<()> {
    if let Some(assume) = plan.broken_assume(model) {
        let value = |operand: Operand| {
            let (input, name) = (operand.var(), model.operand_name(operand));
            format!("{name} = {}", model[input].ty.show(plan.inputs[&input]))
        };
        let values = Vec::from_iter(assume.expr.operands().into_iter().map(value)).join(", ");
        return Err(node
            .error(format!("these inputs break the model's assume `{}`: {values}", assume.text))
            .with_help(
                "give `inputs` that satisfy it; one that is left out keeps its last value, at \
                     first 0. For a wrong reading, use an `input-error`",
            ));
    }
    Ok(())
}

/// Blames the first fault of the run for which the budgets have no room.
pub(super) fn check_budgets(model: &ClosedModel, plan: &Plan, nodes: &[PeriodNodes]) -> Read<()> {
    let budgets = Budgets::new(model, &model.faults);
    let (possible, length) = (budgets.locations(), plan.script_length());
    let is_over_time =
        budgets.over_time().next().is_some() || possible.iter().any(|at| at.stop().is_some());
    let has_rates = possible
        .iter()
        .filter_map(|at| at.action())
        .any(|id| model.action(id).rate != Rate::EVERY_PERIOD);
    let has_faults = plan.script.iter().any(|(period, _)| !period.faults.is_empty());
    // Otherwise a period that is repeated is as good as it was the first time.
    let repeats_matter = has_faults && (is_over_time || has_rates);
    let total = match plan.strategy {
        _ if !repeats_matter => nodes.len() as u32,
        None => plan.periods.unwrap_or(0).max(length),
        Some(_) => length,
    };
    let periods = plan.script.iter().zip(nodes).flat_map(|((period, repeats), nodes)| {
        std::iter::repeat_n((period, nodes), if repeats_matter { *repeats as usize } else { 1 })
    });

    let mut remaining = budgets.at_boot();
    for (number, (period, nodes)) in (0..total).zip(periods.cycle()) {
        if let (false, Some(returns)) = (remaining.prepare_for(period), &nodes.returns) {
            return Err(returns
                .error(format!(
                    "a process that has crashed cannot come back in period {}",
                    number + 1
                ))
                .with_help(
                    "stop it with a `reset`, or start all the boards afresh with `restart = true`",
                ));
        }
        let mut allowance = remaining.allowance();
        let excess = period.locations().enumerate().find(|&(_, location)| {
            possible.binary_search(&location).is_err()
                || (location.is_due(model, remaining.period) && !allowance.spend(location))
        });
        if let Some((index, location)) = excess {
            let (kind, place) = (location.kind(), location.describe(model));
            let when =
                if repeats_matter { format!(" in period {}", number + 1) } else { "".into() };
            let help = if number >= length {
                "the script has started again by then: end it with more periods that have no \
                 fault, or run fewer periods"
            } else if is_over_time {
                "plan fewer faults, raise the budget in the model, or look beyond it with --sweep"
            } else {
                "raise `max_per_period` in the model, or look beyond it with --sweep"
            };
            return Err(nodes.faults[index]
                .error(format!("the model's budgets leave no room for {kind} on {place}{when}"))
                .with_help(help));
        }
        remaining.end_period(period);
    }
    Ok(())
}
