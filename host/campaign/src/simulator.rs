//! Predicts what correct firmware does with a plan, by running the model on the host in the order
//! that boards take when nothing delays them. Plans are made from this, but no verdict ever is.
//!
//! ```text
//! plan         A.sensor = 7, and the first frame of m is lost
//! prediction   A sends m, B sends its request, A sends m again; B.out = 7
//! ```

use std::collections::{BTreeMap, BTreeSet};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use holdfast_model::{
    ActionId, ClosedModel, Execution, Expr, FaultKind, FunctionId, Harm, Health, History,
    MessageId, Operand, PeriodEnd, ProcessId, Time, VarId,
};

use crate::input_frame::{FrameId, InputFrame};
use crate::location::{FaultLocation, message_of};
use crate::outages::Outages;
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
    /// By message, the first variable that it writes in each receiver.
    destinations: Vec<Vec<VarId>>,
    pub input_frames: Vec<InputFrame>,
}

/// Where a simulated run stands between two periods.
#[derive(Clone, Debug)]
pub(crate) struct Snapshot {
    /// The number of the period that comes next, from 0.
    pub period: u32,
    pub end: SystemState,
    history: History,
    /// For an input frame that has come, the first period that it can come for again.
    frames_due: BTreeMap<FrameId, u32>,
}

/// What a goal sees at the end of a period.
#[derive(Clone, Debug)]
pub(crate) struct SystemState {
    state: State,
    /// Each with what stopped it.
    pub down: BTreeMap<ProcessId, FaultKind>,
    byzantine: BTreeSet<ProcessId>,
}

/// How one period goes.
pub(crate) struct SimulatedPeriod<'a> {
    model: &'a ClosedModel,
    number: u32,
    outages: Outages,
    /// In order of `ActionId`.
    sent: Vec<SentFrame>,
    pub end: State,
}

#[derive(Clone, Copy)]
struct SentFrame {
    send: ActionId,
    /// The payload of a healthy process, and the one that really goes out. Either may be missing.
    honest: Option<i64>,
    payload: Option<i64>,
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
        let destinations = |m| model.receivers(m).filter_map(|p| model.destination(m, p)).collect();
        let destinations = model.message_ids().map(destinations).collect();
        let input_frames = InputFrame::all(model);
        Simulator { model, starts, order, frame_nanos, destinations, input_frames }
    }

    pub(crate) fn start_of(&self, action: ActionId) -> i64 {
        self.starts[action.process.0][action.index]
    }

    /// `from` has been through the restart and the returns of `plan`, if it has any.
    pub(crate) fn period(&self, from: &Snapshot, plan: &PeriodPlan) -> SimulatedPeriod<'a> {
        let (model, number) = (self.model, from.period);
        let outages = Outages::new(from.end.down.keys().copied(), plan);
        let (mut state, mut sent) = (self.start_of_period(from, plan), Vec::new());
        let mut in_flight: Vec<InFlight> = Vec::new();
        let mut bus_free = vec![i64::MIN; model.networks.len()];
        let runs =
            |&&id: &&ActionId| model.action(id).rate.is_due(number.into()) && outages.reaches(id);
        let deliver = |state: &mut State, frame: InFlight| {
            state.deliver(model, frame.message, frame.destination, frame.value);
        };
        for &action in self.order.iter().filter(runs) {
            let now = self.start_of(action);
            let arrived = in_flight.partition_point(|frame| frame.arrival <= now);
            in_flight.drain(..arrived).for_each(|frame| deliver(&mut state, frame));
            let read = |operand| state.read_in(model, plan, action, operand);
            let honest = match model.action(action).statement.run(model, &read, &mut made_up_result)
            {
                Execution::Assigned(var, value) => {
                    state.write(Operand::Value(var), value);
                    None
                }
                Execution::Sent(_, payload) => Some(payload),
                Execution::GuardWasFalse | Execution::Nothing => None,
            };
            let Some(message) = message_of(model, action) else { continue };
            let payload = plan.sent(model, action, honest);
            sent.push(SentFrame { send: action, honest, payload });
            if let Some(payload) = payload {
                let free = &mut bus_free[model[message].network.0];
                *free = now.max(*free) + self.frame_nanos[message.0];
                self.transmit(plan, (action, message, payload), *free, &mut in_flight);
            }
        }
        in_flight.into_iter().for_each(|frame| deliver(&mut state, frame));
        outages.processes().for_each(|process| state.reset(model, process));
        sent.sort_unstable_by_key(|frame| frame.send);
        SimulatedPeriod { model, number, outages, sent, end: state }
    }

    fn start_of_period(&self, from: &Snapshot, plan: &PeriodPlan) -> State {
        let mut state = from.end.state.clone();
        state.begin_period(plan);
        for frame in &self.input_frames {
            for &(input, _) in &frame.inputs {
                let value = Operand::Value(input);
                match from.gets(frame.id, plan) {
                    true => state.write(Operand::Valid(input), 1),
                    false => state.write(value, from.end.state.read(value)),
                }
            }
        }
        state
    }

    /// Moves `run` past a period, and says whether the goals are met at its end.
    pub(crate) fn advance(&self, run: &mut Snapshot, plan: &PeriodPlan) -> bool {
        let model = self.model;
        run.prepare_for(model, plan);
        run.end.state = self.period(run, plan).end;
        for frame in &self.input_frames {
            if run.gets(frame.id, plan) {
                run.frames_due.insert(frame.id, run.period.saturating_add(frame.every));
            }
        }
        for (point, kind) in plan.stops() {
            run.end.down.entry(point.process).or_insert(kind);
        }
        let faulty = plan.locations().filter_map(FaultLocation::faulty_process);
        run.end.byzantine = faulty.filter(|&p| plan.is_byzantine(model, run.period, p)).collect();
        run.period += 1;
        !run.history.end_period(model, &run.end).contains(&Some(false))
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
        for &destination in &self.destinations[message.0] {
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
        let (down, byzantine) = Default::default();
        Snapshot {
            period: 0,
            end: SystemState { state: State::at_boot(model), down, byzantine },
            history: History::at_boot(model),
            frames_due: BTreeMap::new(),
        }
    }

    /// Does what comes before the period of `plan`: its restart and its returns.
    pub(crate) fn prepare_for(&mut self, model: &ClosedModel, plan: &PeriodPlan) {
        if plan.restart {
            *self = Snapshot::at_boot(model);
        }
        self.end.down.retain(|process, _| !plan.returns.contains(process));
    }

    /// Whether an input frame comes in time for the next period, which has this `plan`.
    pub(crate) fn gets(&self, frame: FrameId, plan: &PeriodPlan) -> bool {
        !plan.withheld.contains(&frame)
            && self.frames_due.get(&frame).is_none_or(|&due| due <= self.period)
    }

    /// Whether a part of a goal was true at the end of the last period.
    pub(crate) fn is_true(&self, model: &ClosedModel, expr: &Expr) -> bool {
        self.history.is_true(model, expr, &self.end) == Some(true)
    }
}

