//! Expressions. Promela computes in 32 bits and a model in 64, so an expression is written in
//! Promela only where the two cannot differ, and as embedded C otherwise.

use std::ops::RangeInclusive;

use holdfast_model::{
    BinaryOp, ClosedModel, Expr, Operand, Past, PastOp, ProcessId, Type, UnaryOp, VarId,
};

use super::failure::Failures;
use super::names::{literal, name, past_name};

/// Promela has no `abs`, `min` or `max`, so their operands are written twice. Longer ones go to C.
const LONGEST_REPEATED: usize = 200;
const WIDE: &str = "(unsigned long long)";

pub(super) struct Translator<'a> {
    pub model: &'a ClosedModel,
    /// The inputs that are read from their `seen` copy, because an error can strike them.
    pub misread: &'a [VarId],
}

/// Promela text, and the values that it stands for. Those from 2^31 up are held as the same bits.
struct Term {
    text: String,
    range: RangeInclusive<i64>,
}

impl Term {
    fn new(text: String, least: i64, most: i64) -> Option<Term> {
        let term = Term { text, range: least..=most };
        (term.is_int() || term.is_unsigned()).then_some(term)
    }

    fn int(text: String, least: i64, most: i64) -> Option<Term> {
        Term::new(text, least, most).filter(Term::is_int)
    }

    fn is_int(&self) -> bool {
        self.fits(Type::Signed(32))
    }

    fn is_unsigned(&self) -> bool {
        self.fits(Type::Unsigned(32))
    }

    fn fits(&self, ty: Type) -> bool {
        ty.range().contains(self.range.start()) && ty.range().contains(self.range.end())
    }
}

impl Translator<'_> {
    pub(super) fn condition(&self, expr: &Expr) -> String {
        self.term(expr).map_or_else(|| format!("c_expr {{ {} != 0 }}", self.c(expr)), |t| t.text)
    }

    pub(super) fn assignment(&self, var: VarId, expr: &Expr) -> String {
        let (target, ty) = (name(self.model, Operand::Value(var)), self.model[var].ty);
        let wrapped = |value: &str| {
            let (mask, sign) = ((1i64 << ty.bits()) - 1, 1i64 << (ty.bits() - 1));
            match ty {
                Type::Bool => format!("({value} != 0)"),
                Type::Unsigned(32) | Type::Signed(32) => value.to_owned(),
                Type::Unsigned(_) => format!("({value} & {mask})"),
                Type::Signed(_) => format!("((({value} & {mask}) ^ {sign}) - {sign})"),
            }
        };
        match self.term(expr) {
            Some(term) if term.fits(ty) => format!("{target} = {}", term.text),
            Some(term) => format!("{target} = {}", wrapped(&term.text)),
            None => format!("c_code {{ now.{target} = (int){}; }}", wrapped(&self.c(expr))),
        }
    }

    /// Whether a `prev` is kept in two halves, because 32 bits might not be enough.
    pub(super) fn is_wide(&self, prev: &Past) -> bool {
        self.term(&prev.operand).is_none()
    }

    /// Gives a `prev` the value that its operand has now.
    pub(super) fn store(&self, prev: &Past) -> String {
        let name = past_name(prev);
        match self.term(&prev.operand) {
            Some(term) => format!("{name} = {}", term.text),
            None => format!(
                "c_code {{ unsigned long long value = {}; now.{name} = (int)value; \
                 now.{name}_high = (int)(value >> 32); }}",
                self.c(&prev.operand)
            ),
        }
    }

    fn read(&self, operand: Operand) -> String {
        let is_misread = self.misread.iter().any(|&input| operand == Operand::Value(input));
        name(self.model, operand) + if is_misread { "_seen" } else { "" }
    }

    /// `prefix` goes before the name of each variable.
    fn healthy(&self, process: ProcessId, prefix: &str) -> String {
        let troubles = Failures(self.model).troubles(process).into_iter();
        format!("(1{})", String::from_iter(troubles.map(|name| format!(" && !{prefix}{name}"))))
    }

    /// `None` if 32 bits might not be enough.
    fn term(&self, expr: &Expr) -> Option<Term> {
        match expr {
            Expr::Const(value) => Term::new(literal(*value), *value, *value),
            Expr::Read(operand) => Some(Term {
                text: self.read(*operand),
                range: self.model.operand_type(*operand).range(),
            }),
            Expr::Past(past) => {
                let range = match past.op {
                    PastOp::Prev => self.term(&past.operand)?.range,
                    PastOp::Held(_) | PastOp::Ever => 0..=1,
                };
                Some(Term { text: past_name(past), range })
            }
            Expr::Unary(op, inner) => unary(*op, &self.term(inner)?),
            Expr::Chain(first, rest) => (rest.iter())
                .try_fold(self.term(first)?, |left, (op, right)| {
                    binary(*op, &left, &self.term(right)?)
                }),
            Expr::Choice(parts) => {
                let [condition, then, otherwise] = parts.each_ref().map(|part| self.term(part));
                let (condition, then, otherwise) = (condition?, then?, otherwise?);
                Term::new(
                    format!("({} -> {} : {})", condition.text, then.text, otherwise.text),
                    *then.range.start().min(otherwise.range.start()),
                    *then.range.end().max(otherwise.range.end()),
                )
            }
            Expr::Call(_) => None,
            Expr::Healthy(process) => Term::new(self.healthy(*process, ""), 0, 1),
        }
    }

    /// C of the type `unsigned long long`, in which overflow wraps.
    fn c(&self, expr: &Expr) -> String {
        match expr {
            Expr::Const(value) => format!("{}ULL", *value as u64),
            Expr::Read(operand) => match self.model.operand_type(*operand) {
                Type::Unsigned(32) => format!("{WIDE}(unsigned)now.{}", self.read(*operand)),
                _ => format!("{WIDE}now.{}", self.read(*operand)),
            },
            Expr::Past(past) => match self.term(expr) {
                Some(term) if term.is_int() => format!("{WIDE}now.{}", term.text),
                Some(term) => format!("{WIDE}(unsigned)now.{}", term.text),
                None => format!("({WIDE}now.{0}_high << 32 | (unsigned)now.{0})", past_name(past)),
            },
            Expr::Unary(op, inner) => {
                let inner = self.c(inner);
                match op {
                    UnaryOp::Not => format!("{WIDE}!{inner}"),
                    UnaryOp::Neg | UnaryOp::BitNot => format!("({}{inner})", op.symbol()),
                    UnaryOp::Abs => format!("wide_abs({inner})"),
                }
            }
            Expr::Chain(first, rest) => rest
                .iter()
                .fold(self.c(first), |left, (op, right)| c_binary(*op, &left, &self.c(right))),
            Expr::Choice(parts) => {
                let [condition, then, otherwise] = parts.each_ref().map(|part| self.c(part));
                format!("({condition} ? {then} : {otherwise})")
            }
            Expr::Call(_) => unreachable!("a model that calls a function is not exported"),
            Expr::Healthy(process) => format!("{WIDE}{}", self.healthy(*process, "now.")),
        }
    }
}

