//! Each of the model's operators in C, with no undefined or implementation-defined behaviour.
//!
//! The model calculates in 64 bits and wraps. C's own operator gives the same result in any type
//! that holds the operands and the result, so each operator takes the narrowest such type that
//! needs the fewest casts. What may wrap is done in an unsigned type, and so is all work on the
//! bits of a negative value. What C has no safe operator for is in `arithmetic.h`.

use holdfast_model::{BinaryOp, Type, UnaryOp};

use crate::c_value::{CType, CValue, Form, Range};

/// How much of a value is used.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Need {
    All,
    /// As by an assignment to an integer.
    Low32Bits,
}

/// Operators that are translated alike, and that C gives a like precedence.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kind {
    Product,
    Division,
    Sum,
    LeftShift,
    RightShift,
    Bitwise,
    Comparison,
    Logical,
    Implication,
    Extreme,
}

fn kind(op: BinaryOp) -> Kind {
    use BinaryOp::*;
    match op {
        Mul => Kind::Product,
        Div | Rem => Kind::Division,
        Add | Sub => Kind::Sum,
        Shl => Kind::LeftShift,
        Shr => Kind::RightShift,
        BitAnd | BitXor | BitOr => Kind::Bitwise,
        Lt | Le | Gt | Ge | Eq | Ne => Kind::Comparison,
        And | Or => Kind::Logical,
        Implies => Kind::Implication,
        Min | Max => Kind::Extreme,
    }
}

impl Need {
    /// What `op` needs of its operands to give this much. `count` is its right side, if constant.
    pub(crate) fn through_binary(self, op: BinaryOp, count: Option<i64>) -> Need {
        match kind(op) {
            Kind::Product | Kind::Sum | Kind::Bitwise => self,
            Kind::LeftShift if count.is_some_and(|count| count < 32) => self,
            Kind::LeftShift | Kind::RightShift | Kind::Division | Kind::Extreme => Need::All,
            Kind::Comparison | Kind::Logical | Kind::Implication => Need::All,
        }
    }

    pub(crate) fn through_unary(self, op: UnaryOp) -> Need {
        match op {
            UnaryOp::Neg | UnaryOp::BitNot => self,
            UnaryOp::Not | UnaryOp::Abs => Need::All,
        }
    }

    /// Whether enough is left of a result in `range` that is calculated in 32 unsigned bits.
    fn is_met_by_32_bits(self, range: &Range) -> bool {
        self == Need::Low32Bits || CType::U32.holds(range) || CType::I32.holds(range)
    }
}

/// Whether the C for `op` may call the compiler's library, which needs stack.
pub(crate) fn may_call_library(op: BinaryOp) -> bool {
    kind(op) == Kind::Division
}

pub(crate) fn unary(op: UnaryOp, operand: CValue, need: Need) -> CValue {
    if let Some(value) = operand.constant {
        return CValue::constant(op.apply(value));
    }
    let range = op.range(&operand.range);
    match op {
        UnaryOp::Not => not(operand),
        UnaryOp::Neg => {
            let zero = CValue::constant(0);
            match wrapping_type(BinaryOp::Sub, &zero, &operand, need) {
                ty if ty.is_signed() => prefixed('-', operand.converted(ty), range),
                ty => infix(BinaryOp::Sub, ty, zero, operand),
            }
        }
        UnaryOp::BitNot => {
            let is_narrow = operand.ty.bits() == 32 && need.is_met_by_32_bits(&range);
            prefixed('~', operand.converted(if is_narrow { CType::U32 } else { CType::U64 }), range)
        }
        UnaryOp::Abs if *operand.range.start() >= 0 => operand,
        UnaryOp::Abs => {
            let is_narrow = CType::I32.holds(&operand.range) && CType::I32.holds(&range);
            let ty = if is_narrow { CType::I32 } else { CType::I64 };
            helper("abs", ty, [operand.beside(ty)], range)
        }
    }
}

