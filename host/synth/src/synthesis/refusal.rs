//! Says why no picks and windows work.

use std::time::Duration;

use holdfast_model::{Model, Step, Time, Window};

use super::{Minimize, Outcome, Plan, Reason, cheapest};
use crate::limits::{Budget, Stop};
use crate::period::{Property, Sketch};
use crate::proof::{Audience, Finding, prove};
use crate::search::{Answer, Bound, InstantClock, Search};
use crate::trace::replay;

/// For finding the example that goes with a verdict.
const ALLOWANCE: Duration = Duration::from_secs(20);

/// The outcome for a model that has been shown to have no result.
pub(super) fn explain(sketch: &Sketch, budget: Budget) -> Result<Outcome, Stop> {
    budget.report(format_args!("nothing works; finding out why"));
    let mut mechanism = None;
    match cheapest::<InstantClock>(sketch, Minimize::Picks, &mut mechanism, budget) {
        Err(bug @ Stop::Bug(_)) => Err(bug),
        Err(stop) if mechanism.is_none() => Err(Stop::Beyond(format!(
            "no picks and windows work, but the reason is not known: {stop}"
        ))),
        _ => illustrate(sketch, mechanism, budget),
    }
}

/// The same when it is also known whether there is a `mechanism`, time aside.
pub(super) fn illustrate(
    sketch: &Sketch,
    mechanism: Option<Plan>,
    budget: Budget,
) -> Result<Outcome, Stop> {
    let budget = budget.within(ALLOWANCE).silent();
    let (reason, headline, example) = match mechanism {
        Some(plan) => (
            Reason::NoSchedule,
            "a mechanism exists, but none fits in the time",
            overrun(&plan, budget),
        ),
        None => (
            Reason::NoMechanism,
            "no picks hold, in any order and with all the time in the world",
            defeat(sketch, budget),
        ),
    };
    let example = match example {
        Err(bug @ Stop::Bug(_)) => return Err(bug),
        example => example.unwrap_or_else(|stop| vec![format!("no example was found: {stop}")]),
    };
    Ok(Outcome::Unrealizable { reason, explanation: [vec![headline.to_owned()], example].concat() })
}

/// The chain of actions and frames for which `plan` has no time.
fn overrun(plan: &Plan, budget: Budget) -> Result<Vec<String>, Stop> {
    let sketch = Sketch::new(&plan.model)?;
    let Err(conflict) = plan.constraints(&sketch, ALLOWANCE / 2, budget)?.earliest() else {
        return Err(Stop::Bug("the search missed a result that can be scheduled".to_owned()));
    };
    let mut lines = inserted_actions("the smallest mechanism", &plan.model);
    lines.push("it needs this chain, each link shown at its earliest:".to_owned());
    lines.extend(conflict.explain(&sketch));
    Ok(lines)
}

/// The story of a run that defeats the candidate which survives the most faults.
fn defeat(sketch: &Sketch, budget: Budget) -> Result<Vec<String>, Stop> {
    let mut best = None;
    let most = sketch.model.faults.iter().map(|fault| fault.max_per_period).max().unwrap_or(0);
    let mut survived = None;
    for level in 0..=most {
        let mut milder = sketch.model.clone();
        milder.faults.iter_mut().for_each(|f| f.max_per_period = f.max_per_period.min(level));
        let milder = Sketch::new(&milder)?;
        let mut search = Search::<InstantClock>::new(&milder, budget)?;
        let (any, mut tries) = (Bound { picks: milder.slots(), frames: None }, usize::MAX);
        let Answer::Found(candidate) = search.find(any, &mut tries, budget)? else {
            best = best.or(search.last_defeated);
            break;
        };
        (best, survived) = (Some(candidate), Some(level));
    }
    let best = best.ok_or_else(|| Stop::Beyond("no candidate could be decided".to_owned()))?;
    let plan = Plan::new(sketch, &best, None);

    // The order comes from the plan. Windows that span the period add nothing to it.
    let mut untimed = plan.model.clone();
    for step in untimed.processes.iter_mut().flat_map(|process| &mut process.steps) {
        if let Step::Action(action) = step {
            action.window = Some(Window { release: Time::ZERO, deadline: untimed.period });
        }
    }
    let untimed = untimed.to_closed().map_err(Stop::Bug)?;
    let sketch = Sketch::new(&untimed)?;
    let order = plan.timeline.order(&sketch)?;
    let property = Property::goals_of(&untimed, None);
    let Finding::Fails(run) =
        prove(&sketch, &sketch.no_picks(), &order, &property, Audience::Person, budget)?
    else {
        return Err(Stop::Bug("the search missed a mechanism that holds".to_owned()));
    };

    let mut lines = inserted_actions("the best candidate", &plan.model);
    lines.push(match survived {
        None => "every candidate fails even with no fault; this one does so:".to_owned(),
        Some(0) => "it holds while there is no fault, but not in this run:".to_owned(),
        Some(level) => format!("it survives {level} of each fault a period, but not this run:"),
    });
    let story = replay(&untimed, &sketch, &run)?.story(&untimed);
    lines.extend(story.into_iter().map(|line| format!("  {line}")));
    Ok(lines)
}

fn inserted_actions(subject: &str, model: &Model) -> Vec<String> {
    let mut lines = Vec::new();
    for process in &model.processes {
        let open = process.steps.iter().flat_map(Step::candidates).filter(|a| a.window.is_none());
        lines.extend(open.map(|action| format!("  {}: {}", process.name, action.text)));
    }
    let inserts = if lines.is_empty() { "inserts nothing" } else { "inserts:" };
    [vec![format!("{subject} {inserts}")], lines].concat()
}
