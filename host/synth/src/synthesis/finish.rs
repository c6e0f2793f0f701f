//! From a plan to windows, to text, to a checked result. All engines end this way.

use std::time::Instant;

use holdfast_model::{Closing, Model, Placement, close, parse};

use super::outcome::Solution;
use super::{check, constant};
use crate::interleaving;
use crate::limits::{Limits, Stop, TimeLimit};
use crate::period::EventGraph;
use crate::plan::Plan;
use crate::proof::{Audience, Finding};
use crate::timing::Timeline;
use crate::verify::decide;

const CUT_SHORT: &str = "time ran out while the windows were being widened; the result holds, but \
                         with a longer `--timeout` they may come out wider";

/// Runs a `step` that has an answer even when it reaches its limit, and notes whether it did.
fn improve<T>(
    limits: &Limits,
    is_cut_short: &mut bool,
    step: impl FnOnce(TimeLimit) -> T,
) -> Result<T, Stop> {
    let limits = limits.with_grace();
    let limit = TimeLimit::new(&limits);
    let answer = step(limit);
    match limit.check() {
        Err(Stop::Cancelled) => return Err(Stop::Cancelled),
        reached => *is_cut_short |= reached.is_err(),
    }
    Ok(answer)
}

impl Plan {
    /// Chooses windows, writes them into `source`, and checks what was written from scratch. The
    /// plan is proven, so a deadline can only leave the windows narrower, with a warning.
    pub(super) fn finish(
        &self,
        source: &str,
        open: &Model,
        limits: &Limits,
        started: Instant,
    ) -> Result<Solution, Stop> {
        let graph = EventGraph::new(&self.model)?;
        let bug = |what: &str| Stop::Bug(format!("the result {what}"));
        let mut is_cut_short = false;
        let constraints =
            improve(limits, &mut is_cut_short, |limit| self.constraints(&graph, limit))??;
        let earliest = constraints.earliest().map_err(|_| bug("cannot be scheduled"))?;
        let best = improve(limits, &mut is_cut_short, |limit| constraints.best(&earliest, limit))?;
        let closing = self.closing(&EventGraph::new(open)?, &best);
        // The computed wcmtts to write are those of the frames that were picked.
        let with_final_wcmtts = Model { messages: self.model.messages.clone(), ..open.clone() };
        let text = close(source, &with_final_wcmtts, &closing);

        TimeLimit::new(limits).report(format_args!("verifying the result"));
        let reread =
            parse(&text, &open.name).map_err(|e| bug(&format!("does not parse: {e:?}")))?;
        let model = reread.to_closed().map_err(|why| bug(&format!("is open: {why}")))?;
        check::closes(open, &model, self.picks).map_err(bug)?;
        let overtime = limits.for_final_check(started);
        let Finding::Holds(method) = decide(&model, Audience::Solver, TimeLimit::new(&overtime))?
        else {
            return Err(bug("is violated"));
        };

        let mut explanation = interleaving::before_timing(&graph)?;
        explanation.extend(constraints.explain(&graph));
        let mut warnings = constant::warnings(open, &model, TimeLimit::new(&limits.with_grace()));
        warnings.extend(is_cut_short.then(|| CUT_SHORT.to_owned()));
        Ok(Solution {
            text,
            model,
            picks: self.picks,
            frames: self.frames,
            method,
            warnings,
            explanation,
        })
    }

    fn closing(&self, open: &EventGraph, timeline: &Timeline) -> Closing {
        let processes = open.model.processes.iter();
        let mut closing: Closing = processes.map(|p| vec![Vec::new(); p.steps.len()]).collect();
        let picked =
            open.jobs.iter().zip(&self.choice).filter_map(|(job, &pick)| Some((job, pick?)));
        for ((job, candidate), span) in picked.zip(&timeline.spans) {
            let window = span.window(open.model);
            closing[job.process.0][job.step].push(Placement { candidate, window });
        }
        closing
    }
}
