//! Predicts what correct firmware does with a plan, by running the model on the host in the order
//! that boards take when nothing delays them. Plans are made from this, but no verdict ever is.
//!
//! ```text
//! plan         A.sensor = 7, and the first frame of m is lost
//! prediction   A sends m, B sends its request, A sends m again; B.out = 7
//! ```

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use holdfast_model::{
    ActionId, ClosedModel, Execution, Expr, FunctionId, Harm, History, MessageId, Operand,
    ProcessId, Time, VarId,
};

use crate::location::FaultLocation;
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

/// Where a simulated run stands between two periods.
#[derive(Clone, Debug)]
pub(crate) struct Snapshot {
    /// The number of the period that comes next, from 0.
    pub period: u32,
    state: State,
    history: History,
}

/// How one period goes.
pub(crate) struct SimulatedPeriod<'a> {
    model: &'a ClosedModel,
    number: u32,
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

    pub(crate) fn period(&self, from: &Snapshot, plan: &PeriodPlan) -> SimulatedPeriod<'a> {
        let (model, number) = (self.model, from.period);
        let (mut state, mut sent) = (from.state.clone(), Vec::new());
        let mut in_flight: Vec<InFlight> = Vec::new();
        let mut bus_free = vec![i64::MIN; model.networks.len()];
        state.begin_period(plan);
        for &action in self.order.iter().filter(|&&id| model.action(id).rate.is_due(number.into()))
        {
            let now = self.start_of(action);
            let arrived = in_flight.partition_point(|frame| frame.arrival <= now);
            in_flight.drain(..arrived).for_each(|f| state.deliver(f.destination, f.value));
            let read = |operand: Operand| {
                plan.misreading(model, action, operand.var()).unwrap_or_else(|| state.read(operand))
            };
            match model.action(action).statement.run(model, &read, &mut made_up_result) {
                Execution::Assigned(var, value) => state.write(Operand::Value(var), value),
                Execution::Sent(message, value) => {
                    let free = &mut bus_free[model[message].network.0];
                    *free = now.max(*free) + self.frame_nanos[message.0];
                    sent.push((action, value));
                    self.transmit(plan, (action, message, value), *free, &mut in_flight);
                }
                Execution::GuardWasFalse | Execution::Nothing => {}
            }
        }
        in_flight.into_iter().for_each(|frame| state.deliver(frame.destination, frame.value));
        sent.sort_unstable();
        SimulatedPeriod { model, number, sent, end: state }
    }

    /// Moves `run` past a period, and says whether the goals are met at its end.
    pub(crate) fn advance(&self, run: &mut Snapshot, plan: &PeriodPlan) -> bool {
        run.state = self.period(run, plan).end;
        run.period += 1;
        let goals = run.history.end_period(self.model, &|operand| Some(run.state.read(operand)));
        !goals.contains(&Some(false))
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
        for &destination in &model[message].signals[0].destinations {
            let to = model[destination].process;
            let Some(value) = plan.arrival(model, send, to, value) else { continue };
            let held = plan.delay(send, to).map(|delay| self.start_of(send) + nanos(delay.takes));
            let ahead =
                in_flight.iter().filter(|f| f.message == message && f.destination == destination);
            let arrival = ahead.map(|frame| frame.arrival).chain(held).fold(ends, i64::max);
            let place = in_flight.partition_point(|frame| frame.arrival <= arrival);
            in_flight.insert(place, InFlight { arrival, message, destination, value });
        }
    }

    /// Whether some period of a run from boot ends with a goal false.
    pub(crate) fn breaks_a_goal(&self, plans: &[PeriodPlan]) -> bool {
        let mut run = Snapshot::at_boot(self.model);
        plans.iter().any(|plan| !self.advance(&mut run, plan))
    }
}

impl Snapshot {
    pub(crate) fn at_boot(model: &ClosedModel) -> Snapshot {
        Snapshot { period: 0, state: State::at_boot(model), history: History::at_boot(model) }
    }

    /// Whether a part of a goal was true at the end of the last period.
    pub(crate) fn is_true(&self, model: &ClosedModel, expr: &Expr) -> bool {
        self.history.is_true(model, expr, &|operand| Some(self.state.read(operand))) == Some(true)
    }
}

impl SimulatedPeriod<'_> {
    /// Whether there is anything at `location` to strike.
    pub(crate) fn offers(&self, location: FaultLocation) -> bool {
        self.value_at(location).is_some()
    }

    /// Whether `fault` does anything in this period.
    pub(crate) fn fires(&self, fault: Injection) -> bool {
        let (healthy, ty) = (self.value_at(fault.location), fault.location.value_type(self.model));
        healthy.is_some_and(|value| ty.is_none_or(|ty| fault.replace(ty, value) != value))
    }

    /// The right value of the frame or the input at `location`, if it is there.
    fn value_at(&self, location: FaultLocation) -> Option<i64> {
        match location.harm {
            Harm::Loss | Harm::LossAt(_) | Harm::Corruption => {
                let place = self.sent.binary_search_by_key(&location.action, |&(id, _)| id).ok()?;
                Some(self.sent[place].1)
            }
            Harm::WrongInput(input) => (location.is_due(self.model, self.number))
                .then(|| self.end.read(Operand::Value(input))),
            holdfast_model::Harm::Silence | holdfast_model::Harm::Forgery => todo!(),
        }
    }
}
