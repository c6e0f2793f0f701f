//! From the options of `run`, and the verifier's word on the model, to a plan.

use holdfast_campaign::{Happening, Plan, Strategy};
use holdfast_model::ClosedModel;
use holdfast_synth::{Event, TracePeriod};

use super::{Args, CampaignKind};
use crate::answer::Failure;
use crate::closing::Closed;
use crate::source::Source;

pub(super) fn plan(args: &Args, closed: &Closed, script: Option<&Source>) -> Result<Plan, Failure> {
    let model = &closed.model;
    let strategy = match args.campaign {
        CampaignKind::Exhaustive => Strategy::Exhaustive,
        CampaignKind::Random => Strategy::Random,
        CampaignKind::Burst => Strategy::Burst,
    };
    let mut plan = match script {
        Some(source) => Plan::read(&source.text, model).map_err(|error| source.error_at(&error))?,
        None => Plan::default(),
    };
    plan.seed = args.seed.unwrap_or(plan.seed);
    plan.periods = periods(args, model)?.or(plan.periods);
    plan.most_placements = args.placements.unwrap_or(plan.most_placements);
    plan.lose_references = args.lose_references.or(plan.lose_references);
    if script.is_none() {
        plan.strategy = Some(strategy);
        if let Some(trace) = &closed.counterexample {
            plan.open_with(model, &trace.periods.iter().map(happenings).collect::<Vec<_>>());
        }
    }
    Ok(plan)
}

fn periods(args: &Args, model: &ClosedModel) -> Result<Option<u32>, Failure> {
    let Some(duration) = args.duration else { return Ok(args.periods) };
    let periods = duration.as_nanos().div_ceil(model.period.nanos().into());
    let most = Plan::MOST_PERIODS;
    u32::try_from(periods).ok().filter(|&periods| periods <= most).map(Some).ok_or_else(|| {
        Failure::bad_input(format!(
            "--duration comes to {periods} periods; a run has at most {most}"
        ))
    })
}

fn happenings(period: &TracePeriod) -> Vec<Happening> {
    let inputs = period.inputs.iter().map(|&(input, value)| Happening::Input { input, value });
    let events = period.events.iter().map(|event| match *event {
        Event::Ran { action, .. } => Happening::Ran(action),
        Event::Delivered { send, message, destination, .. } => {
            Happening::Delivered { send, message, destination }
        }
        Event::Lost { send, .. } => Happening::Lost { send },
        Event::Missed { send, receiver, .. } => Happening::Missed { send, receiver },
        Event::Corrupted { send, value, .. } => Happening::Corrupted { send, value },
        Event::InputError { action, input, value, .. } => {
            Happening::Misread { action, input, value }
        }
    });
    inputs.chain(events).collect()
}
