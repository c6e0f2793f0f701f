//! The rules of a period, followed to the letter by listing every state. It shares only the parser
//! and the meaning of each operator with the prover, and remembers the past as plain lists.

mod store;
mod waits;

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::rc::Rc;

use holdfast_model::{
    Action, Effect, FaultKind, MessageId, Model, Operand, PastOp, ProcessId, Role, Target,
    TargetKind, VarId,
};

pub use store::Store;
pub use waits::{Waits, actions};

pub struct Behaviours {
    /// Each way that a period can end, and the first period that can end so.
    pub endings: BTreeMap<Store, usize>,
    pub most_frames_without_fault: usize,
}

impl Behaviours {
    /// All of them, or `None` as soon as one breaks a goal.
    pub fn of(model: &Model, waits: &Waits) -> Option<Behaviours> {
        Behaviours::within(usize::MAX, model, waits)
    }

    /// The same, but also `None` if there are more than `most` states to list.
    pub fn within(most: usize, model: &Model, waits: &Waits) -> Option<Behaviours> {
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
                if seen.len() > most {
                    return None;
                }
                // A frame is lost in the queue only if its sender does stop.
                if rules.is_over(&moment) && moment.left_queued == 0 {
                    let (store, memory) = rules.end(&moment);
                    if model.goals.iter().any(|goal| store.value(&goal.expr) == 0) {
                        return None;
                    }
                    if moment.spent.iter().all(|&spent| spent == 0) {
                        found.most_frames_without_fault =
                            found.most_frames_without_fault.max(moment.frames);
                    }
                    let carried = model.variables.iter().zip(&store.values);
                    let carried =
                        carried.map(|(var, &v)| if var.role == Role::Input { 0 } else { v });
                    starts.insert((carried.collect(), memory));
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
    /// By fault, what it spent in each period that still counts, or in all of them together.
    spent: Vec<Vec<usize>>,
    /// By process, the fault that has it down.
    down: Vec<Option<usize>>,
    /// By past, the values of its operand. For an `ever`, only whether one of them was true.
    operands: Vec<Vec<i64>>,
}

impl Memory {
    fn at_boot(model: &Model, values: Vec<i64>) -> Memory {
        let mut store = Store { values, valid: 0, unhealthy: 0, pasts: Vec::new() };
        for past in &model.pasts {
            store.pasts.push(match past.op {
                PastOp::Prev => store.value(&past.operand),
                PastOp::Held(_) | PastOp::Ever => 0,
            });
        }
        let operands = store.pasts.into_iter().map(|value| vec![value]).collect();
        let (spent, down) =
            (vec![Vec::new(); model.faults.len()], vec![None; model.processes.len()]);
        Memory { period: 0, spent, down, operands }
    }
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Moment {
    store: Store,
    memory: Rc<Memory>,
    ran: u32,
    /// Send, message, receiver and the value of each signal, sorted.
    in_flight: Vec<(usize, MessageId, ProcessId, Vec<i64>)>,
    /// By fault, its occurrences. For a fault of a process, a mask of those that it has struck.
    spent: Vec<usize>,
    frames: usize,
    /// By process, the fault that has it down.
    down: Vec<Option<usize>>,
    /// A mask of processes.
    byzantine: u32,
    /// A mask of the sends whose frames never leave, because their process is going to stop.
    left_queued: u32,
}

/// What each receiver of a frame gets.
type Received = Vec<Option<Vec<i64>>>;

struct Rules<'a> {
    model: &'a Model,
    actions: Vec<(usize, &'a Action)>,
    waits: &'a Waits,
}

impl Rules<'_> {
    fn begin(&self, (values, memory): (Vec<i64>, Memory)) -> Vec<Moment> {
        let model = self.model;
        let mut moments = vec![Moment {
            store: Store { values, valid: 0, unhealthy: 0, pasts: Vec::new() },
            down: memory.down.clone(),
            memory: Rc::new(memory),
            ran: 0,
            in_flight: Vec::new(),
            spent: vec![0; model.faults.len()],
            frames: 0,
            byzantine: 0,
            left_queued: 0,
        }];
        for input in model.var_ids().filter(|&var| model[var].role == Role::Input) {
            let flags = 0..=u32::from(model[input].frame.is_some());
            let readings = model[input].ty.range().flat_map(|v| flags.clone().map(move |f| (v, f)));
            let with_each_value = |moment: Moment| {
                readings.clone().map(move |(value, flag)| {
                    let mut moment = moment.clone();
                    moment.store.values[input.0] = value;
                    moment.store.valid |= flag << input.0;
                    moment
                })
            };
            moments = moments.into_iter().flat_map(with_each_value).collect();
        }
        moments.retain(|now| model.assumes.iter().all(|a| now.store.value(&a.expr) != 0));
        for process in model.process_ids() {
            moments =
                moments.into_iter().flat_map(|now| self.stay_or_return(now, process)).collect();
        }
        for process in model.process_ids() {
            for now in moments.clone().into_iter().filter(|now| now.down[process.0].is_none()) {
                let lying = self.strike(&now, FaultKind::Byzantine, process).into_iter();
                let byzantine = now.byzantine | 1 << process.0;
                moments.extend(lying.map(|(_, now)| Moment { byzantine, ..now }));
            }
        }
        moments
    }

    fn stay_or_return(&self, now: Moment, process: ProcessId) -> Vec<Moment> {
        let Some(fault) = now.down[process.0] else { return vec![now] };
        let (mut stays, mut returns) = (now.clone(), now);
        stays.spent[fault] |= 1 << process.0;
        stays.store.unhealthy |= 1 << process.0;
        if self.model.faults[fault].kind == FaultKind::Crash {
            return vec![stays];
        }
        returns.down[process.0] = None;
        for var in self.variables(process) {
            returns.store.values[var.0] = self.model[var].init;
        }
        vec![stays, returns]
    }

    fn variables(&self, process: ProcessId) -> impl Iterator<Item = VarId> {
        self.model.variables_of(process).filter(|&var| self.model[var].role != Role::Input)
    }

    /// `now` with `process` unhealthy, once for each budget that can pay for that.
    fn strike(&self, now: &Moment, kind: FaultKind, process: ProcessId) -> Vec<(usize, Moment)> {
        let mut struck = Vec::new();
        for (index, fault) in self.model.faults.iter().enumerate() {
            let covers = fault.kind == kind
                && fault.on.as_ref().is_none_or(|on| on.contains(&Target::Process(process)));
            let in_period = now.spent[index] | 1 << process.0;
            let in_all = now.memory.spent[index].iter().fold(in_period, |all, mask| all | mask);
            let has_room = in_period.count_ones() as usize <= fault.max_per_period
                && fault.over_time.is_none_or(|budget| in_all.count_ones() as usize <= budget.max);
            if covers && has_room {
                let mut now = now.clone();
                now.spent[index] = in_period;
                now.store.unhealthy |= 1 << process.0;
                struck.push((index, now));
            }
        }
        struck
    }

    /// Each way for `process` to stop now.
    fn stop(&self, now: &Moment, process: ProcessId) -> Vec<Moment> {
        let kinds = [FaultKind::Crash, FaultKind::Reset].into_iter();
        let kinds = kinds.filter(|_| now.down[process.0].is_none());
        let stopped = |(fault, mut now): (usize, Moment)| {
            now.down[process.0] = Some(fault);
            now.left_queued &= !self.mask_of(process);
            for var in self.variables(process) {
                now.store.values[var.0] = 0;
                now.store.valid &= !(1 << var.0);
            }
            now
        };
        kinds.flat_map(|kind| self.strike(now, kind, process)).map(stopped).collect()
    }

    /// The actions of `process`.
    fn mask_of(&self, process: ProcessId) -> u32 {
        let own = self.actions.iter().enumerate().filter(|(_, action)| action.0 == process.0);
        own.fold(0, |mask, (action, _)| mask | 1 << action)
    }

    fn is_over(&self, now: &Moment) -> bool {
        now.ran.count_ones() as usize == self.actions.len() && now.in_flight.is_empty()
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
            match (budget.periods, fault.kind.strikes()) {
                (Some(periods), _) => earlier.resize(periods as usize - 1, 0),
                (None, TargetKind::Message | TargetKind::Input) => {
                    *earlier = vec![earlier.iter().sum()]
                }
                (None, TargetKind::Process) => {
                    *earlier = vec![earlier.iter().fold(0, |a, b| a | b)]
                }
            }
        }
        memory.down.clone_from(&now.down);
        let rates = BTreeSet::from_iter(self.actions.iter().map(|(_, action)| action.rate.every));
        memory.period = (memory.period + 1) % rates.into_iter().product::<u32>();
        (store, memory)
    }

    fn successors(&self, now: &Moment) -> Vec<Moment> {
        let mut next = Vec::new();
        for (index, &(_, message, receiver, ref values)) in now.in_flight.iter().enumerate() {
            if now.in_flight[..index].iter().all(|ahead| (ahead.1, ahead.2) != (message, receiver))
            {
                let mut moment = now.clone();
                moment.in_flight.remove(index);
                for (signal, &value) in self.model[message].signals.iter().zip(values) {
                    for &var in &signal.destinations {
                        if self.model[var].process == receiver && now.down[receiver.0].is_none() {
                            moment.store.values[var.0] = value;
                            moment.store.valid |= 1 << var.0;
                        }
                    }
                }
                next.push(moment);
            }
        }
        for (action, &(ran, delivered)) in self.waits.0.iter().enumerate() {
            let frames_are_in = now.in_flight.iter().all(|frame| delivered >> frame.0 & 1 == 0);
            if now.ran >> action & 1 == 0 && (ran | delivered) & !now.ran == 0 && frames_are_in {
                let process = ProcessId(self.actions[action].0);
                let passed = Moment { ran: now.ran | 1 << action, ..now.clone() };
                next.extend(self.stop(&passed, process));
                if now.down[process.0].is_some() {
                    next.push(passed);
                } else if delivered & now.left_queued & self.mask_of(process) == 0 {
                    next.extend(self.run(action, passed));
                }
            }
        }
        if self.is_over(now) {
            next.extend(self.model.process_ids().flat_map(|process| self.stop(now, process)));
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
        if let Some(message) =
            statement.sends().filter(|_| now.byzantine >> self.actions[action].0 & 1 == 1)
        {
            let forged = self.any_values(message).into_iter();
            let forged = forged.flat_map(|values| self.send(action, message, values, now.clone()));
            return forged.chain([now.clone()]).collect();
        }
        let mut views = vec![(now.store.clone(), now)];
        for operand in statement.operands() {
            let Operand::Value(input) = operand else { continue };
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
                    Effect::Send(message) => {
                        let values = model[*message].sources().map(|var| now.store.values[var.0]);
                        return self.send(action, *message, values.collect(), now);
                    }
                    Effect::Recv(_) | Effect::Skip => {}
                }
            }
            vec![now]
        };
        views.into_iter().flat_map(outcomes).collect()
    }

