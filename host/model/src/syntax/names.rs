//! Resolves the names of messages and variables, as the scope allows.

use super::lexer::Token;
use super::parser::{Parser, Read, Scope};
use crate::{Diagnostic, MessageId, Role, VarId, suggest};

impl<'a> Parser<'a> {
    pub(super) fn message(&mut self) -> Read<(Token<'a>, MessageId)> {
        let (model, token) = (self.model, self.name("a message's name")?);
        let found = model.message_named(token.text);
        let known = model.messages.iter().map(|message| &message.name);
        let unknown = || Diagnostic::unknown(token.span(), "message", token.text, known);
        Ok((token, found.ok_or_else(unknown)?))
    }

    pub(super) fn variable(&mut self) -> Read<VarId> {
        let (model, mut token) = (self.model, self.name("a variable")?);
        let process = match (self.scope, self.eat(".")) {
            (Scope::Action(process), false) => process,
            (Scope::Action(_), true) => {
                let cause = "an action can name only its own process's variables";
                return Err(Diagnostic::new(token.span().start..self.peek(0).span().end, cause)
                    .with_help("write the bare name; another process's value needs a message"));
            }
            (Scope::Goal | Scope::Assume, true) => {
                let process = model.process_named(token.text, token.span())?;
                token = self.name("a variable")?;
                process
            }
            (Scope::Goal | Scope::Assume, false) => {
                let namesake = model.var_ids().find(|&var| model[var].name == token.text);
                let example = namesake.map_or("A.x".to_owned(), |var| model.qualified_name(var));
                let cause = format!("`{}` does not say whose variable it is", token.text);
                return Err(Diagnostic::new(token.span(), cause)
                    .with_help(format!("name the process too, as in `{example}`")));
            }
        };
        model.variable_named(process, token.text).ok_or_else(|| {
            let cause = format!("process {} has no variable `{}`", model[process].name, token.text);
            let known = model.variables_of(process).map(|var| &model[var].name);
            Diagnostic::new(token.span(), cause).with_help(suggest(token.text, known))
        })
    }

    /// A variable whose value or flag an expression reads.
    pub(super) fn readable_variable(&mut self) -> Read<VarId> {
        let start = self.peek(0).span().start;
        let var = self.variable()?;
        match (self.scope, self.model[var].role) {
            (Scope::Assume, Role::Var | Role::Output) => {
                let cause = format!("{} is not an input", self.model.qualified_name(var));
                Err(Diagnostic::new(self.span_from(start), cause).with_help(
                    "`assume` is about inputs alone; make this the `a` of a goal `a implies b`",
                ))
            }
            (Scope::Assume, Role::Input) if self.model[var].frame.is_some() => {
                let cause = format!("{} comes from a frame", self.model.qualified_name(var));
                Err(Diagnostic::new(self.span_from(start), cause).with_help(
                    "another device can send any value; check it in an action, or make this the `a` of a goal `a implies b`",
                ))
            }
            (Scope::Assume, Role::Input) | (Scope::Goal | Scope::Action(_), _) => Ok(var),
        }
    }
}
