//! From the options of `run`, and the verifier's word on the model, to a plan.

use holdfast_campaign::{Plan, Strategy, TraceStep};
use holdfast_model::{ClosedModel, Operand};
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
    let periods = periods(args, model)?;
    let mut plan = match script {
        Some(source) => {
            Plan::read_for(&source.text, model, periods).map_err(|error| source.error_at(&error))?
        }
        None => Plan::default(),
    };
    plan.seed = args.seed.unwrap_or(plan.seed);
    plan.periods = periods.or(plan.periods);
    plan.most_placements = args.placements.unwrap_or(plan.most_placements);
    plan.lose_references = args.lose_references.or(plan.lose_references);
    if script.is_none() {
        plan.strategy = Some(strategy);
        if let Some(trace) = &closed.counterexample {
            plan.open_with(model, &Vec::from_iter(trace.periods.iter().map(|p| steps(model, p))));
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

pub(super) fn steps(model: &ClosedModel, period: &TracePeriod) -> Vec<TraceStep> {
    let inputs = period.inputs.iter().map(|&(operand, value)| match operand {
        Operand::Value(input) => TraceStep::Input { input, value },
        Operand::Valid(input) => TraceStep::Valid { input, valid: value != 0 },
    });
    let events = period.events.iter().filter_map(|event| match *event {
        Event::Ran { action, .. } => Some(TraceStep::Ran(action)),
        Event::Delivered { send, message, receiver, .. } => {
            let destination = model.destination(message, receiver)?;
            Some(TraceStep::Delivered { send, message, destination })
        }
        Event::Fault { action, harm, value, .. } => Some(TraceStep::Fault { action, harm, value }),
        Event::Byzantine { process, .. } => Some(TraceStep::Byzantine(process)),
        Event::Stopped { fault, stop } => {
            Some(TraceStep::Stopped { point: stop, kind: model.faults[fault].kind })
        }
        Event::LostInQueue { send } => Some(TraceStep::LostInQueue { send }),
        Event::Returned { process } => Some(TraceStep::Returned(process)),
    });
    inputs.chain(events).collect()
}
