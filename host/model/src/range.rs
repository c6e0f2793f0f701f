//! Interval arithmetic: bounds on an expression's value, from bounds on what it reads.
//!
//! A range may be wider than the values that can really occur, but never narrower, and it is exact
//! when all the operands are. A result that could wrap has the whole range of `i64`.
//!
//! ```text
//! with x of type u8      x - 1 is in -1..=254      x < 300 is in 1..=1      x - x is in -255..=255
//! ```

use std::ops::RangeInclusive;

use crate::{BinaryOp, Expr, Model, Operand, Past, PastOp, ProcessId, UnaryOp};

pub(crate) type Values = RangeInclusive<i64>;

const ANY: Values = i64::MIN..=i64::MAX;

impl Expr {
    /// The values that it can have, going by the types alone.
    pub fn range(&self, model: &Model) -> RangeInclusive<i64> {
        let past = |past: &Past| match past.op {
            PastOp::Prev => past.operand.range(model),
            PastOp::Held(_) | PastOp::Ever => 0..=1,
        };
        self.range_given(&|operand| model.operand_type(operand).range(), &past, &|_| 0..=1)
    }

    pub(crate) fn range_given(
        &self,
        read: &dyn Fn(Operand) -> Values,
        past: &dyn Fn(&Past) -> Values,
        healthy: &dyn Fn(ProcessId) -> Values,
    ) -> Values {
        let range = |expr: &Expr| expr.range_given(read, past, healthy);
        match self {
            Expr::Const(value) => *value..=*value,
            Expr::Read(operand) => read(*operand),
            Expr::Unary(op, inner) => op.range(&range(inner)),
            Expr::Chain(first, rest) => {
                rest.iter().fold(range(first), |left, (op, right)| op.range(&left, &range(right)))
            }
            Expr::Choice(parts) => {
                let [condition, then, otherwise] = &**parts;
                match truth(&range(condition)) {
                    Some(true) => range(then),
                    Some(false) => range(otherwise),
                    None => hull([range(then), range(otherwise)].iter().flat_map(wide_ends)),
                }
            }
            Expr::Call(call) => call.returns.range(),
            Expr::Past(inner) => past(inner),
            Expr::Healthy(process) => healthy(*process),
        }
    }
}

impl UnaryOp {
    /// Holds [`UnaryOp::apply`] of every value in `operand`.
    pub fn range(self, operand: &RangeInclusive<i64>) -> RangeInclusive<i64> {
        if let Some(value) = single(operand) {
            return self.apply(value)..=self.apply(value);
        }
        let ends = wide_ends(operand);
        match self {
            UnaryOp::Not => flag(truth(operand).map(|is_true| !is_true)),
            UnaryOp::Neg => hull(ends.map(|end| -end)),
            UnaryOp::BitNot => hull(ends.map(|end| !end)),
            UnaryOp::Abs => {
                hull(ends.map(i128::abs).into_iter().chain(operand.contains(&0).then_some(0)))
            }
        }
    }
}

impl BinaryOp {
    /// Holds [`BinaryOp::apply`] of every value in `left` with every value in `right`.
    pub fn range(
        self,
        left: &RangeInclusive<i64>,
        right: &RangeInclusive<i64>,
    ) -> RangeInclusive<i64> {
        if let (Some(left), Some(right)) = (single(left), single(right)) {
            return self.apply(left, right)..=self.apply(left, right);
        }
        // For an operator that never changes direction as one of its operands grows.
        let corners = |op: fn(i128, i128) -> i128| {
            hull(wide_ends(left).into_iter().flat_map(|l| wide_ends(right).map(|r| op(l, r))))
        };
        let are_apart = left.end() < right.start() || right.end() < left.start();
        let truths = [left, right].map(|side| flag(truth(side)));
        match self {
            BinaryOp::Mul => corners(|l, r| l * r),
            BinaryOp::Div => corners(|l, r| l / r),
            BinaryOp::Rem => {
                let largest = right.end() - 1;
                (*left.start()).clamp(-largest, 0)..=(*left.end()).clamp(0, largest)
            }
            BinaryOp::Add => corners(|l, r| l + r),
            BinaryOp::Sub => corners(|l, r| l - r),
            BinaryOp::Shl => corners(|l, r| l << r),
            BinaryOp::Shr => corners(|l, r| l >> r),
            BinaryOp::BitAnd => {
                let masks = [left, right].into_iter().filter(|side| *side.start() >= 0);
                masks.map(|mask| *mask.end()).min().map_or(same_width(left, right), |most| 0..=most)
            }
            BinaryOp::BitXor | BinaryOp::BitOr => same_width(left, right),
            BinaryOp::Lt => corners(|l, r| (l < r).into()),
            BinaryOp::Le => corners(|l, r| (l <= r).into()),
            BinaryOp::Gt => corners(|l, r| (l > r).into()),
            BinaryOp::Ge => corners(|l, r| (l >= r).into()),
            BinaryOp::Eq => flag(are_apart.then_some(false)),
            BinaryOp::Ne => flag(are_apart.then_some(true)),
            BinaryOp::And => BinaryOp::Min.range(&truths[0], &truths[1]),
            BinaryOp::Or => BinaryOp::Max.range(&truths[0], &truths[1]),
            BinaryOp::Implies => BinaryOp::Le.range(&truths[0], &truths[1]),
            BinaryOp::Min => corners(i128::min),
            BinaryOp::Max => corners(i128::max),
        }
    }
}

