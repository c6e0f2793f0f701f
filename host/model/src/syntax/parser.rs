//! The state of a recursive descent over one text. The grammar is in the files beside this one.

use std::ops::Range;
use std::sync::Arc;

use super::lexer::{Kind, Token, tokenize};
use crate::draft::Draft;
use crate::wording::one_line;
use crate::{Diagnostic, Expr, Past, ProcessId};

const MAX_NESTING: usize = 256;
/// In one text. More would tell its author nothing new.
const MAX_WARNINGS: usize = 8;

pub(super) type Read<T> = Result<T, Diagnostic>;

/// What a text is, which decides what it can name.
#[derive(Clone, Copy)]
pub(super) enum Scope {
    /// The variables of one process, written bare, and the user's functions.
    Action(ProcessId),
    /// The variables of every process, written `A.x`, and their past.
    Goal,
    /// The inputs of every process.
    Assume,
}

pub(crate) struct Parsed<T> {
    pub value: T,
    /// Those that the model does not have yet. Their ids follow the model's.
    pub new_pasts: Vec<Arc<Past>>,
    pub warnings: Vec<Diagnostic>,
}

/// An expression, with what only its text can tell.
#[derive(Clone)]
pub(super) struct Term {
    pub expr: Expr,
    pub span: Range<usize>,
    /// `true` is one and `1` is not, though they are the same constant.
    pub is_truth_value: bool,
}

pub(super) struct Parser<'a> {
    pub model: &'a Draft,
    pub scope: Scope,
    pub new_pasts: Vec<Arc<Past>>,
    /// How many parts of expressions were copied to spell out chains of comparisons.
    pub copied_parts: usize,
    text: &'a str,
    tokens: Vec<Token<'a>>,
    next: usize,
    nesting: usize,
    warnings: Vec<Diagnostic>,
}

impl<'a> Parser<'a> {
    /// Reads all of `text` with one `rule`.
    pub(super) fn whole<T>(
        model: &'a Draft,
        scope: Scope,
        text: &'a str,
        rule: impl FnOnce(&mut Parser<'a>) -> Read<T>,
    ) -> Read<Parsed<T>> {
        let (tokens, new_pasts, warnings) = (tokenize(text)?, Vec::new(), Vec::new());
        let mut parser = Parser {
            model,
            scope,
            new_pasts,
            copied_parts: 0,
            text,
            tokens,
            next: 0,
            nesting: 0,
            warnings,
        };
        let value = rule(&mut parser)?;
        if parser.peek(0).kind != Kind::End {
            return Err(parser.expected("the end of the text"));
        }
        Ok(Parsed { value, new_pasts: parser.new_pasts, warnings: parser.warnings })
    }

    pub(super) fn peek(&self, ahead: usize) -> Token<'a> {
        self.tokens[(self.next + ahead).min(self.tokens.len() - 1)]
    }

    pub(super) fn eat(&mut self, text: &str) -> bool {
        let found = self.peek(0).text == text;
        self.next += usize::from(found);
        found
    }

    pub(super) fn eat_keyword(&mut self, keyword: &str) -> bool {
        self.peek(1).text != ":=" && self.eat(keyword)
    }

    pub(super) fn expect(&mut self, text: &str) -> Read<()> {
        if self.eat(text) { Ok(()) } else { Err(self.expected(&format!("`{text}`"))) }
    }

    pub(super) fn expected(&self, what: &str) -> Diagnostic {
        let token = self.peek(0);
        let message = match token.kind {
            Kind::End => format!("expected {what}, but the text ends here"),
            _ => format!("expected {what}, found `{}`", token.text),
        };
        let help = match token.text {
            ":=" => Some("write `==` to compare"),
            "else" => Some(
                "there is no `else`; write `x := c ? a : b`, or a second action with `if !(c) then`",
            ),
            "and" => Some("write `&&`"),
            "or" => Some("write `||`"),
            "xor" => Some("write `^`, or `!=` between truth values"),
            "mod" => Some("write `%`"),
            _ => None,
        };
        Diagnostic { help: help.map(str::to_owned), ..Diagnostic::new(token.span(), message) }
    }

    pub(super) fn name(&mut self, what: &str) -> Read<Token<'a>> {
        let token = self.peek(0);
        if token.kind != Kind::Name {
            return Err(self.expected(what));
        }
        self.next += 1;
        Ok(token)
    }

    pub(super) fn advance(&mut self) -> Token<'a> {
        let token = self.peek(0);
        self.next += 1;
        token
    }

    /// From `start` to the end of the last token that was read.
    pub(super) fn span_from(&self, start: usize) -> Range<usize> {
        start..self.tokens[self.next - 1].span().end
    }

    /// A part of the text, on one line.
    pub(super) fn quote(&self, span: &Range<usize>) -> String {
        one_line(&self.text[span.clone()])
    }

    /// Makes the warning only if it will be kept.
    pub(super) fn warn(&mut self, warning: impl FnOnce(&Self) -> Option<Diagnostic>) {
        if self.warnings.len() < MAX_WARNINGS {
            self.warnings.extend(warning(self));
        }
    }

    pub(super) fn nested(&mut self, rule: fn(&mut Self) -> Read<Term>) -> Read<Term> {
        if self.nesting == MAX_NESTING {
            let cause = format!("this expression nests more than {MAX_NESTING} levels deep");
            return Err(Diagnostic::new(self.peek(0).span(), cause)
                .with_help("compute a part of it in an action of its own"));
        }
        self.nesting += 1;
        let term = rule(self);
        self.nesting -= 1;
        term
    }
}
