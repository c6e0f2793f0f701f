mod dbc;
mod promela;

use std::path::PathBuf;

use crate::answer::{Answer, Failure};

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// The language to write
    #[arg(value_enum)]
    language: Language,
    /// The model's TOML file; for Promela every action needs a window
    model: PathBuf,
    /// The network that a DBC is to describe, if the model has several
    #[arg(long, value_name = "NAME")]
    network: Option<String>,
    /// Where to write; without it, the text goes to standard output
    #[arg(short, long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Replace FILE even if holdfast did not write it
    #[arg(long, requires = "out")]
    force: bool,
}

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum Language {
    /// For the SPIN model checker
    Promela,
    /// The frames of one network, for CAN tools
    Dbc,
}

pub(super) fn execute(args: &Args) -> Result<Answer, Failure> {
    match args.language {
        Language::Promela => promela::export(args),
        Language::Dbc => dbc::export(args),
    }
}
