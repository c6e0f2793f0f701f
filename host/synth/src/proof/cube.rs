//! Sets of states that IC3 can rule out.
//!
//! Besides single bits, a cube can bound a register. That makes one cube of what would be several:
//!
//! ```text
//! n >= 21, for a u8     instead of 1xxxxxxx, 01xxxxxx, 001xxxxx, 00011xxx, 0001011x, 00010101
//! ```

use std::ops::RangeInclusive;

use holdfast_model::Type;

use crate::logic::{Bit, Circuit, Word};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Test {
    Digit { place: u32, set: bool },
    AtLeast(i64),
    AtMost(i64),
}

/// A test of the register with this index.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Literal {
    pub(super) register: usize,
    pub(super) test: Test,
}

impl Literal {
    pub(super) fn is_true(self, state: &[i64]) -> bool {
        self.passes(state[self.register])
    }

    pub(super) fn passes(self, value: i64) -> bool {
        match self.test {
            Test::Digit { place, set } => (value >> place & 1 == 1) == set,
            Test::AtLeast(least) => value >= least,
            Test::AtMost(most) => value <= most,
        }
    }

    pub(super) fn bit(self, circuit: &mut Circuit, state: &[Word]) -> Bit {
        let word = &state[self.register];
        match self.test {
            Test::Digit { place, set } => word.bit(place as usize).negate_if(!set),
            Test::AtLeast(least) => !circuit.less(word, &Word::constant(least)),
            Test::AtMost(most) => !circuit.less(&Word::constant(most), word),
        }
    }

    fn implies(self, other: Literal) -> bool {
        self.register == other.register
            && match (self.test, other.test) {
                (Test::AtLeast(own), Test::AtLeast(least)) => own >= least,
                (Test::AtMost(own), Test::AtMost(most)) => own <= most,
                (own, test) => own == test,
            }
    }
}

/// The states in which all of these literals are true.
#[derive(Clone, Debug, Default)]
pub(super) struct Cube(pub(super) Vec<Literal>);

impl Cube {
    pub(super) fn contains(&self, state: &[i64]) -> bool {
        self.0.iter().all(|literal| literal.is_true(state))
    }

    /// True only if this holds every state of `other`.
    pub(super) fn covers(&self, other: &Cube) -> bool {
        self.0.iter().all(|&literal| other.0.iter().any(|own| own.implies(literal)))
    }

    pub(super) fn keeping(&self, keeps: impl Fn(Literal) -> bool) -> Cube {
        Cube(self.0.iter().copied().filter(|&literal| keeps(literal)).collect())
    }

    pub(super) fn mentions(&self, register: usize) -> bool {
        self.0.iter().any(|literal| literal.register == register)
    }

    /// The same, but with `test` as all that it says of `register`.
    pub(super) fn with(&self, register: usize, test: Test) -> Cube {
        let mut cube = self.keeping(|literal| literal.register != register);
        cube.0.push(Literal { register, test });
        cube
    }

    /// The least and the greatest value that its digits leave to a register of type `ty`.
    pub(super) fn range_of(&self, register: usize, ty: Type) -> RangeInclusive<i64> {
        let (mut least, mut most) = ty.range().into_inner();
        for literal in self.0.iter().filter(|literal| literal.register == register) {
            if let Test::Digit { place, set } = literal.test {
                let fix = |value: i64| ty.wrap(value & !(1 << place) | i64::from(set) << place);
                (least, most) = (fix(least), fix(most));
            }
        }
        least..=most
    }
}
