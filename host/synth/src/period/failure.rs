//! What `crash`, `reset` and `byzantine` make of each process in one period.
//!
//! Only a crash is remembered. A process that stays down after a reset behaves just like one that
//! comes back and stops again before its first action, and costs its budget the same.
//!
//! A process that stops is still run to its end, and only its sends are held back. Nothing can see
//! what else it does: the goal reads 0, and the next period starts from `init`.

use holdfast_model::{FaultKind, ProcessId, Role};

use super::environment::Environment;
use super::event_graph::EventGraph;
use super::site::Site;
use crate::logic::{Bit, Logic, Value};

pub(super) struct Failures {
    /// By site that a budget pays for, whether it counts in this period.
    pub(super) charged: Vec<Bit>,
    /// By site of a crash, whether it has struck by the end of this period.
    pub(super) crashed: Vec<Value>,
    /// By process, whether it is down at the end.
    pub(super) down: Vec<Bit>,
    pub(super) byzantine: Vec<Bit>,
    /// By job, whether its process is still up to run it.
    pub(super) is_up: Vec<Bit>,
}

impl Failures {
    /// `crashed` is what the period before left.
    pub(super) fn new(
        logic: &mut Logic,
        graph: &EventGraph,
        environment: &Environment,
        crashed: &[Value],
    ) -> Failures {
        let strikes = |site: usize| environment.strikes[site].0;
        let mut charged = Vec::from_iter((0..graph.charged_sites()).map(strikes));
        let [mut was_down, mut down, mut byzantine] =
            [(); 3].map(|()| vec![Bit::FALSE; graph.programs.len()]);
        for ((site, process), &crashed) in graph.crash_sites().zip(crashed) {
            let earlier = logic.truth(crashed);
            charged[site] = logic.circuit.or(charged[site], earlier);
            was_down[process.0] = logic.circuit.or(was_down[process.0], earlier);
        }
        for (site, fault, process) in graph.failure_sites() {
            let how =
                if graph.model.faults[fault].kind.stops() { &mut down } else { &mut byzantine };
            how[process.0] = logic.circuit.or(how[process.0], charged[site]);
        }

        let mut is_up = Vec::new();
        for (process, program) in graph.programs.iter().enumerate() {
            let mut so_far = !was_down[process];
            for job in program.clone() {
                if let Some(site) = graph.reached_site(job) {
                    let goes_on = logic.circuit.or(!down[process], strikes(site));
                    so_far = logic.circuit.and(so_far, goes_on);
                }
                is_up.push(so_far);
            }
        }
        let crashed = graph.crash_sites().map(|(site, _)| logic.flag(charged[site])).collect();
        Failures { charged, crashed, down, byzantine, is_up }
    }

    /// By process, the value of `healthy`.
    pub(super) fn healthy(&self, logic: &mut Logic) -> Vec<Bit> {
        let both = self.down.iter().zip(&self.byzantine);
        both.map(|(&down, &byzantine)| logic.circuit.and(!down, !byzantine)).collect()
    }

    /// `values`, by variable, but with `if_down` for those of a process that is down. Inputs stay.
    pub(super) fn unless_down(
        &self,
        logic: &mut Logic,
        graph: &EventGraph,
        values: &[Value],
        if_down: impl Fn(usize) -> i64,
    ) -> Vec<Value> {
        let mut values = values.to_vec();
        for (index, variable) in graph.model.variables.iter().enumerate() {
            let down = self.down[variable.process.0];
            if down != Bit::FALSE && variable.role != Role::Input {
                let instead = logic.constant(if_down(index));
                values[index] = logic.choose(down, instead, values[index]);
            }
        }
        values
    }
}

impl EventGraph<'_> {
    /// Each [`Site::Failure`] of a `crash`, with its process.
    pub(super) fn crash_sites(&self) -> impl Iterator<Item = (usize, ProcessId)> {
        self.failure_sites().filter_map(|(site, fault, process)| {
            (self.model.faults[fault].kind == FaultKind::Crash).then_some((site, process))
        })
    }

    /// The [`Site::Reached`] of `job`, if its process can stop.
    pub(super) fn reached_site(&self, job: usize) -> Option<usize> {
        self.jobs[job].details.clone().find(|&site| matches!(self.sites[site], Site::Reached))
    }
}