impl PeriodEnd for SystemState {
    fn read(&self, operand: Operand) -> Option<i64> {
        Some(self.state.read(operand))
    }

    fn health(&self, process: ProcessId) -> Option<Health> {
        Some(match (self.down.contains_key(&process), self.byzantine.contains(&process)) {
            (true, _) => Health::Down,
            (false, true) => Health::Byzantine,
            (false, false) => Health::Healthy,
        })
    }
}

impl SimulatedPeriod<'_> {
    /// The actions whose own code sends a frame.
    pub(crate) fn sends(&self) -> impl Iterator<Item = ActionId> {
        self.sent.iter().filter(|frame| frame.honest.is_some()).map(|frame| frame.send)
    }

    /// Whether there is anything at `location` to strike.
    pub(crate) fn offers(&self, location: FaultLocation) -> bool {
        let (model, outages) = (self.model, &self.outages);
        let is_sent = |send| self.frame(send).is_some_and(|frame| frame.payload.is_some());
        match location {
            FaultLocation::Action { action, harm } => match harm {
                Harm::Loss | Harm::Corruption => is_sent(action),
                Harm::LossAt(to) => is_sent(action) && outages.is_up_for(model, to, action),
                Harm::WrongInput(_) => {
                    location.is_due(model, self.number) && outages.reaches(action)
                }
                Harm::Silence => self.frame(action).is_some_and(|frame| frame.honest.is_some()),
                Harm::Forgery => self.frame(action).is_some(),
            },
            FaultLocation::Stop { point, .. } => !outages.is_down(point.process),
            FaultLocation::Queued { send, kind } => {
                let loses = |(point, other)| other == kind && model.may_be_queued(send, point);
                outages.stop_of(send.process).is_some_and(loses) && is_sent(send)
            }
            FaultLocation::Unhealthy(process) => !outages.ends_down(process),
        }
    }

    /// Whether `fault` does anything in this period.
    pub(crate) fn fires(&self, fault: Injection) -> bool {
        let changes = |value| fault.replace(self.model, value) != value;
        self.offers(fault.location) && self.replaced_at(fault.location).is_none_or(changes)
    }

    /// The value that a fault at `location` would replace, if there is one.
    fn replaced_at(&self, location: FaultLocation) -> Option<i64> {
        let FaultLocation::Action { action, harm } = location else { return None };
        match harm {
            Harm::Loss | Harm::LossAt(_) | Harm::Silence => None,
            Harm::Corruption => self.frame(action)?.payload,
            Harm::Forgery => self.frame(action)?.honest,
            Harm::WrongInput(input) => Some(self.end.read(Operand::Value(input))),
        }
    }

    /// `None` unless `send` runs, and there is a receiver for its frame.
    fn frame(&self, send: ActionId) -> Option<SentFrame> {
        let place = self.sent.binary_search_by_key(&send, |frame| frame.send).ok()?;
        self.outages.has_receiver(self.model, send).then_some(self.sent[place])
    }
}
