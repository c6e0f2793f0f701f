//! The verdict on a closed model.

use std::cmp::Reverse;

use holdfast_model::ClosedModel;
use tracing::info;

use crate::assume::require_possible_inputs;
use crate::limits::{Limits, Stop, TimeLimit};
use crate::period::{EventGraph, Order, Property};
use crate::proof::system::System;
use crate::proof::{Audience, Claim, Finding, Goals};
use crate::trace::{Trace, replay};
use crate::undecided::{OpenGoal, Undecided};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// In every period, for all inputs, all orders and all faults within the budgets.
    Holds {
        /// How it was proven, as a phrase that can follow "proven with".
        method: String,
    },
    Violated(Trace),
    Inconclusive(Undecided),
}

impl From<Stop> for Verdict {
    fn from(stop: Stop) -> Verdict {
        Verdict::Inconclusive(Undecided::new(&stop, Vec::new()))
    }
}

/// Proves that `model` meets its goals for ever, or finds a shortest run in which it does not.
pub fn verify(model: &ClosedModel, limits: &Limits) -> Verdict {
    info!(model = model.name, "proving the goals");
    let limit = TimeLimit::new(limits);
    match Prover::new(model, limit) {
        Ok(prover) => prover.verdict(&mut prover.goals(), Audience::Person, limit),
        Err(stop) => stop.into(),
    }
}

pub(crate) fn decide(
    model: &ClosedModel,
    audience: Audience,
    limit: TimeLimit,
) -> Result<Finding<Trace>, Stop> {
    let prover = Prover::new(model, limit)?;
    prover.decide(&mut prover.goals(), audience, limit)
}

/// A closed model, made ready for a proof of its goals.
pub(crate) struct Prover<'a> {
    model: &'a ClosedModel,
    graph: EventGraph<'a>,
    order: Order,
    pub(crate) system: System,
}

impl<'a> Prover<'a> {
    pub(crate) fn new(model: &'a ClosedModel, limit: TimeLimit) -> Result<Prover<'a>, Stop> {
        require_possible_inputs(model, limit)?;
        let graph = EventGraph::new(model)?;
        let (order, property) = (Order::of_closed(&graph, model)?, Property::goals_of(model, None));
        let system = System::new(&graph, &graph.no_picks(), &order, &property, limit)?;
        Ok(Prover { model, graph, order, system })
    }

    /// All open. Each proof of them is checked again.
    pub(crate) fn goals(&self) -> Goals<'_> {
        Goals::new(&self.system, true)
    }

    pub(crate) fn verdict(
        &self,
        goals: &mut Goals,
        audience: Audience,
        limit: TimeLimit,
    ) -> Verdict {
        match self.decide(goals, audience, limit) {
            Ok(Finding::Holds(method)) => Verdict::Holds { method },
            Ok(Finding::Fails(trace)) => Verdict::Violated(trace),
            Err(stop @ Stop::Bug(_)) => stop.into(),
            Err(stop) => {
                let open = goals.open().into_iter().map(|goal| self.describe(goals, goal));
                Verdict::Inconclusive(Undecided::new(&stop, open.collect()))
            }
        }
    }

    fn decide(
        &self,
        goals: &mut Goals,
        audience: Audience,
        limit: TimeLimit,
    ) -> Result<Finding<Trace>, Stop> {
        let Prover { model, graph, order, .. } = self;
        let property = &Property::goals_of(model, None);
        let claim = Claim { graph, picks: &graph.no_picks(), order, property };
        Ok(match claim.settle(goals, audience, limit)? {
            Finding::Holds(method) => {
                info!("proven with {method}");
                Finding::Holds(method)
            }
            Finding::Fails(run) => {
                info!("violated in period {}; replaying the run", run.periods.len());
                Finding::Fails(replay(model, graph, &run)?)
            }
        })
    }

    fn describe(&self, goals: &Goals, goal: usize) -> OpenGoal {
        let mut registers = self.system.registers_of(goal);
        registers.sort_by_key(|register| (Reverse(register.ty.bits()), register.id));
        let variables = registers.iter().filter_map(|r| Some((r.name(self.model)?, r.ty)));
        OpenGoal {
            text: self.model.goals[goal].text.clone(),
            safe_periods: goals.safe_periods[goal],
            variables: variables.collect(),
        }
    }
}
