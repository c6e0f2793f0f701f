mod aiger;
mod dbc;
mod promela;

use std::path::PathBuf;

use crate::answer::{Answer, Failure};
use crate::search::TimeoutArgs;

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// The language to write
    #[arg(value_enum)]
    language: Language,
    /// The model's TOML file; for Promela and AIGER every action needs a window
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
    /// For AIGER, also prove the model, and write the proof to this file
    #[arg(long, value_name = "FILE")]
    certificate: Option<PathBuf>,
    #[command(flatten)]
    timeout: TimeoutArgs,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
enum Language {
    /// For the SPIN model checker
    Promela,
    /// For ABC and other hardware model checkers, at full width
    Aiger,
    /// The frames of one network, for CAN tools
    Dbc,
}

pub(super) fn execute(args: &Args) -> Result<Answer, Failure> {
    if args.network.is_some() && args.language != Language::Dbc {
        return Err(Failure::bad_input("only a DBC is of one network; leave out --network"));
    }
    let proves = args.certificate.is_some() || args.timeout.limits().deadline.is_some();
    if proves && args.language != Language::Aiger {
        return Err(Failure::bad_input(
            "only AIGER has a proof; leave out --certificate and --timeout",
        ));
    }
    match args.language {
        Language::Aiger => aiger::export(args),
        Language::Promela => promela::export(args),
        Language::Dbc => dbc::export(args),
    }
}
