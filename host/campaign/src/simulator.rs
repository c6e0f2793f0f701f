//! Predicts what correct firmware does with a plan, by running the model on the host in the order
//! that boards take when nothing delays them. Plans are made from this, but no verdict ever is.
//!
//! ```text
//! plan         A.sensor = 7, and the first frame of m is lost
//! prediction   A sends m, B sends its request, A sends m again; B.out = 7
//! ```

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use holdfast_model::{ActionId, ClosedModel, FunctionId, MessageId, ProcessId, Time, VarId};

use crate::location::{FaultLocation, Harm};
use crate::period_plan::{Injection, PeriodPlan};
use crate::state::State;

/// About what a generated action takes, which is far less than any `wcet`.
const ACTION_NANOS: i64 = 20_000;

#[derive(Clone, Debug)]
pub(crate) struct Simulator<'a> {
    model: &'a ClosedModel,
    /// By process and action, nanoseconds from the start of the period on the master's clock.
    starts: Vec<Vec<i64>>,
    order: Vec<ActionId>,
    /// By message.
    frame_nanos: Vec<i64>,
}

/// How one period goes.
pub(crate) struct SimulatedPeriod {
    /// The frames that are sent, with their values, in order of `ActionId`.
    sent: Vec<(ActionId, i64)>,
    pub end: State,
}

struct InFlight {
    arrival: i64,
    message: MessageId,
    destination: VarId,
    value: i64,
}

pub(crate) fn nanos(time: Time) -> i64 {
    time.nanos().cast_signed()
}

/// Only the boards can run the user's functions. These stand in for them, and are as pure.
fn made_up_result(function: FunctionId, arguments: &[i64]) -> i64 {
    let hash = BuildHasherDefault::<DefaultHasher>::default().hash_one((function, arguments));
    // A `bool` takes anything but 0 for true, and a guard should be seen both ways.
    if hash % 4 == 0 { 0 } else { (hash >> 2).cast_signed() }
}

impl<'a> Simulator<'a> {
    /// `offsets` says, by process, how many microseconds late its clock is. It may be empty.
    pub(crate) fn new(model: &'a ClosedModel, offsets: &[i64]) -> Simulator<'a> {
        let starts_of = |process: ProcessId| {
            let offset = offsets.get(process.0).map_or(0, |micros| micros * 1000);
            let start = |free: &mut i64, id| {
                *free = ACTION_NANOS + nanos(model.action(id).window.release).max(*free);
                Some(*free + offset)
            };
            model.actions_of(process).scan(0, start).collect()
        };
        let starts: Vec<Vec<i64>> = model.process_ids().map(starts_of).collect();
        let mut order: Vec<ActionId> = model.action_ids().collect();
        order.sort_by_key(|id| starts[id.process.0][id.index]);
        let frame_nanos = model.message_ids().map(|m| nanos(model.frame_time(m))).collect();
        Simulator { model, starts, order, frame_nanos }
    }

    pub(crate) fn start_of(&self, action: ActionId) -> i64 {
        self.starts[action.process.0][action.index]
    }

    pub(crate) fn period(&self, from: &State, plan: &PeriodPlan) -> SimulatedPeriod {
        let model = self.model;
        let (mut state, mut sent) = (from.clone(), Vec::new());
        let mut in_flight: Vec<InFlight> = Vec::new();
        let mut bus_free = vec![i64::MIN; model.networks.len()];
        state.begin_period(plan);
        for &action in &self.order {
            let now = self.start_of(action);
            let arrived = in_flight.partition_point(|frame| frame.arrival <= now);
            in_flight.drain(..arrived).for_each(|f| state.deliver(f.destination, f.value));
            let message = model.action(action).statement.sends();
            if let Some((value, message)) =
                state.run(model, action, plan, made_up_result).zip(message)
            {
                let free = &mut bus_free[model[message].network.0];
                *free = now.max(*free) + self.frame_nanos[message.0];
                sent.push((action, value));
                self.transmit(plan, (action, message, value), *free, &mut in_flight);
            }
        }
        in_flight.into_iter().for_each(|frame| state.deliver(frame.destination, frame.value));
        sent.sort_unstable();
        SimulatedPeriod { sent, end: state }
    }

    /// Keeps `in_flight` in order of arrival.
    fn transmit(
        &self,
        plan: &PeriodPlan,
        (send, message, value): (ActionId, MessageId, i64),
        ends: i64,
        in_flight: &mut Vec<InFlight>,
    ) {
        let model = self.model;
        let replace = |fault: Injection| fault.replace(model.payload_type(message), value);
        let value = plan.fault_at(send, Harm::Corruption).map_or(value, replace);
        for &destination in &model[message].destinations {
            let to = model[destination].process;
            if plan.fault_at(send, Harm::Loss).or(plan.fault_at(send, Harm::LossAt(to))).is_some() {
                continue;
            }
            let held = plan.delay(send, to).map(|delay| self.start_of(send) + nanos(delay.takes));
            let ahead =
                in_flight.iter().filter(|f| f.message == message && f.destination == destination);
            let arrival = ahead.map(|frame| frame.arrival).chain(held).fold(ends, i64::max);
            let place = in_flight.partition_point(|frame| frame.arrival <= arrival);
            in_flight.insert(place, InFlight { arrival, message, destination, value });
        }
    }

    /// Whether `strike` would do anything in the period that `plan` led to.
    pub(crate) fn fires(
        &self,
        fault: Injection,
        plan: &PeriodPlan,
        simulated: &SimulatedPeriod,
    ) -> bool {
        let healthy = match fault.location.harm {
            Harm::WrongInput(input) => Some(plan.inputs[&input]),
            _ => simulated.sent_by(fault.location.action),
        };
        let ty = fault.location.value_type(self.model);
        healthy.is_some_and(|value| ty.is_none_or(|ty| fault.replace(ty, value) != value))
    }

    /// Whether some period of a run from boot ends with a goal false.
    pub(crate) fn breaks_a_goal(&self, plans: &[PeriodPlan]) -> bool {
        let mut state = State::at_boot(self.model);
        plans.iter().any(|plan| {
            state = self.period(&state, plan).end;
            !state.meets_goals(self.model)
        })
    }
}

impl SimulatedPeriod {
    fn sent_by(&self, action: ActionId) -> Option<i64> {
        let place = self.sent.binary_search_by_key(&action, |&(id, _)| id).ok()?;
        Some(self.sent[place].1)
    }

    /// Whether there is anything at `location` to strike.
    pub(crate) fn offers(&self, location: FaultLocation) -> bool {
        matches!(location.harm, Harm::WrongInput(_)) || self.sent_by(location.action).is_some()
    }
}
