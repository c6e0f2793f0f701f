//! The rules of a period, followed to the letter by listing every state. It shares only the parser
//! and the meaning of each operator with the prover, and remembers the past as plain lists.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::rc::Rc;

use holdfast_model::{
    Action, Effect, Expr, FaultKind, MessageId, Model, Operand, PastOp, Role, Target, VarId, Window,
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
    /// At the end of a period, the value of each `prev`, `held` and `ever`.
    pasts: Vec<i64>,
}

impl Store {
    pub fn value(&self, expr: &Expr) -> i64 {
        match expr {
            Expr::Const(value) => *value,
            Expr::Read(operand) => self.read(*operand),
            Expr::Past(past) => self.pasts[past.id.0],
            Expr::Unary(op, inner) => op.apply(self.value(inner)),
            Expr::Chain(first, rest) => rest
                .iter()
                .fold(self.value(first), |left, (op, right)| op.apply(left, self.value(right))),
            Expr::Choice(parts) => {
                self.value(&parts[if self.value(&parts[0]) != 0 { 1 } else { 2 }])
            }
            Expr::Call(_) => panic!("write the function out"),
            &holdfast_model::Expr::Healthy(_) => todo!(),
        }
    }

    fn read(&self, operand: Operand) -> i64 {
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
        let values = Vec::from_iter(model.variables.iter().map(|var| var.init));
        let mut starts = HashSet::from([(values.clone(), Memory::at_boot(model, values))]);
        let mut period = 0;
        while !starts.is_empty() {
            period += 1;
            let mut pending = Vec::from_iter(starts.drain().flat_map(|start| rules.begin(start)));
            while let Some(moment) = pending.pop() {
                if !seen.insert(moment.clone()) {
                    continue;
                }
                if moment.ran.count_ones() as usize == rules.actions.len()
                    && moment.in_flight.is_empty()
                {
                    let (store, memory) = rules.end(&moment);
                    if model.goals.iter().any(|goal| store.value(&goal.expr) == 0) {
                        return None;
                    }
                    if moment.spent.iter().all(|&spent| spent == 0) {
                        found.most_frames_without_fault =
                            found.most_frames_without_fault.max(moment.frames);
                    }
                    starts.insert((store.values.clone(), memory));
                    found.endings.entry(store).or_insert(period);
                }
                pending.extend(rules.successors(&moment));
            }
        }
        Some(found)
    }
}

/// As much of the earlier periods as can still matter. Each list has the latest first.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Memory {
    /// The period's number, modulo a multiple of every rate.
    period: u32,
    /// By fault, its occurrences in each period that still counts, or in all of them together.
    spent: Vec<Vec<usize>>,
    /// By past, the values of its operand. For an `ever`, only whether one of them was true.
    operands: Vec<Vec<i64>>,
}

impl Memory {
    fn at_boot(model: &Model, values: Vec<i64>) -> Memory {
        let mut store = Store { values, valid: 0, pasts: Vec::new() };
        for past in &model.pasts {
            store.pasts.push(match past.op {
                PastOp::Prev => store.value(&past.operand),
                PastOp::Held(_) | PastOp::Ever => 0,
            });
        }
        let operands = store.pasts.into_iter().map(|value| vec![value]).collect();
        Memory { period: 0, spent: vec![Vec::new(); model.faults.len()], operands }
    }
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Moment {
    store: Store,
    memory: Rc<Memory>,
    ran: u32,
    /// Send, message, destination and value, sorted.
    in_flight: Vec<(usize, MessageId, VarId, i64)>,
    /// By fault.
    spent: Vec<usize>,
    frames: usize,
}

/// What each destination of a frame gets.
type Received = Vec<Option<i64>>;

struct Rules<'a> {
    model: &'a Model,
    actions: Vec<(usize, &'a Action)>,
    waits: &'a Waits,
}

impl Rules<'_> {
    fn begin(&self, (values, memory): (Vec<i64>, Memory)) -> Vec<Moment> {
        let mut moments = vec![Moment {
            store: Store { values, valid: 0, pasts: Vec::new() },
            memory: Rc::new(memory),
            ran: 0,
            in_flight: Vec::new(),
            spent: vec![0; self.model.faults.len()],
            frames: 0,
        }];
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
        moments.retain(|now| self.model.assumes.iter().all(|a| now.store.value(&a.expr) != 0));
        moments
    }