/// The operands must have been made for [`Need::through_binary`].
pub(crate) fn binary(op: BinaryOp, left: CValue, right: CValue, need: Need) -> CValue {
    if let (Some(left), Some(right)) = (left.constant, right.constant) {
        return CValue::constant(op.apply(left, right));
    }
    let range = op.range(&left.range, &right.range);
    let holding_both =
        CType::ALL.into_iter().filter(|ty| ty.holds(&left.range) && ty.holds(&right.range));
    match kind(op) {
        Kind::Product | Kind::Sum | Kind::Bitwise => {
            infix(op, wrapping_type(op, &left, &right, need), left, right)
        }
        Kind::Division => {
            // The CPU divides 32 bits in one instruction. More take a call of the library.
            let narrow = holding_both.clone().filter(|ty| ty.bits() == 32);
            let ty = simplest(narrow, &left, &right).or(simplest(holding_both, &left, &right));
            infix(op, ty.unwrap_or(CType::I64), left, right)
        }
        Kind::LeftShift => {
            let is_narrow = left.ty.bits() == 32 && *right.range.end() < 32;
            let ty =
                if is_narrow && need.is_met_by_32_bits(&range) { CType::U32 } else { CType::U64 };
            joined(op, left.converted(ty), right, ty, range)
        }
        Kind::RightShift => {
            let left = left.exact();
            let ty = if *right.range.end() < left.ty.bits() { left.ty } else { CType::I64 };
            if *left.range.start() >= 0 {
                return joined(op, left.converted(ty), right, ty, range);
            }
            helper("shift_right", ty, [left.beside(ty), right], range)
        }
        Kind::Comparison => {
            // `flag == 1` is `flag`, and `flag < 1` is `!flag`.
            match right.constant.map(|constant| [0, 1].map(|flag| op.apply(flag, constant))) {
                Some([0, 1]) if left.is_truth_value => return left,
                Some([1, 0]) if left.is_truth_value => return not(left),
                _ => {}
            }
            let ty = simplest(holding_both, &left, &right).unwrap_or(CType::I64);
            CValue::truth_value(infix(op, ty, left, right).text, Form::Binary(op))
        }
        Kind::Logical => {
            let text = joined(op, truth(left), truth(right), CType::I32, range).text;
            CValue::truth_value(text, Form::Binary(op))
        }
        Kind::Implication => binary(BinaryOp::Or, unary(UnaryOp::Not, left, need), right, need),
        Kind::Extreme => {
            let with_helpers = holding_both.filter(|&ty| ty != CType::U64);
            let ty = simplest(with_helpers, &left, &right).unwrap_or(CType::I64);
            helper(op.symbol(), ty, [left.beside(ty), right.beside(ty)], range)
        }
    }
}

/// `condition ? then : otherwise`
pub(crate) fn choice(condition: CValue, then: CValue, otherwise: CValue, need: Need) -> CValue {
    let (a, b) = (&then.range, &otherwise.range);
    let range = *a.start().min(b.start())..=*a.end().max(b.end());
    let is_enough = |ty: &CType| ty.holds(&range) || *ty == CType::U32 && need == Need::Low32Bits;
    let ty = simplest(CType::ALL.into_iter().filter(is_enough), &then, &otherwise);
    let is_truth_value = then.is_truth_value && otherwise.is_truth_value;
    let ty = ty.unwrap_or(CType::I64);
    let (then, otherwise) =
        if is_truth_value { (then, otherwise) } else { in_type(ty, then, otherwise) };
    let (a, b) = (&then.evident, &otherwise.evident);
    let evident = *a.start().min(b.start())..=*a.end().max(b.end());
    let nested = |part: CValue| if part.form == Form::Choice { part.enclosed() } else { part.text };
    let text = format!("{} ? {} : {}", nested(truth(condition)), nested(then), otherwise.text);
    CValue { evident, is_truth_value, ..CValue::new(text, Form::Choice, ty, range) }
}

/// 1 if `value` is true, and 0 if not.
pub(crate) fn truth(value: CValue) -> CValue {
    match value.constant {
        Some(value) => CValue::literal(Type::Bool, Type::Bool.wrap(value)),
        None if value.is_truth_value => value,
        None => binary(BinaryOp::Ne, value, CValue::constant(0), Need::All),
    }
}

/// What an assignment of `value` leaves in a variable of type `ty`.
pub(crate) fn assigned(ty: Type, value: CValue) -> CValue {
    if ty == Type::Bool { truth(value) } else { value.wrapped(ty) }
}

fn not(value: CValue) -> CValue {
    if value.is_truth_value {
        CValue::truth_value(format!("!{}", value.enclosed()), Form::Simple)
    } else {
        binary(BinaryOp::Eq, value, CValue::constant(0), Need::All)
    }
}

/// The type for an operator whose result's low bits depend only on its operands' low bits.
fn wrapping_type(op: BinaryOp, left: &CValue, right: &CValue, need: Need) -> CType {
    let range = op.range(&left.range, &right.range);
    let is_bitwise = kind(op) == Kind::Bitwise;
    // Which bits a negative value has in a signed type is for the compiler to define.
    let is_signed_safe = if is_bitwise {
        *left.range.start() >= 0 && *right.range.start() >= 0
    } else {
        !may_wrap(op, &left.range, &right.range)
    };
    let is_safe = |ty: &CType| match ty {
        CType::I32 | CType::I64 => {
            is_signed_safe && [&left.range, &right.range, &range].iter().all(|r| ty.holds(r))
        }
        CType::U32 => need.is_met_by_32_bits(&range),
        CType::U64 => true,
    };
    let unsigned_first = [CType::U32, CType::I32, CType::U64, CType::I64];
    let preferred = if is_bitwise { unsigned_first } else { CType::ALL };
    simplest(preferred.into_iter().filter(is_safe), left, right).unwrap_or(CType::U64)
}

