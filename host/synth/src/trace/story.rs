//! Tells a trace in words. Periods in which nothing new happens are summed up.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use holdfast_model::wire::MadeCall;
use holdfast_model::{
    ActionId, ClosedModel, Execution, Expr, Harm, Health, MessageId, Operand, ProcessId, Role,
    StopPoint, VarId, count,
};

use super::events::{Event, Trace, TracePeriod};

/// A stretch of like periods is summed up if it is at least this long.
const SHORTEST_SUMMARY: usize = 3;
/// Of a long story, only this many stretches are told at each end.
const STRETCHES_AT_EACH_END: usize = 3;

impl Trace {
    /// The trace as lines of text. `model` must be the one that it violates.
    pub fn story(&self, model: &ClosedModel) -> Vec<String> {
        let writer = StoryWriter { model, trace: self };
        let mut lines = Vec::new();
        for stretch in self.stretches() {
            if stretch.len() >= SHORTEST_SUMMARY {
                lines.extend(writer.summary(stretch));
            } else {
                for period in stretch {
                    lines.extend(writer.period(period));
                    let starts =
                        self.pasts.iter().filter_map(|past| past.describe_start(model, period));
                    lines.extend(starts.map(|start| format!("  {start}")));
                }
            }
        }
        lines.extend(self.pasts.iter().map(|past| past.describe(model)));
        let values =
            self.goal_values.iter().map(|&(operand, value)| writer.qualified(operand, value));
        let values = listed(": ", values);
        lines.extend(self.describe_health(model));
        lines.push(format!("the goal `{}` is false{values}", model.goals[self.goal].text));
        let mut events = self.periods.iter().flat_map(|period| &period.events);
        if events.any(|event| matches!(event, Event::Ran { calls, .. } if !calls.is_empty())) {
            lines.push(
                "the proof does not read C, so it lets a function return any value of its type"
                    .to_owned(),
            );
        }
        lines
    }

    /// A sentence for each process that ends the run unhealthy, if the goal can see that.
    pub fn describe_health(&self, model: &ClosedModel) -> Vec<String> {
        let (mut asked, mut read) = (BTreeSet::new(), BTreeSet::new());
        for part in model.goals[self.goal].expr.parts() {
            match *part {
                Expr::Healthy(process) => _ = asked.insert(process),
                Expr::Read(operand) if model[operand.var()].role != Role::Input => {
                    read.insert(model[operand.var()].process);
                }
                _ => {}
            }
        }
        let ends = model.process_ids().zip(&self.periods[self.periods.len() - 1].health);
        let sentence = |(process, health): (ProcessId, &Health)| {
            let (name, is_asked) = (&model[process].name, asked.contains(&process));
            match health {
                Health::Healthy => None,
                Health::Down if read.contains(&process) => Some(format!(
                    "{name} is down, so it is not healthy and the goal reads 0 in its variables"
                )),
                Health::Down => is_asked.then(|| format!("{name} is down, so it is not healthy")),
                Health::Byzantine => {
                    is_asked.then(|| format!("{name} is byzantine, so it is not healthy"))
                }
            }
        };
        ends.filter_map(sentence).collect()
    }

    /// The processes that are down from before `period` begins until it ends.
    pub fn still_down(&self, period: usize) -> impl Iterator<Item = ProcessId> {
        let TracePeriod { events, health, .. } = &self.periods[period];
        let stops = move |process| {
            events
                .iter()
                .any(|e| matches!(e, Event::Stopped { stop, .. } if stop.process == process))
        };
        (0..health.len()).map(ProcessId).filter(move |&p| health[p.0] == Health::Down && !stops(p))
    }

    /// Whether the goal's `prev`, `held` or `ever` takes its value from `period`.
    pub fn is_origin(&self, period: usize) -> bool {
        self.pasts.iter().any(|past| past.origin == Some(period))
    }

