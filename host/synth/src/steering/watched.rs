//! The period's circuit, with a bit for each cover point and for what real boards can be made to do.
//!
//! The model allows more than a campaign can bring about, and a run that used it would miss its point.
//!
//! | The model | The boards |
//! |---|---|
//! | an input from a frame is free | it changes only when the frame comes, and that has a least interval |
//! | a race can end either way | actions run when they are released, and a frame takes its own time |
//! | a board is back in the next period | it takes about ten |
//! | a function can give anything | it gives what its C does |

use std::collections::{BTreeMap, BTreeSet};

use holdfast_model::{BinaryOp, FrameInput, Model, Time, VarId};

use super::Steering;
use super::functions::KnownCalls;
use crate::limits::{Stop, TimeLimit};
use crate::logic::{Bit, Logic, Word};
use crate::period::{EventGraph, Order, Period, PeriodEnd, Property, State, StateVar};
use crate::proof::calls::CallWords;
use crate::proof::system::{Register, System};

/// What a run may rely on, although the boards may not do it. Each includes those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Freedom {
    None,
    /// Results of functions that nobody has seen.
    Guesses,
    /// Stops, and races that end in another way than they usually do.
    All,
}

impl Freedom {
    pub(super) const ALL: [Freedom; 3] = [Freedom::None, Freedom::Guesses, Freedom::All];
}

pub(super) struct Watched<'a> {
    pub(super) system: System,
    /// By point, whether the period reaches it.
    pub(super) points: Vec<Bit>,
    /// Whether it is legal, and other devices' frames can give its inputs.
    pub(super) playable: Bit,
    /// All are true if no board stops and each race ends as it usually does.
    pub(super) usual: Vec<Bit>,
    pub(super) known: KnownCalls<'a>,
}

/// The registers and the calls that a point depends on, by their indices in the system.
#[derive(Default)]
pub(super) struct Cone {
    pub(super) registers: Vec<usize>,
    pub(super) calls: Vec<usize>,
}

impl<'a> Watched<'a> {
    pub(super) fn new(
        graph: &EventGraph,
        order: &Order,
        steering: Steering<'a>,
        limit: TimeLimit,
    ) -> Result<Watched<'a>, Stop> {
        let (mut points, mut usual, mut rules, mut frames) =
            <(Vec<_>, Vec<_>, Vec<_>, Vec<_>)>::default();
        let watch = |logic: &mut Logic, start: &State, period: &Period, end: &PeriodEnd| {
            for point in steering.points {
                points.push(period.reaches(logic, end, point, limit)?);
            }
            usual = as_usual(period, end);
            for inputs in inputs_by_frame(graph.model).into_values() {
                let (comes, is_one_frame) = from_one_frame(logic, start, period, &inputs);
                frames.push((comes, inputs[0].1));
                rules.push(is_one_frame);
            }
            Ok([&points[..], &usual, &rules].concat())
        };
        let property = Property { goals: Vec::new(), most_frames: None, avoided: None };
        let mut system =
            System::watching(graph, &graph.no_picks(), order, &property, watch, limit)?;
        for (comes, source) in frames {
            let interval = graph.model[source.network].background[source.frame].period;
            rules.push(keeps_interval(&mut system, comes, interval.div_ceil(graph.model.period)));
        }
        let playable = system.circuit.all(rules.into_iter().chain([system.legal]));
        Ok(Watched { system, points, playable, usual, known: KnownCalls::new(steering.calls) })
    }

    /// Whether `freedom` allows runs to `point` that the one before it does not.
    pub(super) fn gains(&self, freedom: Freedom, point: usize) -> bool {
        match freedom {
            Freedom::None => true,
            Freedom::Guesses => !self.cone(point).calls.is_empty(),
            Freedom::All => !self.usual.is_empty(),
        }
    }

    /// The places among the system's choices of the data that no point and no rule depends on.
    pub(super) fn idle_data(&self) -> Vec<usize> {
        let System { circuit, registers, calls, words, choices, .. } = &self.system;
        let mut matters = vec![false; circuit.gates().len()];
        let watched = self.points.iter().chain(&self.usual).chain([&self.playable]);
        let next = registers.iter().flat_map(|register| &register.next);
        let calls = calls.iter().flat_map(CallWords::bits);
        circuit.extend_cone(&mut matters, watched.chain(next).copied().chain(calls));
        let idle = BTreeSet::from_iter(words.iter().flatten().filter(|bit| !matters[bit.gate()]));
        (0..choices.len()).filter(|&place| idle.contains(&choices[place])).collect()
    }

    pub(super) fn cone(&self, point: usize) -> Cone {
        let System { circuit, registers, calls, words, .. } = &self.system;
        let results = &words[words.len() - calls.len()..];
        let (mut cone, mut gates) = (Cone::default(), vec![false; circuit.gates().len()]);
        let mut roots = vec![self.points[point], self.playable];
        while !roots.is_empty() {
            circuit.extend_cone(&mut gates, roots.drain(..));
            let is_read = |bits: &[Bit]| bits.iter().any(|bit| gates[bit.gate()]);
            for (index, register) in registers.iter().enumerate() {
                if is_read(&register.now) && !cone.registers.contains(&index) {
                    cone.registers.push(index);
                    roots.extend(&register.next);
                }
            }
            for (index, call) in calls.iter().enumerate() {
                if is_read(&results[index]) && !cone.calls.contains(&index) {
                    cone.calls.push(index);
                    roots.extend(call.bits());
                }
            }
        }
        cone
    }
}

