//! 64-bit two's complement arithmetic on bits.
//!
//! A word keeps only the bits up to its sign, so narrow data makes narrow circuits:
//!
//! ```text
//! x, a u2    [x0, x1, false]
//! x << 1     [false, x0, x1, false]
//! -1         [true]
//! ```

use std::ops::RangeInclusive;
use std::sync::Arc;

use holdfast_model::{BinaryOp, Type};

use super::circuit::{Assignment, Bit, Circuit};

const WIDTH: usize = 64;

/// An integer, least significant bit first. The last bit is the sign and stands for all above it.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Word(Arc<[Bit]>);

impl Word {
    fn new(mut bits: Vec<Bit>) -> Word {
        while matches!(bits[..], [.., below, sign] if below == sign) {
            bits.pop();
        }
        Word(bits.into())
    }

    pub(crate) fn constant(value: i64) -> Word {
        Word::new((0..WIDTH).map(|place| Bit::from(value >> place & 1 == 1)).collect())
    }

    pub(crate) fn flag(bit: Bit) -> Word {
        Word::new(vec![bit, Bit::FALSE])
    }

    /// The value that a variable of type `ty` has when it holds `bits`.
    pub(crate) fn of_type(ty: Type, bits: impl IntoIterator<Item = Bit>) -> Word {
        let sign = (!ty.is_signed()).then_some(Bit::FALSE);
        Word::new(bits.into_iter().take(ty.bits() as usize).chain(sign).collect())
    }

    /// The bits, with the sign repeated without end.
    pub(crate) fn bits(&self) -> impl Iterator<Item = Bit> {
        (0..).map(|place| self.bit(place))
    }

    /// The bits up to the sign.
    pub(crate) fn distinct_bits(&self) -> &[Bit] {
        &self.0
    }

    pub(crate) fn map(&self, change: impl FnMut(Bit) -> Bit) -> Word {
        Word::new(self.0.iter().copied().map(change).collect())
    }

    pub(crate) fn bit(&self, place: usize) -> Bit {
        self.0[place.min(self.0.len() - 1)]
    }

    pub(crate) fn as_constant(&self) -> Option<i64> {
        self.number(Bit::as_constant)
    }

    /// Bounds on its value, from those of its bits that are constant.
    pub(super) fn range(&self) -> RangeInclusive<i64> {
        let extreme = |greatest: bool| {
            let sign = -i64::from(self.bit(WIDTH).as_constant().unwrap_or(!greatest));
            let digits =
                self.0.iter().rev().skip(1).map(|bit| bit.as_constant().unwrap_or(greatest));
            digits.fold(sign, |high, digit| high << 1 | i64::from(digit))
        };
        extreme(false)..=extreme(true)
    }

    /// The one bit of a word that can only be 0 or 1.
    pub(crate) fn as_flag(&self) -> Option<Bit> {
        match *self.0 {
            [Bit::FALSE] => Some(Bit::FALSE),
            [bit, Bit::FALSE] => Some(bit),
            _ => None,
        }
    }

    pub(crate) fn value(&self, values: &Assignment) -> i64 {
        self.value_by(|bit| values[bit])
    }

    pub(crate) fn value_by(&self, is_true: impl Fn(Bit) -> bool) -> i64 {
        self.number(|bit| Some(is_true(bit))).expect("every bit has a value")
    }

    fn number(&self, value_of: impl Fn(Bit) -> Option<bool>) -> Option<i64> {
        let sign = -i64::from(value_of(self.bit(WIDTH))?);
        self.0.iter().rev().try_fold(sign, |high, &bit| Some(high << 1 | i64::from(value_of(bit)?)))
    }
}

