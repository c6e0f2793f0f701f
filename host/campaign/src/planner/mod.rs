//! Makes up periods. It follows the system's state with a simulator, so that it puts faults only on
//! frames that will be sent.

mod exhaustive;
mod search;
#[cfg(test)]
mod tests;
mod values;

use holdfast_model::{ActionId, ClosedModel, ProcessId, Time};
use rand::RngExt;
use rand::rngs::ChaCha8Rng;
use rand::seq::{IndexedRandom, SliceRandom};

use values::{ValueKind, ValuePicker};

use crate::budget::Budgets;
use crate::location::{FaultLocation, Harm};
use crate::period_plan::{Delay, Injection, PeriodPlan, WrongValue};
use crate::simulator::{SimulatedPeriod, Simulator};
use crate::state::State;

/// A burst lasts up to this many periods, and so does the calm after it.
const LONGEST_BURST: u32 = 8;
const REPEAT_ONE_IN: u32 = 8;

pub(crate) struct Planner<'a> {
    model: &'a ClosedModel,
    budgets: &'a Budgets,
    simulator: Simulator<'a>,
    /// In the order of the simulator, so that a fault has no bearing on the locations before its own.
    locations: Vec<FaultLocation>,
    /// Each send with each of its receivers, and the `wcmtt`.
    routes: Vec<(ActionId, ProcessId, Time)>,
    picker: ValuePicker,
    rng: ChaCha8Rng,
    state: State,
    /// The last period's inputs.
    last: PeriodPlan,
    /// Where the present burst begins in `locations`, or `None` in a calm.
    burst: Option<usize>,
    /// For how many more periods the burst or the calm lasts.
    phase_left: u32,
}

impl<'a> Planner<'a> {
    pub(crate) fn new(
        model: &'a ClosedModel,
        budgets: &'a Budgets,
        rng: ChaCha8Rng,
    ) -> Planner<'a> {
        let (simulator, mut locations) = (Simulator::new(model, &[]), budgets.locations());
        locations.sort_by_key(|location| {
            (
                simulator.start_of(location.action),
                location.action,
                !matches!(location.harm, Harm::WrongInput(_)),
            )
        });
        let mut routes = Vec::new();
        for message in model.message_ids() {
            for send in model.sends_of(message) {
                routes.extend(model.receivers(message).map(|to| (send, to, model[message].wcmtt)));
            }
        }
        Planner {
            model,
            budgets,
            simulator,
            locations,
            routes,
            picker: ValuePicker::new(model),
            rng,
            state: State::at_boot(model),
            last: PeriodPlan::quiet(model),
            burst: None,
            phase_left: 0,
        }
    }

    /// Moves on past a period.
    pub(crate) fn follow(&mut self, plan: &PeriodPlan) {
        self.state = self.simulated(plan).end;
        self.last.inputs.clone_from(&plan.inputs);
    }

    /// Most periods use the budgets in full, which is where systems break.
    pub(crate) fn random_period(&mut self) -> PeriodPlan {
        let most = self.budgets.most() as u32;
        let count =
            if self.rng.random_ratio(2, 3) { most } else { self.rng.random_range(0..=most) };
        let mut locations = self.locations.clone();
        locations.shuffle(&mut self.rng);
        self.period_with(locations, count as usize)
    }

    pub(crate) fn burst_period(&mut self) -> PeriodPlan {
        if self.phase_left == 0 {
            let (simulated, rng) = (self.simulated(&self.last), &mut self.rng);
            let offered =
                (0..self.locations.len()).filter(|&place| simulated.offers(self.locations[place]));
            let first = Vec::from_iter(offered).choose(rng).copied();
            self.burst = if self.burst.is_some() { None } else { first };
            self.phase_left = rng.random_range(2..=LONGEST_BURST);
        }
        self.phase_left -= 1;
        let locations = self.burst.map_or(Vec::new(), |first| self.locations[first..].to_vec());
        self.period_with(locations, self.budgets.most())
    }

    /// Strikes, `count` times, the first of `locations` that is then there and within the budgets.
    fn period_with(&mut self, mut locations: Vec<FaultLocation>, count: usize) -> PeriodPlan {
        let kind = if self.rng.random_ratio(1, 3) { ValueKind::Changed } else { ValueKind::Any };
        let mut plan = self.faultless(kind);
        let (mut allowance, mut simulated) = (self.budgets.allowance(), self.simulated(&plan));
        while plan.faults.len() < count {
            let is_free =
                |location: FaultLocation| !plan.locations().any(|other| other.overlaps(location));
            let next = locations
                .iter()
                .position(|&s| simulated.offers(s) && is_free(s) && allowance.spend(s));
            let Some(place) = next else { break };
            let fault = self.fault_at(locations.remove(place), kind, &plan.faults);
            plan.faults.push(fault);
            simulated = self.simulated(&plan);
        }
        // A later choice may have done away with the frame of an earlier one.
        let fired =
            plan.faults.iter().filter(|&&fault| self.simulator.fires(fault, &plan, &simulated));
        PeriodPlan { faults: fired.copied().collect(), ..plan }
    }

    /// The bus is prompt in a period of [`ValueKind::Changed`], and otherwise takes its time.
    fn faultless(&mut self, kind: ValueKind) -> PeriodPlan {
        let (mut plan, rng) = (self.last.clone(), &mut self.rng);
        for (&input, value) in &mut plan.inputs {
            *value = self.picker.input(self.model[input].ty, *value, kind, rng);
        }
        for &(send, to, wcmtt) in self.routes.iter().filter(|_| kind != ValueKind::Changed) {
            let takes = match rng.random_range(0..3u32) {
                0 => continue,
                1 => wcmtt,
                _ => Time::from_micros(rng.random_range(0..=wcmtt.nanos() / 1000)),
            };
            plan.delays.push(Delay { send, to, takes, twice: rng.random_ratio(1, REPEAT_ONE_IN) });
        }
        plan
    }

    fn fault_at(
        &mut self,
        location: FaultLocation,
        kind: ValueKind,
        others: &[Injection],
    ) -> Injection {
        let wrong = location.value_type(self.model).map(|ty| {
            // Two wrong values that agree are what defeats a vote.
            let peer =
                others.iter().find(|other| other.location.value_type(self.model) == Some(ty));
            match peer.and_then(|peer| peer.wrong) {
                Some(same) if self.rng.random_ratio(1, 2) => same,
                _ if kind != ValueKind::Changed && self.rng.random_ratio(1, 2) => {
                    WrongValue::Value(self.picker.boundary(ty, &mut self.rng))
                }
                _ => WrongValue::Flip(values::flip(ty, &mut self.rng)),
            }
        });
        Injection { location, wrong }
    }

    fn simulated(&self, plan: &PeriodPlan) -> SimulatedPeriod {
        self.simulator.period(&self.state, plan)
    }
}
