//! Chooses the inputs and faults of each period.
//!
//! The planner runs the model on the host as it goes. So it knows which frames will be sent, which
//! actions are due and what is left of the budgets, and every fault that it plans will fire. Its
//! choices depend only on the seed and the periods before, never on the length of the run.
//!
//! ```text
//! the budget is 2 losses in any 5 periods
//!
//! period       1    2    3    4    5    6    7
//! budget left  2    1    0    0    0    1    2
//! planned      lose lose -    -    -    -    lose
//! ```
//!
//! | File | Job |
//! |---|---|
//! | `search` | finds the placements of faults |
//! | `worst_runs`, `time_outs`, `exhaustive` | the parts of the exhaustive campaign |
//! | `random` | random periods and bursts |
//! | `recovery` | when boards come back, and when the whole system is restarted |
//! | `values`, `assumes`, `holds` | values for inputs; meeting `assume`; keeping a `held` true |

mod assumes;
mod exhaustive;
mod holds;
pub(crate) mod random;
mod recovery;
mod search;
#[cfg(test)]
mod tests;
mod time_outs;
mod values;
mod worst_runs;

use holdfast_model::{ActionId, ClosedModel, FaultKind, ProcessId, Rate, TargetKind, Time};
use rand::RngExt;
use rand::rngs::ChaCha8Rng;

use assumes::Assumes;
pub use assumes::InputSolver;
use holds::Hold;
use values::{ValueKind, ValuePicker};

use crate::budget::{Budgets, Remaining};
use crate::location::FaultLocation;
use crate::period_plan::{Delay, Injection, PeriodPlan, WrongValue};
use crate::simulator::{SimulatedPeriod, Simulator, Snapshot};
use crate::value_type::ValueType;

const REPEAT_ONE_IN: u32 = 8;
const WITHHOLD_ONE_IN: u32 = 4;
/// The planner waits at most so many periods for a slower action or for a budget over time.
const LONGEST_WAIT: u32 = 4000;
/// How many sets of values are tried to make the faults of a placement fire.
const DRAWS: usize = 4;
/// How many inputs are tried at the start of a hold.
const SEARCH_DRAWS: usize = 256;
/// How many are tried in its later periods, so that the values keep changing.
const LATER_DRAWS: usize = 8;

pub(crate) struct Planner<'a> {
    model: &'a ClosedModel,
    budgets: &'a Budgets<'a>,
    assumes: Assumes<'a>,
    simulator: Simulator<'a>,
    /// The stops, and then the rest in the order of time. So a fault has no effect on the
    /// locations before its own.
    locations: Vec<FaultLocation>,
    /// Each send with each of its receivers, and the `wcmtt`.
    routes: Vec<(ActionId, ProcessId, Time)>,
    /// After so many periods the same actions are due again, or else `LONGEST_WAIT`.
    hyperperiod: u32,
    picker: ValuePicker,
    rng: ChaCha8Rng,
    run: Snapshot,
    remaining: Remaining<'a>,
    /// The last period's inputs, with the restart and the returns that the next one begins with.
    last: PeriodPlan,
    /// The periods since a board stopped, came back or was restarted.
    since_outage: u32,
    /// The periods since a budget for all time paid for a fault.
    since_spending: u32,
    /// With those before any restart.
    periods_planned: u32,
}

