//! Plays a counterexample on plain integers, and believes it only if it keeps every rule of a
//! period and breaks a goal. Nothing symbolic is involved.

use std::collections::BTreeMap;

use holdfast_model::wire::MadeCall;
use holdfast_model::{
    ActionId, ClosedModel, Execution, Fault, Harm, Health, History, Operand, PeriodEnd, ProcessId,
    ProcessSpending, Role, Spending, TargetKind,
};

use super::events::{Event, Trace, TracePeriod};
use super::failures::{Condition, charged_to};
use super::past::past_values;
use crate::limits::Stop;
use crate::logic::Table;
use crate::period::{Counterexample, EventGraph, Frame, Scenario, Site};

/// `graph` must be that of `model`.
pub(crate) fn replay(
    model: &ClosedModel,
    graph: &EventGraph,
    counterexample: &Counterexample,
) -> Result<Trace, Stop> {
    let mut machine = Machine::at_boot(model, graph, counterexample);
    let (mut history, mut histories) = (History::at_boot(model), Vec::new());
    let (mut periods, mut goals_met) = (Vec::new(), Vec::new());
    for (number, scenario) in (0..).zip(&counterexample.periods) {
        periods.push(machine.period(number, scenario).map_err(refuse)?);
        goals_met = history.end_period(model, &machine);
        histories.push(history.clone());
    }
    let goal = goals_met.iter().position(|&is_met| is_met == Some(false));
    let goal = goal.ok_or_else(|| refuse("every goal is met"))?;
    let expr = &model.goals[goal].expr;
    let goal_values = expr.operands().into_iter().map(|o| (o, machine.value(o))).collect();
    Ok(Trace { periods, goal, goal_values, pasts: past_values(model, expr, &histories) })
}

/// The periods of a run that keeps every rule, and need not break a goal.
pub(crate) fn play(
    model: &ClosedModel,
    graph: &EventGraph,
    run: &Counterexample,
) -> Result<Vec<TracePeriod>, Stop> {
    let mut machine = Machine::at_boot(model, graph, run);
    (0..).zip(&run.periods).map(|(number, at)| machine.period(number, at).map_err(refuse)).collect()
}

fn refuse(why: &str) -> Stop {
    Stop::Bug(format!("a counterexample does not replay: {why}"))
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
    /// By process.
    conditions: Vec<Condition>,
    /// By fault.
    budgets: Vec<Budget>,
}

enum Budget {
    Occurrences(Spending),
    Processes(ProcessSpending),
}

impl Budget {
    fn new(fault: &Fault) -> Budget {
        match fault.kind.strikes() {
            TargetKind::Message | TargetKind::Input => Budget::Occurrences(Spending::new(fault)),
            TargetKind::Process => Budget::Processes(ProcessSpending::new(fault)),
        }
    }
}

impl PeriodEnd for Machine<'_> {
    fn read(&self, operand: Operand) -> Option<i64> {
        Some(self.value(operand))
    }

    fn health(&self, process: ProcessId) -> Option<Health> {
        Some(self.conditions[process.0].health())
    }
}

impl<'a> Machine<'a> {
    fn at_boot(model: &'a ClosedModel, graph: &'a EventGraph, run: &'a Counterexample) -> Self {
        Machine {
            model,
            graph,
            functions: &run.functions,
            values: model.variables.iter().map(|var| var.init).collect(),
            valid: Vec::new(),
            in_flight: BTreeMap::new(),
            events: Vec::new(),
            conditions: vec![Condition::default(); model.processes.len()],
            budgets: model.faults.iter().map(Budget::new).collect(),
        }
    }

    fn value(&self, operand: Operand) -> i64 {
        match operand {
            Operand::Value(var) => self.values[var.0],
            Operand::Valid(var) => self.valid[var.0].into(),
        }
    }

