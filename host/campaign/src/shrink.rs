//! Reduces a failure to the fewest periods and faults that still show it.
//!
//! Every candidate is run on the firmware from boot, so the effort is bounded, and what is kept has
//! been seen to fail in the same way. A candidate that is over a budget is never run: removing
//! periods brings faults closer together.
//!
//! ```text
//! the run        period 1 ... 57 58 59     fails in 59, after 31 faults
//! its end               56 57 58 59        still fails, with 4 faults
//! fewer faults             57 58 59        still fails, with 2: this is saved
//! ```

use std::collections::{BTreeSet, VecDeque};
use std::ops::Range;

use holdfast_model::{Rate, Time};

use crate::campaign::Campaign;
use crate::finding::{FindingKind, Verdict};
use crate::outcome::{Outcome, Reduced};
use crate::period_plan::PeriodPlan;
use crate::plan::Plan;
use crate::simulator::Simulator;
use crate::variation::{OffsetInjector, Offsets};

/// A failure that needs more periods than this is saved as the campaign that led to it.
const LONGEST_CASE: usize = 1024;
const MOST_PERIODS_RERUN: usize = 3 * LONGEST_CASE;
/// A rig that is not exact runs in real time.
const MOST_REAL_TIME: Time = Time::from_millis(30_000);
const MOST_PERIODS_SIMULATED: usize = 200_000;
/// Among so few parts, halving costs more runs than it saves.
const FEW: usize = 8;

/// Runs a campaign on freshly started boards. `None` if that could not be done.
pub(crate) type Rerun<'a> = dyn FnMut(&Campaign) -> Option<Outcome> + 'a;

#[derive(Clone, Debug, PartialEq)]
struct Case {
    periods: Vec<PeriodPlan>,
    offsets: Offsets,
}

struct Shrinker<'a, 'r> {
    campaign: &'a Campaign<'a>,
    finding: FindingKind,
    /// No case can be shorter.
    least_periods: usize,
    /// Removing a multiple of so many periods leaves each slower action due where it was.
    hyperperiod: usize,
    /// Whether the model itself breaks the goal, so that a simulation can rule candidates out.
    can_simulate: bool,
    rerun: &'a mut Rerun<'r>,
    reruns_left: u32,
    periods_left: usize,
    simulations_left: usize,
    gave_up: bool,
    refuted: Vec<Case>,
}

/// How many planned periods it took to fail, and the first thing that was wrong.
fn first_failure(outcome: &Outcome) -> Option<(usize, FindingKind)> {
    let failed = outcome.troubled_periods.iter().find(|period| period.verdict == Verdict::Fail)?;
    let mut kinds = failed.findings.iter().map(|finding| finding.kind);
    Some((failed.plan_ordinal as usize, kinds.find(|kind| !kind.casts_doubt())?))
}

/// `None` if no period failed. The firmware is run again at most `reruns` times.
pub fn shrink(
    campaign: &Campaign,
    outcome: &Outcome,
    reruns: u32,
    rerun: &mut Rerun,
) -> Option<Reduced> {
    let (length, finding) = first_failure(outcome)?;
    let (mut recent, mut faults, mut uptime) = (VecDeque::new(), 0, 0_usize);
    for plan in campaign.plans().take(length) {
        faults += plan.faults.len() as u64;
        uptime = if plan.restart { 1 } else { uptime + 1 };
        recent.drain(..recent.len().saturating_sub(LONGEST_CASE - 1));
        recent.push_back(plan);
    }
    let mut whole = Case { periods: recent.into(), offsets: campaign.offsets() };
    if !outcome.rig_was_exact {
        whole = whole.with_ideal_timing();
    }
    let offsets = whole.offsets.clone();
    // A reference sets the clock for the period after its own.
    let frozen = OffsetInjector::new(campaign.model, offsets.clone())
        .frozen_at(uptime.saturating_sub(2) as u32);

    let breaks_goal = finding == FindingKind::GoalViolated;
    let is_proven_shortest = breaks_goal && campaign.plan.script_is_counterexample;
    let rates = campaign.model.action_ids().map(|id| campaign.model.action(id).rate);
    let hyperperiod = Rate::hyperperiod(rates).unwrap_or(u64::MAX).min(length as u64) as usize;
    let mut shrinker = Shrinker {
        hyperperiod,
        campaign,
        finding,
        least_periods: if is_proven_shortest { campaign.plan.script_length() as usize } else { 1 },
        can_simulate: breaks_goal
            && campaign.model.called_functions().is_empty()
            && whole.periods.iter().all(|period| period.returns.is_empty())
            && Simulator::new(campaign.model, &[]).breaks_a_goal(&whole.periods),
        rerun,
        reruns_left: reruns,
        periods_left: if outcome.rig_was_exact {
            MOST_PERIODS_RERUN
        } else {
            MOST_PERIODS_RERUN.min(MOST_REAL_TIME.div_ceil(campaign.model.period) as usize)
        },
        simulations_left: MOST_PERIODS_SIMULATED,
        gave_up: false,
        refuted: Vec::new(),
    };
    // What came before the last restart should not matter, so those periods are the last to try.
    let powers = (0..).map(|power| 1 << power).take_while(|&n| n < uptime.min(LONGEST_CASE + 1));
    let ending = powers.chain((uptime < length).then_some(uptime)).find_map(|count| {
        let count = count + (uptime - count) % hyperperiod;
        let periods = whole.periods[whole.periods.len().checked_sub(count)?..].to_vec();
        shrinker.confirm(Case { periods, offsets: frozen.clone() })
    });
    let Some(case) = ending.or((length <= LONGEST_CASE).then_some(whole)) else {
        let failed = outcome.troubled_periods.iter().find(|p| p.verdict == Verdict::Fail)?;
        let (periods, offsets) = (failed.period, Some(offsets));
        let plan = Plan { periods: Some(periods), offsets, ..campaign.plan.clone() };
        return Some(Reduced { finding, periods, faults, is_minimal: false, command: None, plan });
    };
    let case = shrinker.reduce(case);
    Some(Reduced {
        finding,
        periods: case.periods.len() as u32,
        faults: case.faults() as u64,
        is_minimal: !shrinker.gave_up,
        command: None,
        plan: shrinker.plan(&case),
    })
}

