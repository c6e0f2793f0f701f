//! What a campaign saw, in memory that does not grow with its length.
//!
//! Periods that pass are only counted. The verdict is the worst of any period, and a run in which
//! no period was seen cannot pass.
//!
//! ```text
//! periods    pass, pass, inconclusive, pass    inconclusive
//! periods    pass, inconclusive, fail          fail
//! ```

mod budget_use;
mod further_runs;
mod premise;
mod troubled_period;

use std::cmp::Reverse;

use holdfast_model::{ClosedModel, FaultKind, count};
use serde::Serialize;

use budget_use::BudgetUse;
pub(crate) use further_runs::SweepResult;
pub use further_runs::{Reduced, SweepStep};
pub(crate) use premise::Premise;
pub(crate) use troubled_period::{FrameReport, TroubledPeriod};

use crate::campaign::Campaign;
use crate::finding::{FindingKind, Verdict};
use crate::location::FaultLocation;
use crate::period::{Period, Values};
use crate::placements::Placements;
use crate::plan::Strategy;
use crate::timing::Timing;

/// How many failed periods are kept in full, and how many inconclusive ones.
const PERIODS_KEPT: usize = 10;

#[derive(Clone, Debug, Default, Serialize)]
pub struct Outcome {
    /// `None` if every period came from a script.
    pub(crate) campaign: Option<Strategy>,
    /// The periods for which every board that was to run reported.
    pub periods: u32,
    /// Those of them that were added to the plan, to wait for a board to come back.
    pub(crate) waiting_periods: u32,
    /// Those of them in which every board was down.
    #[serde(skip)]
    empty_periods: u32,
    /// Whether the last period was spent waiting for a board, and whether any such wait has ended.
    #[serde(skip)]
    is_waiting: bool,
    #[serde(skip)]
    has_returned: bool,
    /// How often the whole system was started afresh.
    pub(crate) restarts: u32,
    /// The most periods from one start of the whole system.
    #[serde(skip)]
    longest_uptime: u32,
    pub(crate) faults_injected: u64,
    /// Faults that were planned but found no frame, or no other value, to strike.
    pub(crate) faults_not_fired: u64,
    /// The sound periods in which the firmware's own values broke a goal.
    pub(crate) violations: u32,
    /// The periods whose frames and values were found to be among those that the model allows.
    pub(crate) conforming_periods: u32,
    pub(crate) failed_periods: u32,
    pub(crate) inconclusive_periods: u32,
    pub(crate) frames: u64,
    /// Bytes on the serial lines that were no part of an intact record.
    pub(crate) serial_bytes_skipped: u64,
    /// Reference frames dropped on purpose. They are not among `faults_injected`.
    pub(crate) references_dropped: u64,
    /// What else happened, such as a board joining late.
    pub notes: Vec<String>,
    pub(crate) timing: Timing,
    /// One for each goal `a implies b`.
    pub(crate) premises: Vec<Premise>,
    #[serde(skip)]
    budgets: Vec<BudgetUse>,
    /// In the order of the locations.
    pub(crate) coverage: Vec<Coverage>,
    /// The first few periods that failed, and the first few that were inconclusive.
    pub(crate) troubled_periods: Vec<TroubledPeriod>,
    /// `None` if every period came from a script.
    pub(crate) placements: Option<Placements>,
    /// `None` unless the campaign began with the verifier's.
    pub(crate) counterexample: Option<Counterexample>,
    /// The first failure, made smaller by further runs. It does not change the verdict.
    pub reduced: Option<Reduced>,
    /// Further runs beyond the budgets, which do not change it either.
    pub sweep: Vec<SweepStep>,
    /// Only then were the plan's delays and clock offsets applied.
    #[serde(skip)]
    pub(crate) rig_was_exact: bool,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct Counterexample {
    pub periods: u32,
    /// Whether the boards broke a goal by its end.
    pub shown: bool,
    /// Whether the run got to its end, and whether it had to wait for a board on the way.
    #[serde(skip)]
    is_complete: bool,
    #[serde(skip)]
    has_waited: bool,
}

/// How often one kind of fault struck one place.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Coverage {
    #[serde(skip)]
    location: FaultLocation,
    pub fault: &'static str,
    pub place: String,
    pub injected: u64,
}

impl Outcome {
    pub(crate) fn new(campaign: &Campaign, rig_was_exact: bool) -> Outcome {
        let plan = &campaign.plan;
        let untouched = |location: FaultLocation| Coverage {
            location,
            fault: location.kind().name(),
            place: location.describe(campaign.model),
            injected: 0,
        };
        Outcome {
            campaign: plan.strategy,
            counterexample: (plan.script_is_counterexample).then(|| Counterexample {
                periods: plan.script_length(),
                shown: false,
                is_complete: false,
                has_waited: false,
            }),
            rig_was_exact,
            coverage: campaign.budgets.locations().into_iter().map(untouched).collect(),
            timing: Timing::new(campaign.model),
            premises: Premise::all(campaign.model),
            budgets: BudgetUse::all(campaign.model),
            ..Outcome::default()
        }
    }

