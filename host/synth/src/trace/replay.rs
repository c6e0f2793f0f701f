//! Plays a counterexample on plain integers, and believes it only if it keeps every rule of a
//! period and breaks a goal. Nothing symbolic is involved.

use std::collections::BTreeMap;

use holdfast_model::wire::MadeCall;
use holdfast_model::{ActionId, ClosedModel, Effect, Expr, Operand, Role};

use super::{Deed, Event, Trace, TracePeriod};
use crate::limits::Stop;
use crate::logic::Table;
use crate::period::{Attack, Scenario, Sketch, Strike};

/// `sketch` must be that of `model`.
pub(crate) fn replay(model: &ClosedModel, sketch: &Sketch, attack: &Attack) -> Result<Trace, Stop> {
    let refuse = |why| Stop::Bug(format!("a counterexample does not replay: {why}"));
    let mut machine = Machine {
        model,
        sketch,
        functions: &attack.functions,
        values: model.variables.iter().map(|var| var.init).collect(),
        valid: Vec::new(),
        in_flight: BTreeMap::new(),
        events: Vec::new(),
    };
    let periods = attack.periods.iter().map(|scenario| machine.period(scenario));
    let periods = periods.collect::<Result<_, _>>().map_err(refuse)?;
    let read = |operand| machine.read(operand);
    let goal = model.goals.iter().position(|goal| goal.expr.eval(&read) == 0);
    let goal = goal.ok_or_else(|| refuse("every goal is met"))?;
    let operands = model.goals[goal].expr.operands().into_iter();
    Ok(Trace { periods, goal, goal_values: operands.map(|o| (o, read(o))).collect() })
}

struct Machine<'a> {
    model: &'a ClosedModel,
    sketch: &'a Sketch<'a>,
    functions: &'a Table,
    values: Vec<i64>,
    valid: Vec<bool>,
    /// The payload of each delivery that is under way.
    in_flight: BTreeMap<usize, i64>,
    events: Vec<Event>,
}

