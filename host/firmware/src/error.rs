//! Why a project could not be generated or built. Each message gives the cause and the cure.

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
    #[error("a tick of {tick} is too short for {board} to run any actions: use {shortest} or more")]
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
    #[error("board `{board}` cannot run with `--emulator exact`: {cause}")]
    NoExactModel { board: String, cause: String },
    #[error(
        "{board} has no watchdog, which production needs: implement the two functions of \
         runtime/board.h in its production/ folder"
    )]
    NoWatchdog { board: String },
    #[error(
        "the peers of process {process} can all be down, so it must take back the frames that \
         nothing acknowledges, but {board} cannot: add board_can_cancel() of runtime/board.h to its \
         folder, as the built-in boards do"
    )]
    CannotCancel { process: String, board: String },
    #[error(
        "the watchdog of {board} can wait {seconds} s at most: lower `watchdog_periods`, or \
         shorten the period"
    )]
    WatchdogTooLong { board: String, seconds: u64 },
    #[error(
        "function `{function}` has no C: define {symbol} in a file, and list that in the \
         `sources` of [function.{function}]"
    )]
    NoDefinition { function: String, symbol: String },
    #[error("the model lists {0}, which is not among its files: add it, or take it off the list")]
    NoSource(String),
    #[error("{first} and {second} would both be user/{name} in the project: rename one")]
    SourcesClash { first: PathBuf, second: PathBuf, name: String },
    #[error("`{0}` must hold two hexadecimal digits for each byte: get a whole copy of the file")]
    NotHex(String),
    #[error(
        "{folder} holds FreeRTOS {version}, but holdfast needs version {oldest} or later: name a \
         newer kernel, or leave out --kernel to use the bundled one"
    )]
    OldKernel { folder: PathBuf, version: String, oldest: u32 },
    #[error("cannot read {path}: {cause}")]
    Unreadable { path: PathBuf, cause: io::Error },
    #[error(
        "the FreeRTOS kernel has no portable/{port}, which {board} needs: give --kernel a kernel that has it"
    )]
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
    #[error(
        "the compiler ran out of memory or was killed:\n{output}\nfree some memory, and try again"
    )]
    Memory { output: String },
    #[error(
        "the firmware does not fit its board: use fewer actions or variables, or less C\n{output}"
    )]
    TooLarge { output: String },
    #[error("your C did not compile:\n{output}")]
    UserC { output: String },
    #[error(
        "your C does not define {names}\ndefine each in a file that the model lists in `sources`, \
         as it is declared in\n  {headers}"
    )]
    Undefined { names: String, headers: String },
    #[error(
        "{function} uses {variables}, which can change, but the proof assumes that it is pure\nkeep \
         state in the model and pass it as an argument, and declare a table or a gain `const`"
    )]
    Impure { function: String, variables: String },
    #[error(
        "the compiler is broken or incomplete, and cannot build even a trivial program:\n{output}\n\
         install it again with: sudo apt-get install --reinstall {packages}"
    )]
    Compiler { output: String, packages: &'static str },
    #[error("the compiler crashed:\n{output}\ntry another version of arm-none-eabi-gcc")]
    Crashed { output: String },
    #[error(
        "the firmware did not compile with {folders}:\n{output}\nthe compiler itself works, so \
         correct the files in that folder"
    )]
    OwnFolder { folders: String, output: String },
    #[error(
        "holdfast's own C did not compile:\n{output}\nthe compiler works and your files are not \
         the cause, so please report this as a fault in holdfast"
    )]
    Generated { output: String },
    #[error("cannot read {image} or its objects: {cause}\nrun `make clean` there, and build again")]
    Unreadable { image: PathBuf, cause: String },
}
