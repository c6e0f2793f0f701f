use std::fs::File;
use std::io::{self, BufReader};
use std::path::{Path, PathBuf};

use holdfast_dbc::{Catalog, Log};
use holdfast_model::can::show_id;
use serde_json::json;

use crate::answer::{Answer, Failure};
use crate::{dbc, terminal};

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// What candump printed with -L, -l, -ta, -tz or -tA; `-` for standard input
    log: PathBuf,
    /// The bus to measure, if the log has several
    #[arg(long, value_name = "NAME")]
    interface: Option<String>,
    /// Print `dbc_intervals` for the frames of this DBC
    #[arg(long, value_name = "FILE", conflicts_with = "model")]
    dbc: Option<PathBuf>,
    /// The same for this model's DBC, and leave out the frames that the model has itself
    #[arg(long, value_name = "FILE")]
    model: Option<PathBuf>,
    /// The model's network, if it has several
    #[arg(long, value_name = "NAME", requires = "model", conflicts_with = "dbc")]
    network: Option<String>,
}

pub(super) fn execute(args: &Args) -> Result<Answer, Failure> {
    let catalog = match (&args.model, &args.dbc) {
        (Some(model), _) => dbc::catalog_of_model(model, args.network.as_deref())?,
        (None, Some(file)) => dbc::catalog_of_dbc(file)?,
        (None, None) => Catalog::default(),
    };
    let log = read(&args.log, args.interface.as_deref())?;
    let measurement = holdfast_dbc::measure(&log, &catalog);
    measurement.warnings.iter().for_each(terminal::warning);
    let frames = log.frames.iter().map(|(id, seen)| {
        json!({
            "id": show_id(*id),
            "name": measurement.names.get(id),
            "length": seen.length,
            "count": seen.count,
            "least_interval": seen.least_interval().ok().map(|time| time.to_string()),
            "mean_interval": seen.mean_interval().map(|time| time.to_string()),
        })
    });
    Ok(Answer::document("measured", &measurement.text).keys(json!({
        "interface": log.interface,
        "frames": Vec::from_iter(frames),
        "warnings": measurement.warnings,
    })))
}

fn read(path: &Path, interface: Option<&str>) -> Result<Log, Failure> {
    let name = path.display();
    let log = if path == Path::new("-") {
        Log::read(&mut io::stdin().lock(), interface)
    } else {
        let file = File::open(path)
            .map_err(|error| Failure::bad_input(format!("cannot read {name}: {error}")))?;
        Log::read(&mut BufReader::new(file), interface)
    };
    log.map_err(|why| Failure::bad_input(format!("{name}: {why}")))
}
