//! The `holdfast` command: arguments, files, progress and the exit status.

mod answer;
mod args;
mod atomic;
mod bus;
mod closing;
mod commands;
mod dbc;
mod drawing;
mod help;
mod input;
mod interrupt;
mod library;
mod out_dir;
mod out_file;
mod planning;
mod rigs;
mod suites;
mod table;
mod terminal;
mod trial;
mod user_c;

use std::panic;
use std::process::ExitCode;

use clap::FromArgMatches;

use answer::{Failure, Status};
use args::{Args, Command};

fn main() -> ExitCode {
    interrupt::survive_file_size_limit();
    let matches = help::command().try_get_matches();
    let args = match matches.and_then(|matches| Args::from_arg_matches(&matches)) {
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
    let answer = panic::catch_unwind(|| match &args.command {
        Command::Init(init) => commands::init(init),
        Command::Check(check) => commands::check(check),
        Command::Verify(verify) => commands::verify(verify),
        Command::Synth(synth) => commands::synth(synth),
        Command::Build(build) => commands::build(build),
        Command::Run(run) => commands::run(run),
        Command::Flash(flash) => commands::flash(flash),
        Command::Rig(rig) => commands::rig(rig),
        Command::Doctor(doctor) => commands::doctor(doctor),
        Command::Emulate(emulate) => commands::emulate(emulate),
        Command::Game(game) => commands::game(game),
        Command::Suite(suite) => commands::suite(suite),
        Command::Merge(merge) => commands::merge(merge),
        Command::Patterns(patterns) => commands::patterns(patterns),
        Command::Export(export) => commands::export(export),
        Command::Replay(replay) => commands::replay(replay),
        Command::Schemas(schemas) => commands::schemas(schemas),
        Command::Completions(completions) => commands::completions(completions),
        Command::Man(man) => commands::man(man),
    })
    .unwrap_or_else(|_| Err(Failure::inconclusive("this is a bug in holdfast; please report it")));
    answer.unwrap_or_else(Failure::announce).print(args.json)
}
