//! What was looked at, and for whatever is wrong, how to cure it.

use std::fmt::Display;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum State {
    Ok,
    Warning,
    Problem,
}

pub struct Check {
    pub subject: String,
    pub state: State,
    /// One line, and then any cure.
    pub text: String,
}

#[derive(Default)]
pub struct Checklist(pub Vec<Check>);

impl State {
    pub fn name(self) -> &'static str {
        match self {
            State::Ok => "ok",
            State::Warning => "warning",
            State::Problem => "problem",
        }
    }
}

impl Checklist {
    pub fn add(&mut self, subject: &str, state: State, text: impl Display) {
        tracing::info!("{subject}: {}: {text}", state.name());
        self.0.push(Check { subject: subject.to_owned(), state, text: text.to_string() });
    }

    /// Notes how an attempt went, and passes on what it gave.
    pub fn note<T>(
        &mut self,
        subject: &str,
        outcome: Result<T, impl Display>,
        describe: impl FnOnce(&T) -> String,
    ) -> Option<T> {
        match &outcome {
            Ok(thing) => self.add(subject, State::Ok, describe(thing)),
            Err(error) => self.add(subject, State::Problem, error),
        }
        outcome.ok()
    }

    /// Each check that ended in `state`, as a message.
    pub fn messages(&self, state: State) -> Vec<String> {
        let checks = self.0.iter().filter(|check| check.state == state);
        checks
            .map(|check| format!("{}: {}", check.subject, check.text.replace('\n', "\n  ")))
            .collect()
    }
}