    pub fn verdict(&self) -> Verdict {
        if self.failed_periods > 0 {
            Verdict::Fail
        } else if self.inconclusive_periods > 0 || self.unseen().is_some() {
            Verdict::Inconclusive
        } else {
            Verdict::Pass
        }
    }

    /// Why the run saw too little to pass, though no period went wrong.
    pub(crate) fn unseen(&self) -> Option<&'static str> {
        if self.periods == self.empty_periods {
            Some("no board ran a whole period")
        } else if self.waiting_periods > 0 && !self.has_returned {
            Some(
                "the run ended before any board had come back from its reset; give more `--periods`",
            )
        } else {
            None
        }
    }

    pub(crate) fn worst_first(&self) -> Vec<&TroubledPeriod> {
        let mut periods = Vec::from_iter(&self.troubled_periods);
        periods.sort_by_key(|period| Reverse(period.verdict));
        periods
    }

    pub(crate) fn places_struck(&self) -> usize {
        self.coverage.iter().filter(|place| place.injected > 0).count()
    }

    /// Says what the run as a whole did and did not show.
    pub(crate) fn conclude(&mut self, model: &ClosedModel, placements: Option<Placements>) {
        self.placements = placements;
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
            self.notes.push(format!(
                "the verifier's counterexample of {} {result}",
                count(periods, "period")
            ));
        }
        self.notes.extend(placements.map(|placements| placements.to_string()));
        self.notes.extend(self.budgets.iter().map(BudgetUse::to_string));
        self.note_outages();
        for id in model.action_ids() {
            let rate = model.action(id).rate;
            if self.periods > 0 && rate.offset >= self.longest_uptime {
                let action = model.describe(id);
                self.notes.push(format!("the run ended before {action} was due ({rate})"));
            }
        }
        if self.campaign.is_none() && self.faults_not_fired > 0 {
            let count = self.faults_not_fired;
            self.notes.push(format!("{count} of the plan's faults found nothing to strike"));
        }
    }

    /// Says how the faults of a process were made, which is not how they come about by themselves.
    fn note_outages(&mut self) {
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
        let waits = self.has_returned.then(|| {
            let periods = count(self.waiting_periods, "period");
            format!("boards came back through their reset vectors, and the plan waited {periods} for them")
        });
        let restarts = (self.restarts > 0)
            .then(|| format!("the whole system was restarted {}", count(self.restarts, "time")));
        self.notes.extend([stops, lies, waits, restarts].into_iter().flatten());
    }

    /// Counts a period that has been judged.
    pub(crate) fn add(&mut self, model: &ClosedModel, period: Period, values: &Values) {
        self.periods += u32::from(period.is_complete());
        self.waiting_periods += u32::from(period.is_complete() && period.is_wait);
        let is_empty = period.is_complete() && period.records.iter().all(Option::is_none);
        self.empty_periods += u32::from(is_empty);
        self.has_returned |= self.is_waiting && !period.is_wait;
        self.is_waiting = period.is_wait;
        self.restarts += u32::from(period.number == 0 && period.ordinal > 1);
        self.longest_uptime =
            self.longest_uptime.max(period.number + u32::from(period.is_complete()));
        if let Some(case) =
            self.counterexample.as_mut().filter(|c| period.plan_ordinal <= c.periods)
        {
            case.has_waited |= period.is_wait;
            case.is_complete =
                period.plan_ordinal == case.periods && !period.is_wait && period.is_complete();
        }
        if let Some(skew) = period.skew {
            self.timing.clock_skew.note(skew);
        }
        self.frames += period.frames.len() as u64;
        self.faults_injected += period.injected.len() as u64;
        for (location, _) in &period.injected {
            if let Ok(index) = self.coverage.binary_search_by_key(location, |place| place.location)
            {
                self.coverage[index].injected += 1;
            }
        }

        let planned = if period.is_complete() { period.plan.faults.len() } else { 0 };
        self.faults_not_fired += planned.saturating_sub(period.injected.len()) as u64;
        self.budgets.iter_mut().for_each(|budget| budget.note(&period));
        for premise in &mut self.premises {
            premise.periods += u32::from(period.true_premises.contains(&premise.index));
        }
        self.conforming_periods += u32::from(period.conforms);

        if period.is_sound() && period.findings.iter().any(|f| f.kind == FindingKind::GoalViolated)
        {
            self.violations += 1;
            if let Some(counterexample) = &mut self.counterexample {
                counterexample.shown |= period.plan_ordinal <= counterexample.periods;
            }
        }

        let verdict = Verdict::of(&period.findings);
        let tally = match verdict {
            Verdict::Pass => return,
            Verdict::Inconclusive => &mut self.inconclusive_periods,
            Verdict::Fail => &mut self.failed_periods,
        };
        *tally += 1;
        if *tally as usize <= PERIODS_KEPT {
            self.troubled_periods.push(TroubledPeriod::new(model, period, values));
        }
    }
}
