//! The command line. Its doc comments are the help text.

use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::{Parser, Subcommand, ValueEnum, value_parser};
use holdfast_campaign::Plan;
use holdfast_firmware::{Kernel, Recipe};
use holdfast_synth::game::Moves;

use crate::answer::Failure;
use crate::input::Source;

/// Synthesizes, proves, builds and tests fault-tolerant time-triggered systems on CAN
#[derive(Debug, Parser)]
#[command(name = "holdfast", version)]
pub(crate) struct Args {
    #[command(subcommand)]
    pub command: Command,
    /// Print one JSON object, with a `verdict`, instead of text
    #[arg(long, global = true, display_order = 100)]
    pub json: bool,
}

#[derive(Debug, Subcommand)]
pub(crate) enum Command {
    /// Start a project: a model that runs as it is, a suite and a CI workflow
    Init(crate::commands::InitArgs),
    /// Read a model and report any mistake in it
    Check(Check),
    /// Prove that a closed model meets its goal, or show how it does not
    Verify(Verify),
    /// Choose the picks and the windows that an open model leaves free
    Synth(Synth),
    /// Generate and compile FreeRTOS firmware, one image a process
    Build(Build),
    /// Prove, build, and test the firmware under injected faults, on QEMU or on real boards
    Run(Run),
    /// Build the firmware, write it to a rig's boards, and see that each boots it
    Flash(crate::commands::FlashArgs),
    /// Work with rig files, which say how real boards are connected
    #[command(subcommand)]
    Rig(crate::commands::RigCommand),
    /// Check the tools and a rig's devices, and say how to cure each problem
    Doctor(crate::commands::DoctorArgs),
    /// Run one process's board in QEMU, in real time, to stand in for a real one on a rig
    Emulate(crate::commands::EmulateArgs),
    /// Solve a distributed reachability game, and print its positional strategy
    Game(crate::commands::GameArgs),
    /// Run many models and campaigns, each against the verdict expected of it
    Suite(crate::commands::Suite),
    /// Put the shards of a suite together into one result
    Merge(crate::commands::Merge),
    /// List the patterns that `[[protect]]` can use, or show one
    Patterns(crate::commands::PatternsArgs),
    /// Write a model for another checker, or its frames as a DBC
    Export(crate::commands::ExportArgs),
    /// Repeat a failure that `run` saved, with a debugger if you like
    Replay(crate::commands::Replay),
    /// Write a JSON Schema for each TOML format, for completion in editors
    Schemas(crate::commands::SchemasArgs),
    /// Print a shell's completion script
    Completions(crate::commands::CompletionsArgs),
    /// Write the man pages
    Man(crate::commands::ManArgs),
}

#[derive(Debug, clap::Args)]
pub(crate) struct Check {
    /// The model's TOML file
    pub model: PathBuf,
    #[command(flatten)]
    pub patterns: crate::library::Folder,
}

#[derive(Debug, clap::Args)]
pub(crate) struct Verify {
    /// The model's TOML file; every action needs a window
    pub model: PathBuf,
    /// Also show the interleaving model
    #[arg(long)]
    pub explain: bool,
    /// Also find the largest budget of each fault that the model survives
    #[arg(long)]
    pub margin: bool,
    #[command(flatten)]
    pub drawing: crate::drawing::Drawing,
    #[command(flatten)]
    pub patience: Patience,
}

#[derive(Debug, clap::Args)]
pub(crate) struct Synth {
    /// The model's TOML file
    pub model: PathBuf,
    /// Where to write the closed model; without it, only the schedule is printed
    #[arg(short, long, value_name = "FILE")]
    pub out: Option<PathBuf>,
    /// Replace FILE even if holdfast did not write it
    #[arg(long, requires = "out")]
    pub force: bool,
    /// Also show the interleaving model and the timing constraints
    #[arg(long)]
    pub explain: bool,
    #[command(flatten)]
    pub drawing: crate::drawing::Drawing,
    #[command(flatten)]
    pub search: Search,
}

#[derive(Debug, clap::Args)]
pub(crate) struct Build {
    #[command(flatten)]
    pub firmware: Firmware,
    /// What the images will run on
    #[arg(long, value_enum, default_value_t = Target::Qemu)]
    pub target: Target,
    #[command(flatten)]
    pub stretch: crate::rigs::Stretch,
}

#[derive(Debug, clap::Args)]
pub(crate) struct Run {
    #[command(flatten)]
    pub firmware: Firmware,
    /// How the faults are chosen
    #[arg(long, value_enum, default_value_t = Campaign::Exhaustive)]
    pub campaign: Campaign,
    /// Take the inputs and faults from a plan file instead
    #[arg(long, value_name = "FILE", conflicts_with = "campaign")]
    pub plan: Option<PathBuf>,
    /// Run exactly N periods [default: as many as the campaign needs]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=i64::from(Plan::MOST_PERIODS)))]
    pub periods: Option<u32>,
    /// Run for this long on the boards' clocks, as in 90s, 20min or 24h
    #[arg(long, value_name = "TIME", value_parser = duration, conflicts_with = "periods")]
    pub duration: Option<Duration>,
    /// Fixes the inputs, the faults, the delays and the boards' clocks [default: 1]
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
    /// If there are more than N placements of faults, try a sample [default: 5000]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=i64::from(Plan::MOST_PLACEMENTS)))]
    pub placements: Option<u32>,
    /// Afterwards raise each budget by up to N, to see where the system breaks
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    pub sweep: Option<u32>,
    /// Run the firmware up to N more times to make a failure smaller
    #[arg(long, value_name = "N", default_value_t = 32)]
    pub shrink: u32,
    /// Also drop one in N of the frames that keep the boards' clocks together
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    pub lose_references: Option<u32>,
    #[command(flatten)]
    pub rig: crate::rigs::RigArgs,
}

