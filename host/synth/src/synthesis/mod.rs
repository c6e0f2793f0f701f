//! From an open model to the cheapest closed one that holds, or to the reason why there is none.

mod cheapest;
mod check;
mod constant;
mod plan;
mod refusal;

use std::fmt;
use std::time::Duration;

use holdfast_model::{ClosedModel, Model};

use crate::engines::{self, Engine};
use crate::limits::{Budget, Limits, Stop};
use crate::period::Sketch;
use crate::search::RealClock;
use cheapest::cheapest;
pub(crate) use plan::{POLISH, Plan};

/// With no deadline from the caller, a search ends after this long.
const PATIENCE: Duration = Duration::from_secs(600);
/// For writing out and checking the best result so far, once told to stop.
const GRACE: Duration = Duration::from_millis(800);

#[derive(Clone, Default)]
pub struct Options {
    pub limits: Limits,
    pub minimize: Minimize,
    pub engine: Engine,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Minimize {
    #[default]
    Picks,
    /// The most frames that a period with no fault can send, and then picks.
    Frames,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Outcome {
    Synthesized(Solution),
    /// No choice of picks and windows works.
    Unrealizable {
        reason: Reason,
        explanation: Vec<String>,
    },
    /// `best` holds, but a cheaper result may exist.
    Inconclusive {
        why: String,
        best: Option<Solution>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reason {
    NoMechanism,
    /// Some picks would hold, were actions and deliveries to take no time.
    NoSchedule,
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Reason::NoMechanism => "no-mechanism",
            Reason::NoSchedule => "no-schedule",
        })
    }
}

/// A closed model that has been written out, read back, checked and verified.
#[derive(Clone, Debug, PartialEq)]
pub struct Solution {
    /// The user's own text, with the picks and windows written in.
    pub text: String,
    /// What `text` parses to.
    pub model: ClosedModel,
    pub picks: usize,
    /// The most frames in a period with no fault, if that is what was minimized.
    pub frames: Option<usize>,
    /// As in [`Verdict::Holds`](crate::Verdict::Holds).
    pub method: String,
    pub warnings: Vec<String>,
    /// The interleaving model and the timing constraints, as lines of text.
    pub explanation: Vec<String>,
}

/// Chooses the picks and the missing windows of `model`, which must have been parsed from `source`.
pub fn synthesize(source: &str, model: &Model, options: &Options) -> Outcome {
    let mut best = None;
    let budget = Budget::new(&options.limits).by_default_within(PATIENCE);
    attempt(source, model, options, &mut best, budget).unwrap_or_else(|stop| {
        let unlimited = Limits::default();
        let grace = Budget::new(&unlimited).within(GRACE);
        let best = best.and_then(|plan: Plan| plan.finish(source, model, GRACE / 4, grace).ok());
        Outcome::Inconclusive { why: stop.to_string(), best }
    })
}

fn attempt(
    source: &str,
    model: &Model,
    &Options { minimize, engine, .. }: &Options,
    best: &mut Option<Plan>,
    budget: Budget,
) -> Result<Outcome, Stop> {
    if !model.protections.is_empty() {
        return Err(Stop::Beyond("`[[protect]]` has not been expanded to slots".to_owned()));
    }
    let sketch = Sketch::new(model)?;
    let mechanism = match engine {
        Engine::Default => {
            cheapest::<RealClock>(&sketch, minimize, best, budget)?;
            None
        }
        Engine::Search => engines::search(&sketch, minimize, best, budget)?,
        Engine::Witness(moves) => engines::witness(&sketch, moves, minimize, best, budget)?,
    };
    match best {
        Some(plan) => plan.finish(source, model, POLISH, budget).map(Outcome::Synthesized),
        None if engine == Engine::Default => refusal::explain(&sketch, budget),
        None => refusal::illustrate(&sketch, mechanism, budget),
    }
}
