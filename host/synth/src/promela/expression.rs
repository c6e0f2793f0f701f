//! Expressions. Promela computes in 32 bits and a model in 64, so an expression is written in
//! Promela only where the two cannot differ, and as embedded C otherwise.

use std::ops::RangeInclusive;

use holdfast_model::{BinaryOp, ClosedModel, Expr, Operand, Type, VarId};

use super::{literal, name};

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

    fn read(&self, operand: Operand) -> String {
        let suffix = if self.misread.contains(&operand.var()) { "_seen" } else { "" };
        name(self.model, operand) + suffix
    }

    /// `None` if 32 bits might not be enough.
    fn term(&self, expr: &Expr) -> Option<Term> {
        match expr {
            Expr::Const(value) => Term::new(literal(*value), *value, *value),
            Expr::Read(operand) => Some(Term {
                text: self.read(*operand),
                range: self.model.operand_type(*operand).range(),
            }),
            Expr::Unary(holdfast_model::UnaryOp::Not, inner) => {
                Term::new(format!("(!{})", self.term(inner)?.text), 0, 1)
            }
            Expr::Unary(holdfast_model::UnaryOp::Neg, inner) => {
                let Term { text, range } = self.term(inner).filter(Term::is_int)?;
                Term::new(format!("(-{text})"), -range.end(), -range.start()).filter(Term::is_int)
            }
            Expr::Unary(..) | Expr::Past(_) => unimplemented!(),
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
        }
    }

    /// C of the type `unsigned long long`, in which overflow wraps.
    fn c(&self, expr: &Expr) -> String {
        const WIDE: &str = "(unsigned long long)";
        match expr {
            Expr::Const(value) => format!("{}ULL", *value as u64),
            Expr::Read(operand) => match self.model.operand_type(*operand) {
                Type::Unsigned(32) => format!("{WIDE}(unsigned)now.{}", self.read(*operand)),
                _ => format!("{WIDE}now.{}", self.read(*operand)),
            },
            Expr::Unary(holdfast_model::UnaryOp::Not, inner) => format!("{WIDE}!{}", self.c(inner)),
            Expr::Unary(holdfast_model::UnaryOp::Neg, inner) => format!("(-{})", self.c(inner)),
            Expr::Unary(..) | Expr::Past(_) => unimplemented!(),
            Expr::Chain(first, rest) => rest.iter().fold(self.c(first), |left, (op, right)| {
                let (symbol, right) = (op.symbol(), self.c(right));
                match op {
                    BinaryOp::Mul | BinaryOp::Add | BinaryOp::Sub => {
                        format!("({left} {symbol} {right})")
                    }
                    _ => format!("{WIDE}((long long){left} {symbol} (long long){right})"),
                }
            }),
            Expr::Choice(parts) => {
                let [condition, then, otherwise] = parts.each_ref().map(|part| self.c(part));
                format!("({condition} ? {then} : {otherwise})")
            }
            Expr::Call(_) => unreachable!("a model that calls a function is not exported"),
        }
    }
}

fn binary(op: BinaryOp, left: &Term, right: &Term) -> Option<Term> {
    use BinaryOp::*;
    let text = format!("({} {} {})", left.text, op.symbol(), right.text);
    let are_ints = left.is_int() && right.is_int();
    match op {
        And | Or => Term::new(text, 0, 1),
        Eq | Ne if left.is_unsigned() && right.is_unsigned() => Term::new(text, 0, 1),
        _ if !are_ints => None,
        Eq | Ne | Lt | Le | Gt | Ge => Term::new(text, 0, 1),
        Div | Rem | Shl | Shr | BitAnd | BitXor | BitOr | Implies | Min | Max => unimplemented!(),
        Mul | Add | Sub => {
            let ends = |term: &Term| [*term.range.start(), *term.range.end()];
            let corners = ends(left).map(|l| ends(right).map(|r| op.apply(l, r))).concat();
            Term::new(text, *corners.iter().min()?, *corners.iter().max()?).filter(Term::is_int)
        }
    }
}
