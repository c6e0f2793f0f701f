//! The verdict on a closed model.

use holdfast_model::ClosedModel;
use tracing::info;

use crate::assume::require_possible_inputs;
use crate::limits::{Limits, Stop, TimeLimit};
use crate::period::{EventGraph, Order, Property};
use crate::proof::{Audience, Claim, Finding};
use crate::trace::{Trace, replay};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// In every period, for all inputs, all orders and all faults within the budgets.
    Holds {
        /// How it was proven, as a phrase that can follow "proven with".
        method: String,
    },
    Violated(Trace),
    /// Why there is no answer.
    Inconclusive(String),
}

/// Proves that `model` meets its goals for ever, or finds a shortest run in which it does not.
pub fn verify(model: &ClosedModel, limits: &Limits) -> Verdict {
    info!(model = model.name, "proving the goals");
    match decide(model, Audience::Person, TimeLimit::new(limits)) {
        Ok(Finding::Holds(method)) => Verdict::Holds { method },
        Ok(Finding::Fails(trace)) => Verdict::Violated(trace),
        Err(stop) => Verdict::Inconclusive(stop.to_string()),
    }
}

pub(crate) fn decide(
    model: &ClosedModel,
    audience: Audience,
    limit: TimeLimit,
) -> Result<Finding<Trace>, Stop> {
    require_possible_inputs(model, limit)?;
    let graph = EventGraph::new(model)?;
    let (order, property) = (Order::of_closed(&graph, model)?, Property::goals_of(model, None));
    let claim =
        Claim { graph: &graph, picks: &graph.no_picks(), order: &order, property: &property };
    Ok(match claim.prove(audience, limit)? {
        Finding::Holds(method) => {
            info!("proven with {method}");
            Finding::Holds(method)
        }
        Finding::Fails(run) => {
            info!("violated in period {}; replaying the run", run.periods.len());
            Finding::Fails(replay(model, &graph, &run)?)
        }
    })
}
