//! What the environment can do, and what comes of a move: the paper's Step A.2.3.
//!
//! Only the environment is narrowed: it takes inputs and wrong values from [`SAMPLES`]. Statements
//! are evaluated at full width, so every play is a true run of the model.

use std::collections::BTreeSet;

use holdfast_model::{Effect, Expr, Operand, Role, Statement};

use super::board::Move;
use crate::period::{Site, Sketch, Strike};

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
    sketch: &'a Sketch<'a>,
    /// By node.
    sites: Vec<Vec<&'a Site>>,
}

/// How many values a cell can take.
pub(super) enum Domain {
    /// Those from 0 to this one.
    UpTo(usize),
    /// Any of this many bits.
    Data(u32),
}

impl<'a> Plant<'a> {
    pub(super) fn new(sketch: &'a Sketch<'a>) -> Plant<'a> {
        let mut sites = vec![Vec::new(); sketch.nodes.len()];
        for site in &sketch.sites {
            let node = match site.strike {
                Strike::Lose { frame } | Strike::Corrupt { frame } => sketch.frames[frame].node,
                Strike::Miss { delivery } => sketch.frame_of(delivery).node,
                Strike::Misread { node, .. } => node,
            };
            sites[node].push(site);
        }
        Plant { sketch, sites }
    }

    /// By cell.
    pub(super) fn domains(&self) -> Vec<Domain> {
        let Sketch { model, incoming, sites, .. } = self.sketch;
        let values = model.variables.iter().map(|var| Domain::Data(var.ty.bits()));
        let flags = incoming.iter().map(|deliveries| Domain::UpTo(deliveries.len().min(1)));
        let counts = model.faults.iter().map(|f| Domain::UpTo(f.max_per_period.min(sites.len())));
        values.chain(flags).chain(counts).collect()
    }

    /// By cell, the values that it can have when the first period starts.
    pub(super) fn boot(&self) -> Vec<Vec<i64>> {
        let model = self.sketch.model;
        let values = (model.variables.iter())
            .map(|var| if var.role == Role::Input { SAMPLES.to_vec() } else { vec![var.init] });
        values.chain(vec![vec![0]; model.variables.len() + model.faults.len()]).collect()
    }

    pub(super) fn goals(&self) -> impl Iterator<Item = &'a Expr> + use<'a> {
        self.sketch.model.goals.iter().map(|goal| &goal.expr)
    }

    pub(super) fn is_true(&self, expr: &Expr, state: &[i64]) -> bool {
        expr.eval(&|operand| state[self.cell(operand)]) != 0
    }

    pub(super) fn cell(&self, operand: Operand) -> Cell {
        match operand {
            Operand::Value(var) => var.0,
            Operand::Valid(var) => self.sketch.model.variables.len() + var.0,
        }
    }

    fn count_of(&self, fault: usize) -> Cell {
        2 * self.sketch.model.variables.len() + fault
    }

    /// The cells on which the outcomes of `step` depend.
    pub(super) fn reads(&self, step: Move) -> BTreeSet<Cell> {
        let Some(statement) = self.statement(step) else { return BTreeSet::new() };
        let source = statement.sends().map(|m| Operand::Value(self.sketch.model[m].source));
        let operands = statement.operands().into_iter().chain(source).map(|read| self.cell(read));
        let counts = self.sites(step.node, statement).map(|site| self.count_of(site.fault));
        operands.chain(counts).collect()
    }

    /// What `step` writes in `state`, for each way in which faults can strike it.
    pub(super) fn outcomes(&self, step: Move, state: &[i64]) -> Vec<Writes> {
        let Some(statement) = self.statement(step) else { return vec![Writes::new()] };
        let mut combinations: Vec<Vec<(&Site, i64)>> = vec![Vec::new()];
        for site in self.sites(step.node, statement) {
            let wrong_values = match site.strike {
                Strike::Lose { .. } | Strike::Miss { .. } => &[0][..],
                Strike::Corrupt { .. } | Strike::Misread { .. } => &SAMPLES,
            };
            let most = self.sketch.model.faults[site.fault].max_per_period;
            let has_room = |strikes: &&Vec<_>| self.count(site.fault, state, strikes) < most;
            let room = MOST_COMBINATIONS.saturating_sub(combinations.len());
            let struck = combinations.iter().filter(has_room).take(room).flat_map(|strikes| {
                wrong_values.iter().map(move |&wrong| [&strikes[..], &[(site, wrong)]].concat())
            });
            combinations.extend(Vec::from_iter(struck));
        }
        let run = |strikes: &Vec<_>| self.execute(step.node, statement, state, strikes);
        combinations.iter().filter_map(run).collect()
    }

    fn statement(&self, step: Move) -> Option<&'a Statement> {
        Some(&self.sketch.nodes[step.node].candidates[step.pick?].statement)
    }

    /// The sites of `node` that concern one of its candidates.
    fn sites(&self, node: usize, statement: &Statement) -> impl Iterator<Item = &'a Site> {
        let sketch = self.sketch;
        let sent = statement.sends().map(|message| sketch.frame_sent(node, message));
        self.sites[node].iter().copied().filter(move |site| match site.strike {
            Strike::Lose { frame } | Strike::Corrupt { frame } => sent == Some(frame),
            Strike::Miss { delivery } => sent == Some(sketch.deliveries[delivery].frame),
            Strike::Misread { input, .. } => statement.operands().contains(&Operand::Value(input)),
        })
    }

    /// How often `fault` has struck, `strikes` included.
    fn count(&self, fault: usize, state: &[i64], strikes: &[(&Site, i64)]) -> usize {
        let now = strikes.iter().filter(|(site, _)| site.fault == fault).count();
        state[self.count_of(fault)] as usize + now
    }

    /// `None` if a fault is spent on nothing, which never helps the environment.
    fn execute(
        &self,
        node: usize,
        statement: &Statement,
        state: &[i64],
        strikes: &[(&Site, i64)],
    ) -> Option<Writes> {
        let (sketch, model) = (self.sketch, self.sketch.model);
        let struck = |strike| strikes.iter().find(|(site, _)| site.strike == strike).map(|s| s.1);
        let read = |operand: Operand| {
            struck(Strike::Misread { node, input: operand.var() })
                .unwrap_or(state[self.cell(operand)])
        };
        let fires = statement.guard.as_ref().is_none_or(|guard| guard.eval(&read) != 0);
        let payload = statement.sends().map(|message| state[model[message].source.0]);

        let mut writes = Writes::new();
        for &(site, wrong) in strikes {
            let has_effect = match site.strike {
                Strike::Misread { input, .. } => wrong != state[input.0],
                Strike::Corrupt { .. } => fires && Some(wrong) != payload,
                Strike::Lose { .. } | Strike::Miss { .. } => fires,
            };
            if !has_effect {
                return None;
            }
            let count = self.count(site.fault, state, strikes) as i64;
            writes.push((self.count_of(site.fault), count));
        }
        match &statement.effect {
            Effect::Assign(var, value) if fires => {
                writes.push((var.0, model[*var].ty.wrap(value.eval(&read))));
            }
            &Effect::Send(message) if fires => {
                let frame = sketch.frame_sent(node, message);
                let payload = struck(Strike::Corrupt { frame }).or(payload)?;
                let is_lost = struck(Strike::Lose { frame }).is_some();
                for delivery in sketch.frames[frame].deliveries.clone() {
                    if !is_lost && struck(Strike::Miss { delivery }).is_none() {
                        let var = sketch.deliveries[delivery].destination;
                        writes.extend([(var.0, payload), (self.cell(Operand::Valid(var)), 1)]);
                    }
                }
            }
            _ => {}
        }
        Some(writes)
    }
}
