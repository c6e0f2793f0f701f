//! All that one period leaves for the next.

use super::event_graph::EventGraph;
use super::past::past_state;
use super::state_var::{StateKind, StateVar};
use crate::logic::{Logic, Value};

pub(crate) struct State {
    /// By variable. The value of an input is not carried on.
    pub(crate) variables: Vec<Value>,
    /// By `prev`, `held` and `ever`, what it carries.
    pub(super) pasts: Vec<Value>,
    pub(super) phases: Vec<Value>,
    /// By site of a crash, whether it has struck.
    pub(super) crashed: Vec<Value>,
}

impl State {
    /// `value` is asked in the order of [`State::values`].
    pub(crate) fn new(graph: &EventGraph, mut value: impl FnMut(StateVar) -> Value) -> State {
        let variables = (graph.model.variables.iter()).map(|var| StateVar {
            ty: var.ty,
            init: var.init,
            kind: StateKind::Data,
        });
        let flag = StateVar::holding(0..=1, 0, StateKind::Data);
        State {
            variables: variables.map(&mut value).collect(),
            pasts: past_state(graph.model).map(&mut value).collect(),
            phases: graph.phases.counters().map(&mut value).collect(),
            crashed: graph.crash_sites().map(|_| value(flag)).collect(),
        }
    }

    pub(crate) fn at_boot(graph: &EventGraph, logic: &mut Logic) -> State {
        State::new(graph, |var| logic.constant(var.init))
    }

    pub(crate) fn values(&self) -> impl Iterator<Item = Value> {
        self.variables.iter().chain(&self.pasts).chain(&self.phases).chain(&self.crashed).copied()
    }
}
