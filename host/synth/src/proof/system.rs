//! A model as a transition system in which one step is one whole period.
//!
//! Only what can reach the property is state. For `n := i > 9 ? n + 1 : 0` and `log := n`, with the
//! goal `held(A.i > 9, 3) implies A.n >= 3`:
//!
//! ```text
//! registers   n, and the counter of `held`; not log, which nothing reads
//! choices     the bits of i
//! legal       true, as there is no fault, no race and no `assume`
//! broken      i > 9 && counter >= 2 && n + 1 < 3
//! ```

use std::collections::BTreeSet;
use std::sync::Arc;

use holdfast_model::{Expr, FaultKind, Model, Type, VarId};

use super::budget::BudgetState;
use super::calls::CallWords;
use crate::limits::{Stop, TimeLimit};
use crate::logic::{Application, Assignment, Bit, Circuit, Copier, Functions, Logic, Table, Word};
use crate::period::{
    self, Adversary, Counterexample, EventGraph, Order, Period, PeriodEnd, Picks, Property,
    StateKind, StateVar,
};

/// By period, the value of each of [`System::choices`].
pub(crate) type Run = Vec<Vec<bool>>;

/// By register, its value.
pub(crate) type State = Vec<Word>;

/// Makes the second of each pair of registers share the bits of the first, so that what is computed
/// from the two is equal by construction.
pub(crate) fn merge(mut state: State, equalities: &[(usize, usize)]) -> State {
    for &(first, second) in equalities {
        state[second] = state[first].clone();
    }
    state
}

/// A part of the state whose value at the start of a period can matter.
#[derive(Clone)]
pub(crate) struct Register {
    /// Its place in all the model's state, which starts with the variables.
    pub(crate) id: usize,
    pub(crate) ty: Type,
    pub(crate) init: i64,
    pub(crate) kind: StateKind,
    pub(crate) now: Vec<Bit>,
    pub(crate) next: Vec<Bit>,
}

impl Register {
    /// `None` unless it is a variable of the model.
    pub(crate) fn name(&self, model: &Model) -> Option<String> {
        (self.id < model.variables.len()).then(|| model.qualified_name(VarId(self.id)))
    }
}

#[derive(Clone)]
pub(crate) struct System {
    pub(crate) circuit: Circuit,
    pub(crate) registers: Vec<Register>,
    pub(crate) adversary: Arc<Adversary>,
    pub(crate) calls: Vec<CallWords>,
    /// The numbers that the adversary chooses, results of calls among them, lowest bit first.
    pub(crate) words: Vec<Vec<Bit>>,
    /// The adversary's free bits, those that most clutter a story first: faults lead.
    pub(crate) choices: Vec<Bit>,
    /// Whether the choices keep to the budgets, to `assume` and to the order of a period.
    pub(crate) legal: Bit,
    /// Part of `legal`: whether few enough processes are byzantine.
    pub(crate) few_traitors: Bit,
    /// By goal, whether the period breaks it. A bound on frames and a place to avoid come last.
    pub(super) goals: Vec<Bit>,
    /// Whether the period breaks the property.
    pub(crate) broken: Bit,
    /// The numbers that the model mentions, as likely bounds of its variables.
    pub(crate) thresholds: BTreeSet<i64>,
}

impl System {
    pub(crate) fn new(
        graph: &EventGraph,
        picks: &Picks,
        order: &Order,
        property: &Property,
        limit: TimeLimit,
    ) -> Result<System, Stop> {
        System::watching(graph, picks, order, property, |_, _, _, _| Ok(Vec::new()), limit)
    }

