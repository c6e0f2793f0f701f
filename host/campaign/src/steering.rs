//! Further runs, to the cover points that a campaign has left.
//!
//! A solver is told what the boards were seen to miss, and what the user's functions were seen to
//! give. Its runs become a script, which is judged, shrunk and replayed like any other. This crate
//! does not know the solver, and believes nothing of it but that a point is unreachable.

use std::collections::BTreeMap;

use holdfast_model::{ClosedModel, CoverPoint, FunctionId, Reachability};

use crate::budget::Budgets;
use crate::counterexample::{TraceStep, script};
use crate::outcome::{Outcome, Status};
use crate::plan::Plan;
use crate::simulator::Simulator;
use crate::variation::Offsets;

impl Plan {
    /// A script of these `runs`, with a restart between them, to follow the campaign of this plan.
    /// `None` if there is none within the budgets.
    pub fn steered(&self, model: &ClosedModel, runs: &[Vec<Vec<TraceStep>>]) -> Option<Plan> {
        let (simulator, budgets) = (Simulator::new(model, &[]), Budgets::new(model, &model.faults));
        let mut periods = Vec::new();
        for run in runs {
            let mut run = Vec::from_iter(run.iter().map(|steps| script(model, &simulator, steps)));
            if budgets.allow(&run) {
                run.iter_mut().take(1).for_each(|first| first.restart = !periods.is_empty());
                periods.extend(run);
            }
        }
        let Plan { seed, lose_references, .. } = *self;
        let offsets = Some(Offsets::default());
        let mut plan = Plan { seed, lose_references, offsets, strategy: None, ..Plan::default() };
        plan.set_script(&periods);
        (!periods.is_empty()).then_some(plan)
    }
}

impl Outcome {
    /// Whether the boards have done only what the model allows, though that may break a goal. If not,
    /// further runs could only show the same trouble again.
    pub fn follows_model(&self) -> bool {
        self.periods > 0
            && self.conforming_periods == self.periods
            && self.failed_periods == self.violations
            && self.inconclusive_periods == 0
    }

    /// The points that are left, each with its index, but for those that a solver has given up.
    pub fn points_left(&self) -> impl Iterator<Item = (usize, CoverPoint)> {
        let points = self.reach.points.iter().enumerate();
        points
            .filter(|(_, point)| point.status == Status::Left)
            .filter(|(_, point)| point.reachability != Some(Reachability::Unknown))
            .map(|(index, point)| (index, point.subject.clone()))
    }

    /// What the user's functions were seen to give, by their arguments.
    pub fn calls(&self) -> &BTreeMap<(FunctionId, Vec<i64>), i64> {
        &self.calls
    }

    /// Takes a solver's word on these points. A run that was once found is not forgotten.
    pub fn note_reachability(
        &mut self,
        model: &ClosedModel,
        findings: impl Iterator<Item = (usize, Reachability)>,
    ) {
        for (point, finding) in findings {
            let known = &mut self.reach.points[point].reachability;
            if known.is_none() || finding != Reachability::Unknown {
                *known = Some(finding);
            }
        }
        self.conclude(model);
    }

    /// Adds the run of a [steered](Plan::steered) plan.
    pub fn append_steered(&mut self, model: &ClosedModel, later: Outcome) {
        self.reach.steered_periods += later.periods;
        self.append(model, later);
    }
}