    /// `number` counts from 0.
    fn period(&mut self, number: u64, scenario: &Scenario) -> Result<TracePeriod, &'static str> {
        let (model, graph) = (self.model, self.graph);
        if model.broken_assume(|input| scenario.inputs[input.0]).is_some() {
            return Err("the inputs break an `assume`");
        }
        let inputs = self.begin(scenario);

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
            if model.action(action).rate.is_due(number) && self.is_up(action.process) {
                self.act(event, scenario)?;
            }
            self.come_past(action.process, action.index + 1);
        }
        if !self.in_flight.is_empty() || waiting.iter_mut().any(|rest| rest.next().is_some()) {
            return Err("the period ends with something left to do");
        }
        self.pay(scenario)?;
        let health = self.conditions.iter().map(Condition::health).collect();
        Ok(TracePeriod { inputs, events: std::mem::take(&mut self.events), health })
    }

    /// Returns the period's inputs.
    fn begin(&mut self, scenario: &Scenario) -> Vec<(Operand, i64)> {
        let (model, mut inputs) = (self.model, Vec::new());
        self.valid = vec![false; self.values.len()];
        for var in model.var_ids().filter(|&var| model[var].role == Role::Input) {
            self.values[var.0] = scenario.inputs[var.0];
            inputs.push((Operand::Value(var), scenario.inputs[var.0]));
            if model[var].frame.is_some() {
                self.valid[var.0] = scenario.flags[var.0] != 0;
                inputs.push((Operand::Valid(var), scenario.flags[var.0]));
            }
        }
        for process in model.process_ids() {
            let was_up = self.is_up(process);
            self.events.extend(self.conditions[process.0].begin(self.graph, scenario, process));
            if !was_up && self.is_up(process) {
                self.wipe(process, |init| init);
            }
            self.come_past(process, 0);
        }
        inputs
    }

    fn is_up(&self, process: ProcessId) -> bool {
        self.conditions[process.0].health() != Health::Down
    }

    /// Stops `process`, if that is what it does after so many `actions`.
    fn come_past(&mut self, process: ProcessId, actions: usize) {
        let events = self.conditions[process.0].after(actions);
        if !events.is_empty() {
            self.wipe(process, |_| 0);
        }
        self.events.extend(events);
    }

    /// Gives each variable of `process` a `value` that is made from its `init`.
    fn wipe(&mut self, process: ProcessId, value: impl Fn(i64) -> i64) {
        let model = self.model;
        for var in model.variables_of(process).filter(|&var| model[var].role != Role::Input) {
            (self.values[var.0], self.valid[var.0]) = (value(model[var].init), false);
        }
    }

    fn pay(&mut self, scenario: &Scenario) -> Result<(), &'static str> {
        for (fault, budget) in self.budgets.iter_mut().enumerate() {
            let is_within = match budget {
                Budget::Occurrences(spending) => {
                    let payers = scenario.strikes.iter().map(|s| self.graph.sites[s.0].fault());
                    let spent = payers.filter(|&payer| payer == Some(fault)).count();
                    let left = spending.left();
                    spending.end_period(spent);
                    spent <= left
                }
                Budget::Processes(spending) => {
                    let unhealthy = charged_to(&self.conditions, fault);
                    let is_allowed = spending.allows(&unhealthy);
                    spending.end_period(&unhealthy);
                    is_allowed
                }
            };
            if !is_within {
                return Err("a fault exceeds its budget");
            }
        }
        Ok(())
    }

    fn deliver(&mut self, delivery: usize, latest: Option<ActionId>) -> Result<(), &'static str> {
        let graph = self.graph;
        let Some(payload) = self.in_flight.remove(&delivery) else { return Ok(()) };
        let (frame, receiver) = (graph.frame_of(delivery), graph.receiver_of(delivery));
        let (send, message) = (graph.action_id(frame.job), frame.message);
        if latest.is_some_and(|action| self.model.delivery_precedes(send, action)) {
            return Err("a frame arrives too late");
        }
        if graph.queued_before(delivery).any(|ahead| self.in_flight.contains_key(&ahead)) {
            return Err("a frame overtakes another of its message");
        }
        if self.is_up(receiver) {
            for (var, field) in self.model.written_by(message, receiver) {
                (self.values[var.0], self.valid[var.0]) = (field.read(payload), true);
            }
            self.events.push(Event::Delivered { send, message, receiver, payload });
        }
        Ok(())
    }

    fn act(&mut self, job: usize, scenario: &Scenario) -> Result<(), &'static str> {
        let (model, action) = (self.model, self.graph.action_id(job));
        let statement = &model.action(action).statement;
        let operands = statement.operands().into_iter();
        let mut seen = BTreeMap::from_iter(operands.map(|operand| (operand, self.value(operand))));
        for (fault, harm, bits) in self.strikes(scenario, job, None) {
            let Harm::WrongInput(input) = harm else { return Err("a harm needs a frame") };
            let value = model[input].ty.wrap(bits);
            seen.insert(Operand::Value(input), value);
            self.events.push(Event::Fault { fault, action, harm, value: Some(value) });
        }
        let read = |operand| seen.get(&operand).copied().unwrap_or_else(|| self.value(operand));
        let mut calls = Vec::new();
        let did = statement.run(model, &read, &mut |function, arguments| {
            let result = self.functions.get(&(function, arguments.to_vec())).copied().unwrap_or(0);
            calls.push(MadeCall { function, arguments: arguments.to_vec(), result });
            result
        });
        self.events.push(Event::Ran { action, read: seen.into_iter().collect(), calls, did });
        let mut sent = None;
        match did {
            Execution::Assigned(var, value) => self.values[var.0] = value,
            Execution::Sent(_, payload) => sent = Some(payload),
            Execution::GuardWasFalse | Execution::Nothing => {}
        }
        let Some(message) = statement.sends() else { return Ok(()) };
        let frame = self.graph.frame_sent(job, message);
        match self.lie(frame, sent, scenario) {
            Some(payload) if !self.stays_queued(frame, scenario)? => {
                self.transmit(frame, payload, scenario);
            }
            _ => {}
        }
        Ok(())
    }

    /// What the sender of `frame` sends, where an honest one has `sent` this.
    fn lie(&mut self, frame: usize, sent: Option<i64>, scenario: &Scenario) -> Option<i64> {
        let Frame { job, message, .. } = self.graph.frames[frame];
        let action = self.graph.action_id(job);
        let Some(fault) = self.conditions[action.process.0].byzantine else { return sent };
        let lies = self.details(scenario, job).filter_map(|(site, bits)| match site {
            Site::Lie { harm, .. } => Some((harm, bits)),
            _ => None,
        });
        let Some((harm, bits)) = lies.last() else { return sent };
        let value = harm.has_value().then(|| self.model[message].normalize(bits));
        if value != sent {
            self.events.push(Event::Fault { fault, action, harm, value });
        }
        value
    }

    /// Whether `frame` is going to be lost with its sender.
    fn stays_queued(&mut self, frame: usize, scenario: &Scenario) -> Result<bool, &'static str> {
        let job = self.graph.frames[frame].job;
        if !self.details(scenario, job).any(|(site, _)| matches!(site, Site::Queued { .. })) {
            return Ok(false);
        }
        let send = self.graph.action_id(job);
        let sender = &mut self.conditions[send.process.0];
        if !sender.stop().is_some_and(|stop| self.model.may_be_queued(send, stop)) {
            return Err("a frame that cannot be queued is lost with its sender");
        }
        sender.leave_queued(send);
        Ok(true)
    }

    /// A fault that changes nothing, such as the corruption of a lost frame, gets no event.
    fn transmit(&mut self, frame: usize, payload: i64, scenario: &Scenario) {
        let graph = self.graph;
        let Frame { job, message, ref deliveries } = graph.frames[frame];
        let mut arrivals = Vec::from_iter(deliveries.clone().map(|d| (d, payload)));
        for (fault, harm, bits) in self.strikes(scenario, job, Some(frame)) {
            let wrong = self.model[message].normalize(bits);
            let harmed = Vec::from_iter(arrivals.iter().filter_map(|&(delivery, carried)| {
                Some((delivery, harm.arrival(graph.receiver_of(delivery), carried, wrong)?))
            }));
            if harmed != arrivals {
                let (action, value) = (graph.action_id(job), harm.has_value().then_some(wrong));
                self.events.push(Event::Fault { fault, action, harm, value });
                arrivals = harmed;
            }
        }
        self.in_flight.extend(arrivals);
    }

    /// Each choice of how `job` fails that is made, with the bits of its wrong value.
    fn details(&self, scenario: &Scenario, job: usize) -> impl Iterator<Item = (Site, i64)> {
        let sites = self.graph.jobs[job].details.clone();
        sites.filter_map(|site| Some((self.graph.sites[site], scenario.strike(site)?)))
    }

    /// Each fault that strikes `frame` of `job`, or with `None` the job itself, with its harm and
    /// the bits of its wrong value.
    fn strikes(
        &self,
        scenario: &Scenario,
        job: usize,
        frame: Option<usize>,
    ) -> Vec<(usize, Harm, i64)> {
        (self.graph.occurrences(job).filter(|(_, site)| site.frame == frame))
            .filter_map(|(index, site)| Some((site.fault, site.harm, scenario.strike(index)?)))
            .collect()
    }
}
