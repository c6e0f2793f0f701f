//! Turns a run that a solver found, such as the verifier's counterexample, into a script.
//!
//! Its inputs and faults can be imposed. Its order can only be encouraged: actions run as soon as
//! they are released, so all that the harness can do is hold frames back and set clocks apart.

use std::collections::BTreeMap;

use holdfast_model::{
    ActionId, ClosedModel, FaultKind, Harm, MessageId, ProcessId, StopPoint, Time, VarId,
};

use crate::input_frame::{FrameId, set_input};
use crate::location::FaultLocation;
use crate::period_plan::{Delay, Injection, PeriodPlan, WrongValue};
use crate::plan::Plan;
use crate::simulator::{Simulator, nanos};
use crate::state::contested;
use crate::value_type::ValueType;
use crate::variation::{self, Offsets};

/// One step of a counterexample's period. A frame is named by the action that sends it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TraceStep {
    Input {
        input: VarId,
        value: i64,
    },
    /// The flag of an input with a `frame`.
    Valid {
        input: VarId,
        valid: bool,
    },
    Ran(ActionId),
    /// `destination` is the first variable that the frame writes in its receiver.
    Delivered {
        send: ActionId,
        message: MessageId,
        destination: VarId,
    },
    /// `value` is the wrong value, for a harm that brings one.
    Fault {
        action: ActionId,
        harm: Harm,
        value: Option<i64>,
    },
    Stopped {
        point: StopPoint,
        kind: FaultKind,
    },
    /// It comes after its board has stopped.
    LostInQueue {
        send: ActionId,
    },
    Returned(ProcessId),
    Byzantine(ProcessId),
    /// The period is meant to have this fault. If its frame is only for devices outside the model,
    /// no other step tells of it.
    Struck(FaultLocation),
}

impl Plan {
    /// Makes the campaign begin with a run from boot in which the model breaks a goal.
    pub fn open_with(&mut self, model: &ClosedModel, counterexample: &[Vec<TraceStep>]) {
        let rooms: Vec<i64> =
            (model.process_ids())
                .map(|p| {
                    if self.lose_references.is_some() { 0 } else { variation::max_offset(model, p) }
                })
                .collect();
        let mut best: Option<(usize, Vec<i64>, Vec<PeriodPlan>)> = None;
        for offsets in candidate_offsets(&rooms) {
            let simulator = Simulator::new(model, &offsets);
            let script = counterexample.iter().map(|period| script(model, &simulator, period));
            let script: Vec<PeriodPlan> = script.collect();
            // Crystals drift, so an order that needs exactly these offsets may not come about.
            let shows = |&sign: &i64| {
                let drift = |process| sign * variation::own_error(model, process);
                let drifted = model.process_ids().map(|p| offsets[p.0] + drift(p));
                Simulator::new(model, &drifted.collect::<Vec<_>>()).breaks_a_goal(&script)
            };
            let score = DRIFTS.into_iter().filter(shows).count();
            if best.as_ref().is_none_or(|(most, ..)| score > *most) {
                best = Some((score, offsets, script));
            }
            if score == DRIFTS.len() {
                break;
            }
        }
        let (_, micros, script) = best.expect("no offsets at all is always a candidate");
        self.set_script(&script);
        self.offsets = Some(Offsets { micros, held: script.len() as u32 });
        self.script_is_counterexample = true;
    }
}

const DRIFTS: [i64; 3] = [0, -1, 1];

/// No offsets, and then, late and early: all followers, each one alone, and all but one.
fn candidate_offsets(rooms: &[i64]) -> Vec<Vec<i64>> {
    let followers: Vec<usize> = (0..rooms.len()).filter(|&process| rooms[process] > 0).collect();
    let mut candidates = vec![vec![0; rooms.len()]];
    let mut add = |moves: &dyn Fn(usize) -> bool| {
        for sign in [1, -1] {
            let offset = |process: usize| sign * rooms[process] * i64::from(moves(process));
            let offsets: Vec<i64> = (0..rooms.len()).map(offset).collect();
            if !candidates.contains(&offsets) {
                candidates.push(offsets);
            }
        }
    };
    add(&|_| true);
    for follower in followers {
        add(&|process| process == follower);
        add(&|process| process != follower);
    }
    candidates
}