/// Whether a sum, a difference or a product can leave 64 bits.
fn may_wrap(op: BinaryOp, left: &Range, right: &Range) -> bool {
    // Two single values give a single value even if it has wrapped, so one of them is widened.
    let around = left.start().saturating_sub(1)..=left.end().saturating_add(1);
    let left = if left.start() == left.end() { &around } else { left };
    op.range(left, right) == (i64::MIN..=i64::MAX)
}

/// The first of the `types` that is no wider than the operands, if any is, with the fewest casts.
fn simplest(types: impl Iterator<Item = CType>, left: &CValue, right: &CValue) -> Option<CType> {
    let variables = [left, right].into_iter().filter(|value| value.constant.is_none());
    let width = variables.clone().map(|value| value.ty.bits()).fold(32, i64::max);
    let is_truncated = variables.clone().any(CValue::is_truncated);
    let cost = |&ty: &CType| {
        let has_type = |value: &CValue| match value.constant {
            Some(_) => value.clone().beside(ty).ty == ty,
            None => value.ty == ty,
        };
        let casts = left.casts_beside(ty) + right.casts_beside(ty);
        (ty.bits() > width, casts.max(usize::from(!has_type(left) && !has_type(right))))
    };
    types.filter(|&ty| ty == CType::U32 || !is_truncated).min_by_key(cost)
}

/// The two operands, such that C converts both to `ty`.
fn in_type(ty: CType, left: CValue, right: CValue) -> (CValue, CValue) {
    let (left, right) = (left.beside(ty), right.beside(ty));
    if left.ty == ty || right.ty == ty {
        (left, right)
    } else if left.constant.is_none() {
        (left.converted(ty), right)
    } else {
        (left, right.converted(ty))
    }
}

/// `left op right`, calculated in `ty`.
fn infix(op: BinaryOp, ty: CType, left: CValue, right: CValue) -> CValue {
    let range = op.range(&left.range, &right.range);
    let (left, right) = in_type(ty, left, right);
    if kind(op) == Kind::Bitwise {
        return joined(op, left.in_hex(), right.in_hex(), ty, range);
    }
    joined(op, left, right, ty, range)
}

fn joined(op: BinaryOp, left: CValue, right: CValue, ty: CType, range: Range) -> CValue {
    let (left, right) = (operand_text(op, left, true), operand_text(op, right, false));
    CValue::new(format!("{left} {} {right}", op.symbol()), Form::Binary(op), ty, range)
}

/// With parentheses where C needs them, and where a reader could mistake C's precedence.
fn operand_text(op: BinaryOp, operand: CValue, is_left: bool) -> String {
    let inner = match operand.form {
        Form::Simple if operand.text.starts_with('!') && kind(op) != Kind::Logical => {
            return format!("({})", operand.text);
        }
        Form::Simple => return operand.text,
        Form::Choice => return operand.enclosed(),
        Form::Binary(inner) => inner,
    };
    let is_product = [Kind::Product, Kind::Division].contains(&kind(inner));
    let is_clear = match kind(op) {
        Kind::Product | Kind::Division => is_product && is_left,
        Kind::Sum => is_product || kind(inner) == Kind::Sum && is_left,
        Kind::Bitwise => inner == op && is_left,
        Kind::Comparison => is_product || kind(inner) == Kind::Sum,
        Kind::Logical => inner == op || kind(inner) == Kind::Comparison,
        Kind::LeftShift | Kind::RightShift | Kind::Implication | Kind::Extreme => false,
    };
    if is_clear { operand.text } else { operand.enclosed() }
}

fn prefixed(sign: char, operand: CValue, range: Range) -> CValue {
    let (ty, text) = (operand.ty, operand.enclosed());
    // `--` is another operator.
    let text =
        if text.starts_with(sign) { format!("{sign}({text})") } else { format!("{sign}{text}") };
    CValue::new(text, Form::Simple, ty, range)
}

/// A call of a function in `arithmetic.h`.
fn helper<const N: usize>(name: &str, ty: CType, arguments: [CValue; N], range: Range) -> CValue {
    let arguments = arguments.map(|argument| argument.text).join(", ");
    CValue::new(format!("hf_{name}_{}({arguments})", ty.suffix()), Form::Simple, ty, range)
}
