//! Recursive descent over statements and goals, resolving names as it goes.
//!
//! `if`, `then`, `send`, `recv`, `skip` and `valid` are keywords only where a name could not
//! stand, so a model may use them as names.

use super::lexer::{Kind, Token, tokenize};
use crate::diagnostic::correction;
use crate::draft::Draft;
use crate::{
    BinaryOp, Call, Diagnostic, Effect, Expr, MessageId, Operand, ProcessId, Role, Statement,
    VarId, count, suggest,
};

const MAX_NESTING: usize = 256;

/// The binary operators, loosest first.
const LEVELS: [&[BinaryOp]; 6] = [
    &[BinaryOp::Or],
    &[BinaryOp::And],
    &[BinaryOp::Eq, BinaryOp::Ne],
    &[BinaryOp::Lt, BinaryOp::Le, BinaryOp::Gt, BinaryOp::Ge],
    &[BinaryOp::Add, BinaryOp::Sub],
    &[BinaryOp::Mul],
];

/// Whose names a text can see.
#[derive(Clone, Copy)]
enum Scope {
    /// One process's, written bare.
    Process(ProcessId),
    /// Every process's, written `A.x`.
    System,
}

type Parsed<T> = Result<T, Diagnostic>;

pub(crate) fn statement(model: &Draft, process: ProcessId, text: &str) -> Parsed<Statement> {
    whole(model, Scope::Process(process), text, |parser| parser.statement(process))
}

pub(crate) fn goal(model: &Draft, text: &str) -> Parsed<Expr> {
    whole(model, Scope::System, text, Parser::expr)
}

/// Reads `A.x`.
pub(crate) fn qualified_variable(model: &Draft, text: &str) -> Parsed<VarId> {
    whole(model, Scope::System, text, Parser::variable)
}

fn whole<'a, T>(
    model: &'a Draft,
    scope: Scope,
    text: &'a str,
    rule: impl FnOnce(&mut Parser<'a>) -> Parsed<T>,
) -> Parsed<T> {
    let mut parser = Parser { model, scope, tokens: tokenize(text)?, next: 0, nesting: 0 };
    let parsed = rule(&mut parser)?;
    match parser.peek(0).kind {
        Kind::End => Ok(parsed),
        _ if parser.peek(0).text == ":=" => {
            Err(parser.expected("the end of the text").with_help("write `==` to compare"))
        }
        _ => Err(parser.expected("the end of the text")),
    }
}

struct Parser<'a> {
    model: &'a Draft,
    scope: Scope,
    tokens: Vec<Token<'a>>,
    next: usize,
    nesting: usize,
}

