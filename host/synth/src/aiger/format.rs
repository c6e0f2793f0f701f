//! The binary AIGER format.

use crate::logic::{Bit, Circuit, Gate};

/// One that starts as true is written as its negation. All then start as false, so two files whose
/// gates are equivalent also start alike.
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
        let free =
            inputs.iter().map(|&bit| (bit, false)).chain(latches.iter().map(|l| (l.now, l.init)));
        for (variable, (bit, is_negated)) in (1..).zip(free) {
            literals[bit.gate()] = Some(2 * variable + usize::from(is_negated));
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
        let nexts = latches.iter().map(|latch| latch.next.negate_if(latch.init));
        head.extend(nexts.map(|bit| format!("{}\n", literal(&literals, bit))));
        head.extend(outputs.iter().map(|&(_, bit)| format!("{}\n", literal(&literals, bit))));
        let mut names = String::from_iter((0..i).map(|n| format!("i{n} choice{n}\n")));
        for (n, Latch { name, init, .. }) in latches.iter().enumerate() {
            names += &format!("l{n} {}{name}\n", if *init { "!" } else { "" });
        }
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
