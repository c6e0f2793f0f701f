//! The options that steer the solvers and limit their time.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use clap::ValueEnum;
use holdfast_synth::game::Moves;
use holdfast_synth::{Limits, Options};

use crate::{interrupt, library, terminal, time_span};

const PROGRESS_INTERVAL: Duration = Duration::from_secs(1);

#[derive(Debug, clap::Args)]
pub(crate) struct SearchArgs {
    /// What synthesis keeps as low as it can
    #[arg(long, value_enum, default_value_t = Minimize::Picks)]
    minimize: Minimize,
    /// What looks for the picks and their order
    #[arg(long, value_enum, value_name = "NAME", default_value_t = Engine::Default)]
    engine: Engine,
    #[command(flatten)]
    pub patterns: library::PatternArgs,
    #[command(flatten)]
    pub timeout: TimeoutArgs,
}

#[derive(Debug, clap::Args)]
pub(crate) struct TimeoutArgs {
    /// Give up solving after this long, as in 500ms, 30s or 20min; a bare number is seconds
    #[arg(long, value_name = "TIME", value_parser = time_span::timeout)]
    timeout: Option<Duration>,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Minimize {
    /// The actions picked from pools
    Picks,
    /// The frames sent in a period with no fault
    Frames,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Engine {
    /// Complete, and the fastest
    Default,
    /// Forward search over total orders, with BDDs; for small models
    Search,
    /// Bounded witness over total orders, with SAT; for small models
    Witness,
    /// The same, with the processes' moves interleaved
    WitnessInterleaved,
}

impl SearchArgs {
    pub(crate) fn options(&self) -> Options {
        let minimize = match self.minimize {
            Minimize::Picks => holdfast_synth::Minimize::Picks,
            Minimize::Frames => holdfast_synth::Minimize::Frames,
        };
        let engine = match self.engine {
            Engine::Default => holdfast_synth::Engine::Default,
            Engine::Search => holdfast_synth::Engine::Search,
            Engine::Witness => holdfast_synth::Engine::Witness(Moves::Simultaneous),
            Engine::WitnessInterleaved => holdfast_synth::Engine::Witness(Moves::Interleaved),
        };
        Options { limits: self.timeout.limits(), minimize, engine }
    }
}

impl TimeoutArgs {
    /// Stops at the timeout or at Ctrl-C, and shows progress once the work has taken a while.
    pub(crate) fn limits(&self) -> Limits {
        let last_shown = Mutex::new(Instant::now());
        let progress = move |news: &str| {
            if let Ok(mut last) = last_shown.lock()
                && last.elapsed() > PROGRESS_INTERVAL
            {
                terminal::progress(news);
                *last = Instant::now();
            }
        };
        Limits {
            deadline: self.timeout.map(|timeout| Instant::now() + timeout),
            cancel: interrupt::flag(),
            progress: Some(Arc::new(progress)),
        }
    }
}