impl<'a> Planner<'a> {
    pub(crate) fn new(
        model: &'a ClosedModel,
        budgets: &'a Budgets<'a>,
        solver: &'a InputSolver<'a>,
        mut rng: ChaCha8Rng,
    ) -> Planner<'a> {
        let (simulator, mut locations) = (Simulator::new(model, &[]), budgets.locations());
        locations.sort_by_key(|at| {
            let stage = match at.kind().strikes() {
                TargetKind::Input => 0,
                TargetKind::Process => 1,
                TargetKind::Message => 2,
            };
            (at.action().map(|action| (simulator.start_of(action), action)), stage)
        });
        let mut routes = Vec::new();
        for message in model.message_ids() {
            for send in model.sends_of(message) {
                routes.extend(model.receivers(message).map(|to| (send, to, model[message].wcmtt)));
            }
        }
        let hyperperiod = Rate::hyperperiod(model.action_ids().map(|id| model.action(id).rate));
        let mut assumes = Assumes::new(model, solver);
        let last = assumes.satisfy(PeriodPlan::quiet(model), &mut rng);
        Planner {
            model,
            budgets,
            assumes,
            simulator,
            locations,
            routes,
            hyperperiod: hyperperiod.unwrap_or(u64::MAX).min(LONGEST_WAIT.into()) as u32,
            picker: ValuePicker::new(model),
            rng,
            run: Snapshot::at_boot(model),
            remaining: budgets.at_boot(),
            last,
            since_outage: 0,
            since_spending: 0,
            periods_planned: 0,
        }
    }

    /// Moves on past a period.
    pub(crate) fn follow(&mut self, plan: &PeriodPlan) {
        self.simulator.advance(&mut self.run, plan);
        self.remaining.end_period(plan);
        self.last = plan.inputs_only();
        self.periods_planned += 1;

        let has_recovered = plan.restart || !plan.returns.is_empty();
        self.since_outage = match (plan.stops().next(), has_recovered) {
            (Some(_), _) => 0,
            (None, true) => 1,
            (None, false) => self.since_outage + 1,
        };
        let spends = self.budgets.over_time_for(plan).any(|budget| budget.periods.is_none());
        self.since_spending = if spends { 0 } else { self.since_spending + 1 };
    }

    /// Has the next period begin with a restart of the whole system.
    fn restart(&mut self) {
        self.last.restart = true;
        self.last.returns.clear();
        self.prepare();
    }

    /// Has `process` come back for the next period.
    fn bring_back(&mut self, process: ProcessId) {
        self.last.returns.insert(process);
        self.prepare();
    }

    fn prepare(&mut self) {
        self.run.prepare_for(self.model, &self.last);
        self.remaining.prepare_for(&self.last);
        self.since_outage = 0;
    }

    /// The processes that are down and can come back.
    fn resetting(&self) -> Vec<ProcessId> {
        let down = self.run.end.down.iter();
        down.filter(|&(_, &kind)| kind == FaultKind::Reset).map(|(&process, _)| process).collect()
    }

    /// Whether only a restart can make all faults possible again.
    fn needs_restart(&self) -> bool {
        self.run.end.down.len() > self.resetting().len() || self.remaining.is_spent_for_good()
    }

    /// Has all the boards up in the next period, and no budget spent for good.
    fn recover(&mut self) {
        if self.needs_restart() {
            self.restart();
        }
        self.resetting().into_iter().for_each(|process| self.bring_back(process));
    }

    fn can_stop(&self) -> bool {
        self.locations.iter().take_while(|at| at.action().is_none()).any(|at| at.stop().is_some())
    }

    /// Whether the faults that a period can have depend on its number or on earlier faults.
    fn periods_differ(&self) -> bool {
        self.hyperperiod > 1 || self.budgets.over_time().next().is_some() || self.can_stop()
    }

    fn simulated(&self, plan: &PeriodPlan) -> SimulatedPeriod<'a> {
        self.simulator.period(&self.run, plan)
    }

    /// The bus is prompt in a period of [`ValueKind::Changed`], and otherwise takes its time.
    fn faultless(&mut self, kind: ValueKind) -> PeriodPlan {
        let (mut plan, rng) = (self.last.clone(), &mut self.rng);
        for (&input, value) in &mut plan.inputs {
            *value = self.picker.input(self.model[input].ty, *value, kind, rng);
        }
        plan.withheld.clear();
        for frame in &self.simulator.input_frames {
            if kind != ValueKind::Changed && rng.random_ratio(1, WITHHOLD_ONE_IN) {
                plan.withheld.insert(frame.id);
            }
            let source = if self.run.gets(frame.id, &plan) { &plan } else { &self.last };
            frame.unpack(frame.pack(&source.inputs, 0), &mut plan.inputs);
        }
        let is_due = |send| self.model.action(send).rate.is_due(self.run.period.into());
        for &(send, to, wcmtt) in &self.routes {
            if kind == ValueKind::Changed || !is_due(send) {
                continue;
            }
            let takes = match rng.random_range(0..3u32) {
                0 => continue,
                1 => wcmtt,
                _ => Time::from_micros(rng.random_range(0..=wcmtt.nanos() / 1000)),
            };
            plan.delays.push(Delay { send, to, takes, twice: rng.random_ratio(1, REPEAT_ONE_IN) });
        }
        self.assumes.satisfy(plan, rng)
    }

    /// A period with no fault, whose inputs make the conditions of `hold` as `wanted` if any that
    /// are tried can. If none does better, the inputs stay as they were.
    fn steered(&mut self, hold: &Hold, wanted: bool, is_first: bool) -> PeriodPlan {
        let draws = match is_first {
            true => SEARCH_DRAWS,
            false if hold.reads_only_inputs && self.rng.random_ratio(1, 2) => LATER_DRAWS,
            false => 0,
        };
        let steady =
            PeriodPlan { delays: self.faultless(ValueKind::Any).delays, ..self.last.clone() };
        let mut best = (hold.misses(&self.simulator, &self.run, &steady, wanted), steady);
        for _ in 0..draws {
            let plan = self.faultless(ValueKind::Any);
            match hold.misses(&self.simulator, &self.run, &plan, wanted) {
                0 => return plan,
                misses if misses < best.0 => best = (misses, plan),
                _ => {}
            }
        }
        best.1
    }

    /// Whether the actions of a placement are due now, and the budgets have room for it.
    fn has_room_for(&self, placement: &PeriodPlan) -> bool {
        placement.locations().all(|location| location.is_due(self.model, self.run.period))
            && self.remaining.allowance().after(placement.locations()).is_some()
    }

    /// A period in which just the placement of `witness` fires, with inputs from `faultless`.
    fn with_placement(
        &mut self,
        witness: &PeriodPlan,
        kind: ValueKind,
        mut faultless: impl FnMut(&mut Self) -> PeriodPlan,
    ) -> Option<PeriodPlan> {
        (0..DRAWS).find_map(|_| {
            let mut plan = faultless(self);
            for location in witness.locations() {
                let fault = self.fault_at(location, kind, &plan.faults);
                plan.faults.push(fault);
            }
            self.all_fire(&plan).then_some(plan)
        })
    }

    /// A period with the placement of `witness`, and with values of its own if possible.
    fn period_like(&mut self, witness: &PeriodPlan, kind: ValueKind) -> Option<PeriodPlan> {
        if !self.has_room_for(witness) {
            return None;
        }
        self.with_placement(witness, kind, |planner| planner.faultless(kind)).or_else(|| {
            let (restart, returns) = (self.last.restart, self.last.returns.clone());
            self.all_fire(witness).then(|| PeriodPlan { restart, returns, ..witness.clone() })
        })
    }

    fn all_fire(&self, plan: &PeriodPlan) -> bool {
        let simulated = self.simulated(plan);
        plan.faults.iter().all(|&fault| simulated.fires(fault))
    }

    fn fault_at(
        &mut self,
        location: FaultLocation,
        kind: ValueKind,
        others: &[Injection],
    ) -> Injection {
        let wrong = ValueType::at(self.model, location).map(|ty| {
            // Two wrong values that agree are what defeats a vote.
            let peer =
                others.iter().find(|other| ValueType::at(self.model, other.location) == Some(ty));
            match peer.and_then(|peer| peer.wrong) {
                Some(same) if self.rng.random_ratio(1, 2) => same,
                _ if kind != ValueKind::Changed && self.rng.random_ratio(1, 2) => {
                    WrongValue::Value(self.picker.wrong_boundary(self.model, ty, &mut self.rng))
                }
                _ => WrongValue::Flip(values::wrong_bits(self.model, ty, &mut self.rng)),
            }
        });
        Injection { location, wrong }
    }
}