    /// The state also has all that the bits from `watch` depend on.
    pub(crate) fn watching(
        graph: &EventGraph,
        picks: &Picks,
        order: &Order,
        property: &Property,
        watch: impl FnOnce(&mut Logic, &period::State, &Period, &PeriodEnd) -> Result<Vec<Bit>, Stop>,
        limit: TimeLimit,
    ) -> Result<System, Stop> {
        let mut logic = Logic::default();
        let mut declared = Vec::new();
        let mut declare = |logic: &mut Logic, StateVar { ty, init, kind }| {
            let now: Vec<Bit> = (0..ty.bits()).map(|_| logic.circuit.free()).collect();
            let value = logic.word(Word::of_type(ty, now.iter().copied()));
            declared.push(Register { id: declared.len(), ty, init, kind, now, next: Vec::new() });
            value
        };
        let start = period::State::new(graph, |var| declare(&mut logic, var));
        let mut adversary = Adversary::new(&mut logic, graph, order, limit)?;
        let Adversary { environment, arrivals, .. } = &adversary;
        let period = Period { graph, picks: &graph.pick_bits(picks), environment, arrivals };
        let end = period.run(&mut logic, &start, limit)?;
        let mut next = Vec::from_iter(end.state.values());
        let mut roots = watch(&mut logic, &start, &period, &end)?;
        let reaches = |point| period.reaches(&mut logic, &end, point, limit);
        let trespasses = property.avoided.map_or(Ok(Bit::FALSE), reaches)?;

        let assumes = Vec::from_iter(graph.model.assumes.iter().map(|assume| &assume.expr));
        let mut rules = vec![
            adversary.is_legal(&mut logic.circuit, graph, order, &end, limit)?,
            end.meets(&mut logic, &assumes, limit)?,
        ];
        let mut few_traitors = Bit::TRUE;
        for (index, fault) in graph.model.faults.iter().enumerate() {
            let strikes = end.charged_to(graph, index);
            if fault.kind == FaultKind::Byzantine {
                let few = logic.circuit.at_most(fault.max_per_period, &strikes, limit)?;
                few_traitors = logic.circuit.and(few_traitors, few);
            }
            let Some(budget) = BudgetState::new(fault, strikes.len()) else { continue };
            let before = budget.variables().into_iter().map(|var| declare(&mut logic, var));
            let before = Vec::from_iter(before);
            let (has_room, after) = budget.step(&mut logic, &before, &strikes, limit)?;
            rules.push(has_room);
            next.extend(after);
        }
        let legal = logic.circuit.all(rules);
        let mut goals = Vec::new();
        for goal in &property.goals {
            goals.push(!end.meets(&mut logic, &[goal], limit)?);
        }
        if property.most_frames.is_some() {
            goals.push(!end.keeps_frame_bound(&mut logic, property.most_frames, limit)?);
        }
        goals.extend(property.avoided.map(|_| trespasses));
        let broken = logic.circuit.any(goals.iter().copied());

        let mut words = Vec::from_iter(adversary.words().map(|word| word.bits.clone()));
        let Functions::Any(mut made) = std::mem::take(&mut logic.functions) else {
            unreachable!("a proof is for any functions");
        };
        let (mut unread, mut calls) = (Vec::from_iter(next.into_iter().zip(declared)), Vec::new());

        // The cone of influence: a variable counts once something that counts reads its old value,
        // and a call's arguments count once its result does.
        let (mut registers, mut cone) = (Vec::new(), Vec::new());
        roots.push(legal);
        roots.extend(&goals);
        while !roots.is_empty() {
            cone.resize(logic.circuit.gates().len(), false);
            logic.circuit.extend_cone(&mut cone, roots.drain(..));
            let is_read = |(_, r): &mut (_, Register)| r.now.iter().any(|bit| cone[bit.gate()]);
            for (next, mut register) in unread.extract_if(.., is_read) {
                logic.circuit.check(limit)?;
                let next = logic.flatten(next);
                register.next = next.bits().take(register.now.len()).collect();
                roots.extend(&register.next);
                registers.push(register);
            }
            let is_used = |call: &mut Application| call.free.iter().any(|bit| cone[bit.gate()]);
            for call in made.extract_if(.., is_used) {
                logic.circuit.check(limit)?;
                let in_bits = CallWords::new(&mut logic, &call);
                roots.extend(in_bits.bits());
                calls.push(in_bits);
                words.push(call.free);
            }
        }

        let data = words.iter().flat_map(|bits| bits.iter().rev());
        let choices =
            adversary.faults.iter().chain(data).chain(&adversary.delays).copied().collect();
        let thresholds = thresholds(graph, picks, property);
        Ok(System {
            circuit: logic.circuit,
            registers,
            adversary: Arc::new(adversary),
            calls,
            words,
            choices,
            legal,
            few_traitors,
            goals,
            broken,
            thresholds,
        })
    }

    /// Roughly how many periods the counters and the budgets remember. A proof may have to look so
    /// much further.
    pub(crate) fn memory(&self) -> usize {
        let periods = |register: &Register| match register.kind {
            StateKind::Data => 0,
            StateKind::Counter(most) => most as usize,
            StateKind::FaultHistory => 1,
        };
        self.registers.iter().map(periods).sum()
    }

    pub(super) fn index_of(&self, id: usize) -> usize {
        let index = self.registers.iter().position(|register| register.id == id);
        index.expect("a system keeps the registers that it is asked about")
    }

    /// By register, its value at boot.
    pub(super) fn boot(&self) -> Vec<i64> {
        self.registers.iter().map(|register| register.init).collect()
    }

    /// The start of the period, in the system's own circuit.
    pub(super) fn state_now(&self) -> State {
        self.registers.iter().map(|r| Word::of_type(r.ty, r.now.iter().copied())).collect()
    }

    /// Its end.
    pub(super) fn state_next(&self) -> State {
        self.registers.iter().map(|r| Word::of_type(r.ty, r.next.iter().copied())).collect()
    }

    pub(crate) fn initial_state(&self) -> State {
        self.registers.iter().map(|register| Word::constant(register.init)).collect()
    }

