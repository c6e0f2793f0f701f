//! What the environment can do, and what comes of a move: the paper's Step A.2.3.
//!
//! Only the environment is narrowed: it takes inputs and wrong values from [`SAMPLES`]. Statements
//! are evaluated at full width, so every play is a true run of the model.

use std::collections::BTreeSet;

use holdfast_model::{Execution, Expr, Harm, Operand, Role, Statement};

use super::control_graph::Move;
use crate::period::{EventGraph, Occurrence};

/// Values of every type.
const SAMPLES: [i64; 2] = [0, 1];
/// Faults on one action are combined in about this many ways at most. Leaving some out only
/// weakens the environment.
const MOST_COMBINATIONS: usize = 1024;

/// A state is a value for each *cell*: the variables, then their `valid` flags, then for each
/// fault how often it has struck.
pub(super) type Cell = usize;
pub(super) type Writes = Vec<(Cell, i64)>;

pub(super) struct Plant<'a> {
    graph: &'a EventGraph<'a>,
}

/// How many values a cell can take.
pub(super) enum Domain {
    /// Those from 0 to this one.
    UpTo(usize),
    /// Any of this many bits.
    Data(u32),
}

impl<'a> Plant<'a> {
    pub(super) fn new(graph: &'a EventGraph<'a>) -> Plant<'a> {
        Plant { graph }
    }

    /// By cell.
    pub(super) fn domains(&self) -> Vec<Domain> {
        let EventGraph { model, incoming, sites, .. } = self.graph;
        let values = model.variables.iter().map(|var| Domain::Data(var.ty.bits()));
        let flags = incoming.iter().map(|deliveries| Domain::UpTo(deliveries.len().min(1)));
        let counts = model.faults.iter().map(|f| Domain::UpTo(f.max_per_period.min(sites.len())));
        values.chain(flags).chain(counts).collect()
    }

    /// By cell, the values that it can have when the first period starts.
    pub(super) fn boot(&self) -> Vec<Vec<i64>> {
        let model = self.graph.model;
        let values = (model.variables.iter())
            .map(|var| if var.role == Role::Input { SAMPLES.to_vec() } else { vec![var.init] });
        values.chain(vec![vec![0]; model.variables.len() + model.faults.len()]).collect()
    }

    pub(super) fn goals(&self) -> impl Iterator<Item = &'a Expr> + use<'a> {
        self.graph.model.goals.iter().map(|goal| &goal.expr)
    }

    pub(super) fn is_true(&self, expr: &Expr, state: &[i64]) -> bool {
        expr.eval(&|operand| state[self.cell(operand)]) != 0
    }

    pub(super) fn cell(&self, operand: Operand) -> Cell {
        match operand {
            Operand::Value(var) => var.0,
            Operand::Valid(var) => self.graph.model.variables.len() + var.0,
        }
    }

    fn count_of(&self, fault: usize) -> Cell {
        2 * self.graph.model.variables.len() + fault
    }

    /// The cells on which the outcomes of `step` depend.
    pub(super) fn reads(&self, step: Move) -> BTreeSet<Cell> {
        let Some(statement) = self.statement(step) else { return BTreeSet::new() };
        let operands = statement.reads(self.graph.model).into_iter().map(|read| self.cell(read));
        let counts = self.sites(step.job, statement).map(|site| self.count_of(site.fault));
        operands.chain(counts).collect()
    }

    /// What `step` writes in `state`, for each way in which faults can strike it.
    pub(super) fn outcomes(&self, step: Move, state: &[i64]) -> Vec<Writes> {
        let Some(statement) = self.statement(step) else { return vec![Writes::new()] };
        let mut combinations: Vec<Vec<(Occurrence, i64)>> = vec![Vec::new()];
        for site in self.sites(step.job, statement) {
            let wrong_values = if site.harm.has_value() { &SAMPLES[..] } else { &[0] };
            let most = self.graph.model.faults[site.fault].max_per_period;
            let has_room = |strikes: &&Vec<_>| self.count(site.fault, state, strikes) < most;
            let room = MOST_COMBINATIONS.saturating_sub(combinations.len());
            let struck = combinations.iter().filter(has_room).take(room).flat_map(|strikes| {
                wrong_values.iter().map(move |&wrong| [&strikes[..], &[(site, wrong)]].concat())
            });
            combinations.extend(Vec::from_iter(struck));
        }
        let run = |strikes: &Vec<_>| self.execute(statement, state, strikes);
        combinations.iter().filter_map(run).collect()
    }

    fn statement(&self, step: Move) -> Option<&'a Statement> {
        Some(&self.graph.jobs[step.job].candidates[step.pick?].statement)
    }

    /// The sites of `job` that concern one of its candidates.
    fn sites(&self, job: usize, statement: &Statement) -> impl Iterator<Item = Occurrence> {
        let graph = self.graph;
        let sent = statement.sends().map(|message| graph.frame_sent(job, message));
        graph.occurrences(job).map(|(_, site)| site).filter(move |site| match site.harm {
            Harm::Loss | Harm::LossAt(_) | Harm::Corruption => site.frame == sent,
            Harm::WrongInput(input) => statement.operands().contains(&Operand::Value(input)),
            Harm::Silence | Harm::Forgery => unreachable!("`byzantine` is refused"),
        })
    }

    /// How often `fault` has struck, `strikes` included.
    fn count(&self, fault: usize, state: &[i64], strikes: &[(Occurrence, i64)]) -> usize {
        let now = strikes.iter().filter(|(site, _)| site.fault == fault).count();
        state[self.count_of(fault)] as usize + now
    }

    /// `None` if a fault is spent on nothing, which never helps the environment.
    fn execute(
        &self,
        statement: &Statement,
        state: &[i64],
        strikes: &[(Occurrence, i64)],
    ) -> Option<Writes> {
        let model = self.graph.model;
        let read = |operand| {
            let misread = strikes.iter().find(|(site, _)| match site.harm {
                Harm::WrongInput(input) => operand == Operand::Value(input),
                Harm::Loss | Harm::LossAt(_) | Harm::Corruption => false,
                Harm::Silence | Harm::Forgery => unreachable!("`byzantine` is refused"),
            });
            misread.map_or(state[self.cell(operand)], |&(_, wrong)| wrong)
        };
        let execution = statement.run(model, &read, &mut |_, _| unreachable!("calls are refused"));
        let (mut writes, mut sent) = (Writes::new(), None);
        match execution {
            Execution::Assigned(var, value) => writes.push((var.0, value)),
            Execution::Sent(message, payload) => {
                sent = Some(payload);
                // A message with `signals` is refused, so the payload is the value.
                for var in model[message].destinations() {
                    let arrival = strikes.iter().try_fold(payload, |value, &(site, wrong)| {
                        site.harm.arrival(model[var].process, value, wrong)
                    });
                    let flag = self.cell(Operand::Valid(var));
                    writes
                        .extend(arrival.into_iter().flat_map(|value| [(var.0, value), (flag, 1)]));
                }
            }
            Execution::GuardWasFalse | Execution::Nothing => {}
        }
        for &(site, wrong) in strikes {
            let has_effect = match site.harm {
                Harm::WrongInput(input) => wrong != state[input.0],
                Harm::Corruption => sent.is_some_and(|payload| payload != wrong),
                Harm::Loss | Harm::LossAt(_) => sent.is_some(),
                Harm::Silence | Harm::Forgery => unreachable!("`byzantine` is refused"),
            };
            if !has_effect {
                return None;
            }
            writes.push((self.count_of(site.fault), self.count(site.fault, state, strikes) as i64));
        }
        Some(writes)
    }
}