impl Machine<'_> {
    fn read(&self, operand: Operand) -> i64 {
        match operand {
            Operand::Value(var) => self.values[var.0],
            Operand::Valid(var) => self.valid[var.0].into(),
        }
    }

    fn period(&mut self, scenario: &Scenario) -> Result<TracePeriod, &'static str> {
        let (model, sketch) = (self.model, self.sketch);
        for (index, fault) in model.faults.iter().enumerate() {
            let strikes = scenario.strikes.iter().filter(|s| sketch.sites[s.0].fault == index);
            if strikes.count() > fault.max_per_period {
                return Err("a fault exceeds its budget");
            }
        }
        let inputs = model.var_ids().filter(|&var| model[var].role == Role::Input);
        let inputs = Vec::from_iter(inputs.map(|var| (var, scenario.inputs[var.0])));
        inputs.iter().for_each(|&(var, value)| self.values[var.0] = value);
        self.valid = vec![false; self.values.len()];

        let mut waiting = Vec::from_iter(model.process_ids().map(|p| model.actions_of(p)));
        // Of the actions so far, the one released last: if any is too early, it is.
        let mut latest: Option<ActionId> = None;
        for &event in &scenario.events {
            if let Some(delivery) = sketch.delivery_at(event) {
                self.deliver(delivery, latest)?;
                continue;
            }
            let action = sketch.action_id(event);
            if waiting[action.process.0].next() != Some(action)
                || latest.is_some_and(|earlier| model.precedes(action, earlier))
            {
                return Err("an action runs out of order");
            }
            latest =
                latest.into_iter().chain([action]).max_by_key(|&a| model.action(a).window.release);
            self.act(event, scenario);
        }
        if !self.in_flight.is_empty() || waiting.iter_mut().any(|rest| rest.next().is_some()) {
            return Err("the period ends with something left to do");
        }
        Ok(TracePeriod { inputs, events: std::mem::take(&mut self.events) })
    }

    fn deliver(&mut self, delivery: usize, latest: Option<ActionId>) -> Result<(), &'static str> {
        let sketch = self.sketch;
        let Some(value) = self.in_flight.remove(&delivery) else { return Ok(()) };
        let (frame, destination) =
            (sketch.frame_of(delivery), sketch.deliveries[delivery].destination);
        let send = sketch.action_id(frame.node);
        if latest.is_some_and(|action| self.model.delivery_precedes(send, action)) {
            return Err("a frame arrives too late");
        }
        if sketch.queued_before(delivery).any(|ahead| self.in_flight.contains_key(&ahead)) {
            return Err("a frame overtakes another of its message");
        }
        (self.values[destination.0], self.valid[destination.0]) = (value, true);
        self.events.push(Event::Delivered { send, message: frame.message, destination, value });
        Ok(())
    }

    fn act(&mut self, node: usize, scenario: &Scenario) {
        let (model, action) = (self.model, self.sketch.action_id(node));
        let statement = &model.action(action).statement;
        let mut seen = BTreeMap::new();
        for operand in statement.operands() {
            let input = operand.var();
            seen.insert(operand, self.read(operand));
            for (fault, value) in self.strikes(scenario, Strike::Misread { node, input }) {
                seen.insert(operand, value);
                self.events.push(Event::InputError { fault, action, input, value });
            }
        }
        let read = |operand| seen[&operand];
        let (functions, mut calls) = (self.functions, Vec::new());
        let mut eval = |expr: &Expr| {
            expr.eval_calling(&read, &mut |function, arguments| {
                let result = functions.get(&(function, arguments.to_vec())).copied().unwrap_or(0);
                calls.push(MadeCall { function, arguments: arguments.to_vec(), result });
                result
            })
        };
        let did = match &statement.effect {
            _ if statement.guard.as_ref().is_some_and(|guard| eval(guard) == 0) => {
                Deed::GuardWasFalse
            }
            Effect::Assign(var, expr) => {
                self.values[var.0] = model[*var].ty.wrap(eval(expr));
                Deed::Wrote(*var, self.values[var.0])
            }
            Effect::Send(m) => Deed::Sent(*m, self.values[model[*m].source.0]),
            Effect::Recv(_) | Effect::Skip => Deed::Nothing,
        };
        self.events.push(Event::Ran { action, read: seen.into_iter().collect(), calls, did });
        if let Deed::Sent(message, payload) = did {
            self.transmit(self.sketch.frame_sent(node, message), payload, scenario);
        }
    }

    fn transmit(&mut self, frame: usize, mut payload: i64, scenario: &Scenario) {
        let sketch = self.sketch;
        let (send, message) =
            (sketch.action_id(sketch.frames[frame].node), sketch.frames[frame].message);
        if let Some(&(fault, _)) = self.strikes(scenario, Strike::Lose { frame }).first() {
            self.events.push(Event::Lost { fault, send, message });
            return;
        }
        for (fault, value) in self.strikes(scenario, Strike::Corrupt { frame }) {
            payload = value;
            self.events.push(Event::Corrupted { fault, send, message, value });
        }
        for delivery in sketch.frames[frame].deliveries.clone() {
            if let Some(&(fault, _)) = self.strikes(scenario, Strike::Miss { delivery }).first() {
                let receiver = sketch.model[sketch.deliveries[delivery].destination].process;
                self.events.push(Event::Missed { fault, send, message, receiver });
            } else {
                self.in_flight.insert(delivery, payload);
            }
        }
    }

    /// Each fault that does `strike`, with its wrong value.
    fn strikes(&self, scenario: &Scenario, strike: Strike) -> Vec<(usize, i64)> {
        let sites = scenario.strikes.iter().map(|&(site, value)| (&self.sketch.sites[site], value));
        sites
            .filter(|(site, _)| site.strike == strike)
            .map(|(site, value)| (site.fault, value))
            .collect()
    }
}
