use std::io;
use std::path::PathBuf;

use holdfast_model::Time;
use thiserror::Error;

/// The model is valid, but asks for something that its boards cannot do.
#[derive(Debug, Error)]
pub enum GenerateError {
    #[error("process {process} names the unknown board `{board}`: {advice}")]
    UnknownBoard { process: String, board: String, advice: String },
    #[error("the board.toml of {board} cannot be used: {cause}")]
    BadBoard { board: String, cause: String },
    #[error(
        "process {process} is on the networks {networks}, but {board} has {controllers} CAN \
         controller: move its messages to one network"
    )]
    TooManyNetworks { process: String, networks: String, board: String, controllers: usize },
    #[error(
        "{board} cannot run network `{network}` at {bitrate} bit/s from its {clock_hz} Hz CAN \
         clock: use a rate such as 125000, 250000, 500000 or 1000000"
    )]
    Bitrate { network: String, bitrate: u32, board: String, clock_hz: u32 },
    #[error("a tick of {tick} would leave {board} no time for actions: use {shortest} or more")]
    TickTooShort { tick: Time, board: String, shortest: Time },
    #[error("{board} cannot count a tick of {tick} in cycles of its clock: use whole microseconds")]
    TickInexact { tick: Time, board: String },
    #[error(
        "{process}'s action {action} chains more than {most} operators, which is too many to \
         compile: work out a part of it in an action of its own"
    )]
    TooManyOperators { process: String, action: usize, most: usize },
    #[error("{board} exists only under QEMU: build it with --target qemu")]
    EmulationOnly { board: String },
    #[error(
        "{board} has no watchdog, which production needs: implement the two functions of \
         runtime/board.h in its production/ folder"
    )]
    NoWatchdog { board: String },
    #[error(
        "the watchdog of {board} can wait {seconds} s at most: lower `watchdog_periods`, or \
         shorten the period"
    )]
    WatchdogTooLong { board: String, seconds: u64 },
    #[error(
        "function `{function}` has no C: define pure_{function} in a file, and list that in the \
         `sources` of [function.{function}]"
    )]
    NoDefinition { function: String },
    #[error("the model lists {0}, which is not among its files: add it, or take it off the list")]
    NoSource(String),
    #[error("{first} and {second} would both be user/{name} in the project: rename one")]
    SourcesClash { first: PathBuf, second: PathBuf, name: String },
    #[error("cannot read {path}: {cause}")]
    Unreadable { path: PathBuf, cause: io::Error },
    #[error("the FreeRTOS kernel has no portable/{port}, which {board} needs: name one that does")]
    NoKernelPort { port: String, board: String },
}

/// The project could not be compiled.
#[derive(Debug, Error)]
pub enum BuildError {
    #[error("cannot run `{tool}`: {cause}\ninstall it with: sudo apt-get install {packages}")]
    Tool { tool: &'static str, cause: String, packages: &'static str },
    #[error(
        "the build {cause}, and was stopped\nto see which command hangs, run `make` in {folder}"
    )]
    Hung { cause: io::Error, folder: PathBuf },
    #[error("the compiler cannot write its files: {cause}\n{output}")]
    Disk { cause: &'static str, output: String },
    #[error("the firmware does not fit its board: use fewer actions or variables\n{output}")]
    TooLarge { output: String },
    #[error("your C did not compile:\n{output}")]
    UserC { output: String },
    #[error(
        "your C does not define {names}\ndefine each in a file that the model lists in `sources`, \
         as it is declared in\n  {headers}"
    )]
    Undefined { names: String, headers: String },
    #[error(
        "{function} uses {variables}, which can change, but the proof takes it to be pure\nkeep \
         state in the model and pass it as an argument, and declare a table or a gain `const`"
    )]
    Impure { function: String, variables: String },
    #[error(
        "the firmware did not compile:\n{output}\nif the toolchain is incomplete or broken, \
         install it with: sudo apt-get install --reinstall {packages}"
    )]
    Compile { output: String, packages: &'static str },
}
