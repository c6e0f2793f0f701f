//! Runs one period symbolically.
//!
//! Processes meet only through deliveries, so each is run alone, from first action to last, against
//! the frames of the others. No interleaving is ever listed.

use holdfast_model::{
    BinaryOp, CoverPoint, Effect, Expr, Harm, Model, Operand, ProcessId, Statement, VarId,
};
use rustc_hash::FxHashMap;

use super::environment::{Arrivals, Environment};
use super::event_graph::{Delivery, EventGraph, Frame, Picks};
use super::failure::Failures;
use super::past::step_pasts;
use super::site::Site;
use super::state::State;
use crate::limits::{Stop, TimeLimit};
use crate::logic::{Bit, Logic, Scope, Value};

/// What must be true of every period.
#[derive(Clone)]
pub(crate) struct Property<'a> {
    pub(crate) goals: Vec<&'a Expr>,
    /// The most frames that a period with no fault may send.
    pub(crate) most_frames: Option<usize>,
    /// What no period may reach.
    pub(crate) avoided: Option<&'a CoverPoint>,
}

impl<'a> Property<'a> {
    pub(crate) fn goals_of(model: &'a Model, most_frames: Option<usize>) -> Property<'a> {
        let goals = model.goals.iter().map(|goal| &goal.expr).collect();
        Property { goals, most_frames, avoided: None }
    }
}

pub(crate) struct Period<'a> {
    pub(crate) graph: &'a EventGraph<'a>,
    /// By job and then by candidate, whether it runs.
    pub(crate) picks: &'a [Vec<Bit>],
    pub(crate) environment: &'a Environment,
    pub(crate) arrivals: &'a Arrivals,
}

/// How a period ends.
pub(crate) struct PeriodEnd {
    pub(crate) state: State,
    /// By variable, as a goal sees it.
    values: Vec<Value>,
    valid: Vec<Value>,
    /// The value of each `prev`, `held` and `ever`.
    pasts: Vec<Value>,
    /// By process.
    healthy: Vec<Bit>,
    /// By job.
    pub(super) readings: Vec<Reading>,
    /// By frame.
    pub(super) sent: Vec<Bit>,
    /// By delivery, whether it writes its variables.
    pub(crate) arrived: Vec<Bit>,
    pub(super) failures: Failures,
}

/// What the last candidate of a job saw.
#[derive(Clone, Default)]
pub(super) struct Reading {
    /// Whether it is picked and due. `None` if no candidate can be picked.
    pub(super) runs: Option<Bit>,
    pub(super) seen: FxHashMap<Operand, Value>,
}

fn read(values: &[Value], valid: &[Value], operand: Operand) -> Value {
    match operand {
        Operand::Value(var) => values[var.0],
        Operand::Valid(var) => valid[var.0],
    }
}

impl PeriodEnd {
    /// Whether all of `conditions` are true. An input has its true value here.
    pub(crate) fn meets(
        &self,
        logic: &mut Logic,
        conditions: &[&Expr],
        limit: TimeLimit,
    ) -> Result<Bit, Stop> {
        let read = &|operand| read(&self.values, &self.valid, operand);
        let scope = Scope { read, pasts: &self.pasts, healthy: &self.healthy };
        let met = conditions.iter().map(|condition| logic.test(condition, scope, limit));
        let met = met.collect::<Result<Vec<Bit>, Stop>>()?;
        Ok(logic.circuit.all(met))
    }

    /// Whether a fault struck, or else no more than `most` frames were sent.
    pub(crate) fn keeps_frame_bound(
        &self,
        logic: &mut Logic,
        most: Option<usize>,
        limit: TimeLimit,
    ) -> Result<Bit, Stop> {
        let few = logic.circuit.at_most(most.unwrap_or(usize::MAX), &self.sent, limit)?;
        let faulty = logic.circuit.any(self.failures.charged.iter().copied());
        Ok(logic.circuit.or(faulty, few))
    }

    /// By site of one of the model's `faults`, whether it counts against the budget.
    pub(crate) fn charged_to(&self, graph: &EventGraph, fault: usize) -> Vec<Bit> {
        graph.sites_of(fault).map(|site| self.failures.charged[site]).collect()
    }

    pub(crate) fn is_down(&self, process: ProcessId) -> Bit {
        self.failures.down[process.0]
    }
}

