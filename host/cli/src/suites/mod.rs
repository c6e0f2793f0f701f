//! What `suite` and `merge` share: the folder of results, the baseline and the answer.

pub(crate) mod job;

use std::fs;
use std::path::{Path, PathBuf};

use holdfast_campaign::Verdict;
use holdfast_model::count;
use holdfast_suite::{Comparison, Results};

use crate::answer::{Answer, Failure};
use crate::atomic;
use crate::out_dir::OutDir;
use crate::source::Source;

const RESULTS: &str = "suite.json";
pub(crate) const TESTS: &str = "tests";
const PRODUCTS: [&str; 4] = [RESULTS, "junit.xml", "index.html", TESTS];
const MAX_RESULTS_MIB: u64 = 32;
const CHANGES_SHOWN: usize = 20;

#[derive(Debug, clap::Args)]
pub(crate) struct Baseline {
    /// Show what changed since the earlier run whose results are in DIR
    #[arg(long, value_name = "DIR")]
    baseline: Option<PathBuf>,
}

/// The `suite.json` that `path` names or holds.
pub(crate) fn results_file(path: &Path) -> PathBuf {
    if path.is_dir() { path.join(RESULTS) } else { path.to_owned() }
}

pub(crate) fn read_results(path: &Path) -> Result<Results, Failure> {
    let file = results_file(path);
    let refuse = |why: &str| Failure::bad_input(format!("cannot read {}: {why}", file.display()));
    if !file.is_file() {
        return Err(refuse("there is no such file; name a folder that `holdfast suite` wrote"));
    }
    let source = Source::read_up_to(&file, MAX_RESULTS_MIB)?;
    Results::from_json(source.text.as_bytes()).map_err(|why| refuse(&why))
}

/// Where the results will go. An earlier run's are gone from there, so that whatever happens next
/// its pass is not left to stand for this one.
pub(crate) struct Destination {
    folder: PathBuf,
    baseline: Option<Results>,
}

impl Destination {
    pub(crate) fn clear(folder: PathBuf, args: &Baseline) -> Result<Destination, Failure> {
        let baseline = args.baseline.as_deref().map(read_results).transpose();
        if folder.is_dir() {
            // Results that are the baseline stay until there are new ones, so that a slip in the
            // suite's file does not cost them.
            let file = |path: &Path| results_file(path).canonicalize().ok();
            let is_baseline =
                args.baseline.as_deref().is_some_and(|old| file(old) == file(&folder));
            let stale = PRODUCTS.into_iter().filter(|&name| !(is_baseline && name == RESULTS));
            let stranger = stranger_among_tests(&folder);
            let stale = Vec::from_iter(stale.filter(|&name| stranger.is_none() || name != TESTS));
            OutDir::open(&folder)?.discard(&stale)?;
            if let Some(path) = stranger {
                let path = path.display();
                return Err(Failure::bad_input(format!(
                    "{path} is not holdfast's; move it, or choose another --out"
                )));
            }
        }
        Ok(Destination { folder, baseline: baseline? })
    }

    pub(crate) fn open(self) -> Result<ResultsWriter, Failure> {
        let mut out = OutDir::open(&self.folder)?;
        out.discard(&[RESULTS])?;
        out.reserve(&PRODUCTS)?;
        Ok(ResultsWriter { out, baseline: self.baseline })
    }
}

/// Something in `tests/` that is not a test's own `N-NAME` folder.
fn stranger_among_tests(folder: &Path) -> Option<PathBuf> {
    let is_a_tests = |entry: &fs::DirEntry| {
        let name = entry.file_name().to_string_lossy().into_owned();
        entry.path().is_dir() && name.split('-').next().is_some_and(|n| n.parse::<usize>().is_ok())
    };
    let mut entries = fs::read_dir(folder.join(TESTS)).ok()?.flatten();
    entries.find(|entry| !is_a_tests(entry)).map(|entry| entry.path())
}

pub(crate) struct ResultsWriter {
    pub out: OutDir,
    baseline: Option<Results>,
}

impl ResultsWriter {
    /// Compares with the baseline and writes the reports, `suite.json` last.
    pub(crate) fn publish(&self, results: &mut Results) -> Result<(), Failure> {
        results.baseline = self.baseline.as_ref().map(|earlier| Comparison::new(earlier, results));
        atomic::write_together(&[
            (self.out.path("index.html"), results.to_html()),
            (self.out.path("junit.xml"), results.to_junit()),
            (self.out.path(RESULTS), format!("{:#}\n", results.to_json())),
        ])
    }

    pub(crate) fn answer(&self, results: &Results) -> Answer {
        let with_status = |status| {
            let tests = results.judged().filter(|(_, _, result)| result.status == status);
            Vec::from_iter(
                tests.map(|(_, test, result)| format!("{}: {}", test.name, result.summary)),
            )
        };
        Answer::of_test(results.verdict(), results.summary())
            .keys(results.to_json())
            .section("Since the baseline", &results.baseline.as_ref().map_or(Vec::new(), changes))
            .section("Inconclusive", &with_status(Verdict::Inconclusive))
            .section("Failed", &with_status(Verdict::Fail))
            .paragraph([format!("Results are in {}", self.out.path("index.html").display())])
    }
}

fn changes(Comparison { changes, .. }: &Comparison) -> Vec<String> {
    let mut lines = Vec::from_iter(changes.iter().take(CHANGES_SHOWN).map(ToString::to_string));
    match changes.len() {
        0 => lines.push("nothing has changed".to_owned()),
        1..=CHANGES_SHOWN => {}
        all => lines.push(format!("and {}", count((all - CHANGES_SHOWN) as u64, "more change"))),
    }
    lines
}
