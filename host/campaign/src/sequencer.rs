//! Gives the planned periods their numbers, and adds periods where the plan has to wait.
//!
//! A plan gives only the earliest return of a board. A real board needs several periods to start and
//! to find the clock, and the others have their inputs some periods ahead. So the period with the
//! return, and all that follow it, wait until the board has said that it will be there. The periods
//! that are added have no fault, so they keep within any budget that the plan keeps within.
//!
//! ```text
//! planned   1   2: A stops   3: A comes back, and B stops
//! run       0   1: A stops   2 to 9: A is down   10: A comes back, and B stops
//! ```

use std::collections::BTreeSet;

use holdfast_model::{ActionId, ClosedModel, FaultKind, ProcessId, Rate};

use crate::campaign::Campaign;
use crate::conformance::has_ambiguous_sends;
use crate::outages::Outages;
use crate::period::Period;
use crate::period_plan::PeriodPlan;
use crate::simulator::{Simulator, Snapshot};

/// A wait is made up to a multiple of the slower actions' cycle, if that is no longer than this.
const LONGEST_CYCLE_KEPT: u64 = 100;

pub(crate) struct Sequencer<'a> {
    model: &'a ClosedModel,
    plans: Box<dyn Iterator<Item = PeriodPlan> + 'a>,
    /// The planned period that comes next.
    upcoming: PeriodPlan,
    /// How many periods the run has, and whether those that are added count.
    length: u32,
    counts_waits: bool,
    /// How many periods the run has had, and how many of them were planned.
    periods: u32,
    pub planned: u32,
    /// Since the boards were started: the next period's number, and how many have been added.
    number: u32,
    waited: u32,
    /// If waits are multiples of this, each slower action stays due where it was planned to be.
    cycle: Option<u32>,
    down: BTreeSet<ProcessId>,
    pub wait: Option<Wait>,
    /// The one that was under way in the run's last period.
    pub unfinished_wait: Option<Wait>,
    /// Predicts which sends run, where their frames do not say so.
    prediction: Option<(Simulator<'a>, Snapshot)>,
}

/// The next planned period waits for these boards to come back.
pub(crate) struct Wait {
    pub boards: BTreeSet<ProcessId>,
    /// The number that has been proposed for it, and the boards that have yet to agree.
    pub first_period: Option<u32>,
    pub undecided: BTreeSet<ProcessId>,
    /// How many proposals have failed.
    pub misses: u32,
}

impl Wait {
    pub(crate) fn miss(&mut self) {
        (self.first_period, self.misses) = (None, self.misses + 1);
    }

    pub(crate) fn is_agreed(&self) -> bool {
        self.first_period.is_some() && self.undecided.is_empty()
    }
}

