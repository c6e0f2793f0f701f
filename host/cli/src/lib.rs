//! The `holdfast` command: arguments, files, progress and the exit status.

mod answer;
mod atomic;
mod bus;
mod closing;
mod commands;
mod dbc;
mod drawing;
mod firmware;
mod hash;
mod help;
mod input;
mod interrupt;
mod library;
mod logging;
mod out_dir;
mod out_file;
mod rigs;
mod runner;
mod search;
mod source;
mod stretch;
mod suites;
mod table;
mod temporary;
mod terminal;
mod time_span;
mod undecided;
mod user_c;
mod vacuity;

use std::panic;
use std::process::ExitCode;

use clap::{FromArgMatches, Parser};
use holdfast_flash::ProbeInfo;

use answer::{Failure, Status};
use commands::CommandLine;
pub use commands::command;

/// Runs the process's command line, and prints the answer.
pub fn main() -> ExitCode {
    interrupt::survive_file_size_limit();
    let matches = command().try_get_matches();
    let args = match matches.and_then(|matches| CommandLine::from_arg_matches(&matches)) {
        Ok(args) => args,
        Err(error) if error.use_stderr() && std::env::args_os().any(|word| word == "--json") => {
            let text = error.to_string();
            return Failure::bad_input(text.trim_start_matches("error: ").trim_end())
                .report()
                .print(true);
        }
        Err(error) if error.use_stderr() => error.exit(),
        Err(help) => return Status::Success.after_printing(help.print()),
    };
    logging::start(args.verbose);
    let answer = panic::catch_unwind(|| args.execute(&holdfast_flash::list_probes))
        .unwrap_or_else(|_| Err(Failure::bug()));
    answer.unwrap_or_else(Failure::report).print(args.json)
}

/// For tests, which cannot plug in a probe: runs a command line in which `flash` finds its probes
/// with `list_probes`, and returns the answer as JSON.
#[doc(hidden)]
pub fn execute_with_probes(
    line: &[&str],
    list_probes: &dyn Fn() -> Vec<ProbeInfo>,
) -> serde_json::Value {
    let args = CommandLine::parse_from(line);
    logging::start(args.verbose);
    args.execute(list_probes).unwrap_or_else(Failure::report).json
}
