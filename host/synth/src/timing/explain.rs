//! Timing constraints and their conflicts in words, for a model without slots.

use holdfast_model::{Model, Time};

use super::constraints::{CeilingKind, Conflict, Constraints, Gap, Rule, job_of};
use crate::period::{EventGraph, Lag, Precedence};

impl Constraints {
    pub(crate) fn explain(&self, graph: &EventGraph) -> Vec<String> {
        let model = graph.model;
        let mut lines = vec![
            "timing constraints".to_owned(),
            "  in each process, releases and deadlines do not decrease, given windows only narrow,"
                .to_owned(),
            "  and each stretch of actions fits between its first release and its last deadline"
                .to_owned(),
        ];
        let name = |job: usize| {
            let job = &graph.jobs[job];
            format!("{}[{}]", model[job.process].name, job.step + 1)
        };
        for gap in &self.gaps {
            if let Rule::Order(precedence @ Precedence { first, lag, second }) = gap.rule {
                let (first, lag, second) = (name(first), length(model, lag), name(second));
                let purpose = purpose(graph, precedence);
                lines.push(format!("  {first}.deadline + {lag} <= {second}.release: {purpose}"));
            }
        }
        for gap in &self.gaps {
            if let Rule::Span { message, first, last } = gap.rule {
                let (first, last, message) = (name(first), name(last), &model[message].name);
                lines.push(format!(
                    "  {last}.deadline - {first}.release <= {}: the time of {message} tells its period",
                    longest_span(model, gap)
                ));
            }
        }
        for ceiling in &self.ceilings {
            if let CeilingKind::Arrival(message) = ceiling.kind {
                let (send, lag) = (name(ceiling.job), length(model, Lag::Frame(message)));
                let (period, message) = (model.period, &model[message].name);
                lines.push(format!(
                    "  {send}.deadline + {lag} <= {period}: {message} arrives within the period"
                ));
            }
        }
        lines
    }
}

impl Conflict {
    /// Each link of the chain with the earliest time at which it can end, and then the shortfall.
    pub(crate) fn explain(&self, graph: &EventGraph) -> Vec<String> {
        let model = graph.model;
        let time = |ticks: i64| model.tick * ticks.max(0).cast_unsigned();
        let mut now = self.start;
        let mut lines = Vec::new();
        let mut tell = |now, what| lines.push(format!("  {:>8}  {what}", time(now)));
        if let Some(first) = self.chain.first() {
            tell(now, format!("{} is released", graph.describe(job_of(first.from))));
        }
        for gap in &self.chain {
            now += gap.ticks;
            match gap.rule {
                Rule::Shape => {}
                Rule::Span { message, first, .. } => {
                    let (first, name) = (graph.describe(first), &model[message].name);
                    let span = longest_span(model, gap);
                    let why = format!("{name} has no header and its sends may span only {span}");
                    tell(now, format!("{first} may be released, because {why}"));
                }
                Rule::Work { first, last } => {
                    let work: Time =
                        graph.jobs[first..=last].iter().map(|n| n.candidates[0].wcet).sum();
                    let work = match last - first {
                        0 => format!("{work} of work"),
                        more => format!("{work} of work in {} actions", more + 1),
                    };
                    tell(now, format!("{} is done, after {work}", graph.describe(last)));
                }
                Rule::Order(Precedence { lag, second, .. }) => {
                    let wait = match lag {
                        Lag::Skew => format!("clock_skew {}", model.clock_skew),
                        Lag::Frame(m) => format!(
                            "frame {} (wcmtt {} + clock_skew {})",
                            model[m].name, model[m].wcmtt, model.clock_skew
                        ),
                    };
                    tell(now, format!("{} may start, after {wait}", graph.describe(second)));
                }
            }
        }
        let Some(ceiling) = self.ceiling else {
            let excess = time(now - self.start);
            lines.push(format!(
                "that is {excess} later than where these steps began, so no start is late enough"
            ));
            return lines;
        };
        let (action, excess) = (graph.describe(ceiling.job), time(now - ceiling.ticks));
        let what = match ceiling.kind {
            CeilingKind::Given => format!("the deadline of {action}, {}", time(ceiling.ticks)),
            CeilingKind::Period => format!("the end of the period, {}", model.period),
            CeilingKind::Arrival(m) => {
                format!("frame {} of {action} to arrive within the period", model[m].name)
            }
        };
        lines.push(format!("that is {excess} too late for {what}"));
        lines
    }
}

fn longest_span(model: &Model, span: &Gap) -> Time {
    model.tick * (-span.ticks).max(0).cast_unsigned()
}

fn length(model: &Model, lag: Lag) -> Time {
    match lag {
        Lag::Skew => model.clock_skew,
        Lag::Frame(message) => model.delivery_lag(message),
    }
}

fn purpose(graph: &EventGraph, Precedence { first, lag, second }: Precedence) -> String {
    let text = |job: usize| &graph.jobs[job].candidates[0].text;
    match lag {
        Lag::Skew => format!("`{}` runs before `{}`", text(first), text(second)),
        Lag::Frame(m) => format!("{} arrives before `{}`", graph.model[m].name, text(second)),
    }
}
