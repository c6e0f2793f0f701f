//! A goal `a implies b` holds vacuously if no run makes `a` true. Its proof then says nothing of `b`.

use std::time::Duration;

use holdfast_model::{ClosedModel, Expr, Model, UnaryOp};
use tracing::info;

use crate::limits::{Limits, Stop, TimeLimit};
use crate::period::{EventGraph, Order, Property};
use crate::proof::Claim;

/// With no deadline from the caller, the time for each goal.
const ALLOWANCE: Duration = Duration::from_secs(5);

/// A goal `a implies b` for which no run was found that makes `a` true.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Vacuity {
    /// An index into the model's `goals`.
    pub goal: usize,
    /// Whether it is proven that there is no such run. If not, the prover could not tell.
    pub proven: bool,
}

impl Vacuity {
    pub fn describe(self, model: &Model) -> String {
        let goal = &model.goals[self.goal].text;
        if self.proven {
            format!("the goal `{goal}` holds only because its left side can never be true")
        } else {
            format!(
                "the prover could not tell whether the left side of the goal `{goal}` can be true"
            )
        }
    }
}

/// Looks at each goal of the form `a implies b`, and leaves out those whose `a` can be true.
pub fn vacuous_goals(model: &ClosedModel, limits: &Limits) -> Vec<Vacuity> {
    let premises =
        model.goals.iter().enumerate().filter_map(|(i, goal)| Some((i, goal.premise()?)));
    let vacuity = |(goal, premise)| {
        info!("looking for a run in which the left side of goal {} is true", goal + 1);
        let limit = TimeLimit::new(limits).by_default_within(ALLOWANCE);
        match is_never_true(model, premise, limit.silent()) {
            Ok(false) => None,
            outcome => Some(Vacuity { goal, proven: outcome.is_ok() }),
        }
    };
    premises.filter_map(vacuity).collect()
}

fn is_never_true(model: &ClosedModel, premise: &Expr, limit: TimeLimit) -> Result<bool, Stop> {
    let graph = &EventGraph::new(model)?;
    let is_false = Expr::Unary(UnaryOp::Not, Box::new(premise.clone()));
    let property = &Property { goals: vec![&is_false], most_frames: None, avoided: None };
    Claim { graph, picks: &graph.no_picks(), order: &Order::of_closed(graph, model)?, property }
        .holds(limit)
}
