//! All that is written as a call: `valid`, the user's functions, and the built-in ones.

use std::ops::Range;
use std::sync::Arc;

use super::parser::{Parser, Read, Scope, Term};
use crate::diagnostic::correction;
use crate::rate::MAX_PERIODS;
use crate::{
    BinaryOp, Call, Diagnostic, Expr, FunctionId, Operand, Past, PastId, PastOp, Type, UnaryOp,
    count,
};

const MAX_PASTS: usize = 1024;

/// What a name before `(` stands for.
#[derive(Clone, Copy)]
enum Callee {
    Own(FunctionId),
    Unary(UnaryOp),
    Binary(BinaryOp),
    Prev,
    Held,
    Ever,
    Healthy,
}

fn built_ins<'a>() -> impl Iterator<Item = (&'a str, Callee)> {
    let unary = UnaryOp::ALL.map(|op| (op.symbol(), Callee::Unary(op)));
    let binary = BinaryOp::ALL.into_iter().filter(|op| op.is_written_as_call());
    (unary.into_iter().filter(|(symbol, _)| symbol.starts_with(char::is_alphabetic)))
        .chain(binary.map(|op| (op.symbol(), Callee::Binary(op))))
        .chain([("prev", Callee::Prev), ("held", Callee::Held), ("ever", Callee::Ever)])
        .chain([("healthy", Callee::Healthy)])
}

