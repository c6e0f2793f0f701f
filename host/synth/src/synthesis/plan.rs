//! The last steps, which any engine can share: from picks and an order that hold, to windows, to
//! text, to a checked result.

use std::collections::BTreeSet;
use std::time::Duration;

use holdfast_model::{Closing, Model, Placement, close, parse};

use super::{Solution, check, constant};
use crate::interleaving;
use crate::limits::{Budget, Stop};
use crate::period::{Order, Picks, Precedence, Property, Sketch};
use crate::proof::{Audience, Finding, prove};
use crate::search::Candidate;
use crate::timing::{Constraints, Timeline};
use crate::verify::decide;

/// The usual time for dropping the precedences that a plan does not need.
pub(crate) const POLISH: Duration = Duration::from_secs(30);

/// A candidate that holds, with its empty slots left out.
pub(crate) struct Plan {
    /// The open model, with the picks in place of its slots.
    pub(crate) model: Model,
    pub(crate) picks: usize,
    /// A bound on the frames of a period with no fault, which the windows must keep true.
    frames: Option<usize>,
    /// By node of the open model.
    choice: Picks,
    /// By action of `model`. It need not be schedulable: only its precedences count.
    pub(crate) timeline: Timeline,
}

impl Plan {
    pub(crate) fn new(
        open: &Sketch,
        Candidate { picks, count, timeline }: &Candidate,
        frames: Option<usize>,
    ) -> Plan {
        let spans = timeline.spans.iter().zip(picks).filter(|(_, pick)| pick.is_some());
        let spans = spans.map(|(&span, _)| span).collect();
        Plan {
            model: open.resolve(picks),
            picks: *count,
            frames,
            choice: picks.clone(),
            timeline: Timeline { spans, lags: timeline.lags.clone() },
        }
    }

    /// The timing constraints of the plan, with only those of its precedences that it needs, as
    /// far as `polish` is enough time to tell. `sketch` must be that of `self.model`.
    pub(crate) fn constraints(
        &self,
        sketch: &Sketch,
        polish: Duration,
        budget: Budget,
    ) -> Result<Constraints, Stop> {
        let loosest = Timeline::loosest(sketch);
        let is_chosen = |&p: &Precedence| self.timeline.meets(p) && !loosest.meets(p);
        let mut pruning = Pruning {
            sketch,
            loosest: &loosest,
            property: Property::goals_of(&self.model, self.frames),
            kept: BTreeSet::new(),
            budget: budget.within(polish).silent(),
        };
        budget.report(format_args!("widening the windows"));

        // Settling each race as the plan does is nearly always enough. Failing that, start from
        // its whole order. The hardest to meet go first, and those that narrow a given window.
        let mut trial = Vec::from_iter(sketch.race_settlers().into_iter().rev().filter(is_chosen));
        pruning.kept.extend(&trial);
        if !pruning.holds(&pruning.order()?)? {
            let mut rest = Vec::new();
            for event in (0..sketch.events()).rev() {
                for nodes in sketch.programs.iter().filter(|nodes| !nodes.contains(&event)) {
                    let mut precedences = nodes.clone().map(|node| sketch.precedence(event, node));
                    if let Some(first) = precedences.find(is_chosen)
                        && pruning.kept.insert(first)
                    {
                        rest.push(first);
                    }
                }
            }
            trial = [rest, trial].concat();
        }
        let is_open = |node: usize| sketch.nodes[node].candidates[0].window.is_none();
        trial.sort_by_key(|precedence| is_open(precedence.first) && is_open(precedence.second));
        pruning.prune(&trial)?;

        let mut constraints = Constraints::new(sketch, &sketch.no_picks(), budget)?;
        pruning.kept.into_iter().for_each(|precedence| constraints.add(precedence));
        Ok(constraints)
    }

    /// Chooses windows, writes them into `source`, and checks what was written from scratch.
    pub(crate) fn finish(
        &self,
        source: &str,
        open: &Model,
        polish: Duration,
        budget: Budget,
    ) -> Result<Solution, Stop> {
        let sketch = Sketch::new(&self.model)?;
        let constraints = self.constraints(&sketch, polish, budget)?;
        let bug = |what: &str| Stop::Bug(format!("the result {what}"));
        let earliest = constraints.earliest().map_err(|_| bug("cannot be scheduled"))?;
        let closing = self.closing(&Sketch::new(open)?, &constraints.best(&earliest, budget)?);
        // The computed wcmtts to write are those of the frames that were picked.
        let with_final_wcmtts = Model { messages: self.model.messages.clone(), ..open.clone() };
        let text = close(source, &with_final_wcmtts, &closing);

        budget.report(format_args!("verifying the result"));
        let reread =
            parse(&text, &open.name).map_err(|e| bug(&format!("does not parse: {e:?}")))?;
        let model = reread.to_closed().map_err(|why| bug(&format!("is open: {why}")))?;
        check::closes(open, &model, self.picks).map_err(bug)?;
        let Finding::Holds(method) = decide(&model, Audience::Solver, budget)? else {
            return Err(bug("is violated"));
        };

        let mut explanation = interleaving::before_timing(&sketch)?;
        explanation.extend(constraints.explain(&sketch));
        let warnings = constant::warnings(open, &model, budget.silent());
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

    fn closing(&self, open: &Sketch, timeline: &Timeline) -> Closing {
        let processes = open.model.processes.iter();
        let mut closing: Closing = processes.map(|p| vec![Vec::new(); p.steps.len()]).collect();
        let picked =
            open.nodes.iter().zip(&self.choice).filter_map(|(node, &pick)| Some((node, pick?)));
        for ((node, candidate), span) in picked.zip(&timeline.spans) {
            let window = span.window(open.model);
            closing[node.process.0][node.step].push(Placement { candidate, window });
        }
        closing
    }
}

/// Drops precedences for as long as the plan still holds. Each that goes leaves wider windows.
struct Pruning<'a> {
    sketch: &'a Sketch<'a>,
    loosest: &'a Timeline,
    property: Property<'a>,
    kept: BTreeSet<Precedence>,
    budget: Budget<'a>,
}

impl Pruning<'_> {
    fn prune(&mut self, trial: &[Precedence]) -> Result<(), Stop> {
        if trial.is_empty() || self.budget.check() == Err(Stop::Effort) {
            return Ok(());
        }
        for precedence in trial {
            self.kept.remove(precedence);
        }
        let order = self.order()?;
        if !trial.iter().all(|&precedence| order.implies(self.sketch, precedence))
            && !self.holds(&order)?
        {
            self.kept.extend(trial);
            if trial.len() > 1 {
                let (first, second) = trial.split_at(trial.len() / 2);
                self.prune(first)?;
                self.prune(second)?;
            }
        }
        Ok(())
    }

    fn order(&self) -> Result<Order, Stop> {
        Order::new(self.sketch, |p| self.loosest.meets(p) || self.kept.contains(&p))
    }

    /// Whether `order` is known to be enough.
    fn holds(&self, order: &Order) -> Result<bool, Stop> {
        let Pruning { sketch, property, budget, .. } = self;
        match prove(sketch, &sketch.no_picks(), order, property, Audience::Solver, *budget) {
            Ok(finding) => Ok(matches!(finding, Finding::Holds(_))),
            Err(Stop::Effort | Stop::Beyond(_)) => Ok(false),
            Err(stop) => Err(stop),
        }
    }
}
