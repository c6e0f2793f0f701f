//! How many more faults a closed model could take.

use holdfast_model::{ClosedModel, Fault, Model, TargetKind, TimeBudget};

use crate::limits::{Limits, Stop, TimeLimit};
use crate::period::EventGraph;
use crate::proof::{Audience, Finding};
use crate::verify::decide;

const LARGEST_TRIED: usize = 1 << 20;

/// The largest budget of one `[[fault]]` with which a model holds, while the others stay as stated.
/// The budget is the entry's `max`, or else its `max_per_period`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Margin {
    /// It is violated even if this fault never strikes.
    ViolatedWithout,
    /// It holds with this many, and is violated with one more.
    UpTo(usize),
    /// It holds even if the fault strikes everywhere that it can.
    AnyNumber,
    /// `at_least` is the largest budget that was proven.
    Inconclusive { at_least: Option<usize>, why: String },
}

/// The margin of each of the model's `faults`, in order.
pub fn margin(model: &ClosedModel, limits: &Limits) -> Vec<Margin> {
    let margin_of = |fault| {
        let mut at_least = None;
        climb(model, fault, &mut at_least, TimeLimit::new(limits))
            .unwrap_or_else(|stop| Margin::Inconclusive { at_least, why: stop.to_string() })
    };
    (0..model.faults.len()).map(margin_of).collect()
}

/// Raises the budget from 0, where proofs are cheapest, until the model breaks.
fn climb(
    model: &Model,
    fault: usize,
    proven: &mut Option<usize>,
    limit: TimeLimit,
) -> Result<Margin, Stop> {
    let stated = &model.faults[fault];
    let holds_with = |changed: Fault| {
        limit.report(format_args!("trying {}", changed.describe_budget()));
        let mut model = model.clone();
        model.faults[fault] = changed;
        if let Some(process) = model.process_ids().find(|&p| model.can_lose_period_number(p)) {
            let name = &model[process].name;
            return Err(Stop::TooHard(format!(
                "with more, {name} could come back with no peer to tell it the period's number"
            )));
        }
        let finding = decide(&model.to_closed().map_err(Stop::Bug)?, Audience::Solver, limit)?;
        Ok(matches!(finding, Finding::Holds(_)))
    };
    if !holds_with(stated.with_budget(0))? {
        return Ok(Margin::ViolatedWithout);
    }
    let mut low = *proven.insert(0);

    let mut active = model.clone();
    active.faults[fault] = stated.with_budget(1);
    let sites = EventGraph::new(&active)?.sites_of(fault).count();
    let unlimited = Fault { over_time: None, ..stated.with_budget(sites) };
    // From this budget on, the fault can strike everywhere and always.
    let ceiling = match stated.over_time {
        None => sites,
        Some(_) if stated.kind.strikes() == TargetKind::Process => sites,
        Some(TimeBudget { periods: Some(periods), .. }) => {
            unlimited.max_per_period * periods as usize
        }
        Some(TimeBudget { periods: None, .. }) => usize::MAX,
    };
    // Doubling would be slow to reach that over time, or would never reach it.
    if stated.over_time.is_some() && holds_with(unlimited) == Ok(true) {
        return Ok(Margin::AnyNumber);
    }
    let mut broken_by = None;
    loop {
        let most = match broken_by {
            None if low == ceiling => return Ok(Margin::AnyNumber),
            None if low >= LARGEST_TRIED => {
                return Err(Stop::TooHard("no larger budget is tried".to_owned()));
            }
            // There are few processes, and a budget that is skipped may be the last that is valid.
            None if stated.kind.strikes() == TargetKind::Process => low + 1,
            None => (2 * low + 1).min(ceiling),
            Some(high) if low + 1 == high => return Ok(Margin::UpTo(low)),
            Some(high) => low.midpoint(high),
        };
        if holds_with(stated.with_budget(most))? {
            low = *proven.insert(most);
        } else {
            broken_by = Some(most);
        }
    }
}
