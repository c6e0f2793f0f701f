//! Plays a counterexample on plain integers, and believes it only if it keeps every rule of a
//! period and breaks a goal. Nothing symbolic is involved.

use std::collections::BTreeMap;

use holdfast_model::wire::MadeCall;
use holdfast_model::{ActionId, ClosedModel, Execution, Harm, History, Operand, Role, Spending};

use super::events::{Event, Trace, TracePeriod};
use super::past::past_values;
use crate::limits::Stop;
use crate::logic::Table;
use crate::period::{Counterexample, EventGraph, Scenario};

/// `graph` must be that of `model`.
pub(crate) fn replay(
    model: &ClosedModel,
    graph: &EventGraph,
    counterexample: &Counterexample,
) -> Result<Trace, Stop> {
    let refuse = |why| Stop::Bug(format!("a counterexample does not replay: {why}"));
    let mut machine = Machine {
        model,
        graph,
        functions: &counterexample.functions,
        values: model.variables.iter().map(|var| var.init).collect(),
        valid: Vec::new(),
        in_flight: BTreeMap::new(),
        events: Vec::new(),
        budgets: model.faults.iter().map(Spending::new).collect(),
    };
    let (mut history, mut histories) = (History::at_boot(model), Vec::new());
    let (mut periods, mut goals_met) = (Vec::new(), Vec::new());
    for (number, scenario) in (0..).zip(&counterexample.periods) {
        periods.push(machine.period(number, scenario).map_err(refuse)?);
        goals_met = history.end_period(model, &|operand| Some(machine.read(operand)));
        histories.push(history.clone());
    }
    let goal = goals_met.iter().position(|&is_met| is_met == Some(false));
    let goal = goal.ok_or_else(|| refuse("every goal is met"))?;
    let expr = &model.goals[goal].expr;
    let goal_values = expr.operands().into_iter().map(|o| (o, machine.read(o))).collect();
    Ok(Trace { periods, goal, goal_values, pasts: past_values(model, expr, &histories) })
}

struct Machine<'a> {
    model: &'a ClosedModel,
    graph: &'a EventGraph<'a>,
    functions: &'a Table,
    values: Vec<i64>,
    valid: Vec<bool>,
    /// The payload of each delivery that is under way.
    in_flight: BTreeMap<usize, i64>,
    events: Vec<Event>,
    /// By fault.
    budgets: Vec<Spending>,
}

