//! The results of the runs that follow a campaign. They have no effect on its verdict.

use std::fmt;

use serde::Serialize;

use super::troubled_period::TroubledPeriod;
use crate::finding::FindingKind;
use crate::plan::Plan;

/// The smallest case that was found of a run's first failure.
#[derive(Clone, Debug, Serialize)]
pub struct Reduced {
    pub(crate) finding: FindingKind,
    pub(crate) periods: u32,
    pub(crate) faults: u64,
    /// Whether the failure is known to go away without any one of its periods or faults.
    pub(crate) is_minimal: bool,
    /// What repeats it, once it has been saved.
    pub command: Option<String>,
    #[serde(skip)]
    pub plan: Plan,
}

/// What the firmware did with one `[[fault]]` raised to one budget.
#[derive(Clone, Debug, Serialize)]
pub struct SweepStep {
    pub(crate) fault: &'static str,
    /// Which `[[fault]]` of the model it is, from 1.
    pub(crate) entry: usize,
    pub(crate) stated: usize,
    pub(crate) budget: usize,
    /// Over how many periods both count. `None` is all time.
    pub(crate) within_periods: Option<u32>,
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

impl fmt::Display for SweepStep {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let SweepStep { fault, stated, budget, periods, .. } = self;
        write!(f, "{fault} (stated {stated}) at {budget} ")?;
        match self.within_periods {
            Some(1) => write!(f, "a period: "),
            Some(periods) => write!(f, "in {periods} periods: "),
            None => write!(f, "in all time: "),
        }?;
        match self.result {
            SweepResult::Survives => write!(f, "survived {periods} periods"),
            SweepResult::Breaks => write!(f, "breaks"),
            SweepResult::NoPlace if self.within_periods != Some(1) => {
                write!(f, "no run was found that has so many faults")
            }
            SweepResult::NoPlace => write!(f, "no period has so many places to strike"),
            SweepResult::Inconclusive => write!(f, "could not be judged"),
        }
    }
}