impl Circuit {
    /// What [`BinaryOp::apply`] does, on words.
    pub(crate) fn apply(&mut self, op: BinaryOp, left: &Word, right: &Word) -> Word {
        if let (Some(left), Some(right)) = (left.as_constant(), right.as_constant()) {
            return Word::constant(op.apply(left, right));
        }
        let constant = || right.as_constant().expect("the parser allows only a constant here");
        Word::flag(match op {
            // In a fixed order, so that `x * y` and `y * x` are one circuit.
            BinaryOp::Mul => return self.multiply(left.max(right), left.min(right)),
            BinaryOp::Add => return self.sum(left, right, false),
            BinaryOp::Sub => return self.sum(left, right, true),
            BinaryOp::Div => return self.divide(left, constant()).0,
            BinaryOp::Rem => return self.divide(left, constant()).1,
            BinaryOp::Shl => {
                let bits = std::iter::repeat_n(Bit::FALSE, constant() as usize);
                return Word::new(bits.chain(left.0.iter().copied()).take(WIDTH).collect());
            }
            BinaryOp::Shr => {
                let dropped = (constant() as usize).min(left.0.len() - 1);
                return Word::new(left.0[dropped..].to_vec());
            }
            BinaryOp::BitAnd => return self.bitwise(Circuit::and, left, right),
            BinaryOp::BitXor => return self.bitwise(Circuit::xor, left, right),
            BinaryOp::BitOr => return self.bitwise(Circuit::or, left, right),
            BinaryOp::Min | BinaryOp::Max => {
                let takes_left = self.less(left, right).negate_if(op == BinaryOp::Max);
                return self.choose_word(takes_left, left, right);
            }
            BinaryOp::Lt => self.less(left, right),
            BinaryOp::Le => !self.less(right, left),
            BinaryOp::Gt => self.less(right, left),
            BinaryOp::Ge => !self.less(left, right),
            BinaryOp::Eq => self.equal(left, right),
            BinaryOp::Ne => !self.equal(left, right),
            BinaryOp::And => {
                let (left, right) = (self.nonzero(left), self.nonzero(right));
                self.and(left, right)
            }
            BinaryOp::Or => self.any(left.0.iter().chain(&*right.0).copied()),
            BinaryOp::Implies => {
                let (left, right) = (self.nonzero(left), self.nonzero(right));
                self.or(!left, right)
            }
        })
    }

    /// What [`Type::wrap`] does, on a word.
    pub(crate) fn wrap(&mut self, ty: Type, word: &Word) -> Word {
        match ty {
            Type::Bool => Word::flag(self.nonzero(word)),
            _ => Word::of_type(ty, word.bits()),
        }
    }

    /// The value within `range` that is nearest to `word`.
    pub(super) fn clamp(&mut self, mut word: Word, range: &RangeInclusive<i64>) -> Word {
        if word.range().start() < range.start() {
            word = self.apply(BinaryOp::Max, &word, &Word::constant(*range.start()));
        }
        if word.range().end() > range.end() {
            word = self.apply(BinaryOp::Min, &word, &Word::constant(*range.end()));
        }
        word
    }

    pub(crate) fn choose_word(&mut self, condition: Bit, then: &Word, otherwise: &Word) -> Word {
        Word::new(columns(then, otherwise).map(|(a, b)| self.choose(condition, a, b)).collect())
    }

    pub(crate) fn nonzero(&mut self, word: &Word) -> Bit {
        self.any(word.0.iter().copied())
    }

    pub(crate) fn equal(&mut self, left: &Word, right: &Word) -> Bit {
        let differences: Vec<Bit> = columns(left, right).map(|(a, b)| self.xor(a, b)).collect();
        !self.any(differences)
    }

    pub(crate) fn less(&mut self, left: &Word, right: &Word) -> Bit {
        let sign = left.0.len().max(right.0.len()) - 1;
        columns(left, right).enumerate().fold(Bit::FALSE, |less_below, (place, (a, b))| {
            let differ = self.xor(a, b);
            self.choose(differ, if place == sign { a } else { b }, less_below)
        })
    }

    fn sum(&mut self, left: &Word, right: &Word, subtract: bool) -> Word {
        let width = (left.0.len().max(right.0.len()) + 1).min(WIDTH);
        let mut total: Vec<Bit> = left.bits().take(width).collect();
        self.add_to(&mut total, right.bits().map(|bit| bit.negate_if(subtract)), subtract.into());
        Word::new(total)
    }

    fn multiply(&mut self, left: &Word, right: &Word) -> Word {
        let width = (left.0.len() + right.0.len()).min(WIDTH);
        let mut total = vec![Bit::FALSE; width];
        for (place, digit) in right.0.iter().enumerate() {
            // The sign bit has a negative weight, so its row is subtracted.
            let subtract = place == right.0.len() - 1;
            let row = left.bits().take(width - place);
            let row: Vec<Bit> = row.map(|bit| self.and(bit, *digit).negate_if(subtract)).collect();
            self.add_to(&mut total[place..], row.into_iter(), subtract.into());
        }
        Word::new(total)
    }

