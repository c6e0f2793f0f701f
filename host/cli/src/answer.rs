//! How a command ends: a verdict, as text or as JSON, and the exit status that goes with it.
//!
//! A command returns an [`Answer`], or a [`Failure`] if it could not reach a verdict. It writes
//! nothing else to standard output, so `--json` always gives exactly one object.
//!
//! ```text
//! Answer::new(Status::Success, "built", "2 images").keys(json!({ "target": "qemu" }))
//!
//! as text:     built: 2 images
//! with --json: {"verdict": "built", "target": "qemu"}
//! ```

use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;

use anstyle::AnsiColor;
use holdfast_campaign::Verdict;
use serde_json::{Value, json};

use crate::terminal;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Status {
    Success = 0,
    Negative = 1,
    BadInput = 2,
    Inconclusive = 3,
}

impl Status {
    fn colour(self) -> AnsiColor {
        match self {
            Status::Success => AnsiColor::Green,
            Status::Negative | Status::BadInput => AnsiColor::Red,
            Status::Inconclusive => AnsiColor::Yellow,
        }
    }

    /// An answer that did not reach standard output is no answer.
    pub(crate) fn after_printing(self, printed: io::Result<()>) -> ExitCode {
        match printed.and_then(|()| io::stdout().flush()) {
            // A reader that has seen enough does not change the verdict.
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
                terminal::error(format!("cannot write to standard output: {error}"));
                ExitCode::from(Status::Inconclusive as u8)
            }
            _ => ExitCode::from(self as u8),
        }
    }
}

pub(crate) struct Answer {
    status: Status,
    verdict: &'static str,
    /// What follows the verdict on the last line of the text, if there is to be such a line.
    summary: Option<String>,
    paragraphs: Vec<Vec<String>>,
    pub json: Value,
}

impl Answer {
    pub(crate) fn new(status: Status, verdict: &'static str, summary: impl Into<String>) -> Answer {
        let (summary, json) = (Some(summary.into()), json!({ "verdict": verdict }));
        Answer { status, verdict, summary, paragraphs: Vec::new(), json }
    }

    /// The answer of a run, a replay or a suite.
    pub(crate) fn of_test(verdict: Verdict, summary: impl Into<String>) -> Answer {
        match verdict {
            Verdict::Pass => Answer::new(Status::Success, "pass", summary),
            Verdict::Fail => Answer::new(Status::Negative, "fail", summary),
            Verdict::Inconclusive => Answer::inconclusive(summary),
        }
    }

    pub(crate) fn inconclusive(summary: impl Into<String>) -> Answer {
        Answer::new(Status::Inconclusive, "inconclusive", summary)
    }

    /// A success whose text is a file and nothing else, so that it can be redirected.
    pub(crate) fn document(verdict: &'static str, text: &str) -> Answer {
        let answer = Answer::new(Status::Success, verdict, "").keys(json!({ "text": text }));
        Answer { summary: None, ..answer }.paragraph(text.lines().map(str::to_owned))
    }

    /// Adds lines to the text, above the verdict.
    #[must_use]
    pub(crate) fn paragraph(mut self, lines: impl IntoIterator<Item = String>) -> Answer {
        self.paragraphs.push(lines.into_iter().collect());
        self
    }

    /// Adds a heading with indented lines below it, unless there are none.
    #[must_use]
    pub(crate) fn section(self, heading: impl Into<String>, lines: &[String]) -> Answer {
        let indented = lines.iter().map(|line| format!("  {line}").trim_end().to_owned());
        self.paragraph(lines.first().map(|_| heading.into()).into_iter().chain(indented))
    }

    /// Adds the keys of a JSON object.
    #[must_use]
    pub(crate) fn keys(mut self, object: Value) -> Answer {
        if let (Value::Object(all), Value::Object(more)) = (&mut self.json, object) {
            all.extend(more);
        }
        self
    }

    pub(crate) fn print(self, as_json: bool) -> ExitCode {
        terminal::clear_progress();
        let text = if as_json { format!("{:#}\n", self.json) } else { self.text() };
        self.status.after_printing(anstream::stdout().write_all(text.as_bytes()))
    }

    fn text(&self) -> String {
        let mut text = String::new();
        for paragraph in self.paragraphs.iter().filter(|lines| !lines.is_empty()) {
            text += &terminal::sanitize(&paragraph.join("\n"));
            text += "\n\n";
        }
        if let Some(summary) = &self.summary {
            text += &terminal::verdict_line(self.status.colour(), self.verdict, summary);
        }
        text
    }
}

/// A command could not get as far as a verdict on the model.
#[derive(Debug)]
pub(crate) struct Failure {
    status: Status,
    pub message: String,
    location: Option<Box<Location>>,
}

/// Where in a file a mistake is.
#[derive(Debug)]
pub(crate) struct Location {
    pub file: String,
    pub line: usize,
    pub column: usize,
    pub help: Option<String>,
    /// The whole message, with the line quoted.
    pub rendered: String,
}

impl Failure {
    pub(crate) fn bad_input(message: impl Display) -> Failure {
        Failure { status: Status::BadInput, message: message.to_string(), location: None }
    }

    pub(crate) fn inconclusive(message: impl Display) -> Failure {
        Failure { status: Status::Inconclusive, ..Failure::bad_input(message) }
    }

    /// A bug in holdfast says nothing about the user's system, so it must not look like a verdict.
    pub(crate) fn bug() -> Failure {
        Failure::inconclusive("this is a bug in holdfast; please report it")
    }

    pub(crate) fn at(location: Location, message: impl Display) -> Failure {
        Failure { location: Some(Box::new(location)), ..Failure::bad_input(message) }
    }

    pub(crate) fn cannot_write(path: &Path, error: &io::Error) -> Failure {
        Failure::cannot_write_to("--out", path, error)
    }

    /// A path that cannot be written is bad input, which the user changes with `option`. A full
    /// or broken disk is not.
    pub(crate) fn cannot_write_to(option: &str, path: &Path, error: &io::Error) -> Failure {
        use io::ErrorKind::*;
        let message = format!("cannot write {}: {error}", path.display());
        match error.kind() {
            NotFound | PermissionDenied | AlreadyExists | NotADirectory | IsADirectory
            | ReadOnlyFilesystem | InvalidFilename => {
                Failure::bad_input(format!("{message}; choose another place with {option}"))
            }
            _ => Failure::inconclusive(message),
        }
    }

    pub(crate) fn is_bad_input(&self) -> bool {
        self.status == Status::BadInput
    }

    /// Tells the user on standard error, and gives what is left to say on standard output.
    pub(crate) fn report(self) -> Answer {
        let mut error = json!({ "message": self.message });
        match &self.location {
            None => terminal::error(&self.message),
            Some(location) => {
                terminal::styled(&location.rendered);
                let Location { file, line, column, help, .. } = &**location;
                error = json!({
                    "message": self.message,
                    "file": file,
                    "line": line,
                    "column": column,
                    "help": help,
                });
            }
        }
        let answer = if self.is_bad_input() {
            Answer { summary: None, ..Answer::new(Status::BadInput, "invalid", "") }
        } else {
            Answer::inconclusive("holdfast could not tell whether the system is correct")
        };
        answer.keys(json!({ "errors": [error] }))
    }
}
