//! From an open model to the cheapest closed one that holds, or to the reason why there is none.

mod cheapest;
mod check;
mod constant;
mod finish;
mod only_source;
mod outcome;
mod overtime;
mod refusal;

use std::time::{Duration, Instant};

use holdfast_model::{Model, count};
use tracing::info;

use crate::assume::require_possible_inputs;
use crate::engines::{self, Engine};
use crate::limits::{Limits, Stop, TimeLimit};
use crate::period::EventGraph;
use crate::plan::Plan;
use crate::search::TimedOrder;
pub use cheapest::Minimize;
use cheapest::{Known, cheapest};
pub use outcome::{Outcome, Reason, Solution};

/// With no deadline from the caller, a search ends after this long.
const DEFAULT_TIMEOUT: Duration = Duration::from_secs(600);

#[derive(Clone, Default)]
pub struct Options {
    pub limits: Limits,
    pub minimize: Minimize,
    pub engine: Engine,
}

/// Chooses the picks and the missing windows of `model`, which must have been parsed from `source`.
pub fn synthesize(source: &str, model: &Model, options: &Options) -> Outcome {
    let (started, mut known) = (Instant::now(), Known::default());
    let limit = TimeLimit::new(&options.limits).by_default_within(DEFAULT_TIMEOUT);
    let finish = |plan: &Plan| plan.finish(source, model, &options.limits, started);
    let stop = match search(model, options, &mut known, limit) {
        Ok(Ok(plan)) => match finish(&plan) {
            Ok(solution) => return Outcome::Synthesized(solution),
            Err(Stop::Cancelled) => {
                known.best = Some(plan);
                Stop::Cancelled
            }
            Err(stop) => stop,
        },
        Ok(Err(refusal)) => return refusal,
        Err(stop) => stop,
    };
    let Known { best, least_picks } = known;
    let best = best.and_then(|plan| finish(&plan).ok());
    let explanation = explain(&stop, least_picks, best.as_ref());
    Outcome::Inconclusive { why: stop.to_string(), best, least_picks, explanation }
}

/// The cheapest plan, or else the outcome that says why there is none.
fn search(
    model: &Model,
    &Options { minimize, engine, .. }: &Options,
    known: &mut Known,
    limit: TimeLimit,
) -> Result<Result<Plan, Outcome>, Stop> {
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
            cheapest::<TimedOrder>(&graph, minimize, known, limit)?;
            None
        }
        Engine::Search | Engine::Witness(_) if minimize == Minimize::Frames => {
            return Err(Stop::TooHard("only the default engine can minimize frames".to_owned()));
        }
        Engine::Search => engines::search(&graph, &mut known.best, limit)?,
        Engine::Witness(moves) => engines::witness(&graph, moves, &mut known.best, limit)?,
    };
    if let Some(plan) = known.best.take() {
        return Ok(Ok(plan));
    }
    known.least_picks = 0;
    match engine {
        Engine::Default => refusal::explain(&graph, limit).map(Err),
        Engine::Search | Engine::Witness(_) => {
            refusal::illustrate(&graph, mechanism, limit).map(Err)
        }
    }
}

/// What is known of a search that `stop` has ended, and what to try.
fn explain(stop: &Stop, least_picks: usize, best: Option<&Solution>) -> Vec<String> {
    let least = count(least_picks as u64, "pick");
    let known = match best.map(|best| best.picks) {
        Some(picks) if picks == least_picks => {
            Some(format!("the best so far has {least}, and no result has fewer"))
        }
        Some(picks) => Some(format!(
            "the best so far has {}, and a result needs at least {least_picks}",
            count(picks as u64, "pick")
        )),
        None if least_picks > 0 => {
            Some(format!("no result was found yet, and one would need at least {least}"))
        }
        None => None,
    };
    let advice = match stop {
        Stop::Cancelled | Stop::Deadline | Stop::Effort => Some(
            "to get further, give a longer `--timeout`, or less to choose from: fewer slots, \
             smaller pools, more windows, or `patterns` in each `[[protect]]`"
                .to_owned(),
        ),
        // These name their own cause.
        Stop::TooHard(_) | Stop::Bug(_) => None,
    };
    known.into_iter().chain(advice).collect()
}