impl<'a> Sequencer<'a> {
    pub(crate) fn new(campaign: &'a Campaign<'a>) -> Sequencer<'a> {
        let (model, mut plans) = (campaign.model, campaign.plans());
        let cycle = Rate::hyperperiod(model.action_ids().map(|id| model.action(id).rate));
        Sequencer {
            model,
            upcoming: plans.next().expect("plans never end"),
            plans,
            length: campaign.periods().max(1),
            counts_waits: campaign.plan.periods.is_some(),
            periods: 0,
            planned: 0,
            number: 0,
            waited: 0,
            cycle: cycle.filter(|&cycle| cycle <= LONGEST_CYCLE_KEPT).map(|cycle| cycle as u32),
            down: BTreeSet::new(),
            wait: None,
            unfinished_wait: None,
            prediction: has_ambiguous_sends(model)
                .then(|| (Simulator::new(model, &[]), Snapshot::at_boot(model))),
        }
    }

    pub(crate) fn upcoming(&self) -> &PeriodPlan {
        &self.upcoming
    }

    /// The `expected_sends` of that period, if no other came first.
    pub(crate) fn upcoming_sends(&self) -> Vec<ActionId> {
        let Some((simulator, run)) = &self.prediction else { return Vec::new() };
        let mut run = run.clone();
        run.prepare_for(self.model, &self.upcoming);
        simulator.period(&run, &self.upcoming).sends().collect()
    }

    /// Whether `process` is down at the end of the last period that has been given out.
    pub(crate) fn is_down(&self, process: ProcessId) -> bool {
        self.down.contains(&process)
    }

    /// How far a run is that has got to the end of `period`, in the periods of its length.
    pub(crate) fn progress(&self, period: &Period) -> u32 {
        if self.counts_waits {
            period.ordinal
        } else {
            period.plan_ordinal - u32::from(period.is_wait)
        }
    }

    pub(crate) fn is_finished(&self) -> bool {
        self.length <= if self.counts_waits { self.periods } else { self.planned }
    }

    /// Whether the run is finished, or goes on only after a restart.
    pub(crate) fn is_at_end(&self) -> bool {
        self.is_finished() || (self.upcoming.restart && self.number > 0)
    }

    pub(crate) fn restart(&mut self) {
        (self.number, self.waited) = (0, 0);
        self.down.clear();
    }

    /// Proposes a number for the period that waits, which is not below `earliest`.
    pub(crate) fn propose(&mut self, earliest: u32, undecided: BTreeSet<ProcessId>) -> u32 {
        let waited = self.waited + earliest.saturating_sub(self.number);
        let first = self.number + (waited.next_multiple_of(self.cycle.unwrap_or(1)) - self.waited);
        if let Some(wait) = &mut self.wait {
            (wait.first_period, wait.undecided) = (Some(first), undecided);
        }
        first
    }

    /// Boards run ahead of their reports, so there are periods beyond the end too. They are empty.
    pub(crate) fn next_period(&mut self) -> Period {
        let (model, number, is_beyond_end) = (self.model, self.number, self.is_at_end());
        if let Some(wait) = self.wait.as_mut().filter(|wait| wait.first_period == Some(number)) {
            match wait.is_agreed() {
                true => self.wait = None,
                false => wait.miss(),
            }
        }
        let is_wait = is_beyond_end || self.wait.is_some();
        let plan_ordinal = self.planned + 1;
        let plan = if is_wait { self.upcoming.inputs_only() } else { self.take_upcoming() };
        self.down.retain(|process| !plan.returns.contains(process));
        // A board that is to stop before the first action of the first period is never started.
        let absent = plan.stops().filter(|(point, _)| number == 0 && point.after == 0);
        self.down.extend(absent.map(|(point, _)| point.process));

        let mut period = Period::new(model, number, plan);
        period.outages = Outages::new(self.down.iter().copied(), &period.plan);
        (period.ordinal, period.plan_ordinal, period.is_wait) =
            (self.periods + 1, plan_ordinal, is_wait);
        if let Some((simulator, run)) = &mut self.prediction {
            run.prepare_for(model, &period.plan);
            period.expected_sends = simulator.period(run, &period.plan).sends().collect();
            simulator.advance(run, &period.plan);
        }
        self.down.extend(period.outages.processes());
        self.number += 1;
        self.waited += u32::from(is_wait);
        self.periods += u32::from(!is_beyond_end);
        self.look_ahead();
        period
    }

    fn take_upcoming(&mut self) -> PeriodPlan {
        let (model, mut next) = (self.model, self.plans.next().expect("plans never end"));
        // After a wait, a fault that costs nothing where it was planned could come to be due.
        let can_wait = model.faults.iter().any(|fault| fault.kind == FaultKind::Reset);
        if can_wait && self.cycle.is_none() && !next.restart {
            next.faults.retain(|fault| fault.location.is_due(model, self.number + 1 - self.waited));
        }
        self.planned += 1;
        std::mem::replace(&mut self.upcoming, next)
    }

    fn look_ahead(&mut self) {
        let boards = &self.upcoming.returns & &self.down;
        if self.is_finished() && self.wait.is_some() {
            self.unfinished_wait = self.wait.take();
        } else if boards.is_empty() || self.is_at_end() {
            self.wait = None;
        } else if self.wait.is_none() {
            let undecided = BTreeSet::new();
            self.wait = Some(Wait { boards, first_period: None, undecided, misses: 0 });
        }
    }
}