impl EventGraph<'_> {
    /// `picks` in the form that [`Period`] takes.
    pub(crate) fn pick_bits(&self, picks: &Picks) -> Vec<Vec<Bit>> {
        (self.jobs.iter().zip(picks))
            .map(|(job, &pick)| {
                (0..job.candidates.len()).map(|c| (pick == Some(c)).into()).collect()
            })
            .collect()
    }
}

impl Period<'_> {
    /// Each fault that may strike `frame` of `job`, or with `None` the job itself: its harm, whether
    /// it strikes, and its wrong value.
    fn strikes(
        &self,
        job: usize,
        frame: Option<usize>,
    ) -> impl Iterator<Item = (Harm, Bit, &[Value])> {
        self.graph.occurrences(job).filter_map(move |(index, site)| {
            let (strikes, ref wrong) = self.environment.strikes[index];
            (strikes != Bit::FALSE && site.frame == frame).then_some((
                site.harm,
                strikes,
                &wrong[..],
            ))
        })
    }

    /// Runs the period from `start`.
    ///
    /// A frame from a process that has not been run yet is unknown, and taken as not sent. Each
    /// pass over the processes gets one more such backward hop of every causal chain right, so the
    /// passes end when those frames stop changing or there has been one for each.
    pub(crate) fn run(
        &self,
        logic: &mut Logic,
        start: &State,
        limit: TimeLimit,
    ) -> Result<PeriodEnd, Stop> {
        let graph = self.graph;
        let zero = logic.constant(0);
        let failures = Failures::new(logic, graph, self.environment, &start.crashed);
        let no_payload = |frame: &Frame| vec![zero; graph.model[frame.message].signals.len()];
        let mut pass = Pass {
            period: self,
            logic,
            failures: &failures,
            phases: &start.phases,
            values: Vec::new(),
            valid: Vec::new(),
            readings: vec![Reading::default(); graph.jobs.len()],
            sent: vec![Bit::FALSE; graph.frames.len()],
            due: vec![Bit::FALSE; graph.frames.len()],
            payloads: graph.frames.iter().map(no_payload).collect(),
            arrived: vec![Bit::FALSE; graph.deliveries.len()],
            limit,
        };

        let backward = Vec::from_iter((0..graph.deliveries.len()).filter(|&delivery| {
            graph.receiver_of(delivery) < graph.jobs[graph.frame_of(delivery).job].process
        }));
        let mut senders = Vec::from_iter(backward.iter().map(|&d| graph.frame_of(d).job));
        senders.dedup();
        let assumed = |pass: &Pass| {
            let payload = |&d: &usize| pass.payloads[graph.deliveries[d].frame].iter().copied();
            let arrived = Vec::from_iter(backward.iter().map(|&d| pass.arrived[d]));
            (arrived, Vec::from_iter(backward.iter().flat_map(payload)))
        };
        for _ in 0..=senders.len() {
            let before = assumed(&pass);
            let inputs = self.environment.inputs.iter().zip(&start.variables);
            pass.values = inputs.map(|(input, &kept)| input.unwrap_or(kept)).collect();
            pass.valid = self.environment.flags.iter().map(|flag| flag.unwrap_or(zero)).collect();
            pass.run_processes()?;
            if assumed(&pass) == before {
                break;
            }
        }

        let Pass { values, valid, readings, sent, arrived, .. } = pass;
        let model = graph.model;
        let variables =
            failures.unless_down(logic, graph, &values, |var| model.variables[var].init);
        let [values, valid] =
            [values, valid].map(|v| failures.unless_down(logic, graph, &v, |_| 0));
        let (read, healthy) = (|operand| read(&values, &valid, operand), failures.healthy(logic));
        let (pasts, carried) = step_pasts(logic, model, &start.pasts, &read, &healthy, limit)?;
        let phases = graph.phases.advance(logic, &start.phases);
        let state = State { variables, pasts: carried, phases, crashed: failures.crashed.clone() };
        Ok(PeriodEnd { state, values, valid, pasts, healthy, readings, sent, arrived, failures })
    }
}

/// One pass over all processes.
struct Pass<'a> {
    period: &'a Period<'a>,
    logic: &'a mut Logic,
    failures: &'a Failures,
    phases: &'a [Value],
    /// By variable.
    values: Vec<Value>,
    valid: Vec<Value>,
    /// By job.
    readings: Vec<Reading>,
    /// By frame, whether its send is picked and due, and whether the guard is true as well.
    due: Vec<Bit>,
    sent: Vec<Bit>,
    /// By frame and then by signal.
    payloads: Vec<Vec<Value>>,
    /// By delivery.
    arrived: Vec<Bit>,
    limit: TimeLimit<'a>,
}

