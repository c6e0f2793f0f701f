//! Joins operands with the operators of one precedence, and decides what a row of comparisons means.
//!
//! ```text
//! 0 <= x <= 9      as in mathematics    0 <= x && x <= 9
//! x == y == z      as in mathematics    x == y && y == z
//! x == y == flag   as in C              (x == y) == flag
//! ```

use super::parser::{Parser, Read, Term};
use crate::operator::Precedence;
use crate::range::truth;
use crate::{BinaryOp, Diagnostic, Expr};

/// A chain uses its inner operands twice, so chains within chains double at each level.
const MAX_COPIED_PARTS: usize = 20_000;

impl Parser<'_> {
    /// Applies the operators from the left. `rest` is not empty.
    pub(super) fn chain(&self, first: Term, rest: Vec<(BinaryOp, Term)>) -> Read<Term> {
        let (last_op, last) = rest.last().expect("a chain has an operator");
        let (span, is_truth_value) = (first.span.start..last.span.end, last_op.gives_truth_value());
        let rest = rest.into_iter().map(|(op, right)| Ok((op, self.right_side(op, right)?)));
        let expr = Expr::Chain(Box::new(first.expr), rest.collect::<Read<_>>()?);
        Ok(Term { expr, span, is_truth_value })
    }

    fn right_side(&self, op: BinaryOp, right: Term) -> Read<Expr> {
        let Some(allowed) = op.constant_operand() else { return Ok(right.expr) };
        let (symbol, (least, most)) = (op.symbol(), allowed.clone().into_inner());
        let wanted = match most {
            i64::MAX => format!("an integer above {}", least - 1),
            _ => format!("an integer from {least} to {most}"),
        };
        let (cause, help) = match right.expr.as_constant() {
            Some(value) if allowed.contains(&value) => return Ok(Expr::Const(value)),
            Some(value) => {
                (format!("the right side of `{symbol}` cannot be {value}"), format!("use {wanted}"))
            }
            None => (
                format!("the right side of `{symbol}` must be a constant"),
                format!(
                    "use {wanted}. Otherwise multiply (`a / b >= 3` is `a >= 3 * b`), choose \
                     among constants with `?:`, or call a function of your own"
                ),
            ),
        };
        Err(Diagnostic::new(right.span, cause).with_help(help))
    }

    /// One comparison, or several of one `level` in a row.
    pub(super) fn comparisons(
        &mut self,
        level: Precedence,
        first: Term,
        rest: Vec<(BinaryOp, Term)>,
    ) -> Read<Term> {
        let compares_truths = rest[1..].iter().all(|(_, term)| term.is_truth_value);
        if rest.len() == 1 {
            let comparison = self.chain(first, rest)?;
            self.warn_if_settled(&comparison);
            Ok(comparison)
        } else if level == Precedence::Equality && compares_truths {
            self.read_from_the_left(first, rest)
        } else {
            self.read_pairwise(first, rest)
        }
    }

    fn read_from_the_left(&mut self, first: Term, rest: Vec<(BinaryOp, Term)>) -> Read<Term> {
        let mut reading = "(".repeat(rest.len() - 1) + &self.quote(&first.span);
        for (op, right) in &rest {
            reading += &format!(" {} {})", op.symbol(), self.quote(&right.span));
        }
        reading.pop();
        let whole = self.chain(first, rest)?;
        self.warn_of_reading(&whole, &reading);
        self.warn_if_settled(&whole);
        Ok(whole)
    }

    fn read_pairwise(&mut self, first: Term, rest: Vec<(BinaryOp, Term)>) -> Read<Term> {
        let inner = rest[..rest.len() - 1].iter();
        self.copied_parts += inner.map(|(_, term)| term.expr.parts().count()).sum::<usize>();
        if self.copied_parts > MAX_COPIED_PARTS {
            let (span, cause) = (self.span_from(first.span.start), "this chain is too long");
            let help = "write each comparison by itself, as in `a < b && b < c`";
            return Err(Diagnostic::new(span, cause).with_help(help));
        }
        let (mut left, mut pairs) = (first, Vec::new());
        for (op, right) in rest {
            pairs.push(self.chain(left, vec![(op, right.clone())])?);
            left = right;
        }
        let reading = Vec::from_iter(pairs.iter().map(|pair| self.quote(&pair.span))).join(" && ");
        let others = pairs[1..].iter().map(|pair| (BinaryOp::And, pair.clone()));
        let whole = self.chain(pairs[0].clone(), others.collect())?;
        self.warn_of_reading(&whole, &reading);
        pairs.iter().for_each(|pair| self.warn_if_settled(pair));
        Ok(whole)
    }

    fn warn_of_reading(&mut self, chain: &Term, reading: &str) {
        self.warn(|parser| {
            let cause = format!("`{}` is read as `{reading}`", parser.quote(&chain.span));
            let help = "write it that way, or add parentheses if you mean something else";
            Some(Diagnostic::new(chain.span.clone(), cause).with_help(help))
        });
    }

    fn warn_if_settled(&mut self, comparison: &Term) {
        self.warn(|parser| {
            let result = truth(&comparison.expr.range(parser.model))?;
            let Expr::Chain(first, rest) = &comparison.expr else { return None };
            let [left, right] =
                [&**first, &rest[0].1].map(|side| match side.range(parser.model).into_inner() {
                    (least, most) if least == most => least.to_string(),
                    (least, most) => format!("from {least} to {most}"),
                });
            let cause = format!("`{}` is always {result}", parser.quote(&comparison.span));
            let help = format!(
                "its left side is {left} and its right side is {right}; check the types and the \
                 constants, or leave it out"
            );
            Some(Diagnostic::new(comparison.span.clone(), cause).with_help(help))
        });
    }
}
