use std::num::NonZeroUsize;
use std::path::{self, Path, PathBuf};
use std::sync::atomic::Ordering;
use std::sync::{Mutex, mpsc};
use std::{env, iter, thread};

use clap::Parser;
use clap::error::ErrorKind;
use holdfast_model::text::MAX_FILE_MIB;
use holdfast_model::{Diagnostic, listed_sources};
use holdfast_suite::{Entry, Results, Shard, Suite};

use super::CommandLine;
use crate::answer::{Answer, Failure};
use crate::hash::sha256;
use crate::source::{self, Source};
use crate::suites::job::{self, Job};
use crate::suites::{Baseline, Destination, ResultsWriter};
use crate::{atomic, interrupt, out_dir, terminal};

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// The suite's TOML file
    file: PathBuf,
    /// The folder for the results [default: holdfast-out/<the suite's file name>]
    #[arg(short, long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// How many tests to run at once [default: the number of processors]
    #[arg(short, long, value_name = "N")]
    jobs: Option<NonZeroUsize>,
    /// Run only the I-th of N parts of the tests, for `holdfast merge`
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    /// Name this run, for example by its commit; only shards with the same label merge
    #[arg(long, value_name = "TEXT")]
    label: Option<String>,
    #[command(flatten)]
    baseline: Baseline,
}

impl Args {
    fn out(&self) -> PathBuf {
        let mut default = out_dir::default_for(&self.file).into_os_string();
        if let Some(Shard { number, count }) = self.shard {
            default.push(format!("-{number}-of-{count}"));
        }
        self.out.clone().unwrap_or(default.into())
    }
}

pub(super) fn execute(args: &Args) -> Result<Answer, Failure> {
    let destination = Destination::clear(args.out(), &args.baseline)?;
    let source = Source::read(&args.file)?;
    let stem = args.file.file_stem().unwrap_or_default().to_string_lossy();
    let suite = Suite::parse(&source.text, &stem).map_err(|e| source.error_at(&e))?;
    let home = atomic::folder_of(&args.file);

    let mut hashes = sha256(&source.text);
    for entry in &suite.entries {
        let hash = check_arguments(entry).and_then(|()| model_hash(home, entry));
        hashes += &hash.map_err(|error| source.error_at(&error))?;
    }
    let shard = args.shard.unwrap_or(Shard::WHOLE);
    let mut results = Results::new(&suite, sha256(hashes), args.label.clone(), shard);

    let writer = destination.open()?;
    let lost = |error| Failure::inconclusive(format!("cannot start the tests: {error}"));
    let program = &env::current_exe().map_err(lost)?;
    let out = path::absolute(writer.out.path("")).map_err(lost)?;
    let jobs = results.judged().map(|(index, ..)| {
        let folder = out.join(results.folder(index));
        (index, Job { program, home, entry: &suite.entries[index], folder })
    });
    let workers = args.jobs.or(thread::available_parallelism().ok()).map_or(1, usize::from);
    run_all(jobs.collect(), workers, &mut results, &writer)?;
    Ok(writer.answer(&results))
}

/// A mistake in an option is found now, and not after hours of other tests.
fn check_arguments(entry: &Entry) -> Result<(), Diagnostic> {
    let line = iter::once("holdfast".into()).chain(job::arguments(entry, "out".as_ref()));
    let Err(error) = CommandLine::try_parse_from(line) else { return Ok(()) };
    let (text, command) = (error.to_string(), &entry.test.command);
    let cause = match error.kind() {
        ErrorKind::DisplayHelp | ErrorKind::DisplayVersion => "it would give no verdict",
        _ => text.lines().next().unwrap_or_default().trim_start_matches("error: "),
    };
    let message = format!("`{command}` cannot take these `args`: {cause}");
    Err(Diagnostic::new(entry.args_span.clone(), message).with_help(format!(
        "give each word as its own string, as in [\"--timeout\", \"30s\"], from `holdfast {command} --help`; \
         the suite sets --out, --svg and --json itself"
    )))
}

/// Of the model and the files that it names. How they were saved does not count, since Git may
/// change line endings from one machine to the next.
fn model_hash(home: &Path, entry: &Entry) -> Result<String, Diagnostic> {
    let path = home.join(&entry.test.model);
    let refuse = |why: &str| {
        Diagnostic::new(entry.model_span.clone(), format!("cannot read {}: {why}", path.display()))
    };
    if !path.is_file() {
        let help = "a path is relative to the suite's file, and has `/` between its parts";
        return Err(refuse("there is no such file").with_help(help));
    }
    let model = source::decode(&path, MAX_FILE_MIB).map_err(|why| refuse(&why))?;
    let mut texts = crate::dbc::texts_of(&path);
    for (listed, _) in listed_sources(&model.text) {
        // One that cannot be read is for the test itself to report.
        let source = Some(path.with_file_name(listed)).filter(|source| source.is_file());
        texts.extend(source.and_then(|c| source::decode(&c, MAX_FILE_MIB).ok()).map(|c| c.text));
    }
    Ok(sha256(model.text + &texts.concat()))
}

/// Publishes before the first test and after each, so that even a killed suite leaves what it had.
fn run_all(
    jobs: Vec<(usize, Job)>,
    workers: usize,
    results: &mut Results,
    writer: &ResultsWriter,
) -> Result<(), Failure> {
    let stop = interrupt::flag();
    writer.publish(results)?;
    let (total, queue) = (jobs.len(), Mutex::new(jobs.into_iter()));
    let next = || queue.lock().ok()?.next().filter(|_| !interrupt::is_requested());
    let (sender, finished) = mpsc::channel();
    thread::scope(|scope| {
        for sender in iter::repeat_n(sender, workers.min(total)) {
            scope.spawn(move || {
                while let Some((index, job)) = next() {
                    if sender.send((index, job.run())).is_err() {
                        break;
                    }
                }
            });
        }
        let (finished, mut done) = (finished, 0);
        while let Ok(first) = finished.recv() {
            for (index, judgement) in iter::once(first).chain(finished.try_iter()) {
                done += 1;
                let test = &mut results.tests[index];
                terminal::progress(&format!(
                    "[{done}/{total}] {}: {}",
                    judgement.status, test.name
                ));
                test.result = Some(judgement);
            }
            // With nowhere to put their results, the other tests are stopped.
            writer.publish(results).inspect_err(|_| stop.store(true, Ordering::Relaxed))?;
        }
        Ok(())
    })
}