    /// Cuts the run so that these periods stand alone: the first, the last, each origin, and each
    /// whose faults differ from those before it.
    fn stretches(&self) -> Vec<Range<usize>> {
        let count = self.periods.len();
        let faults = |period: usize| self.periods[period].events.iter().filter(|e| !e.is_routine());
        let stands_alone = |period: usize| {
            period == 0
                || period + 1 == count
                || self.is_origin(period)
                || faults(period).next().is_some() && faults(period).ne(faults(period - 1))
        };
        let continues = |period: usize| {
            !stands_alone(period)
                && !stands_alone(period - 1)
                && faults(period).eq(faults(period - 1))
        };
        let mut cuts =
            Vec::from_iter((0..count).filter(|&period| !continues(period)).chain([count]));
        let kept = STRETCHES_AT_EACH_END + 1;
        if cuts.len() > 2 * kept {
            let middle = cuts[kept]..cuts[cuts.len() - kept];
            cuts.retain(|&cut| {
                !middle.contains(&cut) || self.is_origin(cut) || self.is_origin(cut - 1)
            });
        }
        cuts.windows(2).map(|pair| pair[0]..pair[1]).collect()
    }
}

struct StoryWriter<'a> {
    model: &'a ClosedModel,
    trace: &'a Trace,
}

