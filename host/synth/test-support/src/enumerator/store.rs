//! The values of a model at one moment, and those of expressions over them.

use holdfast_model::{Expr, Operand};

/// The variables and `valid` flags at some moment.
#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Store {
    pub(super) values: Vec<i64>,
    pub(super) valid: u32,
    /// A mask of the processes that a fault of a process has struck in this period, or has down.
    pub(super) unhealthy: u32,
    /// At the end of a period, the value of each `prev`, `held` and `ever`.
    pub(super) pasts: Vec<i64>,
}

impl Store {
    pub fn value(&self, expr: &Expr) -> i64 {
        match expr {
            Expr::Const(value) => *value,
            Expr::Read(operand) => self.read(*operand),
            Expr::Past(past) => self.pasts[past.id.0],
            Expr::Unary(op, inner) => op.apply(self.value(inner)),
            Expr::Chain(first, rest) => rest
                .iter()
                .fold(self.value(first), |left, (op, right)| op.apply(left, self.value(right))),
            Expr::Choice(parts) => {
                self.value(&parts[if self.value(&parts[0]) != 0 { 1 } else { 2 }])
            }
            Expr::Call(_) => panic!("write the function out"),
            Expr::Healthy(process) => i64::from(self.unhealthy >> process.0 & 1 == 0),
        }
    }

    fn read(&self, operand: Operand) -> i64 {
        match operand {
            Operand::Value(var) => self.values[var.0],
            Operand::Valid(var) => i64::from(self.valid >> var.0 & 1),
        }
    }
}
