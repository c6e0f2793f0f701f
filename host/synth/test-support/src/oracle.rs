//! The rules of a period, followed to the letter by listing every state. It shares only the parser
//! and the expression evaluator with the prover.

use std::collections::{BTreeMap, HashSet};

use holdfast_model::{
    Action, Effect, FaultKind, MessageId, Model, Operand, Role, Target, VarId, Window,
};

/// The actions of a model without slots, each with its process.
pub fn actions(model: &Model) -> Vec<(usize, &Action)> {
    let processes = model.processes.iter().enumerate();
    processes
        .flat_map(|(p, process)| process.steps.iter().map(move |s| (p, &s.candidates()[0])))
        .collect()
}

/// By action, masks of the actions that must have run, and of those whose frames must be in.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Waits(Vec<(u32, u32)>);

impl Waits {
    pub fn of_windows(model: &Model, actions: &[(usize, &Action)], windows: &[Window]) -> Waits {
        let mut waits = vec![(0, 0); actions.len()];
        for (b, (ran, delivered)) in waits.iter_mut().enumerate() {
            for (a, (process, action)) in actions.iter().enumerate() {
                let (over, release) = (windows[a].deadline + model.clock_skew, windows[b].release);
                let first = if *process == actions[b].0 { a < b } else { over <= release };
                let arrives =
                    action.statement.sends().is_some_and(|m| over + model[m].wcmtt <= release);
                *ran |= u32::from(first) << a;
                *delivered |= u32::from(arrives) << a;
            }
        }
        Waits(waits)
    }

    pub fn of_closed(model: &Model) -> Waits {
        let actions = actions(model);
        let windows = Vec::from_iter(actions.iter().map(|(_, action)| action.window.unwrap()));
        Waits::of_windows(model, &actions, &windows)
    }

    /// One action after another, with frames that take no time.
    pub fn serial(order: &[usize]) -> Waits {
        let (mut waits, mut earlier) = (vec![(0, 0); order.len()], 0);
        for &action in order {
            waits[action] = (earlier, earlier);
            earlier |= 1 << action;
        }
        Waits(waits)
    }
}

/// The variables and `valid` flags at some moment.
#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Store {
    values: Vec<i64>,
    valid: u32,
}

impl Store {
    pub fn read(&self, operand: Operand) -> i64 {
        match operand {
            Operand::Value(var) => self.values[var.0],
            Operand::Valid(var) => i64::from(self.valid >> var.0 & 1),
        }
    }
}

pub struct Behaviours {
    /// Each way that a period can end, and the first period that can end so.
    pub endings: BTreeMap<Store, usize>,
    pub most_frames_without_fault: usize,
}

impl Behaviours {
    /// All of them, or `None` as soon as one breaks a goal.
    pub fn of(model: &Model, waits: &Waits) -> Option<Behaviours> {
        let rules = Rules { model, actions: actions(model), waits };
        let mut found = Behaviours { endings: BTreeMap::new(), most_frames_without_fault: 0 };
        let mut seen = HashSet::new();
        let mut starts = vec![Vec::from_iter(model.variables.iter().map(|var| var.init))];
        let mut period = 0;
        while !starts.is_empty() {
            period += 1;
            let mut pending = Vec::from_iter(starts.drain(..).flat_map(|start| rules.begin(start)));
            while let Some(moment) = pending.pop() {
                if !seen.insert(moment.clone()) {
                    continue;
                }
                if moment.ran.count_ones() as usize == rules.actions.len()
                    && moment.in_flight.is_empty()
                {
                    if model.goals.iter().any(|goal| goal.expr.eval(&|o| moment.store.read(o)) == 0)
                    {
                        return None;
                    }
                    if moment.spent.iter().all(|&spent| spent == 0) {
                        found.most_frames_without_fault =
                            found.most_frames_without_fault.max(moment.frames);
                    }
                    found.endings.entry(moment.store.clone()).or_insert_with(|| {
                        starts.push(moment.store.values.clone());
                        period
                    });
                }
                pending.extend(rules.successors(&moment));
            }
        }
        Some(found)
    }
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Moment {
    store: Store,
    ran: u32,
    /// Send, message, destination and value, sorted.
    in_flight: Vec<(usize, MessageId, VarId, i64)>,
    /// By fault.
    spent: Vec<usize>,
    frames: usize,
}

struct Rules<'a> {
    model: &'a Model,
    actions: Vec<(usize, &'a Action)>,
    waits: &'a Waits,
}

impl Rules<'_> {
    fn begin(&self, values: Vec<i64>) -> Vec<Moment> {
        let (store, spent) = (Store { values, valid: 0 }, vec![0; self.model.faults.len()]);
        let mut moments = vec![Moment { store, ran: 0, in_flight: Vec::new(), spent, frames: 0 }];
        for input in self.model.var_ids().filter(|&var| self.model[var].role == Role::Input) {
            let with_each_value = |moment: Moment| {
                self.model[input].ty.range().map(move |value| {
                    let mut moment = moment.clone();
                    moment.store.values[input.0] = value;
                    moment
                })
            };
            moments = moments.into_iter().flat_map(with_each_value).collect();
        }
        moments
    }

