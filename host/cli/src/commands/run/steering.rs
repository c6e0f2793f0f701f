//! Joins the solver to the campaign: the further runs to what the boards have not reached.

use std::io;
use std::time::Instant;

use holdfast_campaign::{BusLog, Campaign, Outcome, Plan, Setting, Strategy, TraceStep, Verdict};
use holdfast_model::{ClosedModel, CoverPoint, count};
use holdfast_synth::{Limits, SteeredRun, Steering};

use super::Args;
use super::planning::steps;
use crate::runner::Runner;
use crate::{interrupt, terminal};

/// The periods that the default campaign may add.
const DEFAULT_PERIODS: u32 = 10_000;
/// Each is kept in memory.
pub(super) const MOST_PERIODS: u32 = 1_000_000;
/// A run can miss its point. The next one starts from boot, and knows more of the user's functions.
const ROUNDS: u64 = 2;
const ROUNDS_WITH_FUNCTIONS: u64 = 4;
const TIMED_OUT: &str = "the time limit was reached in the search for runs to the cover points; \
                         give a longer --timeout, or --steer 0";

/// Adds runs to `outcome`, which is that of `plan`. If the first failure is in one of them, returns
/// that run with its own outcome.
pub(super) fn steer<'a>(
    args: &Args,
    runner: &Runner<'a>,
    plan: &Plan,
    outcome: &mut Outcome,
    log: &mut BusLog,
    setting: &mut Setting,
) -> io::Result<Option<(Campaign<'a>, Outcome)>> {
    let is_default = plan.strategy == Some(Strategy::Exhaustive) && plan.periods.is_none();
    let mut periods = args.steer.unwrap_or(if is_default { DEFAULT_PERIODS } else { 0 });
    let (model, mut failure) = (runner.firmware.model, None);
    let rounds = if model.called_functions().is_empty() { ROUNDS } else { ROUNDS_WITH_FUNCTIONS };
    for round in 0..rounds {
        if !outcome.follows_model() {
            periods = 0;
        }
        let (seed, limits) = (plan.seed.wrapping_add(round), args.firmware.search.timeout.limits());
        let is_searching = periods > 0 && outcome.points_left().next().is_some();
        let runs = find_runs(model, seed, periods, round > 0, &limits, outcome);
        if interrupt::is_requested() && periods > 0 {
            outcome.put_in_doubt("the run was interrupted".to_owned());
            break;
        }
        if is_searching && limits.deadline.is_some_and(|end| end <= Instant::now()) {
            outcome.put_in_doubt(TIMED_OUT.to_owned());
        }
        let Some(script) = plan.steered(model, &runs) else { break };
        let planned = script.script_length();
        let campaign = Campaign::new(model, script);
        let mut rig = match runner.start(&campaign) {
            Ok(rig) => rig,
            Err(failure) => {
                outcome.put_in_doubt(format!("a further run did not start: {}", failure.message));
                break;
            }
        };
        terminal::progress(&format!("running {}", count(campaign.periods(), "more period")));
        log.next_run();
        let later = runner.run(&campaign, rig.as_mut(), log)?;
        runner.end(rig, setting);
        periods = periods.saturating_sub(planned.max(later.periods));
        if later.verdict() == Verdict::Fail && outcome.verdict() != Verdict::Fail {
            failure = Some((campaign, later.clone()));
        }
        outcome.append_steered(model, later);
    }
    Ok(failure)
}

/// Also tells `outcome` what has been found out about each point that it has left.
fn find_runs(
    model: &ClosedModel,
    seed: u64,
    periods: u32,
    is_retry: bool,
    limits: &Limits,
    outcome: &mut Outcome,
) -> Vec<Vec<Vec<TraceStep>>> {
    let (indices, points): (Vec<usize>, Vec<CoverPoint>) = outcome.points_left().unzip();
    if points.is_empty() {
        return Vec::new();
    }
    tracing::info!(periods, "looking for runs to {}", count(points.len() as u64, "cover point"));
    let steering = Steering { points: &points, calls: outcome.calls(), periods, seed, is_retry };
    let steered = holdfast_synth::steer(model, steering, limits);
    let findings = indices.into_iter().zip(steered.findings);
    outcome.note_reachability(model, findings.filter_map(|(point, found)| Some((point, found?))));
    steered.runs.iter().map(|run| trace_steps(model, &points, run)).collect()
}

fn trace_steps(
    model: &ClosedModel,
    points: &[CoverPoint],
    run: &SteeredRun,
) -> Vec<Vec<TraceStep>> {
    let mut periods = Vec::from_iter(run.periods.iter().map(|period| steps(model, period)));
    for (&point, &period) in &run.reaches {
        match points[point] {
            CoverPoint::Fault(location) => periods[period].push(TraceStep::Struck(location)),
            CoverPoint::Branch(_) => {}
        }
    }
    periods
}
