//! A counterexample as a message sequence chart.

use std::collections::BTreeSet;

use holdfast_draw::{Fate, Sequence, Tone};
use holdfast_model::{ActionId, ClosedModel, Execution, Harm, Operand, ProcessId, count};
use holdfast_synth::{Event, Trace, TracePeriod};

/// Between the first period and the last, only this many are drawn for their faults.
const MOST_BETWEEN: usize = 3;

/// A frame's arrow stands where the frame arrives, which may be well after its send.
pub(crate) fn chart(model: &ClosedModel, trace: &Trace) -> Sequence {
    let title = format!("{}: a shortest run that breaks the goal", model.name);
    let mut chart = Chart { model, sequence: Sequence::new(model, title) };
    let mut next = 0;
    for index in periods_drawn(trace) {
        if index > next {
            let skipped = &trace.periods[next..index];
            let faults = count(skipped.iter().map(faults_in).sum::<usize>() as u64, "fault");
            let periods = count(skipped.len() as u64, "period");
            chart.sequence.banner(Tone::Plain, format!("… {periods} with {faults} in all …"));
        }
        chart.period(trace, index);
        for start in trace.pasts.iter().filter_map(|past| past.describe_start(model, index)) {
            chart.sequence.banner(Tone::Fault, start);
        }
        next = index + 1;
    }
    let values = trace.goal_values.iter().map(|&(operand, value)| chart.value(operand, value));
    let (values, mut sequence) = (Vec::from_iter(values), chart.sequence);
    sequence.notes(Tone::Fault, values);
    trace.pasts.iter().for_each(|past| sequence.banner(Tone::Plain, past.describe(model)));
    trace.describe_health(model).into_iter().for_each(|line| sequence.banner(Tone::Plain, line));
    sequence.banner(Tone::Fault, format!("the goal is false: {}", model.goals[trace.goal].text));
    sequence
}

fn faults_in(period: &TracePeriod) -> usize {
    period.events.iter().filter(|event| event.is_fault()).count()
}

/// All of a short run. Of a long one, both ends, the last few periods with a fault or a return, and
/// those from which the goal's past takes its value.
fn periods_drawn(trace: &Trace) -> BTreeSet<usize> {
    let last = trace.periods.len() - 1;
    let is_routine = |index: usize| trace.periods[index].events.iter().all(Event::is_routine);
    let matters = |&index: &usize| last <= MOST_BETWEEN + 1 || !is_routine(index);
    let origins = trace.pasts.iter().filter_map(|past| past.origin);
    (1..last).rev().filter(matters).take(MOST_BETWEEN).chain([0, last]).chain(origins).collect()
}

struct Chart<'a> {
    model: &'a ClosedModel,
    sequence: Sequence,
}

impl Chart<'_> {
    fn value(&self, operand: Operand, value: i64) -> (ProcessId, String) {
        holdfast_draw::reading(self.model, operand, value)
    }

    fn period(&mut self, trace: &Trace, index: usize) {
        let period = &trace.periods[index];
        self.sequence.banner(Tone::Plain, format!("period {}", index + 1));
        let inputs = period.inputs.iter().map(|&(input, value)| self.value(input, value));
        self.sequence.notes(Tone::Plain, Vec::from_iter(inputs));
        self.sequence
            .notes(Tone::Fault, trace.still_down(index).map(|p| (p, "is still down".into())));
        for event in &period.events {
            self.event(event, period);
        }
    }

    fn event(&mut self, event: &Event, period: &TracePeriod) {
        let model = self.model;
        match *event {
            Event::Ran { action, did, .. } => self.action(action, did),
            Event::Delivered { send, message, receiver, payload } => {
                let spoils = |event: &Event| match *event {
                    Event::Fault { action, harm, .. } if action == send => match harm {
                        Harm::Corruption => Some("corrupted to"),
                        Harm::Forgery => Some("forged as"),
                        Harm::Loss | Harm::LossAt(_) | Harm::WrongInput(_) | Harm::Silence => None,
                    },
                    _ => None,
                };
                let (fate, how) = match period.events.iter().rev().find_map(spoils) {
                    Some(how) => (Fate::Corrupted, how),
                    None => (Fate::Delivered, "="),
                };
                let told = format!("{how} {}", model.show_payload(message, payload));
                self.frame(send, &told, vec![(receiver, fate)]);
            }
            Event::Fault { action, harm, value, .. } => self.fault(action, harm, value),
            Event::Byzantine { process, .. } => self.note(Tone::Fault, process, "is byzantine"),
            Event::Stopped { fault, stop } => {
                let kind = model.faults[fault].kind;
                self.note(Tone::Fault, stop.process, &format!("stops: {kind}"));
            }
            Event::LostInQueue { send } => self.lost_frame(send, "is lost in the queue"),
            Event::Returned { process } => self.note(Tone::Plain, process, "comes back"),
        }
    }

    fn note(&mut self, tone: Tone, process: ProcessId, text: &str) {
        self.sequence.notes(tone, [(process, text.to_owned())]);
    }

    fn lost_frame(&mut self, send: ActionId, told: &str) {
        let sent = self.model.action(send).statement.sends().into_iter();
        let fates = sent.flat_map(|m| self.model.receivers(m)).map(|to| (to, Fate::Lost));
        self.frame(send, told, fates.collect());
    }

    fn fault(&mut self, action: ActionId, harm: Harm, value: Option<i64>) {
        match harm {
            Harm::Loss => self.lost_frame(action, "is lost"),
            Harm::Silence => self.lost_frame(action, "is held back"),
            Harm::LossAt(receiver) => self.frame(action, "is lost", vec![(receiver, Fate::Lost)]),
            // It is drawn where the frame arrives.
            Harm::Corruption | Harm::Forgery => {}
            Harm::WrongInput(input) => {
                let reading = value.map(|value| self.value(Operand::Value(input), value));
                let note =
                    reading.map(|(process, reading)| (process, format!("misreads {reading}")));
                self.sequence.notes(Tone::Fault, note);
            }
        }
    }

    fn action(&mut self, id: ActionId, did: Execution) {
        let action = self.model.action(id);
        let effect = match did {
            Execution::Assigned(var, value) => {
                format!("\n→ {}", self.value(Operand::Value(var), value).1)
            }
            Execution::Sent(message, value) => {
                format!("\n→ sends {}", self.model.show_payload(message, value))
            }
            Execution::GuardWasFalse => "\n→ does nothing".to_owned(),
            Execution::Nothing => String::new(),
        };
        let (tone, mark) = if action.inserted { (Tone::Inserted, "+ ") } else { (Tone::Plain, "") };
        self.sequence.notes(tone, [(id.process, format!("{mark}{}{effect}", action.text))]);
    }

    /// Numbers the frame if its message has several sends.
    fn frame(&mut self, send: ActionId, told: &str, fates: Vec<(ProcessId, Fate)>) {
        let message = self.model.action(send).statement.sends().expect("it sent a frame");
        let sends = Vec::from_iter(self.model.sends_of(message));
        let place = sends.iter().position(|&other| other == send).filter(|_| sends.len() > 1);
        let number = place.map(|place| format!(" #{}", place + 1)).unwrap_or_default();
        let label = format!("{}{number} {told}", self.model[message].name);
        self.sequence.frame(send.process, label, fates);
    }
}
