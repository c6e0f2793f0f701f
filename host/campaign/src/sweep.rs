//! Raises each budget in turn until the system breaks. The model promises nothing beyond its
//! budgets, so none of this changes a verdict.

use crate::campaign::Campaign;
use crate::finding::Verdict;
use crate::outcome::{SweepResult, SweepStep, TroubledPeriod};
use crate::shrink::Rerun;

/// Tries each budget up to `extra` above the model's, on boards started afresh for each.
pub fn sweep(campaign: &Campaign, extra: u32, rerun: &mut Rerun) -> Vec<SweepStep> {
    let faults = &campaign.model.faults;
    let mut steps = Vec::new();
    for (index, fault) in faults.iter().enumerate() {
        let (stated, mut below) = (fault.budget(), faults.clone());
        let within_periods = fault.over_time.map_or(Some(1), |budget| budget.periods);
        for budget in stated + 1..=stated + extra as usize {
            let mut raised = below.clone();
            raised[index] = fault.with_budget(budget);
            let (result, periods, example) = attempt(campaign.between(&below, &raised), rerun);
            let (fault, entry) = (fault.kind.name(), index + 1);
            steps.push(SweepStep {
                fault,
                entry,
                stated,
                budget,
                within_periods,
                result,
                periods,
                example,
            });
            if result != SweepResult::Survives {
                break;
            }
            below = raised;
        }
    }
    steps
}

fn attempt(
    campaign: Option<Campaign>,
    rerun: &mut Rerun,
) -> (SweepResult, u32, Option<TroubledPeriod>) {
    let Some(campaign) = campaign else { return (SweepResult::NoPlace, 0, None) };
    let outcome = rerun(&campaign).unwrap_or_default();
    let verdict = outcome.verdict();
    let result = match verdict {
        Verdict::Pass => SweepResult::Survives,
        Verdict::Inconclusive => SweepResult::Inconclusive,
        Verdict::Fail => SweepResult::Breaks,
    };
    (result, outcome.periods, outcome.troubled_periods.into_iter().find(|p| p.verdict == verdict))
}