impl Pass<'_> {
    fn run_processes(&mut self) -> Result<(), Stop> {
        let Period { graph, picks, .. } = *self.period;
        for process in graph.model.process_ids() {
            let variables = graph.model.variables_of(process);
            let inbox = Vec::from_iter(variables.filter(|var| !graph.incoming[var.0].is_empty()));
            for job in graph.programs[process.0].clone() {
                for &var in &inbox {
                    if let Ok(observer) = graph.observers[var.0].binary_search(&job) {
                        self.deliver(var, observer)?;
                    }
                }
                self.act(job, &picks[job])?;
            }
            for var in inbox {
                self.deliver(var, graph.observers[var.0].len())?;
            }
        }
        Ok(())
    }

    /// Applies the deliveries to the inbox `var` between one of its observers and the one before.
    fn deliver(&mut self, var: VarId, observer: usize) -> Result<(), Stop> {
        let Period { graph, arrivals, .. } = *self.period;
        let circuit = &mut self.logic.circuit;
        circuit.check(self.limit)?;
        let mut landing = Vec::new();
        for &delivery in &graph.incoming[var.0] {
            let before = &arrivals.before_observer[delivery];
            let by_now = before.get(observer).copied().unwrap_or(Bit::TRUE);
            let already = observer.checked_sub(1).map_or(Bit::FALSE, |previous| before[previous]);
            let lands = circuit.all([by_now, !already, self.arrived[delivery]]);
            if lands != Bit::FALSE {
                landing.push((delivery, lands));
            }
        }
        // Frames of one message land in the order listed. A rival's may land after any of them.
        for &(delivery, lands) in &landing {
            let circuit = &mut self.logic.circuit;
            circuit.check(self.limit)?;
            let mut stays = lands;
            for &(other, other_lands) in &landing {
                let pair = (delivery.min(other), delivery.max(other));
                if let Ok(pair) = graph.rivals.binary_search(&pair) {
                    let earlier = arrivals.before_rival[pair].negate_if(other < delivery);
                    let overwritten = circuit.and(earlier, other_lands);
                    stays = circuit.and(stays, !overwritten);
                }
            }
            let Delivery { frame, ref writes, .. } = graph.deliveries[delivery];
            for &(signal, var) in writes {
                let (value, set) = (self.payloads[frame][signal], self.logic.constant(1));
                self.values[var.0] = self.logic.choose(stays, value, self.values[var.0]);
                self.valid[var.0] = self.logic.choose(lands, set, self.valid[var.0]);
            }
        }
        Ok(())
    }

    fn act(&mut self, job: usize, picks: &[Bit]) -> Result<(), Stop> {
        let graph = self.period.graph;
        self.logic.circuit.check(self.limit)?;
        let frames = graph.jobs[job].frames.clone();
        self.due[frames.clone()].fill(Bit::FALSE);
        self.sent[frames.clone()].fill(Bit::FALSE);

        // Only one candidate runs, so all of them read the state as it is now.
        let mut writes = Vec::new();
        for (action, &picked) in graph.jobs[job].candidates.iter().zip(picks) {
            if picked != Bit::FALSE {
                let is_due = graph.phases.is_due(self.logic, self.phases, action.rate);
                let runs = self.logic.circuit.and(picked, is_due);
                writes.extend(self.attempt(job, &action.statement, runs)?);
            }
        }
        for frame in frames {
            self.transmit(frame);
        }
        for (fires, var, value) in writes {
            self.values[var.0] = self.logic.choose(fires, value, self.values[var.0]);
        }
        Ok(())
    }

    /// Marks the frame that `statement` sends, or returns when, where and what it writes.
    fn attempt(
        &mut self,
        job: usize,
        statement: &Statement,
        runs: Bit,
    ) -> Result<Option<(Bit, VarId, Value)>, Stop> {
        let graph = self.period.graph;
        let mut seen = FxHashMap::default();
        for operand in statement.reads(graph.model) {
            let mut value = read(&self.values, &self.valid, operand);
            for (harm, strikes, wrong) in self.period.strikes(job, None) {
                match harm {
                    Harm::WrongInput(input) if operand == Operand::Value(input) => {
                        value = self.distort(value, strikes, wrong[0]);
                    }
                    Harm::WrongInput(_) => {}
                    Harm::Loss
                    | Harm::LossAt(_)
                    | Harm::Corruption
                    | Harm::Silence
                    | Harm::Forgery => {
                        unreachable!("it needs a frame")
                    }
                }
            }
            seen.insert(operand, value);
        }
        self.readings[job] = Reading { runs: Some(runs), seen };
        let seen = &self.readings[job].seen;
        let scope = Scope { read: &|operand| seen[&operand], pasts: &[], healthy: &[] };
        let mut fires = runs;
        if let Some(guard) = &statement.guard {
            let open = self.logic.test(guard, scope, self.limit)?;
            fires = self.logic.circuit.and(fires, open);
        }
        match &statement.effect {
            Effect::Assign(var, expr) => {
                let value = self.logic.eval(expr, scope, self.limit)?;
                return Ok(Some((fires, *var, self.logic.wrap(graph.model[*var].ty, value))));
            }
            Effect::Send(message) => {
                let frame = graph.frame_sent(job, *message);
                self.due[frame] = self.logic.circuit.or(self.due[frame], runs);
                self.sent[frame] = self.logic.circuit.or(self.sent[frame], fires);
            }
            Effect::Recv(_) | Effect::Skip => {}
        }
        Ok(None)
    }

    fn transmit(&mut self, frame: usize) {
        let Period { graph, environment, .. } = *self.period;
        let Frame { job, message, ref deliveries } = graph.frames[frame];
        self.arrived[deliveries.clone()].fill(self.sent[frame]);
        if self.due[frame] == Bit::FALSE {
            return;
        }
        let sources = graph.model[message].sources();
        self.payloads[frame] = sources.map(|source| self.values[source.0]).collect();

        let is_byzantine = self.failures.byzantine[graph.jobs[job].process.0];
        for site in graph.jobs[job].details.clone() {
            let (is_chosen, ref wrong) = environment.strikes[site];
            match graph.sites[site] {
                Site::Lie { frame: struck, harm } if struck == frame => {
                    let lies = self.logic.circuit.and(is_byzantine, is_chosen);
                    self.harm(frame, harm, lies, wrong);
                }
                Site::Queued { frame: struck } if struck == frame => {
                    self.lose(deliveries.clone(), is_chosen);
                }
                _ => {}
            }
        }
        self.lose(deliveries.clone(), !self.failures.is_up[job]);
        if self.arrived[deliveries.clone()].iter().all(|&arrives| arrives == Bit::FALSE) {
            // Otherwise a frame that nobody gets could call for another pass.
            self.payloads[frame].fill(self.logic.constant(0));
            return;
        }
        for (harm, strikes, wrong) in self.period.strikes(job, Some(frame)) {
            self.harm(frame, harm, strikes, wrong);
        }
    }

    fn harm(&mut self, frame: usize, harm: Harm, strikes: Bit, wrong: &[Value]) {
        let graph = self.period.graph;
        let deliveries = graph.frames[frame].deliveries.clone();
        match harm {
            Harm::Loss | Harm::Silence => self.lose(deliveries, strikes),
            Harm::LossAt(missed) => {
                self.lose(deliveries.filter(|&d| graph.receiver_of(d) == missed), strikes);
            }
            Harm::Corruption => self.replace_payload(frame, strikes, wrong),
            Harm::Forgery => {
                let sends = self.logic.circuit.choose(strikes, self.due[frame], self.sent[frame]);
                self.arrived[deliveries].fill(sends);
                self.replace_payload(frame, strikes, wrong);
            }
            Harm::WrongInput(_) => unreachable!("it strikes no frame"),
        }
    }

    fn lose(&mut self, deliveries: impl Iterator<Item = usize>, strikes: Bit) {
        for delivery in deliveries {
            self.arrived[delivery] = self.logic.circuit.and(self.arrived[delivery], !strikes);
        }
    }

    fn replace_payload(&mut self, frame: usize, strikes: Bit, wrong: &[Value]) {
        for (signal, &wrong) in wrong.iter().enumerate() {
            self.payloads[frame][signal] =
                self.distort(self.payloads[frame][signal], strikes, wrong);
        }
    }

    /// `value`, or `wrong` if the fault `strikes`.
    fn distort(&mut self, value: Value, strikes: Bit, wrong: Value) -> Value {
        // A "wrong" value that is right must be the very same value, or what is computed from it
        // would have to be proven equal bit by bit.
        let differs = self.logic.binary(BinaryOp::Ne, wrong, value);
        let differs = self.logic.truth(differs);
        let distorts = self.logic.circuit.and(strikes, differs);
        self.logic.choose(distorts, wrong, value)
    }
}
