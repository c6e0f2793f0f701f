//! Searches for when the deliveries to one process took effect.
//!
//! A delivery matters only to the actions that use its destination, so it is considered only just
//! before one of those, or at the end. Where the windows leave no choice, this is a plain run of
//! the process. Otherwise the orders that are nearest to the times seen on the bus are tried first.

use std::cell::Cell;
use std::collections::{BTreeMap, HashSet};

use holdfast_model::{ActionId, Expr, MessageId, Operand, ProcessId, Time, VarId};

use super::execute::execute;
use super::mismatch::Mismatch;
use super::schedule::{Schedule, Step};
use crate::period::Period;
use crate::state::State;

/// This is spent on each branch in each period that has a race.
const TRIES_TO_AVOID: u32 = 200;

/// A frame that reached the process.
#[derive(Clone, Copy, Debug)]
pub(super) struct Arrival {
    pub send: ActionId,
    pub destination: VarId,
    /// It precedes every action released from then on.
    pub bound: Time,
    pub message: MessageId,
    pub value: i64,
    /// About when it came. This decides only what is tried first.
    likely_at: Time,
}

/// The arrivals in the order in which they took effect, each with how many actions had run.
pub(super) type DeliveryOrder = Vec<(Arrival, usize)>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Extent {
    First,
    All,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Position {
    actions_run: usize,
    delivered: Vec<bool>,
    state: State,
}

#[derive(Clone, Copy, Debug)]
enum Move {
    Deliver(usize),
    /// Run the next action, or end the period if there is none.
    Proceed,
}

#[derive(Clone)]
pub(super) struct OrderSearch<'a> {
    pub schedule: &'a Schedule<'a>,
    pub period: &'a Period,
    pub process: ProcessId,
    steps: &'a [Step],
    end: &'a State,
    /// In the order of the bus.
    arrivals: Vec<Arrival>,
    /// An action, and a condition that must not be true when it runs.
    avoided: Option<(usize, &'a Expr)>,
    /// The first action before which a search has had a choice.
    pub first_race: Cell<usize>,
}

impl<'a> OrderSearch<'a> {
    pub(super) fn new(
        schedule: &'a Schedule<'a>,
        period: &'a Period,
        process: ProcessId,
        end: &'a State,
    ) -> OrderSearch<'a> {
        let model = schedule.model;
        let reached = period.frames.iter().filter(|frame| frame.delivered_to.contains(&process));
        let arrivals = reached.filter_map(|frame| {
            let decoded = frame.decoded?;
            let came = frame.arrivals.iter().find(|&&(to, _)| to == process);
            let seen_at = came
                .zip(period.starts[process.0])
                .map(|(&(_, at), start)| at.saturating_sub(start));
            let guess =
                || schedule.step(decoded.send).likely_at + model.frame_time(decoded.message);
            Some(Arrival {
                send: decoded.send,
                destination: model.destination(decoded.message, process)?,
                bound: model.arrival_bound(decoded.send)?,
                message: decoded.message,
                value: frame.corrupted_to.unwrap_or(decoded.payload),
                likely_at: seen_at.map_or_else(guess, Time::from),
            })
        });
        let steps = schedule.steps_of(process, &period.outages);
        let (arrivals, first_race) = (arrivals.collect(), Cell::new(usize::MAX));
        OrderSearch { schedule, period, process, steps, end, arrivals, avoided: None, first_race }
    }

    /// False only if `condition` is true at `action` in every order that explains the process.
    pub(super) fn may_avoid(&self, start: &State, action: usize, condition: &Expr) -> bool {
        let search = OrderSearch { avoided: Some((action, condition)), ..self.clone() };
        let mut tries = TRIES_TO_AVOID;
        matches!(
            search.orders(start, Extent::First, &mut tries),
            Ok(_) | Err(Mismatch::TooManyOrders)
        )
    }

    /// At least one order, or else what is wrong with the likeliest order.
    pub(super) fn orders(
        &self,
        start: &State,
        extent: Extent,
        tries: &mut u32,
    ) -> Result<Vec<DeliveryOrder>, Mismatch> {
        let delivered = vec![false; self.arrivals.len()];
        let start = Position { actions_run: 0, delivered, state: start.clone() };
        // By how far the times would have to be out in all, and then the latest first.
        let mut untried =
            BTreeMap::from([((Time::ZERO, *tries), (start, DeliveryOrder::new(), None))]);
        let (mut orders, mut mismatch, mut seen) = (Vec::new(), None, HashSet::new());

        'paths: while let Some(((error, _), (mut position, mut order, mut chosen))) =
            untried.pop_first()
        {
            while position.actions_run <= self.steps.len() {
                let next = match chosen.take() {
                    Some(next) => next,
                    None => {
                        let moves = self.moves(&position);
                        // Another way to the same position is news only if every order is wanted.
                        if moves.len() > 1
                            && extent == Extent::First
                            && !seen.insert(position.clone())
                        {
                            continue 'paths;
                        }
                        if moves.len() > 1 {
                            self.first_race.update(|first| first.min(position.actions_run));
                        }
                        let (soonest, likeliest) = moves[0];
                        for &(time, other) in &moves[1..] {
                            *tries = tries.checked_sub(1).ok_or(Mismatch::TooManyOrders)?;
                            let path = (position.clone(), order.clone(), Some(other));
                            untried.insert((error + (time - soonest), *tries), path);
                        }
                        likeliest
                    }
                };
                if let Err(flaw) = self.make(next, &mut position, &mut order) {
                    mismatch.get_or_insert(flaw);
                    continue 'paths;
                }
            }
            orders.push(order);
            if extent == Extent::First {
                break;
            }
        }
        mismatch.filter(|_| orders.is_empty()).map_or(Ok(orders), Err)
    }

    /// What can come next, in order of its likely time. There is always something.
    fn moves(&self, position: &Position) -> Vec<(Time, Move)> {
        let next = self.steps.get(position.actions_run);
        let pending = || self.arrivals.iter().enumerate().filter(|&(i, _)| !position.delivered[i]);
        let matters = |a: &Arrival| next.is_none_or(|step| step.contested.contains(&a.destination));
        let is_due = |a: &Arrival| next.is_none_or(|step| a.bound <= step.not_before);
        let overdue = pending().find(|(_, arrival)| matters(arrival) && is_due(arrival));

        let can_come = |&(index, arrival): &(usize, &Arrival)| {
            let sent_from = self.schedule.step(arrival.send).not_before;
            overdue.map_or(matters(arrival), |(_, due)| due.destination == arrival.destination)
                && next.is_none_or(|step| sent_from < step.before)
                && !pending()
                    .any(|(other, ahead)| other < index && ahead.message == arrival.message)
        };
        let deliveries = pending().filter(can_come).map(|(i, a)| (a.likely_at, Move::Deliver(i)));
        let proceed = (next.map_or(Time::ZERO, |step| step.likely_at), Move::Proceed);
        let mut moves = Vec::from_iter(deliveries.chain(overdue.is_none().then_some(proceed)));
        moves.sort_by_key(|&(time, _)| time);
        moves
    }

    fn make(
        &self,
        next: Move,
        position: &mut Position,
        order: &mut DeliveryOrder,
    ) -> Result<(), Mismatch> {
        let (model, Position { actions_run, delivered, state }) = (self.schedule.model, position);
        if let Move::Deliver(index) = next {
            let arrival = self.arrivals[index];
            state.deliver(model, arrival.message, arrival.destination, arrival.value);
            delivered[index] = true;
            order.push((arrival, *actions_run));
            return Ok(());
        }
        let action = ActionId { process: self.process, index: *actions_run };
        *actions_run += 1;
        let Some(step) = self.steps.get(action.index) else {
            // Nothing says which frames reached a board before it stopped.
            let outages = &self.period.outages;
            let is_known = |operand: &&Operand| {
                !outages.ends_down(self.process)
                    || !(outages.is_down(self.process) || model.is_destination(operand.var()))
            };
            let reported = self.schedule.layouts[self.process.0].iter();
            return reported.filter(is_known).try_for_each(|&operand| self.compare(operand, state));
        };
        let mut not_made = None;
        let mut result = |function, arguments: &[i64]| {
            let mut made = self.period.calls[self.process.0].iter();
            let call = made.find(|call| call.function == function && call.arguments == arguments);
            if call.is_none() {
                not_made.get_or_insert(Mismatch::Call {
                    action,
                    function,
                    arguments: arguments.to_vec(),
                });
            }
            call.map_or(0, |call| call.result)
        };
        if let Some((_, condition)) = self.avoided.filter(|&(index, _)| index == action.index) {
            let read = |operand| state.read_in(model, &self.period.plan, action, operand);
            if condition.eval_calling(&read, &mut result) != 0 {
                return Err(Mismatch::Causality);
            }
        }
        let expected = execute(model, action, self.period, state, result);
        not_made.map_or(Ok(()), Err)?;
        let seen = self.period.frame_of(action).map(|decoded| decoded.payload);
        if seen != expected && !(seen.is_none() && self.period.may_miss_frame(model, action)) {
            return Err(Mismatch::Frame { send: action, seen, expected });
        }
        step.settles.map_or(Ok(()), |var| self.compare(Operand::Value(var), state))
    }

    fn compare(&self, operand: Operand, state: &State) -> Result<(), Mismatch> {
        let (seen, expected) = (self.end.read(operand), state.read(operand));
        if seen == expected { Ok(()) } else { Err(Mismatch::Value { operand, seen, expected }) }
    }
}
