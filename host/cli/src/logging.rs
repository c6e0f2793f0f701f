//! `-v` and `-vv`: the `tracing` events of holdfast's own crates, on standard error.
//!
//! Without them there is no subscriber, and an event costs one comparison.

use std::io::{self, Write};

use tracing::level_filters::LevelFilter;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::fmt;
use tracing_subscriber::prelude::*;

use crate::terminal;

/// `verbosity` is the number of times that `-v` was given.
pub(crate) fn start(verbosity: u8) {
    let level = match verbosity {
        0 => return,
        1 => LevelFilter::INFO,
        2.. => LevelFilter::DEBUG,
    };
    let lines = fmt::layer().with_timer(fmt::time::uptime()).with_writer(|| Line);
    // This is a prefix of each crate's name. probe-rs would add a line for each register access.
    let own_crates = Targets::new().with_target("holdfast", level);
    tracing_subscriber::registry().with(lines).with(own_crates).init();
}

/// The option that makes another holdfast process log as much as this one.
pub(crate) fn option() -> Option<&'static str> {
    match LevelFilter::current() {
        LevelFilter::OFF => None,
        LevelFilter::INFO => Some("-v"),
        _ => Some("-vv"),
    }
}

/// The subscriber writes each event in one piece.
struct Line;

impl Write for Line {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        terminal::log(String::from_utf8_lossy(bytes).trim_end());
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
