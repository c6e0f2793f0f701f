//! One pattern applied to one `[[protect]]`: its templates, rendered for each party.

use holdfast_model::{Diagnostic, MessageId, Model, ProcessId, Protected, Rate, Time};
use minijinja::{Value, context};

use crate::pattern::{self, Expression, Role, Template};
use crate::places::{self, Party, Reach};
use crate::request::Request;
use crate::{Error, Pattern};

/// The most slots of one entry of a model, and so the most copies that are of any use.
const MOST: usize = 64;
/// Keeps an added name within the limit on names.
pub(crate) const LONGEST_NAME_PART: usize = 40;

pub(crate) struct Variable {
    pub process: ProcessId,
    pub name: String,
    pub ty: String,
}

pub(crate) struct Message {
    pub name: String,
    pub protects: MessageId,
    pub from: String,
    pub to: Vec<String>,
}

#[derive(Clone)]
pub(crate) struct Slots {
    pub statement: String,
    pub count: usize,
    pub wcet: Option<Time>,
    pub rate: Rate,
    /// Whether its own guard looks at what the pattern added, which may be a receiver's answer.
    pub is_reply: bool,
}

pub(crate) struct Instance<'a> {
    pub model: &'a Model,
    pub request: &'a Request<'a>,
    pub pattern: &'a Pattern,
    pub parties: &'a [Party],
    pub reach: Reach,
    /// What `$` stands for.
    pub prefix: String,
}

