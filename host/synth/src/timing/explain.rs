//! Timing constraints and their conflicts in words, for a model without slots.

use holdfast_model::{Model, Time};

use super::constraints::{Conflict, Constraints, Limit, Rule, node_of};
use crate::period::{Lag, Precedence, Sketch};

impl Constraints {
    pub(crate) fn explain(&self, sketch: &Sketch) -> Vec<String> {
        let model = sketch.model;
        let mut lines = vec![
            "timing constraints".to_owned(),
            "  in each process, releases and deadlines do not decrease, given windows only narrow,"
                .to_owned(),
            "  and each stretch of actions fits between its first release and its last deadline"
                .to_owned(),
        ];
        let name = |node: usize| {
            let node = &sketch.nodes[node];
            format!("{}[{}]", model[node.process].name, node.step + 1)
        };
        for gap in &self.gaps {
            if let Rule::Order(precedence @ Precedence { first, lag, second }) = gap.rule {
                let (first, lag, second) = (name(first), length(model, lag), name(second));
                let purpose = purpose(sketch, precedence);
                lines.push(format!("  {first}.deadline + {lag} <= {second}.release: {purpose}"));
            }
        }
        for ceiling in &self.ceilings {
            if let Limit::Arrival(message) = ceiling.limit {
                let (send, lag) = (name(ceiling.node), length(model, Lag::Frame(message)));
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
    pub(crate) fn explain(&self, sketch: &Sketch) -> Vec<String> {
        let model = sketch.model;
        let time = |ticks: i64| model.tick * ticks.unsigned_abs();
        let mut now = self.start;
        let mut lines = Vec::new();
        let mut tell = |now, what| lines.push(format!("  {:>8}  {what}", time(now)));
        if let Some(first) = self.chain.first() {
            tell(now, format!("{} is released", sketch.describe(node_of(first.from))));
        }
        for gap in &self.chain {
            now += gap.ticks;
            match gap.rule {
                Rule::Shape => {}
                Rule::Work { first, last } => {
                    let work: Time =
                        sketch.nodes[first..=last].iter().map(|n| n.candidates[0].wcet).sum();
                    let work = match last - first {
                        0 => format!("{work} of work"),
                        more => format!("{work} of work in {} actions", more + 1),
                    };
                    tell(now, format!("{} is done, after {work}", sketch.describe(last)));
                }
                Rule::Order(Precedence { lag, second, .. }) => {
                    let wait = match lag {
                        Lag::Skew => format!("clock_skew {}", model.clock_skew),
                        Lag::Frame(m) => format!(
                            "frame {} (wcmtt {} + clock_skew {})",
                            model[m].name, model[m].wcmtt, model.clock_skew
                        ),
                    };
                    tell(now, format!("{} may start, after {wait}", sketch.describe(second)));
                }
            }
        }
        let Some(ceiling) = self.ceiling else { return lines };
        let (action, excess) = (sketch.describe(ceiling.node), time(now - ceiling.ticks));
        let limit = match ceiling.limit {
            Limit::Given => format!("the deadline of {action}, {}", time(ceiling.ticks)),
            Limit::Period => format!("the end of the period, {}", model.period),
            Limit::Arrival(m) => {
                format!("frame {} of {action} to arrive within the period", model[m].name)
            }
        };
        lines.push(format!("that is {excess} too late for {limit}"));
        lines
    }
}

fn length(model: &Model, lag: Lag) -> Time {
    match lag {
        Lag::Skew => model.clock_skew,
        Lag::Frame(message) => model[message].wcmtt + model.clock_skew,
    }
}

fn purpose(sketch: &Sketch, Precedence { first, lag, second }: Precedence) -> String {
    let text = |node: usize| &sketch.nodes[node].candidates[0].text;
    match lag {
        Lag::Skew => format!("`{}` runs before `{}`", text(first), text(second)),
        Lag::Frame(m) => format!("{} arrives before `{}`", sketch.model[m].name, text(second)),
    }
}
