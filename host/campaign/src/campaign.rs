//! A plan made ready to run on one model.
//!
//! The model and the plan fix every period, so asking for the periods again gives the same ones.
//! Shrinking and replay depend on that. The parts of an exhaustive campaign come in this order:
//!
//! ```text
//! script       the plan file's periods, or the verifier's counterexample
//! worst runs   each placement repeated, if the model has a budget over time or a `held`
//! time-outs    each frame that an input comes from stays away for a while
//! placements   each one twice
//! random       260 periods, or as many as are asked for
//! ```

use std::time::Duration;

use holdfast_model::{ClosedModel, Fault};
use holdfast_rig::BoardClock;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use crate::budget::Budgets;
use crate::devices::Devices;
use crate::link::START_SPREAD;
use crate::period_plan::PeriodPlan;
use crate::placements::PlacementSet;
use crate::plan::{Plan, Strategy};
use crate::planner::random::RandomPeriods;
use crate::planner::{InputSolver, Planner};
use crate::variation::{Offsets, Traffic};

/// The random periods after the exhaustive ones: enough for a frame's period tag to wrap.
const LATER_PERIODS: u32 = 260;
const SOAK_PERIODS: u32 = 1000;

/// Separate streams, so that a change to one kind of choice leaves the others as they were.
enum Stream {
    Clocks,
    Periods,
    References,
    Search,
    Placements,
    Offsets,
    Background,
    WorstRuns,
    TimeOuts,
    Devices,
    Jobs,
}

/// A run's inputs, faults and timing, all fixed by the model and the plan.
#[derive(Clone)]
pub struct Campaign<'a> {
    pub(crate) model: &'a ClosedModel,
    pub(crate) plan: Plan,
    pub(crate) budgets: Budgets<'a>,
    solver: &'a InputSolver<'a>,
    /// `None` for a plan that is only a script.
    pub(crate) placements: Option<PlacementSet>,
    /// The exhaustive periods, which follow the script.
    placed: Vec<PeriodPlan>,
    /// How many random periods follow them, unless the plan has a number of periods.
    random_periods: u32,
}

impl<'a> Campaign<'a> {
    /// For a model with no `assume`, or a plan that is only a script. Otherwise the periods whose
    /// inputs break an `assume` are inconclusive.
    pub fn new(model: &'a ClosedModel, plan: Plan) -> Campaign<'a> {
        Campaign::with_solver(model, plan, &|_| {})
    }

    pub fn with_solver(
        model: &'a ClosedModel,
        plan: Plan,
        solver: &'a InputSolver<'a>,
    ) -> Campaign<'a> {
        Campaign::prepare(model, plan, solver, &model.faults, |_| true)
    }

