//! From an open model to the cheapest closed one that holds, or to the reason why there is none.

mod cheapest;
mod check;
mod constant;
mod finish;
mod only_source;
mod outcome;
mod refusal;

use std::time::Duration;

use holdfast_model::Model;
use tracing::info;

use crate::assume::require_possible_inputs;
use crate::engines::{self, Engine};
use crate::limits::{Limits, Stop, TimeLimit};
use crate::period::EventGraph;
use crate::plan::{PRUNING_TIME, Plan};
use crate::search::TimedOrder;
pub use cheapest::Minimize;
use cheapest::cheapest;
pub use outcome::{Outcome, Reason, Solution};

/// With no deadline from the caller, a search ends after this long.
const DEFAULT_TIMEOUT: Duration = Duration::from_secs(600);
/// For writing out and checking the best result so far, once told to stop.
const GRACE: Duration = Duration::from_millis(800);

#[derive(Clone, Default)]
pub struct Options {
    pub limits: Limits,
    pub minimize: Minimize,
    pub engine: Engine,
}

/// Chooses the picks and the missing windows of `model`, which must have been parsed from `source`.
pub fn synthesize(source: &str, model: &Model, options: &Options) -> Outcome {
    let mut best = None;
    let limit = TimeLimit::new(&options.limits).by_default_within(DEFAULT_TIMEOUT);
    attempt(source, model, options, &mut best, limit).unwrap_or_else(|stop| {
        let unlimited = Limits::default();
        let grace = TimeLimit::new(&unlimited).within(GRACE);
        let best = best.and_then(|plan: Plan| plan.finish(source, model, GRACE / 4, grace).ok());
        Outcome::Inconclusive { why: stop.to_string(), best }
    })
}

fn attempt(
    source: &str,
    model: &Model,
    &Options { minimize, engine, .. }: &Options,
    best: &mut Option<Plan>,
    limit: TimeLimit,
) -> Result<Outcome, Stop> {
    if !model.protections.is_empty() {
        return Err(Stop::TooHard("`[[protect]]` has not been expanded to slots".to_owned()));
    }
    require_possible_inputs(model, limit)?;
    let graph = EventGraph::new(model)?;
    info!(
        ?engine,
        slots = graph.slots(),
        fault_sites = graph.sites.len(),
        "searching for picks and an order"
    );
    let mechanism = match engine {
        Engine::Default => {
            cheapest::<TimedOrder>(&graph, minimize, best, limit)?;
            None
        }
        Engine::Search | Engine::Witness(_) if minimize == Minimize::Frames => {
            return Err(Stop::TooHard("only the default engine can minimize frames".to_owned()));
        }
        Engine::Search => engines::search(&graph, best, limit)?,
        Engine::Witness(moves) => engines::witness(&graph, moves, best, limit)?,
    };
    match best {
        Some(plan) => plan.finish(source, model, PRUNING_TIME, limit).map(Outcome::Synthesized),
        None if engine == Engine::Default => refusal::explain(&graph, limit),
        None => refusal::illustrate(&graph, mechanism, limit),
    }
}
