//! The command line. Each subcommand is a module with its `Args` and its `execute`, and the doc
//! comments on those are the help text.

mod build;
mod check;
mod completions;
mod doctor;
mod emulate;
mod export;
mod flash;
mod game;
mod init;
mod man;
mod measure;
mod merge;
mod patterns;
mod replay;
mod rig;
mod run;
mod schemas;
mod suite;
mod synth;
mod verify;

use clap::{ArgAction, CommandFactory, Parser, Subcommand};
use holdfast_flash::ProbeInfo;

use crate::answer::{Answer, Failure};
use crate::help;

/// The parser of the command line, with the examples that `--help` shows.
pub fn command() -> clap::Command {
    help::with_examples(CommandLine::command())
}

/// Synthesizes, proves, builds and tests fault-tolerant time-triggered systems on CAN
#[derive(Debug, Parser)]
#[command(name = "holdfast", version)]
pub(crate) struct CommandLine {
    #[command(subcommand)]
    command: Command,
    /// Print one JSON object, with a `verdict`, instead of text
    #[arg(long, global = true, display_order = 100)]
    pub json: bool,
    /// Show each step on standard error; -vv shows the details too
    #[arg(short, long, global = true, action = ArgAction::Count, display_order = 101)]
    pub verbose: u8,
}

#[derive(Debug, Subcommand)]
enum Command {
    /// Start a project: a model that runs as it is, a suite and a CI workflow
    Init(init::Args),
    /// Read a model and report any mistake in it
    Check(check::Args),
    /// Prove that a closed model meets its goal, or show how it does not
    Verify(verify::Args),
    /// Choose the picks and the windows that an open model leaves free
    Synth(synth::Args),
    /// Generate and compile FreeRTOS firmware, one image a process
    Build(build::Args),
    /// Prove, build, and test the firmware under injected faults, on QEMU or on real boards
    Run(run::Args),
    /// Build the firmware, write it to a rig's boards, and check that each one boots it
    Flash(flash::Args),
    /// Work with rig files, which say how real boards are connected
    #[command(subcommand)]
    Rig(rig::Args),
    /// Check the tools and a rig's devices, and say how to fix each problem
    Doctor(doctor::Args),
    /// Run one process's board in QEMU, in real time, in place of a real one on a rig
    Emulate(emulate::Args),
    /// Solve a distributed reachability game, and print its positional strategy
    Game(game::Args),
    /// Run many models and campaigns, each against the verdict expected of it
    Suite(suite::Args),
    /// Join the results of a suite's shards into one
    Merge(merge::Args),
    /// List the patterns that `[[protect]]` can use, or show one
    Patterns(patterns::Args),
    /// Write a model for another checker, or its frames as a DBC
    Export(export::Args),
    /// Measure the ids, lengths and least intervals of a bus from a candump log
    Measure(measure::Args),
    /// Repeat a failure that `run` saved, with or without a debugger
    Replay(replay::Args),
    /// Write a JSON Schema for each TOML format, for completion in editors
    Schemas(schemas::Args),
    /// Print a shell's completion script
    Completions(completions::Args),
    /// Write the man pages
    Man(man::Args),
}

impl CommandLine {
    pub(crate) fn execute(
        &self,
        list_probes: &dyn Fn() -> Vec<ProbeInfo>,
    ) -> Result<Answer, Failure> {
        match &self.command {
            Command::Init(args) => init::execute(args),
            Command::Check(args) => check::execute(args),
            Command::Verify(args) => verify::execute(args),
            Command::Synth(args) => synth::execute(args),
            Command::Build(args) => build::execute(args),
            Command::Run(args) => run::execute(args),
            Command::Flash(args) => flash::execute(args, list_probes),
            Command::Rig(args) => rig::execute(args),
            Command::Doctor(args) => doctor::execute(args),
            Command::Emulate(args) => emulate::execute(args),
            Command::Game(args) => game::execute(args),
            Command::Suite(args) => suite::execute(args),
            Command::Merge(args) => merge::execute(args),
            Command::Patterns(args) => patterns::execute(args),
            Command::Export(args) => export::execute(args),
            Command::Measure(args) => measure::execute(args),
            Command::Replay(args) => replay::execute(args),
            Command::Schemas(args) => schemas::execute(args),
            Command::Completions(args) => completions::execute(args),
            Command::Man(args) => man::execute(args),
        }
    }
}
