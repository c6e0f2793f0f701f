//! Reads `goal` and `assume`.

use super::node::{Node, Read, Table};
use crate::draft::Draft;
use crate::wording::one_line;
use crate::{Assume, Diagnostic, Expr, Goal, syntax};

pub(super) fn goals(model: &mut Draft, root: &Table) -> Read<()> {
    for node in root.require("goal", r#""A.out == B.out""#)?.one_or_more()? {
        let (text, expr) = condition(model, &node, syntax::goal)?;
        model.goals.push(Goal { text, expr });
        model.source.goals.push(node.span);
    }
    Ok(())
}

pub(super) fn assumes(model: &mut Draft, root: &Table) -> Read<()> {
    for node in root.optional("assume", Node::one_or_more)?.unwrap_or_default() {
        let (text, expr) = condition(model, &node, syntax::assume)?;
        model.assumes.push(Assume { text, expr });
        model.source.assumes.push(node.span);
    }
    Ok(())
}

/// Gives the model the pasts and the warnings that come with the expression.
fn condition(
    model: &mut Draft,
    node: &Node,
    parse: fn(&Draft, &str) -> Result<syntax::Parsed<Expr>, Diagnostic>,
) -> Read<(String, Expr)> {
    let parsed = node.parsed(|text| parse(model, text))?;
    model.pasts.extend(parsed.new_pasts);
    model.source.warnings.extend(parsed.warnings.into_iter().map(|warning| node.locate(warning)));
    Ok((one_line(node.string()?), parsed.value))
}