fn as_usual(period: &Period, end: &PeriodEnd) -> Vec<Bit> {
    let graph = period.graph;
    let mut times = Vec::new();
    for program in &graph.programs {
        let windows = program.clone().filter_map(|job| graph.jobs[job].candidates[0].window);
        times.extend(windows.scan(Time::ZERO, |time, window| {
            *time = window.release.max(*time);
            Some(*time)
        }));
    }
    for frame in (0..graph.deliveries.len()).map(|delivery| graph.frame_of(delivery)) {
        times.push(times[frame.job] + graph.model.frame_time(frame.message));
    }
    let races = period.arrivals.races(graph).into_iter();
    let races = races.map(|race| race.when.negate_if(times[race.from] > times[race.to]));
    let stays_up = graph.model.process_ids().map(|process| !end.is_down(process));
    races.chain(stays_up).filter(|bit| bit.as_constant().is_none()).collect()
}

fn inputs_by_frame(model: &Model) -> BTreeMap<(usize, usize), Vec<(VarId, &FrameInput)>> {
    let mut frames: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for input in model.var_ids() {
        if let Some(source) = &model[input].frame {
            frames.entry((source.network.0, source.frame)).or_default().push((input, source));
        }
    }
    frames
}

/// Whether their frame comes, and whether `inputs` are as that one frame would leave them.
fn from_one_frame(
    logic: &mut Logic,
    start: &State,
    period: &Period,
    inputs: &[(VarId, &FrameInput)],
) -> (Bit, Bit) {
    let environment = period.environment;
    let mut flag = |input: VarId| logic.truth(environment.flags[input.0].expect("it has a frame"));
    let flags = Vec::from_iter(inputs.iter().map(|&(input, _)| flag(input)));
    let (comes, mut rules, mut payload) = (flags[0], Vec::new(), BTreeMap::new());
    for (&(input, source), flag) in inputs.iter().zip(flags) {
        let value = environment.inputs[input.0].expect("it is an input");
        let changes = logic.binary(BinaryOp::Ne, value, start.variables[input.0]);
        let changes = logic.truth(changes);
        rules.extend([!logic.circuit.xor(flag, comes), logic.circuit.or(comes, !changes)]);
        for (place, bit) in (0..source.field.ty.bits()).zip(logic.flatten(value).bits()) {
            let shared = *payload.entry(source.field.place(1 << place)).or_insert(bit);
            rules.push(!logic.circuit.xor(bit, shared));
        }
    }
    (comes, logic.circuit.all(rules))
}

/// Adds a timer to `system`, and returns whether a frame `comes` at most once in so many `periods`.
fn keeps_interval(system: &mut System, comes: Bit, periods: u64) -> Bit {
    if periods <= 1 {
        return Bit::TRUE;
    }
    let (circuit, pause) = (&mut system.circuit, periods.cast_signed() - 1);
    let StateVar { ty, init, kind } = StateVar::counter(pause);
    let now = Vec::from_iter((0..ty.bits()).map(|_| circuit.free()));
    let timer = Word::of_type(ty, now.iter().copied());
    let less = circuit.apply(BinaryOp::Sub, &timer, &Word::constant(1));
    let less = circuit.apply(BinaryOp::Max, &less, &Word::constant(0));
    let next = circuit.choose_word(comes, &Word::constant(pause), &less);
    let next = next.bits().take(now.len()).collect();
    let is_running = circuit.nonzero(&timer);
    let id = system.registers.iter().map(|register| register.id + 1).max().unwrap_or(0);
    system.registers.push(Register { id, ty, init, kind, now, next });
    !system.circuit.and(comes, is_running)
}
