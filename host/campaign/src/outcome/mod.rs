//! What a campaign saw, in memory that does not grow with its length.
//!
//! Periods that pass are only counted. The verdict is the worst of any period, and a run in which
//! no period was seen cannot pass.
//!
//! ```text
//! periods    pass, pass, inconclusive, pass    inconclusive
//! periods    pass, inconclusive, fail          fail
//! ```

mod append;
mod budget_use;
mod conclusions;
mod further_runs;
mod jobs;
mod premise;
mod reach;
mod returns;
mod troubled_period;

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use holdfast_model::{ClosedModel, FunctionId, ProcessId, Reachability};
use serde::Serialize;

use budget_use::BudgetUse;
pub(crate) use further_runs::SweepResult;
pub use further_runs::{Reduced, SweepStep};
pub use jobs::EndedJob;
use jobs::JobReport;
pub(crate) use premise::Premise;
pub(crate) use reach::{Point, Reach, Status};
use returns::Returns;
pub(crate) use troubled_period::{FrameReport, TroubledPeriod};

use crate::campaign::Campaign;
use crate::finding::{FindingKind, Verdict};
use crate::location::FaultLocation;
use crate::period::{Period, Values};
use crate::placements::{PlacementCounter, Placements};
use crate::plan::Strategy;
use crate::timing::Timing;

/// How many failed periods are kept in full, and how many inconclusive ones.
const PERIODS_KEPT: usize = 10;
/// How many results of the user's functions one run keeps.
const CALLS_KEPT: usize = 4096;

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
    /// The last that was judged, counted from 1.
    #[serde(skip)]
    last_period: u32,
    #[serde(skip)]
    returns: Returns,
    /// Why the run cannot pass, though no period shows it.
    #[serde(skip)]
    doubt: Option<String>,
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
    /// Those of them that sum up all the periods.
    #[serde(skip)]
    conclusions: Vec<String>,
    pub(crate) timing: Timing,
    /// One for each goal `a implies b`.
    pub(crate) premises: Vec<Premise>,
    pub(crate) reach: Reach,
    /// What the user's functions were seen to give.
    #[serde(skip)]
    pub(crate) calls: BTreeMap<(FunctionId, Vec<i64>), i64>,
    #[serde(skip)]
    budgets: Vec<BudgetUse>,
    /// In the order of the locations.
    pub(crate) coverage: Vec<Coverage>,
    /// The first few periods that failed, and the first few that were inconclusive.
    pub(crate) troubled_periods: Vec<TroubledPeriod>,
    /// `None` if every period came from a script.
    pub(crate) placements: Option<Placements>,
    #[serde(skip)]
    placement_counter: PlacementCounter,
    /// `None` unless the campaign began with the verifier's.
    pub(crate) counterexample: Option<Counterexample>,
    /// Empty unless there were several.
    jobs: Vec<JobReport>,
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
            reach: Reach::new(campaign.model),
            placement_counter: (campaign.placements.as_ref().map(PlacementCounter::new))
                .unwrap_or_default(),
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
    pub(crate) fn unseen(&self) -> Option<String> {
        if self.periods == self.empty_periods {
            return Some("no board ran a whole period".to_owned());
        }
        self.doubt.clone().or_else(|| {
            let point = self.reach.contradiction()?;
            Some(format!("the boards reached what was proven unreachable: {point}"))
        })
    }

    /// Keeps the run from passing, because part of it could not be made.
    pub fn put_in_doubt(&mut self, why: String) {
        self.doubt.get_or_insert(why);
    }

    /// The run has ended while it waited for `boards` to come back.
    pub(crate) fn end_in_wait(
        &mut self,
        model: &ClosedModel,
        boards: &BTreeSet<ProcessId>,
        is_late: bool,
    ) {
        self.doubt = self.returns.doubt(model, boards, is_late);
        let names = Vec::from_iter(boards.iter().map(|&board| model[board].name.as_str()));
        self.notes.push(format!("the run ended in a wait for {}", names.join(" and ")));
    }

    /// Takes the verifier's word that the premises of these goals are never true.
    pub(crate) fn note_vacuous(&mut self, goals: &[usize]) {
        for &goal in goals {
            if let Some(point) = premise::point_of(&self.reach.points, goal) {
                self.reach.points[point].reachability = Some(Reachability::Unreachable);
            }
        }
        self.reach.conclude();
    }

    pub(crate) fn worst_first(&self) -> Vec<&TroubledPeriod> {
        let mut periods = Vec::from_iter(&self.troubled_periods);
        periods.sort_by_key(|period| Reverse(period.verdict));
        periods
    }

    pub(crate) fn places_struck(&self) -> usize {
        self.coverage.iter().filter(|place| place.injected > 0).count()
    }

    /// Counts a period that has been judged.
    pub(crate) fn add(&mut self, model: &ClosedModel, period: Period, values: &Values) {
        self.periods += u32::from(period.is_complete());
        self.waiting_periods += u32::from(period.is_complete() && period.is_wait);
        let is_empty = period.is_complete() && period.records.iter().all(Option::is_none);
        self.empty_periods += u32::from(is_empty);
        self.last_period = period.ordinal;
        self.returns.note(&period);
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
        self.reach.note(&period);
        if period.is_complete() && period.is_sound() {
            self.placement_counter.note(period.injected.iter().map(|&(location, _)| location));
            for call in
                period.calls.iter().flatten().take(CALLS_KEPT.saturating_sub(self.calls.len()))
            {
                self.calls.insert((call.function, call.arguments.clone()), call.result);
            }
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