    pub(crate) fn any_state(&self, circuit: &mut Circuit) -> State {
        let free = |r: &Register| Word::of_type(r.ty, r.now.iter().map(|_| circuit.free()));
        self.registers.iter().map(free).collect()
    }

    /// A period that starts in `state`, to be built in the circuit that `state` is in.
    pub(crate) fn step(&self, state: &State) -> Step<'_> {
        let mut copier = Copier::new(&self.circuit);
        for (register, word) in self.registers.iter().zip(state) {
            copier.replace(&register.now, word.bits());
        }
        Step { system: self, copier }
    }

    pub(crate) fn counterexample(
        &self,
        graph: &EventGraph,
        run: &Run,
        limit: TimeLimit,
    ) -> Result<Counterexample, Stop> {
        let changing = || Stop::Bug("a function changes during a counterexample".to_owned());
        let functions = self.functions_in(run, limit)?.ok_or_else(changing)?;
        let scenario =
            |values| limit.check().and_then(|()| self.adversary.scenario(graph, &values));
        Ok(Counterexample {
            periods: self.play(run).map(scenario).collect::<Result<_, _>>()?,
            functions,
        })
    }

    /// `None` if `run` needs a function to change between periods.
    pub(crate) fn functions_in(&self, run: &Run, limit: TimeLimit) -> Result<Option<Table>, Stop> {
        let mut table = Table::new();
        for values in self.play(run).take_while(|_| !self.calls.is_empty()) {
            limit.check()?;
            for (question, result) in self.calls.iter().map(|call| call.entry(&values)) {
                if *table.entry(question).or_insert(result) != result {
                    return Ok(None);
                }
            }
        }
        Ok(Some(table))
    }

    /// `run`, up to the first period that breaks the property.
    pub(super) fn until_broken(&self, mut run: Run) -> Run {
        let first = self.play(&run).position(|values| values[self.broken]);
        run.truncate(first.map_or(run.len(), |period| period + 1));
        run
    }

    /// The value of every gate, in each period of `run`.
    pub(crate) fn play(&self, run: &Run) -> impl Iterator<Item = Assignment> {
        let mut free = vec![false; self.circuit.gates().len()];
        for register in &self.registers {
            for (place, bit) in register.now.iter().enumerate() {
                free[bit.gate()] = register.init >> place & 1 == 1;
            }
        }
        run.iter().map(move |choices| {
            self.choices.iter().zip(choices).for_each(|(bit, &value)| free[bit.gate()] = value);
            let values = self.circuit.evaluate(|gate| free[gate]);
            for (now, &next) in self.registers.iter().flat_map(|r| r.now.iter().zip(&r.next)) {
                free[now.gate()] = values[next];
            }
            values
        })
    }
}

/// One copy of the period in another circuit.
pub(crate) struct Step<'a> {
    system: &'a System,
    copier: Copier<'a>,
}

impl Step<'_> {
    /// The same period, with these values for [`System::choices`].
    pub(crate) fn choosing(mut self, choices: &[bool]) -> Self {
        self.copier.replace(&self.system.choices, choices.iter().map(|&value| value.into()));
        self
    }

    pub(crate) fn legal(&mut self, circuit: &mut Circuit) -> Bit {
        self.copy(circuit, self.system.legal)
    }

    pub(crate) fn broken(&mut self, circuit: &mut Circuit) -> Bit {
        self.copy(circuit, self.system.broken)
    }

    pub(crate) fn next_state(&mut self, circuit: &mut Circuit) -> State {
        let registers = self.system.registers.iter();
        registers
            .map(|r| Word::of_type(r.ty, r.next.iter().map(|&bit| self.copy(circuit, bit))))
            .collect()
    }

    pub(crate) fn calls(&mut self, circuit: &mut Circuit) -> Vec<CallWords> {
        self.system.calls.iter().map(|call| call.map(|bit| self.copy(circuit, bit))).collect()
    }

    /// The copy of each choice, or false for one that nothing copied so far depends on.
    pub(crate) fn choices(&self) -> Vec<Bit> {
        self.system
            .choices
            .iter()
            .map(|&bit| self.copier.copied(bit).unwrap_or(Bit::FALSE))
            .collect()
    }

    pub(crate) fn copy(&mut self, circuit: &mut Circuit, root: Bit) -> Bit {
        self.copier.copy(circuit, root)
    }
}

fn thresholds(graph: &EventGraph, picks: &Picks, property: &Property) -> BTreeSet<i64> {
    let in_actions = graph.all_picked(picks).flat_map(|(_, action)| action.statement.expressions());
    let assumes = graph.model.assumes.iter().map(|assume| &assume.expr);
    let expressions = property.goals.iter().copied().chain(in_actions).chain(assumes);
    let constants = expressions.flat_map(Expr::constants);
    constants.chain(graph.model.variables.iter().map(|var| var.init)).collect()
}
