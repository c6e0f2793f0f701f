//! Evaluates the model's expressions on symbolic values.

use holdfast_model::{BinaryOp, Call, Expr, Operand};

use super::circuit::Bit;
use super::function::{Application, Functions, Table};
use super::term::Value;
use super::value::Logic;
use super::word::Word;
use crate::limits::{Stop, TimeLimit};

/// What the leaves of an expression stand for.
#[derive(Clone, Copy)]
pub(crate) struct Scope<'a> {
    pub(crate) read: &'a dyn Fn(Operand) -> Value,
    /// The value of each `prev`, `held` and `ever`. Only a goal has any.
    pub(crate) pasts: &'a [Value],
    /// By process. Only a goal asks.
    pub(crate) healthy: &'a [Bit],
}

impl Logic {
    /// What [`Expr::eval_calling`] does, on symbolic values.
    pub(crate) fn eval(
        &mut self,
        expr: &Expr,
        scope: Scope,
        limit: TimeLimit,
    ) -> Result<Value, Stop> {
        Ok(match expr {
            Expr::Const(value) => self.constant(*value),
            Expr::Read(operand) => (scope.read)(*operand),
            Expr::Past(past) => scope.pasts[past.id.0],
            Expr::Healthy(process) => self.flag(scope.healthy[process.0]),
            Expr::Unary(op, inner) => {
                let inner = self.eval(inner, scope, limit)?;
                self.unary(*op, inner)
            }
            Expr::Chain(first, rest) => {
                let mut left = self.eval(first, scope, limit)?;
                for (op, right) in rest {
                    let right = self.eval(right, scope, limit)?;
                    self.circuit.check(limit)?;
                    left = self.binary(*op, left, right);
                }
                left
            }
            Expr::Choice(parts) => {
                let condition = self.test(&parts[0], scope, limit)?;
                let then = self.eval(&parts[1], scope, limit)?;
                let otherwise = self.eval(&parts[2], scope, limit)?;
                self.choose(condition, then, otherwise)
            }
            Expr::Call(call) => {
                let mut arguments = Vec::new();
                for (ty, argument) in &call.arguments {
                    let value = self.eval(argument, scope, limit)?;
                    arguments.push(self.wrap(*ty, value));
                }
                self.call(call, arguments, limit)?
            }
        })
    }

    /// Whether `expr` is true.
    pub(crate) fn test(
        &mut self,
        expr: &Expr,
        scope: Scope,
        limit: TimeLimit,
    ) -> Result<Bit, Stop> {
        self.eval(expr, scope, limit).map(|value| self.truth(value))
    }

    fn call(
        &mut self,
        call: &Call,
        arguments: Vec<Value>,
        limit: TimeLimit,
    ) -> Result<Value, Stop> {
        // Taken out for now, because building values needs all of `self`.
        let mut functions = std::mem::take(&mut self.functions);
        let result = match &mut functions {
            Functions::Any(earlier) => self.call_any(earlier, call, arguments, limit),
            Functions::Given(table) => self.call_given(table, call, &arguments, limit),
        };
        self.functions = functions;
        result
    }

    /// The first call with these arguments decides. So every choice of the free bits is some
    /// function, and every function is some choice of them.
    fn call_any(
        &mut self,
        earlier: &mut Vec<Application>,
        call: &Call,
        arguments: Vec<Value>,
        limit: TimeLimit,
    ) -> Result<Value, Stop> {
        let of_function = earlier.iter().filter(|other| other.function == call.function);
        if let Some(same) = of_function.clone().find(|other| other.arguments == arguments) {
            return Ok(same.result);
        }
        let free = Vec::from_iter((0..call.returns.bits()).map(|_| self.circuit.free()));
        let if_first = self.word(Word::of_type(call.returns, free.iter().copied()));
        let mut result = if_first;
        for other in of_function.rev() {
            let same = self.are_equal(&arguments, &other.arguments, limit)?;
            result = self.choose(same, other.if_first, result);
        }
        earlier.push(Application { function: call.function, arguments, result, free, if_first });
        Ok(result)
    }

    fn call_given(
        &mut self,
        table: &Table,
        call: &Call,
        arguments: &[Value],
        limit: TimeLimit,
    ) -> Result<Value, Stop> {
        let mut result = self.constant(0);
        for ((_, given), &then) in table.iter().filter(|((id, _), _)| *id == call.function) {
            let given = Vec::from_iter(given.iter().map(|&value| self.constant(value)));
            let (same, then) = (self.are_equal(arguments, &given, limit)?, self.constant(then));
            result = self.choose(same, then, result);
        }
        Ok(result)
    }

    fn are_equal(
        &mut self,
        left: &[Value],
        right: &[Value],
        limit: TimeLimit,
    ) -> Result<Bit, Stop> {
        self.circuit.check(limit)?;
        let mut all = Bit::TRUE;
        for (&left, &right) in left.iter().zip(right) {
            let equal = self.binary(BinaryOp::Eq, left, right);
            let equal = self.truth(equal);
            all = self.circuit.and(all, equal);
        }
        Ok(all)
    }
}