impl<'a> Parser<'a> {
    fn peek(&self, ahead: usize) -> Token<'a> {
        self.tokens[(self.next + ahead).min(self.tokens.len() - 1)]
    }

    fn eat(&mut self, text: &str) -> bool {
        let found = self.peek(0).text == text;
        self.next += usize::from(found);
        found
    }

    fn eat_keyword(&mut self, keyword: &str) -> bool {
        self.peek(1).text != ":=" && self.eat(keyword)
    }

    fn expect(&mut self, text: &str) -> Parsed<()> {
        if self.eat(text) { Ok(()) } else { Err(self.expected(&format!("`{text}`"))) }
    }

    fn expected(&self, what: &str) -> Diagnostic {
        let token = self.peek(0);
        let message = match token.kind {
            Kind::End => format!("expected {what}, but the text ends here"),
            _ => format!("expected {what}, found `{}`", token.text),
        };
        Diagnostic::new(token.span(), message)
    }

    fn name(&mut self, what: &str) -> Parsed<Token<'a>> {
        let token = self.peek(0);
        if token.kind != Kind::Name {
            return Err(self.expected(what));
        }
        self.next += 1;
        Ok(token)
    }

    fn statement(&mut self, process: ProcessId) -> Parsed<Statement> {
        let mut guard = None;
        if self.eat_keyword("if") {
            guard = Some(self.expr()?);
            self.expect("then")?;
        }
        Ok(Statement { guard, effect: self.effect(process)? })
    }

    fn effect(&mut self, process: ProcessId) -> Parsed<Effect> {
        let (model, first) = (self.model, self.peek(0));
        let here = &model[process].name;
        if self.eat_keyword("skip") {
            Ok(Effect::Skip)
        } else if self.eat_keyword("send") {
            let (token, message) = self.message()?;
            if model.sender(message) != process {
                let source = model.qualified_name(model[message].source);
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
            self.expect(":=")?;
            Ok(Effect::Assign(var, self.expr()?))
        } else {
            let guess = correction(first.text, ["send", "recv", "skip", "if"]);
            let guess = guess.filter(|_| first.text != "if");
            let forms = "write `VAR := EXPR`, `send MSG`, `recv MSG` or `skip`, \
                         after at most one `if EXPR then`";
            Err(self.expected("a statement").with_help(guess.as_deref().unwrap_or(forms)))
        }
    }

    fn message(&mut self) -> Parsed<(Token<'a>, MessageId)> {
        let (model, token) = (self.model, self.name("a message's name")?);
        let found = model.message_named(token.text);
        let known = model.messages.iter().map(|message| &message.name);
        let unknown = || Diagnostic::unknown(token.span(), "message", token.text, known);
        Ok((token, found.ok_or_else(unknown)?))
    }

    fn variable(&mut self) -> Parsed<VarId> {
        let (model, mut token) = (self.model, self.name("a variable")?);
        let process = match (self.scope, self.eat(".")) {
            (Scope::Process(process), false) => process,
            (Scope::Process(_), true) => {
                let cause = "an action can name only its own process's variables";
                return Err(Diagnostic::new(token.span().start..self.peek(0).span().end, cause)
                    .with_help("write the bare name; another process's value needs a message"));
            }
            (Scope::System, true) => {
                let found = model.process_ids().find(|&id| model[id].name == token.text);
                let known = model.processes.iter().map(|process| &process.name);
                let unknown = || Diagnostic::unknown(token.span(), "process", token.text, known);
                let process = found.ok_or_else(unknown)?;
                token = self.name("a variable")?;
                process
            }
            (Scope::System, false) => {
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

    fn nested(&mut self, rule: fn(&mut Self) -> Parsed<Expr>) -> Parsed<Expr> {
        if self.nesting == MAX_NESTING {
            let cause = format!("this expression nests more than {MAX_NESTING} levels deep");
            return Err(Diagnostic::new(self.peek(0).span(), cause)
                .with_help("compute a part of it in an action of its own"));
        }
        self.nesting += 1;
        let expr = rule(self);
        self.nesting -= 1;
        expr
    }

    fn expr(&mut self) -> Parsed<Expr> {
        let condition = self.chain(0)?;
        if !self.eat("?") {
            return Ok(condition);
        }
        let then = self.nested(Self::expr)?;
        self.expect(":")?;
        let otherwise = self.nested(Self::expr)?;
        Ok(Expr::Choice(Box::new([condition, then, otherwise])))
    }

    fn chain(&mut self, level: usize) -> Parsed<Expr> {
        let Some(operators) = LEVELS.get(level) else {
            return self.unary();
        };
        let first = self.chain(level + 1)?;
        let mut rest = Vec::new();
        while let Some(&op) = operators.iter().find(|op| self.eat(op.symbol())) {
            rest.push((op, self.chain(level + 1)?));
        }
        Ok(if rest.is_empty() { first } else { Expr::Chain(Box::new(first), rest) })
    }

    fn unary(&mut self) -> Parsed<Expr> {
        if self.eat("!") {
            Ok(Expr::Not(Box::new(self.nested(Self::unary)?)))
        } else if self.eat("-") {
            Ok(Expr::Neg(Box::new(self.nested(Self::unary)?)))
        } else if self.eat("(") {
            let inner = self.nested(Self::expr)?;
            self.expect(")")?;
            Ok(inner)
        } else {
            self.operand()
        }
    }

    fn operand(&mut self) -> Parsed<Expr> {
        let token = self.peek(0);
        let constant = match (token.kind, token.text) {
            (Kind::Integer(value), _) => value,
            (Kind::Name, "true") => 1,
            (Kind::Name, "false") => 0,
            (Kind::Name, "valid") if self.peek(1).text == "(" => return self.valid(),
            (Kind::Name, _) if self.peek(1).text == "(" => return self.call(),
            (Kind::Name, _) => return Ok(Expr::Read(Operand::Value(self.variable()?))),
            _ => return Err(self.expected("a value")),
        };
        self.next += 1;
        Ok(Expr::Const(constant))
    }

    fn call(&mut self) -> Parsed<Expr> {
        let (model, token) = (self.model, self.name("a function")?);
        let Some(function) = model.function_ids().find(|&id| model[id].name == token.text) else {
            let known = model.functions.iter().map(|function| function.name.as_str());
            let help = correction(token.text, known.chain(["valid"]))
                .unwrap_or_else(|| format!("declare it, as in `[function.{}]`", token.text));
            let cause = format!("unknown function `{}`", token.text);
            return Err(Diagnostic::new(token.span(), cause).with_help(help));
        };
        if let Scope::System = self.scope {
            return Err(Diagnostic::new(token.span(), "a goal cannot call a function")
                .with_help("have an action assign its result, and name that variable here"));
        }
        self.expect("(")?;
        let mut values = Vec::new();
        while self.peek(0).text != ")" && (values.is_empty() || self.eat(",")) {
            values.push(self.nested(Self::expr)?);
        }
        let span = token.span().start..self.peek(0).span().end;
        self.expect(")")?;
        let (types, returns) = (&model[function].arguments, model[function].returns);
        if values.len() != types.len() {
            let (name, wanted) = (token.text, count(types.len() as u64, "argument"));
            let cause = format!("`{name}` takes {wanted}, and this call has {}", values.len());
            return Err(Diagnostic::new(span, cause)
                .with_help(format!("give it one for each of the `args` in `[function.{name}]`")));
        }
        let arguments = types.iter().copied().zip(values).collect();
        Ok(Expr::Call(Box::new(Call { function, arguments, returns })))
    }

    fn valid(&mut self) -> Parsed<Expr> {
        self.expect("valid")?;
        self.expect("(")?;
        let start = self.peek(0).span().start;
        let var = self.variable()?;
        if !self.model.is_destination(var) {
            let span = start..self.tokens[self.next - 1].span().end;
            let cause = format!("no message writes {}", self.model.qualified_name(var));
            return Err(Diagnostic::new(span, cause)
                .with_help("`valid` applies only to a variable in some message's `to`"));
        }
        self.expect(")")?;
        Ok(Expr::Read(Operand::Valid(var)))
    }
}
