//! A pattern file. Its strings are Jinja templates and expressions.

use std::io::Cursor;

use holdfast_model::toml::{Node, document};
use holdfast_model::{Diagnostic, Protected, TargetKind};
use minijinja::{Environment, ErrorKind, UndefinedBehavior, Value};
use serde::Deserialize;
use serde_spanned::Spanned;

const FORMAT_VERSION: i64 = 1;
/// Ends a template that would loop for ever. The largest vote that fits takes a tenth of this.
const FUEL: u64 = 1_000_000;
/// Jinja's compiler recurses along a chain of operators.
const MAX_JINJA_BYTES: usize = 4096;
/// As long as a statement may be.
const MAX_RENDERED_BYTES: usize = 64 * 1024;

pub struct Pattern {
    name: String,
    text: String,
    pub(crate) file: File,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct File {
    #[serde(rename = "format")]
    _format: Option<i64>,
    summary: String,
    protects: Subject,
    pub applies: Option<Expression>,
    /// A pattern that does the same with fewer picks.
    pub costlier_than: Option<String>,
    #[serde(default, rename = "variable")]
    pub variables: Vec<Variable>,
    #[serde(default, rename = "message")]
    pub messages: Vec<Message>,
    pub slots: Vec<Slots>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Variable {
    #[serde(rename = "in")]
    pub owner: Spanned<Role>,
    pub copies: Option<Expression>,
    pub name: Template,
    #[serde(rename = "type")]
    pub ty: Option<Template>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Message {
    pub copies: Option<Expression>,
    pub name: Template,
    pub from: Spanned<Role>,
    pub source: Option<Template>,
    pub to: Spanned<Role>,
    pub destination: Option<Template>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Slots {
    pub at: Spanned<Place>,
    pub copies: Option<Expression>,
    pub count: Option<Expression>,
    #[serde(rename = "if")]
    pub guard: Option<Template>,
    #[serde(rename = "do")]
    pub effect: Template,
}

#[derive(Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Subject {
    Message,
    Input,
}

#[derive(Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Role {
    Sender,
    Receiver,
    /// One action that reads the protected input.
    Reader,
}

/// In the order in which their slots follow one another between two actions.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Place {
    AfterRead,
    Send,
    Use,
    BeforeRead,
}

impl Place {
    fn role(self) -> Role {
        match self {
            Place::Send => Role::Sender,
            Place::Use => Role::Receiver,
            Place::BeforeRead | Place::AfterRead => Role::Reader,
        }
    }
}

impl Pattern {
    pub(crate) fn parse(name: &str, text: &str) -> Result<Pattern, Diagnostic> {
        Node::root(&document(text)?).check_format("pattern", FORMAT_VERSION)?;
        let file: File = toml_edit::de::from_str(text)
            .map_err(|error| Diagnostic::new(error.span().unwrap_or_default(), error.message()))?;
        file.check_roles()?;
        file.check_syntax()?;
        Ok(Pattern { name: name.to_owned(), text: text.to_owned(), file })
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn summary(&self) -> &str {
        &self.file.summary
    }

    /// `message` or `input`.
    pub fn protects(&self) -> &'static str {
        self.target_kind().name()
    }

    fn target_kind(&self) -> TargetKind {
        match self.file.protects {
            Subject::Message => TargetKind::Message,
            Subject::Input => TargetKind::Input,
        }
    }

    /// The whole file.
    pub fn text(&self) -> &str {
        &self.text
    }

    pub(crate) fn can_protect(&self, protected: Protected) -> bool {
        self.target_kind() == protected.target().kind()
    }

    /// Whether it takes the protected message for one value: it carries or stores that, or assigns
    /// a destination. Any other pattern can only send the same frame again.
    pub(crate) fn handles_the_value(&self) -> bool {
        let File { variables, messages, slots, .. } = &self.file;
        let assigns = |slots: &Slots| {
            let assigned = slots.effect.0.get_ref().split_once(":=").map(|(left, _)| left);
            assigned.is_some_and(|left| !left.contains('$'))
        };
        variables.iter().any(|variable| variable.ty.is_none())
            || messages.iter().any(|new| new.source.is_none() || new.destination.is_none())
            || slots.iter().any(assigns)
    }
}

impl File {
    fn check_roles(&self) -> Result<(), Diagnostic> {
        let owners = self.variables.iter().map(|variable| &variable.owner);
        let ends = self.messages.iter().flat_map(|message| [&message.from, &message.to]);
        let named = owners.chain(ends).map(|role| (*role.get_ref(), role.span()));
        let placed = self.slots.iter().map(|slots| (slots.at.get_ref().role(), slots.at.span()));
        let is_foreign = |role| (role == Role::Reader) != (self.protects == Subject::Input);
        let Some((_, span)) = named.chain(placed).find(|(role, _)| is_foreign(*role)) else {
            return Ok(());
        };
        let help = match self.protects {
            Subject::Message => "a message has a `sender` and `receiver`, a `send` and a `use`",
            Subject::Input => "an input has a `reader`, a `before-read` and an `after-read`",
        };
        Err(Diagnostic::new(span, "this does not go with what the pattern protects")
            .with_help(help))
    }