impl Parser<'_> {
    /// With whether the result is a truth value.
    pub(super) fn call(&mut self) -> Read<(Expr, bool)> {
        let name = self.advance();
        if name.text == "valid" {
            return Ok((self.valid()?, true));
        }
        let callee = self.callee(name.text, name.span())?;
        self.expect("(")?;
        let mut values = Vec::new();
        if let Callee::Healthy = callee {
            let process = self.name("a process")?;
            let process = self.model.process_named(process.text, process.span())?;
            self.expect(")").map_err(|error| error.with_help("name one process: `healthy(A)`"))?;
            return Ok((Expr::Healthy(process), true));
        }
        while self.peek(0).text != ")" && (values.is_empty() || self.eat(",")) {
            values.push(self.nested(Self::expression)?);
        }
        self.expect(")")?;

        let (span, name, given) = (self.span_from(name.span().start), name.text, values.len());
        let miscounted = |wanted: &str, help: String| {
            let cause = format!("`{name}` takes {wanted}, and this call has {given}");
            Diagnostic::new(span.clone(), cause).with_help(help)
        };
        let only = |values: Vec<Term>| match <[Term; 1]>::try_from(values) {
            Ok([only]) => Ok(only),
            Err(_) => Err(miscounted("1 argument", format!("write `{name}(x)`"))),
        };
        match callee {
            Callee::Own(function) => {
                let wanted = self.model[function].arguments.len();
                if given != wanted {
                    let help = format!("give it one for each of the `args` in `[function.{name}]`");
                    return Err(miscounted(&count(wanted as u64, "argument"), help));
                }
                Ok((self.own_call(function, values), self.model[function].returns == Type::Bool))
            }
            Callee::Unary(op) => {
                Ok((Expr::Unary(op, Box::new(only(values)?.expr)), op.gives_truth_value()))
            }
            Callee::Binary(_) if given < 2 => {
                Err(miscounted("2 arguments or more", format!("write `{name}(a, b)`")))
            }
            Callee::Binary(op) => {
                let first = values.remove(0);
                let chain = self.chain(first, values.into_iter().map(|v| (op, v)).collect())?;
                Ok((chain.expr, chain.is_truth_value))
            }
            Callee::Prev => {
                let Term { expr, is_truth_value, .. } = only(values)?;
                Ok((self.past(PastOp::Prev, expr, &span)?, is_truth_value))
            }
            Callee::Held => {
                let help = "write `held(e, 10)` for an `e` that has been true for 10 periods";
                let [operand, periods] = <[Term; 2]>::try_from(values)
                    .map_err(|_| miscounted("2 arguments", help.to_owned()))?;
                Ok((self.past(PastOp::Held(held_periods(periods)?), operand.expr, &span)?, true))
            }
            Callee::Ever => Ok((self.past(PastOp::Ever, only(values)?.expr, &span)?, true)),
            Callee::Healthy => unreachable!("its argument is not a value"),
        }
    }

    /// The user's own function wins over a built-in one of the same name.
    fn callee(&self, name: &str, span: Range<usize>) -> Read<Callee> {
        let model = self.model;
        let own = model.function_ids().map(|id| (model[id].name.as_str(), Callee::Own(id)));
        let known = Vec::from_iter(own.chain(built_ins()));
        let refuse = |cause: &str, help: &str| Err(Diagnostic::new(span, cause).with_help(help));
        let Some(&(_, callee)) = known.iter().find(|(known, _)| *known == name) else {
            let guess = correction(name, known.iter().map(|(name, _)| *name).chain(["valid"]));
            let help = guess.unwrap_or_else(|| match (name, self.scope) {
                ("not", _) => "write `!`".to_owned(),
                (_, Scope::Action(_)) => format!("declare it, as in `[function.{name}]`"),
                (_, Scope::Goal | Scope::Assume) => {
                    let names = Vec::from_iter(built_ins().map(|(name, _)| name));
                    format!("the built-in ones are {}", names.join(", "))
                }
            });
            return refuse(&format!("unknown function `{name}`"), &help);
        };
        match (callee, self.scope) {
            (Callee::Unary(_) | Callee::Binary(_), _)
            | (Callee::Own(_), Scope::Action(_))
            | (Callee::Prev | Callee::Held | Callee::Ever | Callee::Healthy, Scope::Goal) => {
                Ok(callee)
            }
            (Callee::Healthy, Scope::Action(_) | Scope::Assume) => refuse(
                "only a goal can use `healthy`",
                "a board learns of another's health only from its frames; use `valid` on one",
            ),
            (Callee::Own(_), Scope::Goal) => refuse(
                "a goal cannot call a function",
                "have an action assign its result, and name that variable here",
            ),
            (Callee::Own(_), Scope::Assume) => {
                refuse("`assume` cannot call a function", "write the condition with operators")
            }
            (Callee::Prev | Callee::Held | Callee::Ever, Scope::Action(_)) => refuse(
                &format!("only a goal can use `{name}`"),
                "a variable keeps its value between periods, so keep a copy or a count in one",
            ),
            (Callee::Prev | Callee::Held | Callee::Ever, Scope::Assume) => refuse(
                &format!("only a goal can use `{name}`"),
                "`assume` is about one period; write the goal as `!ever(!condition) implies ...`",
            ),
        }
    }

    fn own_call(&mut self, function: FunctionId, values: Vec<Term>) -> Expr {
        let declared = &self.model[function];
        for (place, (value, &ty)) in (1..).zip(values.iter().zip(&declared.arguments)) {
            self.warn_of_misfit(value, ty, &format!("argument {place} of `{}`", declared.name));
        }
        let arguments = declared.arguments.iter().zip(values).map(|(&ty, value)| (ty, value.expr));
        Expr::Call(Box::new(Call {
            function,
            arguments: arguments.collect(),
            returns: declared.returns,
        }))
    }

    /// One that is written twice is kept once, so that a proof has to remember it only once.
    fn past(&mut self, op: PastOp, operand: Expr, span: &Range<usize>) -> Read<Expr> {
        let mut known = self.model.pasts.iter().chain(&self.new_pasts);
        if let Some(same) = known.find(|past| past.op == op && past.operand == operand) {
            return Ok(Expr::Past(same.clone()));
        }
        let id = PastId(self.model.pasts.len() + self.new_pasts.len());
        if id.0 == MAX_PASTS {
            let cause = format!("the goals use `prev`, `held` and `ever` over {MAX_PASTS} times");
            return Err(Diagnostic::new(span.clone(), cause)
                .with_help("split the system into several models"));
        }
        let past = Arc::new(Past { id, text: self.quote(span), op, operand });
        self.new_pasts.push(past.clone());
        Ok(Expr::Past(past))
    }

    fn valid(&mut self) -> Read<Expr> {
        self.expect("(")?;
        let start = self.peek(0).span().start;
        let var = self.readable_variable()?;
        if !self.model.is_destination(var) && self.model[var].frame.is_none() {
            let cause = format!("no message writes {}", self.model.qualified_name(var));
            return Err(Diagnostic::new(self.span_from(start), cause)
                .with_help("`valid` applies only to a variable in some message's `to`, or an input with a `frame`"));
        }
        self.expect(")")?;
        Ok(Expr::Read(Operand::Valid(var)))
    }
}

fn held_periods(periods: Term) -> Read<u32> {
    match periods.expr.as_constant() {
        Some(count @ 1..=MAX_PERIODS) => Ok(count as u32),
        _ => Err(Diagnostic::new(periods.span, "this is not a number of periods for `held`")
            .with_help(format!("use an integer from 1 to {MAX_PERIODS}"))),
    }
}
