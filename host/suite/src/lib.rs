//! Suites: many models and campaigns, each with the verdict that is expected of it.
//!
//! This crate reads a suite's text, judges what each command answered, and merges, compares and
//! writes up the results. It opens no file and starts no process.

mod baseline;
mod figure;
mod file;
mod judge;
mod merge;
mod results;
mod shard;
mod test;
mod views;

pub use file::{Command, Entry, Suite};
pub use judge::Ending;
pub use merge::merge;
pub use results::{Change, Comparison, Results};
pub use shard::Shard;
pub use test::{Judgement, Test};
