//! Turns a closed model into a FreeRTOS project, and compiles it into one image a process.
//!
//! [`generate`] only returns text: the caller decides where it goes. [`Toolchain`] then runs the
//! project's own Makefile, so holdfast and a plain `make` cannot build different things.

mod bit_timing;
mod board;
mod borrowed;
mod c_expr;
mod c_layout;
mod c_operators;
mod c_value;
mod config;
mod contents;
mod diagnosis;
mod error;
mod expiry;
mod files;
mod flash;
mod frames;
mod hooks;
mod kernel;
mod makefile;
mod names;
mod paths;
mod process;
mod project;
mod purity;
mod recipe;
mod signals;
mod source_line;
mod sources;
mod subprocess;
mod toolchain;
mod user_c;

pub use contents::Contents;
pub use error::{BuildError, GenerateError};
pub use files::read_source;
pub use flash::Flashing;
pub use kernel::Kernel;
pub use project::{Image, Project, generate};
pub use recipe::{Recipe, Target};
pub use source_line::source_line;
pub use toolchain::{Compiled, Toolchain};
pub use user_c::{UserC, UserFile};
