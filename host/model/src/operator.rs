//! The operators: how each is written, and what it computes on 64-bit wrapping integers.
//!
//! The lexer and the parser take their symbols and their precedences from here.

use crate::listed::listed_enum;

listed_enum! {
    pub enum UnaryOp {
        Not,
        Neg,
        BitNot,
        Abs,
    }
}

listed_enum! {
    pub enum BinaryOp {
        Mul,
        /// Rounds toward zero.
        Div,
        /// Has the sign of the left side.
        Rem,
        Add,
        Sub,
        Shl,
        /// Keeps the sign.
        Shr,
        BitAnd,
        BitXor,
        BitOr,
        Lt,
        Le,
        Gt,
        Ge,
        Eq,
        Ne,
        And,
        Or,
        Implies,
        Min,
        Max,
    }
}

/// How tightly an operator between two operands binds, loosest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Precedence {
    Implication,
    Or,
    And,
    Equality,
    Order,
    BitOr,
    BitXor,
    BitAnd,
    Shift,
    Sum,
    Product,
}

impl UnaryOp {
    /// A sign that stands before the operand, or the name of a built-in function.
    pub fn symbol(self) -> &'static str {
        match self {
            UnaryOp::Not => "!",
            UnaryOp::Neg => "-",
            UnaryOp::BitNot => "~",
            UnaryOp::Abs => "abs",
        }
    }

    pub fn apply(self, value: i64) -> i64 {
        match self {
            UnaryOp::Not => i64::from(value == 0),
            UnaryOp::Neg => value.wrapping_neg(),
            UnaryOp::BitNot => !value,
            UnaryOp::Abs => value.wrapping_abs(),
        }
    }

    pub fn gives_truth_value(self) -> bool {
        match self {
            UnaryOp::Not => true,
            UnaryOp::Neg | UnaryOp::BitNot | UnaryOp::Abs => false,
        }
    }
}

impl BinaryOp {
    /// What stands between the operands, or the name of a built-in function.
    pub fn symbol(self) -> &'static str {
        self.notation().0
    }

    /// `None` for one that is written as a call, such as `min(a, b)`.
    pub(crate) fn precedence(self) -> Option<Precedence> {
        self.notation().1
    }

    pub fn is_written_as_call(self) -> bool {
        self.precedence().is_none()
    }

    fn notation(self) -> (&'static str, Option<Precedence>) {
        match self {
            BinaryOp::Mul => ("*", Some(Precedence::Product)),
            BinaryOp::Div => ("/", Some(Precedence::Product)),
            BinaryOp::Rem => ("%", Some(Precedence::Product)),
            BinaryOp::Add => ("+", Some(Precedence::Sum)),
            BinaryOp::Sub => ("-", Some(Precedence::Sum)),
            BinaryOp::Shl => ("<<", Some(Precedence::Shift)),
            BinaryOp::Shr => (">>", Some(Precedence::Shift)),
            BinaryOp::BitAnd => ("&", Some(Precedence::BitAnd)),
            BinaryOp::BitXor => ("^", Some(Precedence::BitXor)),
            BinaryOp::BitOr => ("|", Some(Precedence::BitOr)),
            BinaryOp::Lt => ("<", Some(Precedence::Order)),
            BinaryOp::Le => ("<=", Some(Precedence::Order)),
            BinaryOp::Gt => (">", Some(Precedence::Order)),
            BinaryOp::Ge => (">=", Some(Precedence::Order)),
            BinaryOp::Eq => ("==", Some(Precedence::Equality)),
            BinaryOp::Ne => ("!=", Some(Precedence::Equality)),
            BinaryOp::And => ("&&", Some(Precedence::And)),
            BinaryOp::Or => ("||", Some(Precedence::Or)),
            BinaryOp::Implies => ("implies", Some(Precedence::Implication)),
            BinaryOp::Min => ("min", None),
            BinaryOp::Max => ("max", None),
        }
    }

    /// # Panics
    ///
    /// If `right` is outside [`BinaryOp::constant_operand`], which the parser never allows.
    pub fn apply(self, left: i64, right: i64) -> i64 {
        match self {
            BinaryOp::Mul => left.wrapping_mul(right),
            BinaryOp::Div => left / right,
            BinaryOp::Rem => left % right,
            BinaryOp::Add => left.wrapping_add(right),
            BinaryOp::Sub => left.wrapping_sub(right),
            BinaryOp::Shl => left << right,
            BinaryOp::Shr => left >> right,
            BinaryOp::BitAnd => left & right,
            BinaryOp::BitXor => left ^ right,
            BinaryOp::BitOr => left | right,
            BinaryOp::Lt => i64::from(left < right),
            BinaryOp::Le => i64::from(left <= right),
            BinaryOp::Gt => i64::from(left > right),
            BinaryOp::Ge => i64::from(left >= right),
            BinaryOp::Eq => i64::from(left == right),
            BinaryOp::Ne => i64::from(left != right),
            BinaryOp::And => i64::from(left != 0 && right != 0),
            BinaryOp::Or => i64::from(left != 0 || right != 0),
            BinaryOp::Implies => i64::from(left == 0 || right != 0),
            BinaryOp::Min => left.min(right),
            BinaryOp::Max => left.max(right),
        }
    }

    /// If the right side has to be a constant, the values that it may have. With these the
    /// operator is defined for every left side.
    pub fn constant_operand(self) -> Option<std::ops::RangeInclusive<i64>> {
        use BinaryOp::*;
        match self {
            Div | Rem => Some(1..=i64::MAX),
            Shl | Shr => Some(0..=63),
            Mul | Add | Sub | BitAnd | BitXor | BitOr | Min | Max => None,
            Lt | Le | Gt | Ge | Eq | Ne | And | Or | Implies => None,
        }
    }

    pub fn gives_truth_value(self) -> bool {
        use BinaryOp::*;
        match self {
            Lt | Le | Gt | Ge | Eq | Ne | And | Or | Implies => true,
            Mul | Div | Rem | Add | Sub | Shl | Shr | BitAnd | BitXor | BitOr | Min | Max => false,
        }
    }

    /// The result, if `left` settles it so that the right side is not evaluated.
    pub(crate) fn short_circuit(self, left: i64) -> Option<i64> {
        use BinaryOp::*;
        match self {
            And => (left == 0).then_some(0),
            Or => (left != 0).then_some(1),
            Implies => (left == 0).then_some(1),
            Mul | Div | Rem | Add | Sub | Shl | Shr | BitAnd | BitXor | BitOr | Min | Max => None,
            Lt | Le | Gt | Ge | Eq | Ne => None,
        }
    }
}
