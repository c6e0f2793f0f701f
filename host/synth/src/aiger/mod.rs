//! The transition system and its proof as AIGER files, which a hardware model checker can read.
//!
//! One clock cycle is one period. The inputs are the adversary's choices, and the latches are the
//! state. An illegal choice sets one more latch for good, and silences the outputs:
//!
//! ```text
//! violation           !void && legal && a goal is false
//! outside_invariant   !void && the state is neither that at boot nor in the invariant
//! next void           void || !legal
//! ```
//!
//! Only a certificate has the second output. The two together are false by k-induction.

mod format;

use holdfast_model::ClosedModel;

use crate::limits::{Limits, Stop, TimeLimit};
use crate::logic::{Bit, Circuit};
use crate::proof::system::System;
use crate::proof::{Audience, Goals};
use crate::verify::{Prover, Verdict};
use format::{Latch, Netlist};

/// The first line of each file's comment.
pub const AIGER_BANNER: &str = "Written by holdfast";

pub struct Aiger {
    pub system: Vec<u8>,
    pub certificate: Option<Certificate>,
}

pub struct Certificate {
    pub file: Vec<u8>,
    /// How many clock cycles the base case and the step of its induction each need.
    pub frames: usize,
}

/// With `certified`, the model is proven first. The error is then a verdict other than `Holds`.
pub fn aiger(model: &ClosedModel, certified: bool, limits: &Limits) -> Result<Aiger, Verdict> {
    let limit = TimeLimit::new(limits);
    let prover = Prover::new(model, limit)?;
    let mut goals = prover.goals();
    if certified {
        match prover.verdict(&mut goals, Audience::Person, limit) {
            Verdict::Holds { .. } => {}
            other => return Err(other),
        }
    }
    Ok(write(model, &prover.system, certified.then_some(&goals), limit)?)
}

fn write(
    model: &ClosedModel,
    system: &System,
    proven: Option<&Goals>,
    limit: TimeLimit,
) -> Result<Aiger, Stop> {
    let mut machine = Machine::new(model, system);
    let depth = proven.map_or(1, Goals::depth);
    let is_consistent = machine.remember_calls(system, depth - 1, limit)?;
    let legal = machine.circuit.and(system.legal, is_consistent);
    let void = machine.circuit.free();
    let stays_void = machine.circuit.or(void, !legal);
    machine.latches.push(Latch {
        name: "void".to_owned(),
        now: void,
        next: stays_void,
        init: false,
    });
    let violation = ("violation", machine.circuit.and(!stays_void, system.broken));

    let file = |machine: &Machine, outputs: &[(&str, Bit)]| {
        let Machine { circuit, latches } = machine;
        Netlist { circuit, inputs: &system.choices, latches, outputs }
            .write(&format!("{AIGER_BANNER}\n"))
    };
    let certificate = proven.map(|goals| {
        let is_allowed = goals.allow_start(&mut machine.circuit);
        let outside = ("outside_invariant", machine.circuit.and(!void, !is_allowed));
        Certificate { file: file(&machine, &[violation, outside]), frames: depth + 1 }
    });
    Ok(Aiger { system: file(&machine, &[violation]), certificate })
}

struct Machine {
    circuit: Circuit,
    latches: Vec<Latch>,
}

impl Machine {
    fn new(model: &ClosedModel, system: &System) -> Machine {
        let mut latches = Vec::new();
        for register in &system.registers {
            let name = register.name(model).unwrap_or_else(|| format!("history{}", register.id));
            for (place, (&now, &next)) in register.now.iter().zip(&register.next).enumerate() {
                let init = register.init >> place & 1 == 1;
                latches.push(Latch { name: format!("{name}[{place}]"), now, next, init });
            }
        }
        Machine { circuit: system.circuit.clone(), latches }
    }

    /// What `bit` was one period ago, or false in the first.
    fn delay(&mut self, bit: Bit) -> Bit {
        let (name, now) = (format!("call{}", self.latches.len()), self.circuit.free());
        self.latches.push(Latch { name, now, next: bit, init: false });
        now
    }

    /// Whether each call of a user's function agrees with those of the last so many `periods`.
    fn remember_calls(
        &mut self,
        system: &System,
        periods: usize,
        limit: TimeLimit,
    ) -> Result<Bit, Stop> {
        let (mut earlier, mut were_made, mut agree) = (system.calls.clone(), Bit::TRUE, Bit::TRUE);
        for _ in (0..periods).filter(|_| !system.calls.is_empty()) {
            earlier = earlier.iter().map(|call| call.map(|bit| self.delay(bit))).collect();
            were_made = self.delay(were_made);
            for (call, old) in system.calls.iter().flat_map(|c| earlier.iter().map(move |e| (c, e)))
            {
                self.circuit.check(limit)?;
                if call.function == old.function {
                    let agrees = call.agrees_with(old, &mut self.circuit);
                    let agrees = self.circuit.or(!were_made, agrees);
                    agree = self.circuit.and(agree, agrees);
                }
            }
        }
        Ok(agree)
    }
}
