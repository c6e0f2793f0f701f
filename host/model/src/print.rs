//! A part of an expression as text, for a report that has to name it.

use crate::operator::Precedence;
use crate::{Expr, Model, Operand, UnaryOp};

impl Expr {
    /// Constants are decimal, and every operand that has an operator of its own is in parentheses,
    /// unless that binds more tightly.
    pub(crate) fn print(&self, model: &Model, name: &impl Fn(Operand) -> String) -> String {
        let print = |expr: &Expr| expr.print(model, name);
        // `outer` is the precedence of the operator beside it. A sign has none.
        let operand = |expr: &Expr, outer| match (expr, outer) {
            (Expr::Chain(_, rest), _) if rest[0].0.is_written_as_call() => print(expr),
            (Expr::Chain(_, rest), Some(_)) if rest[0].0.precedence() > outer => print(expr),
            (Expr::Chain(..) | Expr::Choice(_), _) => format!("({})", print(expr)),
            _ => print(expr),
        };
        match self {
            Expr::Const(value) => value.to_string(),
            Expr::Read(read) => name(*read),
            Expr::Unary(op @ UnaryOp::Abs, inner) => format!("{}({})", op.symbol(), print(inner)),
            Expr::Unary(op @ (UnaryOp::Not | UnaryOp::Neg | UnaryOp::BitNot), inner) => {
                format!("{}{}", op.symbol(), operand(inner, None))
            }
            Expr::Chain(first, rest) => match rest[0].0.precedence() {
                None => {
                    let others = rest.iter().map(|(_, right)| format!(", {}", print(right)));
                    format!("{}({}{})", rest[0].0.symbol(), print(first), String::from_iter(others))
                }
                level => rest.iter().fold(operand(first, level), |left, (op, right)| {
                    format!("{left} {} {}", op.symbol(), operand(right, level))
                }),
            },
            Expr::Choice(parts) => {
                let [condition, then, otherwise] = &**parts;
                let condition = operand(condition, Some(Precedence::Implication));
                let otherwise = operand(otherwise, Some(Precedence::Implication));
                format!("{condition} ? {} : {otherwise}", print(then))
            }
            Expr::Call(call) => {
                let arguments = Vec::from_iter(call.arguments.iter().map(|(_, expr)| print(expr)));
                format!("{}({})", model[call.function].name, arguments.join(", "))
            }
            Expr::Past(past) => past.text.clone(),
            Expr::Healthy(process) => format!("healthy({})", model[*process].name),
        }
    }
}
