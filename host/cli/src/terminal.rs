//! Text for people. Colour is dropped for pipes and under `NO_COLOR`.

use std::ffi::OsStr;
use std::fmt::Display;
use std::io::{IsTerminal, Write};
use std::sync::{Mutex, MutexGuard, PoisonError};

use anstyle::{AnsiColor, Style};

const ERASE_LINE: &str = "\r\x1b[K";

/// The progress line, while the terminal shows one.
static PROGRESS: Mutex<Option<String>> = Mutex::new(None);

/// A model's name or a tool's output must not be able to steer the terminal.
pub(crate) fn sanitize(text: &str) -> String {
    text.replace(|c: char| c.is_control() && c != '\n' && c != '\t', "\u{FFFD}")
}

fn bold(colour: AnsiColor) -> Style {
    colour.on_default().bold()
}

pub(crate) fn verdict_line(colour: AnsiColor, verdict: &str, summary: &str) -> String {
    let style = bold(colour);
    format!("{style}{verdict}{style:#}: {}\n", sanitize(summary))
}

pub(crate) fn error(message: impl Display) {
    labelled(AnsiColor::Red, "error", message);
}

pub(crate) fn warning(message: impl Display) {
    labelled(AnsiColor::Yellow, "warning", message);
}

fn labelled(colour: AnsiColor, label: &str, message: impl Display) {
    let style = bold(colour);
    styled(&format!("{style}{label}{style:#}: {}", sanitize(&message.to_string())));
}

/// Writes a line to standard error. If that fails there is nowhere left to say so.
pub(crate) fn styled(text: &str) {
    clear_progress();
    let _ = writeln!(anstream::stderr(), "{text}");
}

/// Writes a line to standard error, above the progress line.
pub(crate) fn log(text: &str) {
    let text = sanitize(text);
    let line = progress_line();
    let output = match &*line {
        Some(progress) => format!("{ERASE_LINE}{text}\n{progress}"),
        None => format!("{text}\n"),
    };
    let _ = std::io::stderr().write_all(output.as_bytes());
}

/// Says what is going on: on a terminal in one line that is then erased, and otherwise in a log.
pub(crate) fn progress(text: &str) {
    let (mut stderr, mut line) = (std::io::stderr(), progress_line());
    if stderr.is_terminal() {
        let _ = write!(stderr, "{ERASE_LINE}{}", line.insert(sanitize(text)));
    } else {
        let _ = writeln!(stderr, "{}", sanitize(text));
    }
}

pub(crate) fn clear_progress() {
    if progress_line().take().is_some() {
        let _ = write!(std::io::stderr(), "{ERASE_LINE}");
    }
}

fn progress_line() -> MutexGuard<'static, Option<String>> {
    PROGRESS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The text as one word of a command that can be pasted into a shell.
pub(crate) fn shell_word(text: impl AsRef<OsStr>) -> String {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "/._-+".contains(c);
    match text.as_ref().to_str() {
        Some(text) if text.chars().all(is_plain) => text.to_owned(),
        Some(text) => format!("'{}'", text.replace('\'', r"'\''")),
        None => format!("$'{}'", text.as_ref().as_encoded_bytes().escape_ascii()),
    }
}