impl StoryWriter<'_> {
    fn period(&self, index: usize) -> Vec<String> {
        let period = &self.trace.periods[index];
        let heading = format!("period {}{}", index + 1, listed(": ", self.inputs(period)));
        let down =
            self.trace.still_down(index).map(|p| format!("{} is still down", self.model[p].name));
        let events = down.chain(period.events.iter().filter_map(|event| self.event(event)));
        [heading].into_iter().chain(events.map(|line| format!("  {line}"))).collect()
    }

    fn summary(&self, stretch: Range<usize>) -> Vec<String> {
        let periods = &self.trace.periods[stretch.clone()];
        let events = || periods.iter().flat_map(|period| &period.events);
        let faults = match events().filter(|event| event.is_fault()).count() {
            0 => "no fault".to_owned(),
            faults => count(faults as u64, "fault"),
        };
        let inputs = if periods.iter().all(|period| period.inputs == periods[0].inputs) {
            listed(", each with ", self.inputs(&periods[0]))
        } else {
            ", with changing inputs".to_owned()
        };
        let (before, after) = (self.state_after(stretch.start), self.state_after(stretch.end));
        let changed = after.into_iter().filter(|(var, value)| before[var] != *value);
        let changed = changed.map(|(var, value)| self.qualified(Operand::Value(var), value));
        let heading = format!("periods {} to {}: {faults}{inputs}", stretch.start + 1, stretch.end);
        let is_down_throughout =
            |&p: &ProcessId| periods.iter().all(|period| period.health[p.0] == Health::Down);
        let down = self.model.process_ids().filter(is_down_throughout);
        let down = listed("  down all the time: ", down.map(|p| self.model[p].name.clone()));
        let outcome = listed("  they leave ", changed);
        [heading, down, outcome].into_iter().filter(|line| !line.is_empty()).collect()
    }

    fn state_after(&self, periods: usize) -> BTreeMap<VarId, i64> {
        let model = self.model;
        let init = |var: VarId| (var, model[var].init);
        let mut state = BTreeMap::from_iter(model.var_ids().map(init));
        for event in self.trace.periods[..periods].iter().flat_map(|period| &period.events) {
            match *event {
                Event::Ran { did: Execution::Assigned(var, value), .. } => {
                    state.extend([(var, value)])
                }
                Event::Delivered { message, receiver, payload, .. } => {
                    state.extend(self.written(message, receiver, payload));
                }
                Event::Stopped { stop, .. } => {
                    state.extend(model.variables_of(stop.process).map(|var| (var, 0)));
                }
                Event::Returned { process } => state.extend(model.variables_of(process).map(init)),
                Event::Ran { .. } | Event::Fault { .. } => {}
                Event::Byzantine { .. } | Event::LostInQueue { .. } => {}
            }
        }
        state
    }

    fn written(
        &self,
        message: MessageId,
        receiver: ProcessId,
        payload: i64,
    ) -> impl Iterator<Item = (VarId, i64)> {
        self.model.written_by(message, receiver).map(move |(var, field)| (var, field.read(payload)))
    }

    fn event(&self, event: &Event) -> Option<String> {
        Some(match *event {
            Event::Ran { action, ref read, ref calls, did } => {
                return self.action(action, read, calls, did);
            }
            Event::Delivered { send, message, receiver, payload } => {
                let written = self.written(message, receiver, payload);
                let written =
                    written.map(|(var, value)| self.qualified(Operand::Value(var), value));
                format!("{} arrives{}", self.frame(send), listed(": ", written))
            }
            Event::Byzantine { process, .. } => {
                format!("FAULT: {} is byzantine in this period", self.model[process].name)
            }
            Event::Stopped { fault, stop: StopPoint { process, after } } => {
                let (name, kind) = (&self.model[process].name, self.model.faults[fault].kind);
                match after {
                    0 => format!("FAULT: a {kind} stops {name} at the start of the period"),
                    _ => format!("FAULT: a {kind} stops {name} after its action {after}"),
                }
            }
            Event::LostInQueue { send } => {
                let sender = &self.model[send.process].name;
                format!("{} was still queued, and is lost with {sender}", self.frame(send))
            }
            Event::Returned { process } => {
                format!("{} comes back, with its initial values", self.model[process].name)
            }
            Event::Fault { action, harm, value, .. } => {
                format!("FAULT: {}", self.fault(action, harm, value))
            }
        })
    }

    fn fault(&self, action: ActionId, harm: Harm, value: Option<i64>) -> String {
        let model = self.model;
        let (name, value) = (&model[action.process].name, value.unwrap_or_default());
        let payload = || model.show_payload(self.message(action), value);
        match harm {
            Harm::Loss => format!("{} is lost", self.frame(action)),
            Harm::LossAt(receiver) => {
                format!("{} misses {}", self.frame(action), model[receiver].name)
            }
            Harm::Corruption => format!("{} is corrupted to {}", self.frame(action), payload()),
            Harm::WrongInput(input) => {
                format!("{name} misreads {} as {}", model[input].name, model[input].ty.show(value))
            }
            Harm::Silence => format!("{name} holds back {}", self.frame(action)),
            Harm::Forgery => format!("{name} forges {} as {}", self.frame(action), payload()),
        }
    }

    fn action(
        &self,
        action: ActionId,
        read: &[(Operand, i64)],
        calls: &[MadeCall],
        did: Execution,
    ) -> Option<String> {
        let (model, text) = (self.model, &self.model.action(action).text);
        let effect = match did {
            Execution::Nothing => return None,
            Execution::GuardWasFalse => "does nothing".to_owned(),
            Execution::Assigned(var, value) => {
                format!("sets {}", self.local(Operand::Value(var), value))
            }
            Execution::Sent(message, value) => {
                format!("sends {}", model.show_payload(message, value))
            }
        };
        let read =
            listed("reads ", read.iter().map(|&(operand, value)| self.local(operand, value)));
        let got = listed("gets ", calls.iter().map(|call| call.show(model)));
        let steps = Vec::from_iter([read, got, effect].into_iter().filter(|step| !step.is_empty()));
        Some(format!("{} runs `{text}`: {}", model[action.process].name, steps.join(" and ")))
    }

    fn message(&self, send: ActionId) -> MessageId {
        self.model.action(send).statement.sends().expect("it sent a frame")
    }

    /// Says which frame, if its message has several sends.
    fn frame(&self, send: ActionId) -> String {
        let message = self.message(send);
        let name = &self.model[message].name;
        match self.model.sends_of(message).count() {
            1 => format!("frame {name}"),
            _ => {
                let number = self.model.sends_of(message).take_while(|&s| s != send).count() + 1;
                format!("frame {name} #{number}")
            }
        }
    }

    fn inputs(&self, period: &TracePeriod) -> impl Iterator<Item = String> {
        period.inputs.iter().map(|&(input, value)| self.qualified(input, value))
    }

    fn qualified(&self, operand: Operand, value: i64) -> String {
        let value = self.model.operand_type(operand).show(value);
        format!("{} = {value}", self.model.operand_name(operand))
    }

    fn local(&self, operand: Operand, value: i64) -> String {
        let value = self.model.operand_type(operand).show(value);
        format!("{} = {value}", self.model.local_name(operand))
    }
}

/// `lead` and then the items, or nothing if there are none.
fn listed(lead: &str, items: impl Iterator<Item = String>) -> String {
    let items = Vec::from_iter(items);
    if items.is_empty() { String::new() } else { format!("{lead}{}", items.join(", ")) }
}
