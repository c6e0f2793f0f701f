//! Raises each budget in turn until the system breaks. The model promises nothing beyond its
//! budgets, so none of this bears on a verdict.

use std::fmt;

use holdfast_model::Fault;
use serde::Serialize;

use crate::shrink::Rerun;
use crate::{Campaign, TroubledPeriod, Verdict};

/// What the firmware did with one `[[fault]]` raised to one budget.
#[derive(Clone, Debug, Serialize)]
pub struct SweepStep {
    pub(crate) fault: &'static str,
    /// Which `[[fault]]` of the model it is, from 1.
    pub(crate) entry: usize,
    pub(crate) stated: usize,
    pub(crate) budget: usize,
    pub(crate) result: SweepResult,
    pub(crate) periods: u32,
    /// The first period that did not pass.
    pub(crate) example: Option<TroubledPeriod>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum SweepResult {
    Survives,
    Breaks,
    /// No period was found that has room for so many faults.
    NoPlace,
    Inconclusive,
}

/// Tries each budget up to `extra` above the model's, on boards started afresh for each.
pub fn sweep(campaign: &Campaign, extra: u32, rerun: &mut Rerun) -> Vec<SweepStep> {
    let faults = &campaign.model.faults;
    let mut steps = Vec::new();
    for (index, fault) in faults.iter().enumerate() {
        let (stated, mut below) = (fault.max_per_period, faults.clone());
        for budget in stated + 1..=stated + extra as usize {
            let mut raised = below.clone();
            raised[index] = Fault { max_per_period: budget, ..fault.clone() };
            let (result, periods, example) = attempt(campaign.between(&below, &raised), rerun);
            let (fault, entry) = (fault.kind.name(), index + 1);
            steps.push(SweepStep { fault, entry, stated, budget, result, periods, example });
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

impl fmt::Display for SweepStep {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let SweepStep { fault, stated, budget, periods, .. } = self;
        write!(f, "{fault} (stated {stated}) at {budget} a period: ")?;
        match self.result {
            SweepResult::Survives => write!(f, "survived {periods} periods"),
            SweepResult::Breaks => write!(f, "breaks"),
            SweepResult::NoPlace => write!(f, "no period has so many places to strike"),
            SweepResult::Inconclusive => write!(f, "could not be judged"),
        }
    }
}