    /// The quotient and the remainder, as in C. This is long division, and each of its steps is only
    /// as wide as `divisor`.
    fn divide(&mut self, dividend: &Word, divisor: i64) -> (Word, Word) {
        let (sign, divisor) = (dividend.bit(WIDTH), Word::constant(divisor));
        let magnitude = self.negate_if(sign, dividend);
        // One bit more than the divisor has, and a sign.
        let width = divisor.0.len() + 1;
        let (mut quotient, mut remainder) = (vec![Bit::FALSE], vec![Bit::FALSE; width]);
        // The top bit is a digit here: the magnitude of the least number does not fit below it.
        for place in (0..dividend.0.len()).rev() {
            remainder.insert(0, magnitude.bit(place));
            remainder.truncate(width);
            let mut reduced = remainder.clone();
            self.add_to(&mut reduced, divisor.bits().map(|bit| !bit), Bit::TRUE);
            let fits = !reduced[width - 1];
            for (bit, &less) in remainder.iter_mut().zip(&reduced).take(width - 2) {
                *bit = self.choose(fits, less, *bit);
            }
            remainder[width - 2..].fill(Bit::FALSE);
            quotient.insert(0, fits);
        }
        let mut signed = |mut bits: Vec<Bit>| {
            bits.truncate(WIDTH);
            self.negate_if(sign, &Word::new(bits))
        };
        (signed(quotient), signed(remainder))
    }

    fn negate_if(&mut self, negate: Bit, word: &Word) -> Word {
        let width = (word.0.len() + 1).min(WIDTH);
        let mut total: Vec<Bit> =
            word.bits().take(width).map(|bit| self.xor(bit, negate)).collect();
        self.add_to(&mut total, std::iter::repeat(Bit::FALSE), negate);
        Word::new(total)
    }

    fn bitwise(
        &mut self,
        op: fn(&mut Circuit, Bit, Bit) -> Bit,
        left: &Word,
        right: &Word,
    ) -> Word {
        Word::new(columns(left, right).map(|(a, b)| op(self, a, b)).collect())
    }

    fn add_to(&mut self, total: &mut [Bit], addend: impl Iterator<Item = Bit>, mut carry: Bit) {
        for (a, b) in total.iter_mut().zip(addend) {
            let (half, both) = (self.xor(*a, b), self.and(*a, b));
            let passed_on = self.and(half, carry);
            *a = self.xor(half, carry);
            carry = self.or(both, passed_on);
        }
    }
}

fn columns(left: &Word, right: &Word) -> impl Iterator<Item = (Bit, Bit)> {
    left.bits().zip(right.bits()).take(left.0.len().max(right.0.len()))
}

#[cfg(test)]
mod tests {
    use rand::rngs::ChaCha8Rng;
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn every_operator_agrees_with_the_evaluator_at_every_width() {
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        for _ in 0..300 {
            let mut circuit = Circuit::default();
            let [left, right] = [(); 2].map(|()| {
                let width = [1, 2, 3, 17, 33, 63, 64][rng.random_range(0..7)];
                Word::new((0..width).map(|_| circuit.free()).collect())
            });
            let results = BinaryOp::ALL.map(|op| {
                let right = op.constant_operand().map_or(right.clone(), |allowed| {
                    let constant = (rng.random::<i64>() & i64::MAX) >> rng.random_range(0..64);
                    Word::constant(constant.clamp(*allowed.start(), *allowed.end()))
                });
                (op, circuit.apply(op, &left, &right), right)
            });
            for density in [0.0, 0.03, 0.5, 0.5, 0.97, 1.0] {
                let mut free = Vec::from_iter((0..=2 * WIDTH).map(|_| rng.random_bool(density)));
                // With no other bit set, the sign makes the least number.
                free[left.0.len()] = rng.random();
                let values = circuit.evaluate(|gate| free[gate]);
                for (op, result, right) in &results {
                    let (a, b) = (left.value(&values), right.value(&values));
                    assert_eq!(result.value(&values), op.apply(a, b), "{a} {} {b}", op.symbol());
                    assert!(result.range().contains(&op.apply(a, b)), "{a} {} {b}", op.symbol());
                }
            }
        }
    }
}
