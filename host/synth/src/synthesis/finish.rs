//! From a plan to windows, to text, to a checked result. All engines end this way.

use std::time::Duration;

use holdfast_model::{Closing, Model, Placement, close, parse};

use super::outcome::Solution;
use super::{check, constant};
use crate::interleaving;
use crate::limits::{Stop, TimeLimit};
use crate::period::EventGraph;
use crate::plan::Plan;
use crate::proof::{Audience, Finding};
use crate::timing::Timeline;
use crate::verify::decide;

impl Plan {
    /// Chooses windows, writes them into `source`, and checks what was written from scratch.
    pub(super) fn finish(
        &self,
        source: &str,
        open: &Model,
        pruning_time: Duration,
        limit: TimeLimit,
    ) -> Result<Solution, Stop> {
        let graph = EventGraph::new(&self.model)?;
        let constraints = self.constraints(&graph, pruning_time, limit)?;
        let bug = |what: &str| Stop::Bug(format!("the result {what}"));
        let earliest = constraints.earliest().map_err(|_| bug("cannot be scheduled"))?;
        let closing = self.closing(&EventGraph::new(open)?, &constraints.best(&earliest, limit)?);
        // The computed wcmtts to write are those of the frames that were picked.
        let with_final_wcmtts = Model { messages: self.model.messages.clone(), ..open.clone() };
        let text = close(source, &with_final_wcmtts, &closing);

        limit.report(format_args!("verifying the result"));
        let reread =
            parse(&text, &open.name).map_err(|e| bug(&format!("does not parse: {e:?}")))?;
        let model = reread.to_closed().map_err(|why| bug(&format!("is open: {why}")))?;
        check::closes(open, &model, self.picks).map_err(bug)?;
        let Finding::Holds(method) = decide(&model, Audience::Solver, limit)? else {
            return Err(bug("is violated"));
        };

        let mut explanation = interleaving::before_timing(&graph)?;
        explanation.extend(constraints.explain(&graph));
        let warnings = constant::warnings(open, &model, limit.silent());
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
