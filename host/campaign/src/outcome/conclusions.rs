//! The notes that sum up all the periods of an outcome. They are made again whenever it grows.

use holdfast_model::{ClosedModel, FaultKind, count};

use super::budget_use::BudgetUse;
use super::premise::Premise;
use super::{Counterexample, Outcome};

impl Outcome {
    /// Says what the run as a whole did and did not show.
    pub(crate) fn conclude(&mut self, model: &ClosedModel) {
        self.placements = self.placement_counter.count();
        self.reach.conclude();
        self.premises = Premise::all(model, &self.reach.points, &[]);
        self.notes.retain(|note| !self.conclusions.contains(note));
        self.conclusions = self.sum_up(model);
        self.notes.extend(self.conclusions.iter().cloned());
    }

    fn sum_up(&self, model: &ClosedModel) -> Vec<String> {
        let mut notes = Vec::new();
        if let Some(Counterexample { periods, shown, is_complete, has_waited }) =
            self.counterexample
        {
            let mut troubled = self.troubled_periods.iter();
            let result = match shown {
                true => "was replayed first, and the boards broke the goal",
                false if !is_complete => "is longer than this run",
                false if troubled.any(|troubled| troubled.plan_ordinal <= periods) => {
                    "was replayed first, but something else went wrong in it"
                }
                false if has_waited => {
                    "was replayed first, but the boards did not break the goal: a real board \
                      takes longer to come back, or the model allows an order that they did not take"
                }
                false if model.variables.iter().any(|variable| variable.frame.is_some()) => {
                    "was replayed first, but the boards did not break the goal: it needs inputs \
                      that no frames can give, or an order that these boards did not take"
                }
                false if !model.called_functions().is_empty() => {
                    "was replayed first, but the boards did not break the goal: it needs other \
                      results than your functions give, or an order that these boards did not take"
                }
                false => {
                    "was replayed first, but the firmware's timing does not show it: \
                      the model allows an order that these boards did not take"
                }
            };
            notes.push(format!(
                "the verifier's counterexample of {} {result}",
                count(periods, "period")
            ));
        }
        if self.reach.steered_periods > 0 {
            let periods = count(self.reach.steered_periods, "period");
            notes.push(format!("a solver added {periods}, to reach what the campaign had missed"));
        }
        notes.extend(self.placements.map(|placements| placements.to_string()));
        notes.extend(self.budgets.iter().map(BudgetUse::to_string));
        notes.extend(self.outages());
        for id in model.action_ids() {
            let rate = model.action(id).rate;
            if self.periods > 0 && rate.offset >= self.longest_uptime {
                let action = model.describe(id);
                notes.push(format!("the run ended before {action} was due ({rate})"));
            }
        }
        if self.campaign.is_none() && self.faults_not_fired > 0 {
            let count = self.faults_not_fired;
            notes.push(format!("{count} of the plan's faults found nothing to strike"));
        }
        notes
    }

    /// Says how the faults of a process were made, which is not how they come about by themselves.
    fn outages(&self) -> Vec<String> {
        let struck = || self.coverage.iter().filter(|place| place.injected > 0).map(|p| p.location);
        let stops = struck().any(|location| location.stop().is_some()).then(|| {
            "each stop was made by the board's own firmware, which left the bus at the planned \
             point when the rig asked it to; the rig then switched the board off"
                .to_owned()
        });
        let lies = struck().any(|location| location.kind() == FaultKind::Byzantine).then(|| {
            "a byzantine board ran its usual firmware, and the rig dropped, altered or added its frames"
                .to_owned()
        });
        let waits = (!self.returns.seen.is_empty()).then(|| {
            let periods = count(self.waiting_periods, "period");
            format!("boards came back through their reset vectors, and the plan waited {periods} for them")
        });
        let restarts = (self.restarts > 0)
            .then(|| format!("the whole system was restarted {}", count(self.restarts, "time")));
        [stops, lies, waits, restarts].into_iter().flatten().collect()
    }
}