/// What `build` and `run` share.
#[derive(Debug, clap::Args)]
pub(crate) struct Firmware {
    /// The model's TOML file; an open one is synthesized first
    pub model: PathBuf,
    /// The folder for the results [default: holdfast-out/<the model's file name>]
    #[arg(short, long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// A FreeRTOS-Kernel folder (version 11 or later) to use instead of the bundled one
    #[arg(long, value_name = "DIR")]
    pub kernel: Option<PathBuf>,
    /// A folder of board folders, searched before the built-in ones
    #[arg(long, value_name = "DIR")]
    pub boards: Option<PathBuf>,
    #[command(flatten)]
    pub search: Search,
}

#[derive(Debug, clap::Args)]
pub(crate) struct Search {
    /// What synthesis keeps as low as it can
    #[arg(long, value_enum, default_value_t = Minimize::Picks)]
    pub minimize: Minimize,
    /// What looks for the picks and their order
    #[arg(long, value_enum, value_name = "NAME", default_value_t = Engine::Default)]
    pub engine: Engine,
    #[command(flatten)]
    pub patterns: crate::library::Folder,
    #[command(flatten)]
    pub patience: Patience,
}

#[derive(Debug, clap::Args)]
pub(crate) struct Patience {
    /// Give up solving after this long, as in 500ms, 30s or 20min; a bare number is seconds
    #[arg(long, value_name = "TIME", value_parser = timeout)]
    pub timeout: Option<Duration>,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub(crate) enum Campaign {
    /// Every placement of faults within the budgets, and then random ones
    Exhaustive,
    /// Random faults within the budgets
    Random,
    /// Neighbouring faults that use up the budgets, for several periods running
    Burst,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub(crate) enum Target {
    /// QEMU, driven by `holdfast run`
    Qemu,
    /// The real board, under the test harness
    Board,
    /// The real board on its own: your hooks and a watchdog, and no harness
    Production,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub(crate) enum Minimize {
    /// The actions picked from pools
    Picks,
    /// The frames sent in a period with no fault
    Frames,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub(crate) enum Engine {
    /// Complete, and the fastest
    Default,
    /// Forward search over total orders, with BDDs; for small models
    Search,
    /// Bounded witness over total orders, with SAT; for small models
    Witness,
    /// The same, with the processes' moves interleaved
    WitnessInterleaved,
}

/// The folder for what comes of `file`, unless the user names another.
pub(crate) fn default_out(file: &Path) -> PathBuf {
    let name = file.file_stem().filter(|stem| *stem != "." && *stem != "..");
    Path::new("holdfast-out").join(name.unwrap_or("model".as_ref()))
}

impl Firmware {
    pub(crate) fn out(&self) -> PathBuf {
        self.out.clone().unwrap_or_else(|| default_out(&self.model))
    }

    /// For QEMU, unless the caller changes that. `source` is the model's.
    pub(crate) fn recipe(&self, source: &Source) -> Result<Recipe, Failure> {
        Ok(Recipe {
            kernel: self.kernel.clone().map_or(Kernel::Bundled, Kernel::At),
            boards: self.boards.clone(),
            user_c: crate::user_c::read(source, &self.model)?,
            ..Recipe::default()
        })
    }
}

impl From<Target> for holdfast_firmware::Target {
    fn from(target: Target) -> Self {
        match target {
            Target::Qemu => Self::Qemu,
            Target::Board => Self::Board,
            Target::Production => Self::Production,
        }
    }
}

impl From<Engine> for holdfast_synth::Engine {
    fn from(engine: Engine) -> Self {
        match engine {
            Engine::Default => Self::Default,
            Engine::Search => Self::Search,
            Engine::Witness => Self::Witness(Moves::Simultaneous),
            Engine::WitnessInterleaved => Self::Witness(Moves::Interleaved),
        }
    }
}

fn timeout(text: &str) -> Result<Duration, String> {
    let unit = if text.ends_with(|c: char| c.is_ascii_digit()) { "s" } else { "" };
    time_span(&format!("{text}{unit}")).ok_or_else(|| format!("write a number and {UNITS}"))
}

fn duration(text: &str) -> Result<Duration, String> {
    let span = time_span(text).filter(|span| !span.is_zero());
    span.ok_or_else(|| format!("write a number above 0 and {UNITS}"))
}

const UNITS: &str = "ms, s, min, h or d";

/// A model's times stop at an hour, and a search or a soak does not.
fn time_span(text: &str) -> Option<Duration> {
    let units = [("ms", 1e-3), ("s", 1.0), ("min", 60.0), ("h", 3600.0), ("d", 86_400.0)];
    let seconds = units.iter().find_map(|(unit, scale)| {
        Some(text.strip_suffix(unit)?.trim_end().parse::<f64>().ok()? * scale)
    });
    // Rounding to microseconds undoes the error of a binary fraction.
    let micros = Some((seconds? * 1e6).round()).filter(|&micros| micros >= 0.0)?;
    Some(Duration::from_micros(micros as u64))
}