impl Case {
    fn faults(&self) -> usize {
        self.periods.iter().map(|period| period.faults.len()).sum()
    }

    /// The last period is the one that fails, so it stays.
    fn earlier_periods(&self) -> usize {
        self.periods.len() - 1
    }

    fn without_faults(mut self, range: Range<usize>) -> Case {
        let mut numbers = 0..;
        for period in &mut self.periods {
            period.faults.retain(|_| numbers.next().is_some_and(|n| !range.contains(&n)));
        }
        self
    }

    /// Without what has lost its meaning: a return with no stop before it, or a restart at the start.
    fn tidied(mut self) -> Case {
        let mut down = BTreeSet::new();
        for (index, period) in self.periods.iter_mut().enumerate() {
            period.tidy();
            period.restart &= index > 0;
            down.retain(|_| !period.restart);
            period.returns.retain(|process| down.remove(process));
            down.extend(period.stops().map(|(point, _)| point.process));
        }
        self
    }

    fn without_earlier_faults(mut self) -> Case {
        self.periods.iter_mut().rev().skip(1).for_each(|period| period.faults.clear());
        self
    }

    fn without_periods(mut self, range: Range<usize>) -> Case {
        self.periods.drain(range);
        self
    }

    fn with_ideal_timing(mut self) -> Case {
        self.periods.iter_mut().for_each(|period| period.delays.clear());
        Case {
            offsets: if self.offsets.is_none() { self.offsets } else { Offsets::default() },
            ..self
        }
    }
}

impl Shrinker<'_, '_> {
    fn reduce(&mut self, mut case: Case) -> Case {
        let boldest: [fn(Case) -> Case; 3] = [
            Case::with_ideal_timing,
            |case| case.without_faults(0..usize::MAX),
            Case::without_earlier_faults,
        ];
        for simplify in boldest {
            let simpler = simplify(case.clone());
            if simpler != case {
                case = self.confirm(simpler).unwrap_or(case);
            }
        }
        loop {
            let before = case.clone();
            let step = self.hyperperiod;
            if case.periods.len() > self.least_periods && step > 1 {
                let without = |case: Case, part: Range<usize>| {
                    case.without_periods(part.start * step..part.end * step)
                };
                case = self.thin(case, |case| case.earlier_periods() / step, without);
            }
            if case.periods.len() > self.least_periods {
                case = self.thin(case, Case::earlier_periods, Case::without_periods);
            }
            case = self.thin(case, Case::faults, Case::without_faults);
            if case == before {
                return case;
            }
        }
    }

    /// Removes parts of one kind: first all of them, then halves, and at last one at a time.
    fn thin(
        &mut self,
        mut case: Case,
        count: impl Fn(&Case) -> usize,
        without: impl Fn(Case, Range<usize>) -> Case,
    ) -> Case {
        let mut size = count(&case);
        while size > 0 {
            let mut first = 0;
            while first < count(&case) && !self.gave_up {
                let part = first..count(&case).min(first + size);
                match self.confirm(without(case.clone(), part)) {
                    Some(smaller) => case = smaller,
                    None => first += size,
                }
            }
            size = match size {
                1 => 0,
                2..=FEW => 1,
                _ => size.div_ceil(2),
            };
        }
        case
    }

    /// The case up to its failure, if it fails as the run did.
    fn confirm(&mut self, case: Case) -> Option<Case> {
        let mut case = case.tidied();
        let length = case.periods.len();
        if length < self.least_periods
            || self.gave_up
            || self.refuted.contains(&case)
            || !self.campaign.budgets.allow(&case.periods)
        {
            return None;
        }
        if self.can_simulate {
            self.gave_up = length > self.simulations_left;
            self.simulations_left = self.simulations_left.checked_sub(length)?;
            if !Simulator::new(self.campaign.model, &case.offsets.micros)
                .breaks_a_goal(&case.periods)
            {
                return None;
            }
        }
        let is_affordable = self.reruns_left > 0 && length <= self.periods_left;
        let campaign = Campaign::new(self.campaign.model, self.plan(&case));
        let outcome = is_affordable.then(|| (self.rerun)(&campaign)).flatten();
        let Some(outcome) = outcome.filter(|outcome| outcome.verdict() != Verdict::Inconclusive)
        else {
            self.gave_up = true;
            return None;
        };
        (self.reruns_left, self.periods_left) = (self.reruns_left - 1, self.periods_left - length);
        match first_failure(&outcome) {
            Some((length, finding)) if finding == self.finding => {
                case.periods.truncate(length);
                Some(case)
            }
            _ => {
                self.refuted.push(case);
                None
            }
        }
    }

    fn plan(&self, case: &Case) -> Plan {
        let Plan { seed, lose_references, .. } = self.campaign.plan;
        let offsets = Some(case.offsets.clone());
        let mut plan = Plan { seed, lose_references, offsets, strategy: None, ..Plan::default() };
        plan.set_script(&case.periods);
        plan
    }
}