    /// Every choice of a value for each signal.
    fn any_values(&self, message: MessageId) -> Vec<Vec<i64>> {
        self.model[message].sources().fold(vec![Vec::new()], |heads, source| {
            let values = self.model[source].ty.range();
            values.flat_map(|v| heads.iter().map(move |head| [&head[..], &[v]].concat())).collect()
        })
    }

    fn send(
        &self,
        action: usize,
        message: MessageId,
        sent: Vec<i64>,
        mut now: Moment,
    ) -> Vec<Moment> {
        let (model, target) = (self.model, Target::Message(message));
        now.frames += 1;
        let receivers =
            BTreeSet::from_iter(model[message].destinations().map(|v| model[v].process));
        let can_stop = !self.stop(&now, model[message].sender).is_empty();
        let queued =
            can_stop.then(|| Moment { left_queued: now.left_queued | 1 << action, ..now.clone() });
        // Each way that the frame can go.
        let mut ways = vec![(vec![Some(sent); receivers.len()], now)];
        let mut strike = |kind, harms: &dyn Fn(&Received) -> Vec<Received>| {
            for (gets, now) in ways.clone() {
                for charged in self.charge(&now, kind, target) {
                    ways.extend(harms(&gets).into_iter().map(|gets| (gets, charged.clone())));
                }
            }
        };
        for kind in FaultKind::ALL {
            match kind {
                FaultKind::MessageLoss => strike(kind, &|gets| vec![vec![None; gets.len()]]),
                FaultKind::ReceiverLoss => (0..receivers.len()).for_each(|missed| {
                    strike(kind, &|gets| {
                        vec![[&gets[..missed], &[None], &gets[missed + 1..]].concat()]
                    });
                }),
                FaultKind::MessageCorruption => strike(kind, &|gets| {
                    let with = |wrong: Vec<i64>| {
                        gets.iter().map(|got| got.as_ref().map(|_| wrong.clone())).collect()
                    };
                    self.any_values(message).into_iter().map(with).collect()
                }),
                // These strike an action or a process, and no frame.
                FaultKind::InputError
                | FaultKind::Crash
                | FaultKind::Reset
                | FaultKind::Byzantine => {}
            }
        }
        let launch = |(gets, mut now): (Received, Moment)| {
            for (&receiver, values) in receivers.iter().zip(gets) {
                now.in_flight.extend(values.map(|values| (action, message, receiver, values)));
            }
            now.in_flight.sort();
            now
        };
        ways.into_iter().map(launch).chain(queued).collect()
    }
}