impl Machine<'_> {
    fn read(&self, operand: Operand) -> i64 {
        match operand {
            Operand::Value(var) => self.values[var.0],
            Operand::Valid(var) => self.valid[var.0].into(),
        }
    }

    /// `number` counts from 0.
    fn period(&mut self, number: u64, scenario: &Scenario) -> Result<TracePeriod, &'static str> {
        let (model, graph) = (self.model, self.graph);
        for (index, budget) in self.budgets.iter_mut().enumerate() {
            let spent = scenario.strikes.iter().filter(|s| graph.sites[s.0].fault == index).count();
            if spent > budget.left() {
                return Err("a fault exceeds its budget");
            }
            budget.end_period(spent);
        }
        if model.broken_assume(|input| scenario.inputs[input.0]).is_some() {
            return Err("the inputs break an `assume`");
        }
        let inputs = model.var_ids().filter(|&var| model[var].role == Role::Input);
        let inputs = Vec::from_iter(inputs.map(|var| (var, scenario.inputs[var.0])));
        inputs.iter().for_each(|&(var, value)| self.values[var.0] = value);
        self.valid = vec![false; self.values.len()];

        let mut waiting = Vec::from_iter(model.process_ids().map(|p| model.actions_of(p)));
        // Of the actions so far, the one released last: if any is too early, it is.
        let mut latest: Option<ActionId> = None;
        for &event in &scenario.events {
            if let Some(delivery) = graph.delivery_at(event) {
                self.deliver(delivery, latest)?;
                continue;
            }
            let action = graph.action_id(event);
            if waiting[action.process.0].next() != Some(action)
                || latest.is_some_and(|earlier| model.precedes(action, earlier))
            {
                return Err("an action runs out of order");
            }
            latest =
                latest.into_iter().chain([action]).max_by_key(|&a| model.action(a).window.release);
            if model.action(action).rate.is_due(number) {
                self.act(event, scenario);
            }
        }
        if !self.in_flight.is_empty() || waiting.iter_mut().any(|rest| rest.next().is_some()) {
            return Err("the period ends with something left to do");
        }
        Ok(TracePeriod { inputs, events: std::mem::take(&mut self.events) })
    }

    fn deliver(&mut self, delivery: usize, latest: Option<ActionId>) -> Result<(), &'static str> {
        let graph = self.graph;
        let Some(value) = self.in_flight.remove(&delivery) else { return Ok(()) };
        let (frame, destination) =
            (graph.frame_of(delivery), graph.deliveries[delivery].destination);
        let send = graph.action_id(frame.job);
        if latest.is_some_and(|action| self.model.delivery_precedes(send, action)) {
            return Err("a frame arrives too late");
        }
        if graph.queued_before(delivery).any(|ahead| self.in_flight.contains_key(&ahead)) {
            return Err("a frame overtakes another of its message");
        }
        (self.values[destination.0], self.valid[destination.0]) = (value, true);
        self.events.push(Event::Delivered { send, message: frame.message, destination, value });
        Ok(())
    }

    fn act(&mut self, job: usize, scenario: &Scenario) {
        let (model, action) = (self.model, self.graph.action_id(job));
        let statement = &model.action(action).statement;
        let operands = statement.operands().into_iter();
        let mut seen = BTreeMap::from_iter(operands.map(|operand| (operand, self.read(operand))));
        for (fault, harm, value) in self.strikes(scenario, job, None) {
            match harm {
                Harm::WrongInput(input) => seen.insert(Operand::Value(input), value),
                Harm::Loss | Harm::LossAt(_) | Harm::Corruption => unreachable!("it needs a frame"),
                holdfast_model::Harm::Silence | holdfast_model::Harm::Forgery => todo!(),
            };
            self.events.push(Event::Fault { fault, action, harm, value: Some(value) });
        }
        let read = |operand| seen.get(&operand).copied().unwrap_or_else(|| self.read(operand));
        let mut calls = Vec::new();
        let did = statement.run(model, &read, &mut |function, arguments| {
            let result = self.functions.get(&(function, arguments.to_vec())).copied().unwrap_or(0);
            calls.push(MadeCall { function, arguments: arguments.to_vec(), result });
            result
        });
        self.events.push(Event::Ran { action, read: seen.into_iter().collect(), calls, did });
        match did {
            Execution::Assigned(var, value) => self.values[var.0] = value,
            Execution::Sent(message, payload) => {
                self.transmit(self.graph.frame_sent(job, message), payload, scenario);
            }
            Execution::GuardWasFalse | Execution::Nothing => {}
        }
    }

    /// A fault that changes nothing, such as the corruption of a lost frame, gets no event.
    fn transmit(&mut self, frame: usize, payload: i64, scenario: &Scenario) {
        let (graph, job) = (self.graph, self.graph.frames[frame].job);
        let mut arrivals =
            Vec::from_iter(graph.frames[frame].deliveries.clone().map(|d| (d, payload)));
        for (fault, harm, value) in self.strikes(scenario, job, Some(frame)) {
            let harmed = Vec::from_iter(arrivals.iter().filter_map(|&(delivery, carried)| {
                Some((delivery, harm.arrival(graph.receiver_of(delivery), carried, value)?))
            }));
            if harmed != arrivals {
                let action = graph.action_id(job);
                let ty = harm.value_type(self.model, &self.model.action(action).statement);
                self.events.push(Event::Fault { fault, action, harm, value: ty.map(|_| value) });
                arrivals = harmed;
            }
        }
        self.in_flight.extend(arrivals);
    }

    /// Each fault that strikes `frame` of `job`, or with `None` the job itself, with its harm and
    /// its wrong value.
    fn strikes(
        &self,
        scenario: &Scenario,
        job: usize,
        frame: Option<usize>,
    ) -> Vec<(usize, Harm, i64)> {
        let graph = self.graph;
        let strikes =
            scenario.strikes.iter().filter(|(site, _)| graph.jobs[job].sites.contains(site));
        (strikes.map(|&(site, value)| (&graph.sites[site], value)))
            .filter(|(site, _)| site.frame == frame)
            .map(|(site, value)| (site.fault, site.harm, value))
            .collect()
    }
}