/// Whether the values are true, if they all agree on that.
pub(crate) fn truth(values: &Values) -> Option<bool> {
    if values.contains(&0) { single(values).map(|_| false) } else { Some(true) }
}

/// A truth value that may be unknown, as a range.
pub(crate) fn flag(truth: Option<bool>) -> Values {
    truth.map_or(0..=1, |is_true| i64::from(is_true)..=i64::from(is_true))
}

pub(crate) fn single(values: &Values) -> Option<i64> {
    (values.start() == values.end()).then_some(*values.start())
}

fn wide_ends(values: &Values) -> [i128; 2] {
    [*values.start(), *values.end()].map(i128::from)
}

fn hull(values: impl IntoIterator<Item = i128>) -> Values {
    let (least, most) = (values.into_iter())
        .fold((i128::MAX, i128::MIN), |(least, most), value| (least.min(value), most.max(value)));
    match (i64::try_from(least), i64::try_from(most)) {
        (Ok(least), Ok(most)) => least..=most,
        _ => ANY,
    }
}

/// Every value that needs no more bits than the widest in `left` and `right`.
fn same_width(left: &Values, right: &Values) -> Values {
    let ends = [*left.start(), *left.end(), *right.start(), *right.end()];
    let used = ends.iter().fold(0, |bits, &end| bits | if end < 0 { !end } else { end });
    let most = i64::MAX >> (used.leading_zeros() - 1);
    if ends.iter().any(|&end| end < 0) { !most..=most } else { 0..=most }
}

#[cfg(test)]
mod tests {
    use rand::rngs::ChaCha8Rng;
    use rand::{RngExt, SeedableRng};

    use super::*;

    fn some_range(rng: &mut ChaCha8Rng) -> Values {
        let bits = [1, 2, 4, 8, 32, 63, 64, 64][rng.random_range(0..8)];
        let [a, b] = [(); 2].map(|()| match rng.random_range(0..8) {
            0 => i64::MIN,
            1 => 0,
            _ => rng.random::<i64>() >> (64 - bits),
        });
        a.min(b)..=a.max(b)
    }

    fn samples(values: &Values, rng: &mut ChaCha8Rng) -> [i64; 4] {
        let (least, most) = (*values.start(), *values.end());
        [least, most, 0.clamp(least, most), rng.random_range(least..=most)]
    }

    #[test]
    fn the_range_of_every_operator_holds_its_results() {
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        for _ in 0..3000 {
            let left = some_range(&mut rng);
            for op in UnaryOp::ALL {
                for value in samples(&left, &mut rng) {
                    assert!(op.range(&left).contains(&op.apply(value)), "{op:?} {value} {left:?}");
                }
            }
            for op in BinaryOp::ALL {
                let mut right = some_range(&mut rng);
                if let Some(allowed) = op.constant_operand() {
                    let constant = (*right.end()).clamp(*allowed.start(), *allowed.end());
                    right = constant..=constant;
                }
                let range = op.range(&left, &right);
                for a in samples(&left, &mut rng) {
                    for b in samples(&right, &mut rng) {
                        assert!(range.contains(&op.apply(a, b)), "{left:?} {op:?} {right:?}");
                    }
                }
            }
        }
    }
}
