//! Expressions, and the evaluator that defines what they mean.
//!
//! Names are resolved and chains of comparisons are spelt out before an [`Expr`] exists, so it
//! means the same to the prover, the generator and the judge.
//!
//! ```text
//! 0 <= x - y + 1 <= 9
//!
//! Chain(Chain(0, [<= sum]), [&& Chain(sum, [<= 9])])    where sum is Chain(x, [- y, + 1])
//! ```

use std::collections::BTreeSet;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use crate::{BinaryOp, FunctionId, PastId, ProcessId, Type, UnaryOp, VarId};

/// Something that an expression reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Operand {
    /// The value of an input or a variable.
    Value(VarId),
    /// Whether a frame has written the variable in this period. For an input with a `frame`,
    /// whether one came in the period before.
    Valid(VarId),
}

impl Operand {
    pub fn var(self) -> VarId {
        let (Operand::Value(var) | Operand::Valid(var)) = self;
        var
    }
}

/// An expression over 64-bit wrapping integers.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Expr {
    Const(i64),
    Read(Operand),
    Unary(UnaryOp, Box<Expr>),
    /// Operators of one precedence, applied from the left. Being flat, a long sum costs no stack.
    /// Where an operator has a [`BinaryOp::constant_operand`], that is a [`Expr::Const`].
    Chain(Box<Expr>, Vec<(BinaryOp, Expr)>),
    /// `condition ? then : otherwise`
    Choice(Box<[Expr; 3]>),
    /// Only in an action.
    Call(Box<Call>),
    /// Only in a goal.
    Past(Arc<Past>),
    /// `healthy(P)`, only in a goal.
    Healthy(ProcessId),
}

/// One `prev`, `held` or `ever`. A [`History`](crate::History) gives its value.
#[derive(Debug, Eq)]
pub struct Past {
    pub id: PastId,
    /// As written, on one line.
    pub text: String,
    pub op: PastOp,
    pub operand: Expr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum PastOp {
    /// The operand at the end of the period before.
    Prev,
    /// Whether the operand was true at the end of each of the last so many periods, this one too.
    Held(u32),
    /// Whether the operand is true, or was at the end of an earlier period.
    Ever,
}

/// Spacing makes no difference, so the text is left out.
impl PartialEq for Past {
    fn eq(&self, other: &Past) -> bool {
        (self.id, self.op, &self.operand) == (other.id, other.op, &other.operand)
    }
}

impl Hash for Past {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.id.hash(state);
    }
}

/// A call of a user's function. It carries the function's types, and so can be evaluated alone.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Call {
    pub function: FunctionId,
    /// Each is wrapped into its type, as in an assignment.
    pub arguments: Vec<(Type, Expr)>,
    pub returns: Type,
}

impl Expr {
    /// # Panics
    ///
    /// If the expression calls a function, has a past or uses `healthy`. A goal is for a
    /// [`History`](crate::History) to evaluate.
    pub fn eval(&self, read: &impl Fn(Operand) -> i64) -> i64 {
        self.eval_calling(read, &mut |_, _| panic!("this expression calls a function"))
    }

    /// `result` is asked about just the calls that C would make: none in the branch that is not
    /// taken, or after the operand that settles `&&`, `||` or `implies`.
    pub fn eval_calling(
        &self,
        read: &impl Fn(Operand) -> i64,
        result: &mut impl FnMut(FunctionId, &[i64]) -> i64,
    ) -> i64 {
        let mut eval = |expr: &Expr| expr.eval_calling(read, result);
        match self {
            Expr::Const(value) => *value,
            Expr::Read(operand) => read(*operand),
            Expr::Unary(op, inner) => op.apply(eval(inner)),
            Expr::Chain(first, rest) => rest.iter().fold(eval(first), |left, (op, right)| {
                op.short_circuit(left).unwrap_or_else(|| op.apply(left, eval(right)))
            }),
            Expr::Choice(parts) => {
                let [condition, then, otherwise] = &**parts;
                let taken = if eval(condition) != 0 { then } else { otherwise };
                eval(taken)
            }
            Expr::Call(call) => {
                let arguments = call.arguments.iter().map(|(ty, expr)| ty.wrap(eval(expr)));
                let arguments = Vec::from_iter(arguments);
                call.returns.wrap(result(call.function, &arguments))
            }
            Expr::Past(_) | Expr::Healthy(_) => panic!("a goal needs a history"),
        }
    }

    /// Its value, if it reads nothing and calls nothing.
    pub(crate) fn as_constant(&self) -> Option<i64> {
        let is_fixed = |part: &Expr| match part {
            Expr::Const(_) | Expr::Unary(..) | Expr::Chain(..) | Expr::Choice(_) => true,
            Expr::Read(_) | Expr::Call(_) | Expr::Past(_) | Expr::Healthy(_) => false,
        };
        self.parts().all(is_fixed).then(|| self.eval(&|_| 0))
    }

    /// Everything that the expression mentions, within its pasts too.
    pub fn operands(&self) -> BTreeSet<Operand> {
        self.parts()
            .filter_map(|part| if let Expr::Read(read) = part { Some(*read) } else { None })
            .collect()
    }

    /// Its constants, each with its negation: a minus sign is an operator, not part of a number.
    pub fn constants(&self) -> impl Iterator<Item = i64> {
        let constant =
            |part: &Expr| if let Expr::Const(value) = part { Some(*value) } else { None };
        self.parts().filter_map(constant).flat_map(|value| [value, value.wrapping_neg()])
    }

    /// Every call in it, those in the arguments of others included.
    pub fn calls(&self) -> impl Iterator<Item = &Call> {
        self.parts()
            .filter_map(|part| if let Expr::Call(call) = part { Some(&**call) } else { None })
    }

    /// Every `prev`, `held` and `ever` in it, each before those within it.
    pub fn pasts(&self) -> impl Iterator<Item = &Past> {
        self.parts()
            .filter_map(|part| if let Expr::Past(past) = part { Some(&**past) } else { None })
    }

    /// The expression, and every expression within it.
    pub fn parts(&self) -> impl Iterator<Item = &Expr> {
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            let part = pending.pop()?;
            match part {
                Expr::Const(_) | Expr::Read(_) | Expr::Healthy(_) => {}
                Expr::Unary(_, inner) => pending.push(inner),
                Expr::Past(past) => pending.push(&past.operand),
                Expr::Chain(first, rest) => {
                    pending.extend(rest.iter().map(|(_, right)| right).chain([&**first]));
                }
                Expr::Choice(parts) => pending.extend(parts.iter()),
                Expr::Call(call) => pending.extend(call.arguments.iter().map(|(_, expr)| expr)),
            }
            Some(part)
        })
    }
}
