//! What a user asks of a campaign, from the options of `run` or from a plan file.
//!
//! A plan and a model fix every input, fault and delay of a run, so a saved plan repeats a failure.
//!
//! ```text
//! script     period 1: `count` is lost; periods 2 to 4: A.sensor = 7
//! strategy   burst, from period 5 on
//! seed       5, which fixes the bursts, the inputs and the clocks
//! ```

mod check;
mod faults;
mod names;
mod read;
#[cfg(test)]
mod tests;
mod write;

use serde::Serialize;

use crate::period_plan::PeriodPlan;
use crate::variation::Offsets;

/// The version of plan and replay files.
const FORMAT_VERSION: i64 = 1;

/// A script of periods, and then periods that a strategy makes up. Either part may be missing.
#[derive(Clone, Debug, PartialEq)]
pub struct Plan {
    pub seed: u64,
    /// Without a number, as many as the script and the strategy need.
    pub periods: Option<u32>,
    /// Without one, the script starts again when it ends.
    pub strategy: Option<Strategy>,
    /// How many placements of faults are too many to try them all.
    pub most_placements: u32,
    /// One in so many of the clock's reference frames is dropped, at random.
    pub lose_references: Option<u32>,
    /// Each period with how often it is repeated.
    pub(crate) script: Vec<(PeriodPlan, u32)>,
    /// Without them, the seed chooses.
    pub(crate) offsets: Option<Offsets>,
    pub(crate) script_is_counterexample: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Strategy {
    /// Every placement of faults, and then random ones.
    Exhaustive,
    Random,
    /// Neighbouring faults that use up the budgets, for several periods running.
    Burst,
}

impl Strategy {
    const ALL: [Strategy; 3] = [Strategy::Exhaustive, Strategy::Random, Strategy::Burst];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Strategy::Exhaustive => "exhaustive",
            Strategy::Random => "random",
            Strategy::Burst => "burst",
        }
    }
}

impl Default for Plan {
    fn default() -> Plan {
        Plan {
            seed: 1,
            periods: None,
            strategy: Some(Strategy::Exhaustive),
            most_placements: 5000,
            lose_references: None,
            script: Vec::new(),
            offsets: None,
            script_is_counterexample: false,
        }
    }
}

impl Plan {
    pub const MOST_PERIODS: u32 = 1_000_000_000;
    /// The greatest `most_placements`: each one is kept in memory.
    pub const MOST_PLACEMENTS: u32 = 1_000_000;

    pub fn script_length(&self) -> u32 {
        self.script.iter().map(|(_, repeats)| repeats).sum()
    }

    pub(crate) fn scripted(&self) -> impl Iterator<Item = &PeriodPlan> + Clone {
        (self.script.iter()).flat_map(|(plan, count)| std::iter::repeat_n(plan, *count as usize))
    }

    pub(crate) fn set_script(&mut self, periods: &[PeriodPlan]) {
        let runs = periods.chunk_by(PartialEq::eq);
        self.script = runs.map(|run| (run[0].clone(), run.len() as u32)).collect();
        self.script.iter_mut().for_each(|(period, _)| period.tidy());
    }
}