impl Instance<'_> {
    pub(crate) fn applies(&self) -> Result<bool, Error> {
        let Some(condition) = &self.pattern.file.applies else { return Ok(true) };
        condition.is_true(&self.facts()).map_err(|error| self.blame(error))
    }

    pub(crate) fn variables(&self) -> Result<Vec<Variable>, Error> {
        let mut variables = Vec::new();
        for pattern::Variable { owner, copies, name, ty } in &self.pattern.file.variables {
            for party in self.parties_in(*owner.get_ref()) {
                for facts in self.copies(copies, party)? {
                    let ty = match (ty, party.variable) {
                        (Some(ty), _) => self.render(ty, &facts)?,
                        (None, Some(var)) => self.model[var].ty.to_string(),
                        (None, None) => return Err(self.blame(name.error("it needs a `type`"))),
                    };
                    let new =
                        Variable { process: party.process, name: self.name(name, &facts)?, ty };
                    let is_twin =
                        |old: &Variable| (old.process, &old.name) == (new.process, &new.name);
                    if variables.iter().any(is_twin) {
                        return Err(self.twice(name, &new.name));
                    }
                    variables.push(new);
                }
            }
        }
        Ok(variables)
    }

    pub(crate) fn messages(&self) -> Result<Vec<Message>, Error> {
        let Protected::Message(protects) = self.request.on else { return Ok(Vec::new()) };
        let mut messages: Vec<Message> = Vec::new();
        for entry in &self.pattern.file.messages {
            for sender in self.parties_in(*entry.from.get_ref()) {
                for facts in self.copies(&entry.copies, sender)? {
                    let end = |party: &Party, variable: &Option<Template>| {
                        let own = party.variable.map(|var| self.model[var].name.clone());
                        let name = variable.as_ref().map(|name| self.render(name, &facts));
                        let name = name.transpose()?.or(own).unwrap_or_default();
                        Ok(format!("{}.{name}", self.model[party.process].name))
                    };
                    let to = self.parties_in(*entry.to.get_ref());
                    let to = to.filter(|party| party.process != sender.process);
                    let new = Message {
                        name: self.name(&entry.name, &facts)?,
                        protects,
                        from: end(sender, &entry.source)?,
                        to: to.map(|p| end(p, &entry.destination)).collect::<Result<_, Error>>()?,
                    };
                    if messages.iter().any(|old| old.name == new.name) {
                        return Err(self.twice(&entry.name, &new.name));
                    }
                    messages.push(new);
                }
            }
        }
        Ok(messages)
    }

    pub(crate) fn slots(&self, party: &Party, site: &places::Site) -> Result<Vec<Slots>, Error> {
        let mut sequence = Vec::new();
        for entry in self.pattern.file.slots.iter().filter(|e| *e.at.get_ref() == site.place) {
            for facts in self.copies(&entry.copies, party)? {
                let count = self.count(&entry.count, &facts)?;
                if count == 0 {
                    continue;
                }
                let own =
                    entry.guard.as_ref().map(|guard| self.render(guard, &facts)).transpose()?;
                let effect = self.render(&entry.effect, &facts)?;
                let statement = match (&site.guard, &own) {
                    (None, None) => effect,
                    (Some(only), None) | (None, Some(only)) => format!("if {only} then {effect}"),
                    (Some(inherited), Some(own)) => {
                        let [inherited, own] = [inherited, own].map(|text| places::operand(text));
                        format!("if {inherited} && {own} then {effect}")
                    }
                };
                let is_reply = own.is_some_and(|guard| guard.contains(&self.prefix));
                sequence.push(Slots {
                    statement,
                    count,
                    wcet: site.wcet,
                    rate: site.rate,
                    is_reply,
                });
            }
        }
        Ok(sequence)
    }

    fn parties_in(&self, role: Role) -> impl Iterator<Item = &Party> {
        self.parties.iter().filter(move |party| party.role == role)
    }

    /// What a template can use, whichever party it is for.
    fn facts(&self) -> Value {
        let Instance { model, request: &Request { on, ref patterns }, .. } = *self;
        let places::Budgets { losses, corruptions, errors } =
            places::budgets(model, &[on.target()]);
        let allowed = Vec::from_iter(patterns.iter().map(|pattern| pattern.name()));
        let last_attempt = matches!(self.reach, Reach::Everywhere);
        match on {
            Protected::Message(message) => context! {
                allowed,
                last_attempt,
                message => model[message].name,
                losses,
                corruptions,
                receivers => model.receivers(message).count(),
                sends => model.most_frames(message),
            },
            Protected::Input(input) => context! {
                allowed,
                last_attempt,
                input => model[input].name,
                errors,
            },
        }
    }

    /// The facts for each copy of an entry that is made for `party`.
    fn copies(&self, copies: &Option<Expression>, party: &Party) -> Result<Vec<Value>, Error> {
        let (n, name) = (party.number, &self.model[party.process].name);
        let process = if name.len() > LONGEST_NAME_PART { n.to_string() } else { name.clone() };
        let variable = party.variable.map(|var| &self.model[var].name);
        let mut facts = context! { n, process, variable, ..self.facts() };
        if let Some(places::Read { statement, result, errors }) = &party.read {
            facts = context! { statement, result, errors, ..facts };
        }
        Ok((1..=self.count(copies, &facts)?).map(|i| context! { i, ..facts.clone() }).collect())
    }

    fn count(&self, count: &Option<Expression>, facts: &Value) -> Result<usize, Error> {
        let Some(count) = count else { return Ok(1) };
        match count.count(facts).map_err(|error| self.blame(error))? {
            count @ 0..=MOST => Ok(count),
            count => Err(Error::TooLarge(format!(
                "to protect `{}`, the pattern `{}` needs {count} slots or copies, and the most is \
                 {MOST}; lower the fault budgets",
                self.model.target_name(self.request.on.target()),
                self.pattern.name(),
            ))),
        }
    }

    fn name(&self, template: &Template, facts: &Value) -> Result<String, Error> {
        let name = template.render(facts, "$").map_err(|error| self.blame(error))?;
        let Some(rest) = name.strip_prefix('$') else {
            let error = template.error("a name that a pattern adds must start with `$`");
            return Err(self.blame(error.with_help("`$` becomes a prefix that keeps it unique")));
        };
        Ok(format!("{}{rest}", self.prefix))
    }

    fn render(&self, template: &Template, facts: &Value) -> Result<String, Error> {
        template.render(facts, &self.prefix).map_err(|error| self.blame(error))
    }

    fn twice(&self, template: &Template, name: &str) -> Error {
        let error = template.error(format!("this declares `{name}` a second time"));
        self.blame(error.with_help("tell the copies apart, with `{{ i }}` or `{{ n }}`"))
    }

    fn blame(&self, error: Diagnostic) -> Error {
        Error::InPattern(self.pattern.name().to_owned(), error)
    }
}
