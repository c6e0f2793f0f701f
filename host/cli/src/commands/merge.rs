use std::path::{Path, PathBuf};
use std::{fs, io};

use crate::answer::{Answer, Failure};
use crate::suites::{self, Baseline, Destination, TESTS};
use crate::terminal;

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// The folder that each `holdfast suite --shard` wrote
    #[arg(required = true, value_name = "SHARD")]
    shards: Vec<PathBuf>,
    /// The folder for the results
    #[arg(short, long, value_name = "DIR", default_value = "holdfast-out/merged")]
    out: PathBuf,
    #[command(flatten)]
    baseline: Baseline,
}

pub(super) fn execute(args: &Args) -> Result<Answer, Failure> {
    let folders =
        Vec::from_iter(args.shards.iter().map(|s| suites::results_file(s).with_file_name(".")));
    if let Ok(out) = args.out.canonicalize() {
        let would_go = |folder: PathBuf| folder == out || folder.starts_with(out.join(TESTS));
        if folders.iter().flat_map(|folder| folder.canonicalize()).any(would_go) {
            let out = args.out.display();
            return Err(Failure::bad_input(format!(
                "writing to {out} would replace a shard; choose another --out"
            )));
        }
    }
    let destination = Destination::clear(args.out.clone(), &args.baseline)?;
    let read = |path: &PathBuf| Ok((path.display().to_string(), suites::read_results(path)?));
    let shards = args.shards.iter().map(read).collect::<Result<Vec<_>, Failure>>()?;
    let mut results = holdfast_suite::merge(&shards).map_err(Failure::bad_input)?;

    let writer = destination.open()?;
    for (folder, (name, shard)) in folders.iter().zip(&shards) {
        for (index, ..) in shard.judged() {
            let (from, to) =
                (folder.join(shard.folder(index)), writer.out.path(&shard.folder(index)));
            if from.is_dir() {
                copy_folder(&from, &to).map_err(|error| {
                    let (from, to) = (from.display(), to.display());
                    Failure::inconclusive(format!("cannot copy {from} to {to}: {error}"))
                })?;
            } else if let Some(result) = &mut results.tests[index].result
                && !std::mem::take(&mut result.files).is_empty()
            {
                terminal::warning(format!(
                    "{name} has no {}, so it is not linked",
                    shard.folder(index)
                ));
            }
        }
    }
    writer.publish(&mut results)?;
    Ok(writer.answer(&results))
}

/// Links are left out: holdfast writes none, and one could lead anywhere.
fn copy_folder(from: &Path, to: &Path) -> io::Result<()> {
    fs::create_dir_all(to)?;
    for entry in fs::read_dir(from)? {
        let entry = entry?;
        let (kind, copy) = (entry.file_type()?, to.join(entry.file_name()));
        if kind.is_dir() {
            copy_folder(&entry.path(), &copy)?;
        } else if kind.is_file() {
            fs::copy(entry.path(), copy)?;
        }
    }
    Ok(())
}