    /// Only the faults that the `raised` budgets allow and those `below` do not, with the periods
    /// that lead up to them. `None` if there are none.
    pub(crate) fn between(&self, below: &[Fault], raised: &[Fault]) -> Option<Campaign<'a>> {
        let Plan { seed, most_placements, .. } = self.plan;
        let plan = Plan { seed, most_placements, ..Plan::default() };
        let [below, above] = [below, raised].map(|faults| Budgets::new(self.model, faults));
        let is_beyond = |witness: &PeriodPlan| {
            below.at_boot().allowance().after(witness.locations()).is_none()
                || !below.over_time_for(witness).eq(above.over_time_for(witness))
        };
        let mut campaign = Campaign::prepare(self.model, plan, self.solver, raised, is_beyond);
        campaign.random_periods = 0;
        (!below.allow(&campaign.placed)).then_some(campaign)
    }

    fn prepare(
        model: &'a ClosedModel,
        plan: Plan,
        solver: &'a InputSolver<'a>,
        faults: &[Fault],
        is_wanted: impl Fn(&PeriodPlan) -> bool,
    ) -> Campaign<'a> {
        let budgets = Budgets::new(model, faults);
        let after = |stream, placed: &[PeriodPlan]| {
            let mut planner = Planner::new(model, &budgets, solver, rng(&plan, stream));
            plan.scripted().chain(placed).for_each(|period| planner.follow(period));
            planner
        };
        let most = plan.most_placements as usize;
        let mut placements =
            plan.strategy.map(|_| after(Stream::Search, &[]).find_placements(most));
        let mut witnesses =
            placements.as_mut().map_or(Vec::new(), |s| std::mem::take(&mut s.witnesses));
        witnesses.retain(is_wanted);
        let mut placed = Vec::new();
        if plan.strategy == Some(Strategy::Exhaustive) {
            placed = after(Stream::WorstRuns, &[]).worst_runs(&witnesses);
            placed.extend(after(Stream::TimeOuts, &placed).time_outs());
            placed.extend(after(Stream::Placements, &placed).each_of(&witnesses));
        }
        let random_periods = match plan.strategy {
            None => 0,
            Some(Strategy::Exhaustive) => LATER_PERIODS,
            Some(Strategy::Random | Strategy::Burst) => SOAK_PERIODS,
        };
        Campaign { model, plan, budgets, solver, placements, placed, random_periods }
    }

    /// Unless the plan has a number of its own, a run adds the periods in which it waits for a board
    /// to come back.
    pub fn periods(&self) -> u32 {
        self.plan.periods.unwrap_or(self.periods_planned_ahead() + self.random_periods)
    }

    /// Those before the random ones.
    pub(crate) fn periods_planned_ahead(&self) -> u32 {
        self.plan.script_length() + self.placed.len() as u32
    }

    /// How often a board comes back in those.
    pub(crate) fn returns_planned_ahead(&self) -> u32 {
        let planned = self.plans().take(self.periods_planned_ahead() as usize);
        planned.filter(|plan| !plan.returns.is_empty()).count() as u32
    }

    /// They have 32 bits, so that every reader of JSON gets them whole.
    pub(crate) fn job_seeds(&self) -> impl Iterator<Item = u64> + use<> {
        rng(&self.plan, Stream::Jobs).random_iter::<u32>().map(u64::from)
    }

    /// The boards' clocks, for a rig that can choose them.
    ///
    /// Boards that synchronize start at unrelated times, and the first two on a network drift
    /// as far apart as the model allows. Other boards cannot correct their clocks, so theirs keep
    /// time and are offset by up to `clock_skew`.
    pub fn clocks(&self) -> Vec<BoardClock> {
        let (model, mut rng) = (self.model, rng(&self.plan, Stream::Clocks));
        let ppm = model.clock_drift_ppm as i32 * if rng.random_ratio(1, 2) { 1 } else { -1 };
        let mut followed = Vec::new();
        let clock = |process| {
            let (spread, drift_ppm) = match model.clock_sync_of(process) {
                None => (
                    START_SPREAD.min(model.clock_skew.into()).min(Duration::from(model.period) / 4),
                    0,
                ),
                Some(sync) if sync.master == process => (START_SPREAD, ppm),
                Some(sync) if followed.contains(&sync.master) => {
                    (START_SPREAD, rng.random_range(-ppm.abs()..=ppm.abs()))
                }
                Some(sync) => {
                    followed.push(sync.master);
                    (START_SPREAD, -ppm)
                }
            };
            let start_delay =
                Duration::from_micros(rng.random_range(0..=spread.as_micros() as u64));
            BoardClock { start_delay, drift_ppm }
        };
        model.process_ids().map(clock).collect()
    }

    /// Lost references can use up all of `clock_skew`, and then leave no room for offsets.
    pub(crate) fn offsets(&self) -> Offsets {
        match (&self.plan.offsets, self.plan.lose_references) {
            (_, Some(_)) => Offsets::default(),
            (Some(given), None) => given.clone(),
            (None, None) => Offsets::random(self.model, &mut rng(&self.plan, Stream::Offsets)),
        }
    }

    pub(crate) fn traffic(&self) -> Traffic {
        Traffic::new(self.model, rng(&self.plan, Stream::Background))
    }

    pub(crate) fn devices(&self) -> Devices<'a> {
        Devices::new(self.model, rng(&self.plan, Stream::Devices))
    }

    pub(crate) fn reference_losses(&self) -> impl Iterator<Item = bool> + use<> {
        let (one_in, mut rng) = (self.plan.lose_references, rng(&self.plan, Stream::References));
        std::iter::repeat_with(move || one_in.is_some_and(|count| rng.random_ratio(1, count)))
    }

    /// The plans of periods 0, 1, 2 and so on, without end.
    pub(crate) fn plans(&self) -> Box<dyn Iterator<Item = PeriodPlan> + '_> {
        let Some(strategy) = self.plan.strategy else {
            let idle = std::iter::repeat_with(|| PeriodPlan::quiet(self.model));
            return Box::new(self.plan.scripted().cycle().cloned().chain(idle));
        };
        let mut ready = self.plan.scripted().chain(&self.placed).cloned();
        let rng = rng(&self.plan, Stream::Periods);
        let mut planner = Planner::new(self.model, &self.budgets, self.solver, rng);
        let mut random = RandomPeriods::new(&mut planner);
        let mut long_run = (strategy == Strategy::Exhaustive).then_some(LATER_PERIODS);
        Box::new(std::iter::repeat_with(move || {
            let plan = ready.next().unwrap_or_else(|| {
                match long_run.take() {
                    Some(periods) => random.begin_long_run(&mut planner, periods),
                    None => random.recover(&mut planner),
                }
                match strategy {
                    Strategy::Exhaustive | Strategy::Random => random.period(&mut planner),
                    Strategy::Burst => random.burst_period(&mut planner),
                }
            });
            planner.follow(&plan);
            plan
        }))
    }
}

fn rng(plan: &Plan, stream: Stream) -> ChaCha8Rng {
    let mut rng = ChaCha8Rng::seed_from_u64(plan.seed);
    rng.set_stream(stream as u64);
    rng
}
