//! The language of statements, goals and assumptions. Spans here count bytes of the text itself.
//!
//! No word but `true` and `false` is reserved: `if`, `send`, `implies`, `min` and the rest have
//! their meaning only where a name could not stand, so a model may use them as names.

mod calls;
mod chains;
mod expression;
mod lexer;
mod names;
mod parser;
mod statement;

use parser::{Parser, Scope};

pub(crate) use parser::Parsed;

use crate::draft::Draft;
use crate::{Diagnostic, Expr, ProcessId, Statement, VarId};

pub(crate) fn statement(
    model: &Draft,
    process: ProcessId,
    text: &str,
) -> Result<Parsed<Statement>, Diagnostic> {
    Parser::whole(model, Scope::Action(process), text, |parser| parser.statement(process))
}

pub(crate) fn goal(model: &Draft, text: &str) -> Result<Parsed<Expr>, Diagnostic> {
    Parser::whole(model, Scope::Goal, text, |parser| Ok(parser.expression()?.expr))
}

pub(crate) fn assume(model: &Draft, text: &str) -> Result<Parsed<Expr>, Diagnostic> {
    Parser::whole(model, Scope::Assume, text, |parser| Ok(parser.expression()?.expr))
}

/// Reads `A.x`.
pub(crate) fn qualified_variable(model: &Draft, text: &str) -> Result<VarId, Diagnostic> {
    Ok(Parser::whole(model, Scope::Goal, text, Parser::variable)?.value)
}

/// Whether the lexer would read `text` as one name.
pub(crate) fn is_identifier(text: &str) -> bool {
    text.starts_with(lexer::starts_name) && text.chars().all(lexer::continues_name)
}
