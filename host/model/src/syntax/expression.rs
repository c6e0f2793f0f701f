//! The grammar of expressions. Operators between operands are read by precedence climbing.

use super::lexer::Kind;
use super::parser::{Parser, Read, Term};
use crate::operator::Precedence;
use crate::{BinaryOp, Diagnostic, Expr, Operand, Type, UnaryOp};

impl Parser<'_> {
    /// `implies` binds more loosely than `?:`, and both group to the right.
    pub(super) fn expression(&mut self) -> Read<Term> {
        let premise = self.choice()?;
        if !self.eat(BinaryOp::Implies.symbol()) {
            return Ok(premise);
        }
        let conclusion = self.nested(Self::expression)?;
        self.chain(premise, vec![(BinaryOp::Implies, conclusion)])
    }

    fn choice(&mut self) -> Read<Term> {
        let condition = self.tighter_than(Precedence::Implication)?;
        if !self.eat("?") {
            return Ok(condition);
        }
        let then = self.nested(Self::expression)?;
        self.expect(":")?;
        let otherwise = self.nested(Self::choice)?;
        let expr = Expr::Choice(Box::new([condition.expr, then.expr, otherwise.expr]));
        Ok(Term { expr, span: self.span_from(condition.span.start), is_truth_value: false })
    }

    fn tighter_than(&mut self, outer: Precedence) -> Read<Term> {
        let mut left = self.unary()?;
        while let Some((_, level)) = self.next_operator().filter(|&(_, level)| level > outer) {
            let mut rest = Vec::new();
            while let Some((op, _)) = self.next_operator().filter(|&(_, next)| next == level) {
                self.advance();
                rest.push((op, self.tighter_than(level)?));
            }
            left = match level {
                Precedence::Equality | Precedence::Order => self.comparisons(level, left, rest)?,
                _ => self.chain(left, rest)?,
            };
        }
        Ok(left)
    }

    fn next_operator(&self) -> Option<(BinaryOp, Precedence)> {
        let text = self.peek(0).text;
        let op = BinaryOp::ALL.into_iter().find(|op| op.symbol() == text)?;
        Some((op, op.precedence()?))
    }

    fn unary(&mut self) -> Read<Term> {
        let token = self.peek(0);
        let start = token.span().start;
        let is_sign = |op: &UnaryOp| token.kind == Kind::Symbol && op.symbol() == token.text;
        if let Some(op) = UnaryOp::ALL.into_iter().find(is_sign) {
            self.advance();
            let expr = Expr::Unary(op, Box::new(self.nested(Self::unary)?.expr));
            Ok(Term { expr, span: self.span_from(start), is_truth_value: op.gives_truth_value() })
        } else if self.eat("(") {
            let inner = self.nested(Self::expression)?;
            self.expect(")")?;
            Ok(Term { span: self.span_from(start), ..inner })
        } else {
            let (expr, is_truth_value) = self.operand()?;
            Ok(Term { expr, span: self.span_from(start), is_truth_value })
        }
    }

    /// With whether it is a truth value.
    fn operand(&mut self) -> Read<(Expr, bool)> {
        let token = self.peek(0);
        let constant = match (token.kind, token.text) {
            (Kind::Integer(value), _) => value,
            (Kind::Name, "true") => 1,
            (Kind::Name, "false") => 0,
            (Kind::Name, _) if self.peek(1).text == "(" => return self.call(),
            (Kind::Name, name) => {
                let var = self.readable_variable().map_err(|error| match name {
                    "not" => error.with_help("write `!`"),
                    "if" => error.with_help("write `c ? a : b`, or in a goal `a implies b`"),
                    _ => error,
                })?;
                return Ok((Expr::Read(Operand::Value(var)), self.model[var].ty == Type::Bool));
            }
            (Kind::Symbol | Kind::End, _) => return Err(self.expected("a value")),
        };
        Ok((Expr::Const(constant), self.advance().kind == Kind::Name))
    }

    /// Warns if `value` is a constant outside `ty`, or a choice that can give one.
    pub(super) fn warn_of_misfit(&mut self, value: &Term, ty: Type, destination: &str) {
        self.warn(|_| {
            let constant = misfit(&value.expr, ty)?;
            let cause = format!(
                "{constant} does not fit {destination}, which is {ty}: it becomes {}",
                ty.show(ty.wrap(constant))
            );
            let (least, most) = ty.range().into_inner();
            let help = format!("use a value from {least} to {most}, or a wider type");
            Some(Diagnostic::new(value.span.clone(), cause).with_help(help))
        });
    }
}

fn misfit(value: &Expr, ty: Type) -> Option<i64> {
    if let Expr::Choice(parts) = value {
        return parts[1..].iter().find_map(|arm| misfit(arm, ty));
    }
    value.as_constant().filter(|constant| !ty.range().contains(constant))
}
