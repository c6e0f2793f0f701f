//! Says why no picks and windows work.

use holdfast_model::{Fault, Model, Step, Time, Window};

use super::cheapest::{Known, Minimize, cheapest};
use super::only_source;
use super::outcome::{Outcome, Reason};
use crate::limits::{Stop, TimeLimit};
use crate::period::{EventGraph, Property};
use crate::plan::Plan;
use crate::proof::{Audience, Claim, Finding};
use crate::search::{Search, UntimedOrder};
use crate::slice::Slice;
use crate::trace::replay;
use crate::work::MILLISECOND;

/// The effort for finding the example that goes with a verdict.
const ALLOWANCE: u64 = 20_000 * MILLISECOND;
/// The example is the best candidate among those for budgets of up to this.
const MOST_LEVELS: usize = 16;
/// A slice is told of alone if it is so many times smaller than the model.
const SMALLER: usize = 8;

/// The outcome for a model that has been shown to have no result.
pub(super) fn explain(graph: &EventGraph, limit: TimeLimit) -> Result<Outcome, Stop> {
    limit.report(format_args!("there is no solution; looking for the reason"));
    let mut known = Known::default();
    match cheapest::<UntimedOrder>(graph, Minimize::Picks, &mut known, limit) {
        Err(bug @ Stop::Bug(_)) => Err(bug),
        Err(stop) if known.best.is_none() => Err(Stop::TooHard(format!(
            "no picks and windows work, but the reason is not known: {stop}"
        ))),
        _ => illustrate(graph, known.best, limit),
    }
}

/// The same when it is already known whether a `mechanism` exists, if time is ignored.
pub(super) fn illustrate(
    graph: &EventGraph,
    mechanism: Option<Plan>,
    limit: TimeLimit,
) -> Result<Outcome, Stop> {
    let limit = limit.with_effort(ALLOWANCE).silent();
    let (reason, headline, example) = match mechanism {
        Some(plan) => (
            Reason::NoSchedule,
            "a mechanism exists, but none fits in the time",
            overrun(&plan, limit),
        ),
        None => (
            Reason::NoMechanism,
            "no picks hold, in any order of the actions, even with unlimited time",
            focused_refutation(graph, limit),
        ),
    };
    let example = match example {
        Err(bug @ Stop::Bug(_)) => return Err(bug),
        example => example.unwrap_or_else(|stop| vec![format!("no example was found: {stop}")]),
    };
    Ok(Outcome::Unrealizable { reason, explanation: [vec![headline.to_owned()], example].concat() })
}

/// The chain of actions and frames for which `plan` has no time.
fn overrun(plan: &Plan, limit: TimeLimit) -> Result<Vec<String>, Stop> {
    let graph = EventGraph::new(&plan.model)?;
    let constraints = plan.constraints(&graph, limit.with_effort(ALLOWANCE / 2))?;
    limit.check()?;
    let Err(conflict) = constraints.earliest() else {
        return Err(Stop::Bug("the search missed a result that can be scheduled".to_owned()));
    };
    let mut lines = inserted_actions("the smallest mechanism", &plan.model);
    lines.push("it needs these steps in this order, each shown at its earliest time:".to_owned());
    lines.extend(conflict.explain(&graph));
    Ok(lines)
}

/// A small slice that has no mechanism by itself tells a shorter story, and one about the right goal.
fn focused_refutation(whole: &EventGraph, limit: TimeLimit) -> Result<Vec<String>, Stop> {
    for slice in Slice::all(whole).iter().filter(|slice| slice.jobs() * SMALLER <= whole.jobs.len())
    {
        let graph = EventGraph::new(&slice.model)?;
        let mut search = Search::<UntimedOrder>::new(&graph, limit)?;
        if search.find_any(limit)?.is_none() && search.undecided.is_empty() {
            let focus =
                "a part of the model has no mechanism by itself, and only that part is shown";
            return Ok([vec![focus.to_owned()], refutation(&graph, limit)?].concat());
        }
    }
    refutation(whole, limit)
}

/// The story of a run that refutes the candidate which survives the most faults.
fn refutation(graph: &EventGraph, limit: TimeLimit) -> Result<Vec<String>, Stop> {
    let (open, mut best) = (graph.model, None);
    let most = graph.model.faults.iter().map(Fault::budget).max().unwrap_or(0);
    let mut survived = None;
    for level in 0..=most.min(MOST_LEVELS) {
        let mut milder = graph.model.clone();
        milder.faults.iter_mut().for_each(|f| *f = f.with_budget(f.budget().min(level)));
        let milder = EventGraph::new(&milder)?;
        let mut search = Search::<UntimedOrder>::new(&milder, limit)?;
        let Some(candidate) = search.find_any(limit)? else {
            best = best.or(search.last_refuted);
            break;
        };
        (best, survived) = (Some(candidate), Some(level));
    }
    let best = best.ok_or_else(|| Stop::TooHard("no candidate could be decided".to_owned()))?;
    let plan = Plan::new(graph, &best, None);

    // The order comes from the plan. Windows that span the period add nothing to it.
    let mut untimed = plan.model.clone();
    for step in untimed.processes.iter_mut().flat_map(|process| &mut process.steps) {
        if let Step::Action(action) = step {
            action.window = Some(Window { release: Time::ZERO, deadline: untimed.period });
        }
    }
    let untimed = untimed.to_closed().map_err(Stop::Bug)?;
    let graph = EventGraph::new(&untimed)?;
    let order = plan.timeline.order(&graph)?;
    let property = Property::goals_of(&untimed, None);
    let claim =
        Claim { graph: &graph, picks: &graph.no_picks(), order: &order, property: &property };
    let Finding::Fails(run) = claim.prove(Audience::Person, limit)? else {
        return Err(Stop::Bug("the search missed a mechanism that holds".to_owned()));
    };

    let mut lines = match survived.map(|_| only_source::explain(open, limit)) {
        Some(Ok(lines)) => lines,
        Some(Err(bug @ Stop::Bug(_))) => return Err(bug),
        // The story is still worth telling.
        None | Some(Err(_)) => Vec::new(),
    };
    lines.extend(inserted_actions("the best candidate", &plan.model));
    lines.push(match survived {
        None => "every candidate fails even with no fault; this one fails as follows:".to_owned(),
        Some(0) => "it holds while there is no fault, but not in this run:".to_owned(),
        Some(level) if untimed.faults.iter().any(|fault| fault.over_time.is_some()) => {
            format!("it holds with each budget cut to {level}, but not in this run:")
        }
        Some(level) => format!("it survives {level} of each fault a period, but not this run:"),
    });
    let story = replay(&untimed, &graph, &run)?.story(&untimed);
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