pub(crate) fn script(
    model: &ClosedModel,
    simulator: &Simulator,
    period: &[TraceStep],
) -> PeriodPlan {
    let mut plan =
        PeriodPlan { delays: delays(model, simulator, period), ..PeriodPlan::quiet(model) };
    for &step in period {
        match step {
            TraceStep::Input { input, value } => {
                set_input(&simulator.input_frames, &mut plan.inputs, input, value);
            }
            TraceStep::Valid { input, valid } => {
                plan.withheld.extend(FrameId::of(model, input).filter(|_| !valid));
            }
            TraceStep::Ran(_) | TraceStep::Delivered { .. } => {}
            TraceStep::Fault { action, harm, value } => {
                let (location, wrong) =
                    (FaultLocation::Action { action, harm }, value.map(WrongValue::Value));
                add_fault(&mut plan, Injection { location, wrong });
            }
            TraceStep::Stopped { point, kind } => {
                add_fault(&mut plan, Injection::at(FaultLocation::Stop { point, kind }));
            }
            TraceStep::LostInQueue { send } => {
                if let Some((_, kind)) = plan.stop_of(send.process) {
                    add_fault(&mut plan, Injection::at(FaultLocation::Queued { send, kind }));
                }
            }
            TraceStep::Returned(process) => _ = plan.returns.insert(process),
            TraceStep::Byzantine(process) if model.goals_read_health(process) => {
                add_fault(&mut plan, Injection::at(FaultLocation::Unhealthy(process)));
            }
            TraceStep::Byzantine(_) => {}
            TraceStep::Struck(location) if location.send().is_some() => {
                if plan.fault_at(location).is_none() {
                    let wrong = ValueType::at(model, location).map(|_| WrongValue::Flip(-1));
                    add_fault(&mut plan, Injection { location, wrong });
                }
            }
            TraceStep::Struck(_) => {}
        }
    }
    plan
}

/// Of two wrong values in one place the later counts, and a fault that another hides is left out.
fn add_fault(plan: &mut PeriodPlan, fault: Injection) {
    plan.faults.retain(|other| !fault.location.hides(other.location));
    if !plan.locations().any(|other| other.hides(fault.location)) {
        plan.faults.push(fault);
    }
}

/// Holds each frame until after whatever used its destination before it in the counterexample,
/// and aims halfway to whatever comes next.
fn delays(model: &ClosedModel, simulator: &Simulator, period: &[TraceStep]) -> Vec<Delay> {
    let mut last_use: BTreeMap<VarId, i64> = BTreeMap::new();
    let mut delays = Vec::new();
    for (place, &step) in period.iter().enumerate() {
        match step {
            TraceStep::Ran(action) => {
                let start = simulator.start_of(action);
                last_use.extend(contested(model, action).into_iter().map(|var| (var, start)));
            }
            TraceStep::Delivered { send, message, destination } => {
                let sent = simulator.start_of(send);
                let latest = sent + nanos(model[message].wcmtt);
                let mut arrival = sent + nanos(model.frame_time(message));
                if let Some(&used) = last_use.get(&destination).filter(|&&used| used >= sent) {
                    let next_use = period[place..].iter().find_map(|later| match *later {
                        TraceStep::Ran(action)
                            if contested(model, action).contains(&destination) =>
                        {
                            Some(simulator.start_of(action))
                        }
                        _ => None,
                    });
                    arrival = used.midpoint(next_use.unwrap_or(latest)).min(latest).max(sent);
                    let takes = Time::from_nanos((arrival - sent).cast_unsigned());
                    delays.push(Delay {
                        send,
                        to: model[destination].process,
                        takes,
                        twice: false,
                    });
                }
                last_use.insert(destination, arrival);
            }
            TraceStep::Input { .. }
            | TraceStep::Valid { .. }
            | TraceStep::Fault { .. }
            | TraceStep::Stopped { .. }
            | TraceStep::LostInQueue { .. }
            | TraceStep::Returned(_)
            | TraceStep::Byzantine(_)
            | TraceStep::Struck(_) => {}
        }
    }
    delays
}