/// The functions that embedded C may call. A macro would repeat its operands.
pub(super) const C_FUNCTIONS: [&str; 3] = [
    "static inline unsigned long long wide_abs(unsigned long long a) { return a >> 63 ? -a : a; }",
    "static inline unsigned long long wide_min(long long a, long long b) { return a < b ? a : b; }",
    "static inline unsigned long long wide_max(long long a, long long b) { return a > b ? a : b; }",
];

fn c_binary(op: BinaryOp, left: &str, right: &str) -> String {
    use BinaryOp::*;
    let symbol = op.symbol();
    match op {
        Mul | Add | Sub | Shl | BitAnd | BitXor | BitOr => format!("({left} {symbol} {right})"),
        Div | Rem | Shr | Lt | Le | Gt | Ge | Eq | Ne | And | Or => {
            format!("{WIDE}((long long){left} {symbol} (long long){right})")
        }
        Implies => format!("{WIDE}(!{left} || {right})"),
        Min | Max => format!("wide_{symbol}({left}, {right})"),
    }
}

fn unary(op: UnaryOp, operand: &Term) -> Option<Term> {
    let (text, least, most) = (&operand.text, *operand.range.start(), *operand.range.end());
    match op {
        UnaryOp::Not => Term::new(format!("(!{text})"), 0, 1),
        _ if !operand.is_int() => None,
        UnaryOp::Neg => Term::int(format!("(-{text})"), -most, -least),
        UnaryOp::BitNot => Term::int(format!("(~{text})"), !most, !least),
        UnaryOp::Abs if text.len() > LONGEST_REPEATED => None,
        UnaryOp::Abs => Term::int(format!("({text} < 0 -> -{text} : {text})"), 0, most.max(-least)),
    }
}

fn binary(op: BinaryOp, left: &Term, right: &Term) -> Option<Term> {
    use BinaryOp::*;
    let (a, b) = (&left.text, &right.text);
    let text = format!("({a} {} {b})", op.symbol());
    let ends = |term: &Term| [*term.range.start(), *term.range.end()];
    // For an operator whose extremes are at those of its operands.
    let at_corners = |text| {
        let corners = ends(left).map(|l| ends(right).map(|r| op.apply(l, r))).concat();
        Term::int(text, *corners.iter().min()?, *corners.iter().max()?)
    };
    let ([least, most], [least_right, most_right]) = (ends(left), ends(right));
    match op {
        And | Or => Term::new(text, 0, 1),
        Implies => Term::new(format!("(!{a} || {b})"), 0, 1),
        Eq | Ne if left.is_unsigned() && right.is_unsigned() => Term::new(text, 0, 1),
        _ if !left.is_int() || !right.is_int() => None,
        Eq | Ne | Lt | Le | Gt | Ge => Term::new(text, 0, 1),
        // C leaves these undefined.
        Shl | Shr if least < 0 || most_right > 31 => None,
        Mul | Div | Add | Sub | Shl | Shr => at_corners(text),
        Rem => Term::int(text, least.min(0), most.max(0)),
        BitAnd | BitXor | BitOr if least < 0 || least_right < 0 => {
            Term::int(text, i32::MIN.into(), i32::MAX.into())
        }
        BitAnd | BitXor | BitOr => Term::int(text, 0, (most + most_right).min(i32::MAX.into())),
        Min | Max if text.len() > LONGEST_REPEATED => None,
        Min => at_corners(format!("({a} < {b} -> {a} : {b})")),
        Max => at_corners(format!("({a} > {b} -> {a} : {b})")),
    }
}
