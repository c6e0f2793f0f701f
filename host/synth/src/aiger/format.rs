//! The binary AIGER format, version 1.9.

use crate::logic::{Bit, Circuit, Gate};

pub(super) struct Latch {
    pub(super) name: String,
    pub(super) now: Bit,
    pub(super) next: Bit,
    pub(super) init: bool,
}

/// A sequential circuit. Each free bit that it reads is an input or a latch.
pub(super) struct Netlist<'a> {
    pub(super) circuit: &'a Circuit,
    pub(super) inputs: &'a [Bit],
    pub(super) latches: &'a [Latch],
    pub(super) outputs: &'a [(&'a str, Bit)],
}

impl Netlist<'_> {
    pub(super) fn write(&self, comment: &str) -> Vec<u8> {
        let Netlist { circuit, inputs, latches, outputs } = *self;
        let mut cone = vec![false; circuit.gates().len()];
        let nexts = latches.iter().map(|latch| latch.next);
        circuit.extend_cone(&mut cone, nexts.chain(outputs.iter().map(|&(_, bit)| bit)));

        // The format numbers the inputs first, then the latches, then each gate after its operands.
        let mut literals = vec![None; cone.len()];
        literals[Bit::FALSE.gate()] = Some(0);
        for (variable, bit) in (1..).zip(inputs.iter().chain(latches.iter().map(|l| &l.now))) {
            literals[bit.gate()] = Some(2 * variable);
        }
        let literal = |literals: &[Option<usize>], bit: Bit| {
            literals[bit.gate()].expect("a free bit is listed") ^ usize::from(bit.is_negated())
        };
        let (mut variables, mut gates) = (inputs.len() + latches.len(), Vec::new());
        for (index, &gate) in circuit.gates().iter().enumerate().filter(|&(i, _)| cone[i]) {
            if let Gate::And(a, b) = gate {
                let (a, b) = (literal(&literals, a), literal(&literals, b));
                literals[index] = Some(if a == b {
                    a
                } else {
                    variables += 1;
                    push_number(&mut gates, 2 * variables - a.max(b));
                    push_number(&mut gates, a.abs_diff(b));
                    2 * variables
                });
            }
        }

        let (i, l, o) = (inputs.len(), latches.len(), outputs.len());
        let mut head = format!("aig {variables} {i} {l} {o} {}\n", variables - i - l);
        for latch in latches {
            let reset = if latch.init { " 1" } else { "" };
            head += &format!("{}{reset}\n", literal(&literals, latch.next));
        }
        head.extend(outputs.iter().map(|&(_, bit)| format!("{}\n", literal(&literals, bit))));
        let mut names = String::from_iter((0..i).map(|n| format!("i{n} choice{n}\n")));
        names.extend(latches.iter().enumerate().map(|(n, latch)| format!("l{n} {}\n", latch.name)));
        names.extend(outputs.iter().enumerate().map(|(n, (name, _))| format!("o{n} {name}\n")));
        [head.as_bytes(), &gates, names.as_bytes(), b"c\n", comment.as_bytes()].concat()
    }
}

/// Seven bits a byte, lowest first. The top bit says that more follow.
fn push_number(bytes: &mut Vec<u8>, mut number: usize) {
    while number >= 0x80 {
        bytes.push(number as u8 | 0x80);
        number >>= 7;
    }
    bytes.push(number as u8);
}
