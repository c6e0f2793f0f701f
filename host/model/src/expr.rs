//! Statements and expressions, and the evaluator that defines what they mean.

use std::collections::BTreeSet;

use crate::{FunctionId, MessageId, Type, VarId};

/// Something that an expression reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Operand {
    /// The value of an input or a variable.
    Value(VarId),
    /// Whether a frame has written the variable in this period.
    Valid(VarId),
}

impl Operand {
    pub fn var(self) -> VarId {
        let (Operand::Value(var) | Operand::Valid(var)) = self;
        var
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum BinaryOp {
    Mul,
    Add,
    Sub,
    Lt,
    Le,
    Gt,
    Ge,
    Eq,
    Ne,
    And,
    Or,
}

impl BinaryOp {
    pub fn symbol(self) -> &'static str {
        match self {
            BinaryOp::Mul => "*",
            BinaryOp::Add => "+",
            BinaryOp::Sub => "-",
            BinaryOp::Lt => "<",
            BinaryOp::Le => "<=",
            BinaryOp::Gt => ">",
            BinaryOp::Ge => ">=",
            BinaryOp::Eq => "==",
            BinaryOp::Ne => "!=",
            BinaryOp::And => "&&",
            BinaryOp::Or => "||",
        }
    }

    pub fn apply(self, left: i64, right: i64) -> i64 {
        match self {
            BinaryOp::Mul => left.wrapping_mul(right),
            BinaryOp::Add => left.wrapping_add(right),
            BinaryOp::Sub => left.wrapping_sub(right),
            BinaryOp::Lt => i64::from(left < right),
            BinaryOp::Le => i64::from(left <= right),
            BinaryOp::Gt => i64::from(left > right),
            BinaryOp::Ge => i64::from(left >= right),
            BinaryOp::Eq => i64::from(left == right),
            BinaryOp::Ne => i64::from(left != right),
            BinaryOp::And => i64::from(left != 0 && right != 0),
            BinaryOp::Or => i64::from(left != 0 || right != 0),
        }
    }
}

/// An expression over 64-bit wrapping integers.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Expr {
    Const(i64),
    Read(Operand),
    Not(Box<Expr>),
    Neg(Box<Expr>),
    /// Operators of one precedence, applied from the left. Being flat, a long sum costs no stack.
    Chain(Box<Expr>, Vec<(BinaryOp, Expr)>),
    /// `condition ? then : otherwise`
    Choice(Box<[Expr; 3]>),
    Call(Box<Call>),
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
    /// If the expression calls a function, which no goal does.
    pub fn eval(&self, read: &impl Fn(Operand) -> i64) -> i64 {
        self.eval_calling(read, &mut |_, _| panic!("this expression calls a function"))
    }

    /// `result` is asked about just the calls that C would make: none in the branch that is not
    /// taken, or after the operand that settles `&&` or `||`.
    pub fn eval_calling(
        &self,
        read: &impl Fn(Operand) -> i64,
        result: &mut impl FnMut(FunctionId, &[i64]) -> i64,
    ) -> i64 {
        let mut eval = |expr: &Expr| expr.eval_calling(read, result);
        match self {
            Expr::Const(value) => *value,
            Expr::Read(operand) => read(*operand),
            Expr::Not(inner) => i64::from(eval(inner) == 0),
            Expr::Neg(inner) => eval(inner).wrapping_neg(),
            Expr::Chain(first, rest) => {
                rest.iter().fold(eval(first), |left, (op, right)| match (op, left != 0) {
                    (BinaryOp::And, false) => 0,
                    (BinaryOp::Or, true) => 1,
                    _ => op.apply(left, eval(right)),
                })
            }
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
        }
    }

    /// Everything that the expression mentions.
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

    /// The expression, and every expression within it.
    fn parts(&self) -> impl Iterator<Item = &Expr> {
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            let part = pending.pop()?;
            match part {
                Expr::Const(_) | Expr::Read(_) => {}
                Expr::Not(inner) | Expr::Neg(inner) => pending.push(inner),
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

/// What a statement does when its guard is true.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Effect {
    Assign(VarId, Expr),
    Send(MessageId),
    /// Only marks where a message is expected: the delivery itself writes the variable.
    Recv(MessageId),
    Skip,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Statement {
    pub guard: Option<Expr>,
    pub effect: Effect,
}

impl Statement {
    /// The guard and the assigned expression, where it has them.
    pub fn expressions(&self) -> impl Iterator<Item = &Expr> {
        let assigned = match &self.effect {
            Effect::Assign(_, value) => Some(value),
            _ => None,
        };
        self.guard.iter().chain(assigned)
    }

    /// Everything that its expressions mention. A send also reads its message's source, which is
    /// not listed.
    pub fn operands(&self) -> BTreeSet<Operand> {
        self.expressions().flat_map(Expr::operands).collect()
    }

    pub fn calls(&self) -> impl Iterator<Item = &Call> {
        self.expressions().flat_map(Expr::calls)
    }

    /// The variable that the statement may assign.
    pub fn assigns(&self) -> Option<VarId> {
        match self.effect {
            Effect::Assign(var, _) => Some(var),
            _ => None,
        }
    }

    /// The message that the statement may send.
    pub fn sends(&self) -> Option<MessageId> {
        match self.effect {
            Effect::Send(message) => Some(message),
            _ => None,
        }
    }
}