    fn end(&self, now: &Moment) -> (Store, Memory) {
        let (mut store, mut memory) = (now.store.clone(), Memory::clone(&now.memory));
        for (past, earlier) in self.model.pasts.iter().zip(&mut memory.operands) {
            let operand = store.value(&past.operand);
            store.pasts.push(match past.op {
                PastOp::Prev => std::mem::replace(&mut earlier[0], operand),
                PastOp::Held(periods) => {
                    earlier.insert(0, (operand != 0).into());
                    earlier.resize(periods as usize, 0);
                    earlier.iter().all(|&was| was != 0).into()
                }
                PastOp::Ever => {
                    earlier[0] |= i64::from(operand != 0);
                    earlier[0]
                }
            });
        }
        for ((fault, earlier), &spent) in
            self.model.faults.iter().zip(&mut memory.spent).zip(&now.spent)
        {
            let Some(budget) = fault.over_time else { continue };
            earlier.insert(0, spent);
            match budget.periods {
                Some(periods) => earlier.resize(periods as usize - 1, 0),
                None => *earlier = vec![earlier.iter().sum()],
            }
        }
        let rates = BTreeSet::from_iter(self.actions.iter().map(|(_, action)| action.rate.every));
        memory.period = (memory.period + 1) % rates.into_iter().product::<u32>();
        (store, memory)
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
            let in_all = now.memory.spent[index].iter().sum::<usize>() + now.spent[index];
            let has_room = now.spent[index] < fault.max_per_period
                && fault.over_time.is_none_or(|budget| in_all < budget.max);
            if covers && has_room {
                charged.push(now.clone());
                charged.last_mut().unwrap().spent[index] += 1;
            }
        }
        charged
    }

    fn run(&self, action: usize, now: Moment) -> Vec<Moment> {
        let (model, statement) = (self.model, &self.actions[action].1.statement);
        let rate = self.actions[action].1.rate;
        if now.memory.period % rate.every != rate.offset {
            return vec![now];
        }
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
            if statement.guard.as_ref().is_none_or(|guard| view.value(guard) != 0) {
                match &statement.effect {
                    Effect::Assign(var, expr) => {
                        now.store.values[var.0] = model[*var].ty.wrap(view.value(expr))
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
        let destinations = &model[message].signals[0].destinations;
        let sent = now.store.values[model[message].signals[0].source.0];
        // Each way that the frame can go.
        let mut ways = vec![(vec![Some(sent); destinations.len()], now)];
        let mut strike = |kind, harms: &dyn Fn(&[Option<i64>]) -> Vec<Received>| {
            for (gets, now) in ways.clone() {
                for charged in self.charge(&now, kind, target) {
                    ways.extend(harms(&gets).into_iter().map(|gets| (gets, charged.clone())));
                }
            }
        };
        for kind in FaultKind::ALL {
            match kind {
                FaultKind::MessageLoss => strike(kind, &|gets| vec![vec![None; gets.len()]]),
                FaultKind::ReceiverLoss => (0..destinations.len()).for_each(|missed| {
                    strike(kind, &|gets| {
                        vec![[&gets[..missed], &[None], &gets[missed + 1..]].concat()]
                    });
                }),
                FaultKind::MessageCorruption => strike(kind, &|gets| {
                    let with = |wrong| gets.iter().map(|got| got.map(|_| wrong)).collect();
                    model.payload_type(message).range().map(with).collect()
                }),
                // It strikes where an action reads, in `run`.
                FaultKind::InputError => {}
            }
        }
        let launch = |(gets, mut now): (Received, Moment)| {
            for (&destination, value) in destinations.iter().zip(gets) {
                now.in_flight.extend(value.map(|value| (action, message, destination, value)));
            }
            now.in_flight.sort();
            now
        };
        ways.into_iter().map(launch).collect()
    }
}