    fn successors(&self, now: &Moment) -> Vec<Moment> {
        let mut next = Vec::new();
        for (index, &(_, message, destination, value)) in now.in_flight.iter().enumerate() {
            if now.in_flight[..index]
                .iter()
                .all(|ahead| (ahead.1, ahead.2) != (message, destination))
            {
                let mut moment = now.clone();
                moment.in_flight.remove(index);
                moment.store.values[destination.0] = value;
                moment.store.valid |= 1 << destination.0;
                next.push(moment);
            }
        }
        for (action, &(ran, delivered)) in self.waits.0.iter().enumerate() {
            let frames_are_in = now.in_flight.iter().all(|frame| delivered >> frame.0 & 1 == 0);
            if now.ran >> action & 1 == 0 && (ran | delivered) & !now.ran == 0 && frames_are_in {
                next.extend(self.run(action, Moment { ran: now.ran | 1 << action, ..now.clone() }));
            }
        }
        next
    }

    /// `now` with one occurrence charged, once for each budget that can pay for it.
    fn charge(&self, now: &Moment, kind: FaultKind, target: Target) -> Vec<Moment> {
        let mut charged = Vec::new();
        for (index, fault) in self.model.faults.iter().enumerate() {
            let covers =
                fault.kind == kind && fault.on.as_ref().is_none_or(|on| on.contains(&target));
            if covers && now.spent[index] < fault.max_per_period {
                charged.push(now.clone());
                charged.last_mut().unwrap().spent[index] += 1;
            }
        }
        charged
    }

    fn run(&self, action: usize, now: Moment) -> Vec<Moment> {
        let (model, statement) = (self.model, &self.actions[action].1.statement);
        let mut views = vec![(now.store.clone(), now)];
        for input in statement.operands().into_iter().map(Operand::var) {
            for (view, now) in
                views.clone().into_iter().filter(|_| model[input].role == Role::Input)
            {
                for charged in self.charge(&now, FaultKind::InputError, Target::Input(input)) {
                    for wrong in model[input].ty.range() {
                        views.push((view.clone(), charged.clone()));
                        views.last_mut().unwrap().0.values[input.0] = wrong;
                    }
                }
            }
        }
        let outcomes = |(view, mut now): (Store, Moment)| {
            let read = |operand| view.read(operand);
            if statement.guard.as_ref().is_none_or(|guard| guard.eval(&read) != 0) {
                match &statement.effect {
                    Effect::Assign(var, expr) => {
                        now.store.values[var.0] = model[*var].ty.wrap(expr.eval(&read))
                    }
                    Effect::Send(message) => return self.send(action, *message, now),
                    Effect::Recv(_) | Effect::Skip => {}
                }
            }
            vec![now]
        };
        views.into_iter().flat_map(outcomes).collect()
    }

    fn send(&self, action: usize, message: MessageId, mut now: Moment) -> Vec<Moment> {
        let (model, target) = (self.model, Target::Message(message));
        now.frames += 1;
        let mut payloads = vec![(now.store.values[model[message].source.0], now.clone())];
        for charged in self.charge(&now, FaultKind::MessageCorruption, target) {
            payloads
                .extend(model.payload_type(message).range().map(|wrong| (wrong, charged.clone())));
        }
        for &destination in &model[message].destinations {
            for (value, mut moment) in std::mem::take(&mut payloads) {
                let missed = self.charge(&moment, FaultKind::ReceiverLoss, target);
                moment.in_flight.push((action, message, destination, value));
                moment.in_flight.sort();
                payloads.extend(missed.into_iter().chain([moment]).map(|moment| (value, moment)));
            }
        }
        let lost = self.charge(&now, FaultKind::MessageLoss, target);
        payloads.into_iter().map(|(_, moment)| moment).chain(lost).collect()
    }
}
