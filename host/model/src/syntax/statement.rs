//! The grammar of statements.

use super::parser::{Parser, Read};
use crate::diagnostic::correction;
use crate::{Diagnostic, Effect, ProcessId, Role, Statement};

impl Parser<'_> {
    pub(super) fn statement(&mut self, process: ProcessId) -> Read<Statement> {
        let mut guard = None;
        if self.eat_keyword("if") {
            guard = Some(self.expression()?.expr);
            self.expect("then")?;
        }
        Ok(Statement { guard, effect: self.effect(process)? })
    }

    fn effect(&mut self, process: ProcessId) -> Read<Effect> {
        let (model, first) = (self.model, self.peek(0));
        let here = &model[process].name;
        if self.eat_keyword("skip") {
            Ok(Effect::Skip)
        } else if self.eat_keyword("send") {
            let (token, message) = self.message()?;
            if model.sender(message) != process {
                let source = model.qualified_name(model[message].signals[0].source);
                let cause = format!("process {here} cannot send `{}`", token.text);
                return Err(Diagnostic::new(token.span(), cause)
                    .with_help(format!("it comes from {source}; only that process can send it")));
            }
            Ok(Effect::Send(message))
        } else if self.eat_keyword("recv") {
            let (token, message) = self.message()?;
            if model.destination(message, process).is_none() {
                let cause = format!("process {here} does not receive `{}`", token.text);
                return Err(Diagnostic::new(token.span(), cause)
                    .with_help(format!("add a variable of {here} to the message's `to`")));
            }
            Ok(Effect::Recv(message))
        } else if matches!(self.peek(1).text, ":=" | "." | "==") {
            let var = self.variable()?;
            if model[var].role == Role::Input {
                let cause = format!("cannot assign to the input `{}`", first.text);
                return Err(Diagnostic::new(first.span(), cause)
                    .with_help("copy it into a variable and change that"));
            }
            if let Some(message) = model.signal_writer(var) {
                let cause = format!(
                    "cannot assign to `{}`, which a signal of `{}` writes",
                    first.text, model[message].name
                );
                return Err(Diagnostic::new(first.span(), cause).with_help(
                    "a repeat of the frame would undo this; copy it into another variable and change that",
                ));
            }
            self.expect(":=")?;
            let value = self.expression()?;
            self.warn_of_misfit(&value, model[var].ty, &format!("`{}`", first.text));
            Ok(Effect::Assign(var, value.expr))
        } else {
            let guess = correction(first.text, ["send", "recv", "skip", "if"]);
            let guess = guess.filter(|_| first.text != "if");
            let forms = "write `VAR := EXPR`, `send MSG`, `recv MSG` or `skip`, \
                         after at most one `if EXPR then`";
            Err(self.expected("a statement").with_help(guess.as_deref().unwrap_or(forms)))
        }
    }
}