    fn check_syntax(&self) -> Result<(), Diagnostic> {
        let (mut expressions, mut templates) = (vec![&self.applies], Vec::new());
        for Variable { copies, name, ty, .. } in &self.variables {
            expressions.push(copies);
            templates.extend([name].into_iter().chain(ty));
        }
        for Message { copies, name, source, destination, .. } in &self.messages {
            expressions.push(copies);
            templates.extend([name].into_iter().chain(source).chain(destination));
        }
        for Slots { copies, count, guard, effect, .. } in &self.slots {
            expressions.extend([copies, count]);
            templates.extend([effect].into_iter().chain(guard));
        }
        let jinja = environment();
        for Expression(text) in expressions.into_iter().flatten() {
            jinja.compile_expression(within_limit(text)?).map_err(|error| blame(text, &error))?;
        }
        for Template(text) in templates {
            jinja.template_from_str(within_limit(text)?).map_err(|error| blame(text, &error))?;
        }
        Ok(())
    }
}

#[derive(Deserialize)]
#[serde(transparent)]
pub(crate) struct Template(Spanned<String>);

#[derive(Deserialize)]
#[serde(transparent)]
pub(crate) struct Expression(Spanned<String>);

impl Template {
    /// The text on one line, with `prefix` for each `$`.
    pub(crate) fn render(&self, facts: &Value, prefix: &str) -> Result<String, Diagnostic> {
        let (jinja, mut output) = (environment(), Cursor::new([0; MAX_RENDERED_BYTES]));
        let template = jinja.template_from_str(self.0.get_ref());
        let rendered = template.and_then(|t| t.render_captured_to(facts, &mut output).map(drop));
        rendered.map_err(|error| match error.kind() {
            ErrorKind::WriteFailure => {
                self.error(format!("this writes more than {} KiB", MAX_RENDERED_BYTES / 1024))
            }
            _ => blame(&self.0, &error),
        })?;
        let written = &output.get_ref()[..output.position() as usize];
        let text = String::from_utf8_lossy(written).replace('$', prefix);
        Ok(text.split_whitespace().collect::<Vec<_>>().join(" "))
    }

    pub(crate) fn error(&self, cause: impl Into<String>) -> Diagnostic {
        Diagnostic::new(self.0.span(), cause)
    }
}

impl Expression {
    pub(crate) fn is_true(&self, facts: &Value) -> Result<bool, Diagnostic> {
        self.value(facts).map(|value| value.is_true())
    }

    /// A number below 0 counts as 0.
    pub(crate) fn count(&self, facts: &Value) -> Result<usize, Diagnostic> {
        let value = self.value(facts)?;
        let cause = || Diagnostic::new(self.0.span(), format!("`{value}` is not a whole number"));
        value.as_i64().map(|count| usize::try_from(count).unwrap_or(0)).ok_or_else(cause)
    }

    fn value(&self, facts: &Value) -> Result<Value, Diagnostic> {
        let jinja = environment();
        let value = jinja.compile_expression(self.0.get_ref()).and_then(|e| e.eval(facts));
        match value.map_err(|error| blame(&self.0, &error))? {
            value if value.is_undefined() => Err(blame(&self.0, &ErrorKind::UndefinedError.into())),
            value => Ok(value),
        }
    }
}

fn within_limit(text: &Spanned<String>) -> Result<&str, Diagnostic> {
    if text.get_ref().len() > MAX_JINJA_BYTES {
        let cause = format!("this text is longer than {} KiB", MAX_JINJA_BYTES / 1024);
        return Err(Diagnostic::new(text.span(), cause).with_help("use a loop, or several entries"));
    }
    Ok(text.get_ref())
}

fn environment<'a>() -> Environment<'a> {
    let mut jinja = Environment::new();
    jinja.set_undefined_behavior(UndefinedBehavior::Strict);
    jinja.set_fuel(Some(FUEL));
    jinja
}

fn blame(text: &Spanned<String>, error: &minijinja::Error) -> Diagnostic {
    let detail = error.detail().map(|detail| format!(": {detail}")).unwrap_or_default();
    Diagnostic::new(text.span(), format!("{}{detail}", error.kind()))
        .with_help("this is Jinja; docs/patterns.md lists the values that it can use")
}
