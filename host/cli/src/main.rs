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
mod out_dir;
mod out_file;
mod rigs;
mod search;
mod suites;
mod table;
mod terminal;
mod time_span;
mod trial;
mod user_c;

use std::panic;
use std::process::ExitCode;

use clap::FromArgMatches;

use answer::{Failure, Status};
use commands::CommandLine;

fn main() -> ExitCode {
    interrupt::survive_file_size_limit();
    let matches = help::command().try_get_matches();
    let args = match matches.and_then(|matches| CommandLine::from_arg_matches(&matches)) {
        Ok(args) => args,
        Err(error) if error.use_stderr() && std::env::args_os().any(|word| word == "--json") => {
            let text = error.to_string();
            return Failure::bad_input(text.trim_start_matches("error: ").trim_end())
                .announce()
                .print(true);
        }
        Err(error) if error.use_stderr() => error.exit(),
        Err(help) => return Status::Success.after_printing(help.print()),
    };
    // A bug in holdfast says nothing about the user's system, so it must not look like a verdict.
    let answer = panic::catch_unwind(|| args.execute()).unwrap_or_else(|_| {
        Err(Failure::inconclusive("this is a bug in holdfast; please report it"))
    });
    answer.unwrap_or_else(Failure::announce).print(args.json)
}
