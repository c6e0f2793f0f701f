//! Runs one period symbolically.
//!
//! Processes meet only through deliveries, so each is run alone, from first action to last, against
//! the frames of the others. No interleaving is ever listed.

use holdfast_model::{BinaryOp, Effect, Expr, Harm, Model, Operand, Statement, VarId};
use rustc_hash::FxHashMap;

use super::environment::{Arrivals, Environment};
use super::event_graph::{EventGraph, Frame, Picks};
use super::past::step_pasts;
use super::state::State;
use crate::limits::{Stop, TimeLimit};
use crate::logic::{Bit, Logic, Scope, Value};

/// What must be true of every period.
#[derive(Clone)]
pub(crate) struct Property<'a> {
    pub(crate) goals: Vec<&'a Expr>,
    /// The most frames that a period with no fault may send.
    pub(crate) most_frames: Option<usize>,
}

impl<'a> Property<'a> {
    pub(crate) fn goals_of(model: &'a Model, most_frames: Option<usize>) -> Property<'a> {
        Property { goals: model.goals.iter().map(|goal| &goal.expr).collect(), most_frames }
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
    /// By variable.
    valid: Vec<Value>,
    /// The value of each `prev`, `held` and `ever`.
    pasts: Vec<Value>,
    /// By frame.
    sent: Vec<Bit>,
    /// By delivery, whether it writes its variable.
    pub(crate) arrived: Vec<Bit>,
    faulty: Bit,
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
        let read = &|operand| read(&self.state.variables, &self.valid, operand);
        let scope = Scope { read, pasts: &self.pasts };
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
        Ok(logic.circuit.or(self.faulty, few))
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
    ) -> impl Iterator<Item = (Harm, Bit, Value)> {
        self.graph.jobs[job].sites.clone().filter_map(move |index| {
            let (site, (strikes, wrong)) =
                (&self.graph.sites[index], self.environment.strikes[index]);
            (strikes != Bit::FALSE && site.frame == frame).then_some((site.harm, strikes, wrong))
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
        let mut pass = Pass {
            period: self,
            logic,
            phases: &start.phases,
            values: Vec::new(),
            valid: Vec::new(),
            sent: vec![Bit::FALSE; graph.frames.len()],
            payloads: vec![zero; graph.frames.len()],
            arrived: vec![Bit::FALSE; graph.deliveries.len()],
            limit,
        };
        let faulty = pass.logic.circuit.any(self.environment.strikes.iter().map(|strike| strike.0));

        let backward = Vec::from_iter((0..graph.deliveries.len()).filter(|&delivery| {
            graph.receiver_of(delivery) < graph.jobs[graph.frame_of(delivery).job].process
        }));
        let mut senders = Vec::from_iter(backward.iter().map(|&d| graph.frame_of(d).job));
        senders.dedup();
        let assumed = |pass: &Pass| {
            let frame = |d: usize| (pass.arrived[d], pass.payloads[graph.deliveries[d].frame]);
            Vec::from_iter(backward.iter().copied().map(frame))
        };
        for _ in 0..=senders.len() {
            let before = assumed(&pass);
            let inputs = self.environment.inputs.iter().zip(&start.variables);
            pass.values = inputs.map(|(input, &kept)| input.unwrap_or(kept)).collect();
            pass.valid = vec![zero; start.variables.len()];
            pass.run_processes()?;
            if assumed(&pass) == before {
                break;
            }
        }

        let Pass { values, valid, sent, arrived, .. } = pass;
        let read = |operand| read(&values, &valid, operand);
        let (pasts, carried) = step_pasts(logic, graph.model, &start.pasts, &read, limit)?;
        let phases = graph.phases.advance(logic, &start.phases);
        let state = State { variables: values, pasts: carried, phases };
        Ok(PeriodEnd { state, valid, pasts, sent, arrived, faulty })
    }
}

/// One pass over all processes.
struct Pass<'a> {
    period: &'a Period<'a>,
    logic: &'a mut Logic,
    phases: &'a [Value],
    /// By variable.
    values: Vec<Value>,
    valid: Vec<Value>,
    /// By frame.
    sent: Vec<Bit>,
    payloads: Vec<Value>,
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

    /// Applies the deliveries to `var` that fall between one of its observers and the one before.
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
            let payload = self.payloads[graph.deliveries[delivery].frame];
            self.values[var.0] = self.logic.choose(stays, payload, self.values[var.0]);
            let set = self.logic.constant(1);
            self.valid[var.0] = self.logic.choose(lands, set, self.valid[var.0]);
        }
        Ok(())
    }

    fn act(&mut self, job: usize, picks: &[Bit]) -> Result<(), Stop> {
        let graph = self.period.graph;
        self.logic.circuit.check(self.limit)?;
        let frames = graph.jobs[job].frames.clone();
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
        for operand in statement.operands() {
            let mut value = read(&self.values, &self.valid, operand);
            for (harm, strikes, wrong) in self.period.strikes(job, None) {
                match harm {
                    Harm::WrongInput(input) if operand == Operand::Value(input) => {
                        value = self.distort(value, strikes, wrong);
                    }
                    Harm::WrongInput(_) | Harm::Loss | Harm::LossAt(_) | Harm::Corruption => {}
                    holdfast_model::Harm::Silence | holdfast_model::Harm::Forgery => todo!(),
                }
            }
            seen.insert(operand, value);
        }
        let scope = Scope { read: &|operand| seen[&operand], pasts: &[] };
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
                let sent = &mut self.sent[graph.frame_sent(job, *message)];
                *sent = self.logic.circuit.or(*sent, fires);
            }
            Effect::Recv(_) | Effect::Skip => {}
        }
        Ok(None)
    }

    fn transmit(&mut self, frame: usize) {
        let graph = self.period.graph;
        let Frame { job, message, ref deliveries } = graph.frames[frame];
        let (sent, mut payload) =
            (self.sent[frame], self.values[graph.model[message].signals[0].source.0]);
        self.arrived[deliveries.clone()].fill(sent);
        if sent == Bit::FALSE {
            return;
        }
        for (harm, strikes, wrong) in self.period.strikes(job, Some(frame)) {
            match harm {
                Harm::Loss => self.lose(deliveries.clone(), strikes),
                Harm::LossAt(missed) => {
                    let missed = deliveries.clone().filter(|&d| graph.receiver_of(d) == missed);
                    self.lose(missed, strikes);
                }
                Harm::Corruption => payload = self.distort(payload, strikes, wrong),
                Harm::WrongInput(_) => {}
                holdfast_model::Harm::Silence | holdfast_model::Harm::Forgery => todo!(),
            }
        }
        self.payloads[frame] = payload;
    }

    fn lose(&mut self, deliveries: impl Iterator<Item = usize>, strikes: Bit) {
        for delivery in deliveries {
            self.arrived[delivery] = self.logic.circuit.and(self.arrived[delivery], !strikes);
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
