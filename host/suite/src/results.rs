//! What came of a suite, or of one shard of it. Its JSON form, `suite.json`, is a public format.
//!
//! Every shard lists every test, and a test is inconclusive until it has finished. So neither a
//! missing shard nor a suite that was stopped can look like a pass.
//!
//! ```text
//!               test 1    test 2          test 3    verdict
//! shard 1/2     pass      -               pass      pass
//! shard 2/2     -         inconclusive    -         inconclusive
//! merged        pass      inconclusive    pass      inconclusive
//! ```

use holdfast_campaign::Verdict;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::file::Suite;
use crate::shard::Shard;
use crate::test::{Judgement, Test};

/// The version of `suite.json`. Keys may be added without changing it.
const FORMAT_VERSION: u64 = 1;
const LONGEST_FOLDER_NAME: usize = 60;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Results {
    pub(crate) suite: String,
    /// Of the suite's file and all its models.
    pub(crate) suite_sha256: String,
    pub(crate) holdfast: String,
    pub(crate) label: Option<String>,
    pub(crate) shard: Shard,
    /// The shards that a merge had to do without.
    pub(crate) missing_shards: Vec<Shard>,
    /// Every test of the suite, those of other shards too.
    pub tests: Vec<Test>,
    #[serde(skip_deserializing)]
    pub baseline: Option<Comparison>,
}

/// What changed since an earlier run.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Comparison {
    /// The earlier run's label.
    pub(crate) label: Option<String>,
    /// Verdicts come first, and then what got worse.
    pub changes: Vec<Change>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Change {
    pub(crate) test: String,
    /// `verdict`, or the name of a figure.
    pub(crate) what: String,
    pub(crate) before: String,
    pub(crate) after: String,
    pub(crate) worse: bool,
}

/// Read first and alone, since a newer format may have other keys.
#[derive(Deserialize)]
struct Version {
    format: Option<u64>,
}

impl Results {
    /// Each of the shard's tests is inconclusive until it is given another result.
    pub fn new(
        suite: &Suite,
        suite_sha256: String,
        label: Option<String>,
        shard: Shard,
    ) -> Results {
        let not_run = || Judgement::inconclusive("not run: the suite was stopped first".to_owned());
        let tests = suite.entries.iter().enumerate().map(|(index, entry)| Test {
            result: shard.owns(index).then(not_run),
            ..entry.test.clone()
        });
        Results {
            suite: suite.name.clone(),
            suite_sha256,
            holdfast: env!("CARGO_PKG_VERSION").to_owned(),
            label,
            shard,
            missing_shards: Vec::new(),
            tests: tests.collect(),
            baseline: None,
        }
    }

    /// Reads `suite.json`. The error can follow "cannot read FILE: ".
    pub fn from_json(text: &[u8]) -> Result<Results, String> {
        let foreign = |why| format!("it is not what `holdfast suite` writes ({why})");
        let Version { format } =
            serde_json::from_slice(text).map_err(|e| foreign(e.to_string()))?;
        match format {
            Some(FORMAT_VERSION) => {}
            Some(newer) if newer > FORMAT_VERSION => {
                return Err(format!("it is in format {newer}, which is newer than this holdfast"));
            }
            _ => return Err(foreign("it has no format".to_owned())),
        }
        let results: Results = serde_json::from_slice(text).map_err(|e| foreign(e.to_string()))?;
        let mut tests = results.tests.iter().enumerate();
        let is_dealt =
            tests.all(|(index, test)| test.result.is_some() == results.shard.owns(index));
        if results.tests.is_empty() || !is_dealt {
            return Err(foreign(format!("its results are not those of shard {}", results.shard)));
        }
        Ok(results)
    }

    pub fn to_json(&self) -> Value {
        let mut json = json!({
            "format": FORMAT_VERSION,
            "verdict": self.verdict(),
            "summary": self.summary(),
            "passed": self.count(Verdict::Pass),
            "failed": self.count(Verdict::Fail),
            "inconclusive": self.count(Verdict::Inconclusive),
        });
        if let (Value::Object(all), Value::Object(more)) = (&mut json, json!(self)) {
            all.extend(more);
        }
        for index in 0..self.tests.len() {
            json["tests"][index]["folder"] = self.folder(index).into();
        }
        json
    }

    /// The tests of this shard, each with its index in the suite.
    pub fn judged(&self) -> impl Iterator<Item = (usize, &Test, &Judgement)> {
        let tests = self.tests.iter().enumerate();
        tests.filter_map(|(index, test)| Some((index, test, test.result.as_ref()?)))
    }

    pub(crate) fn count(&self, status: Verdict) -> usize {
        self.judged().filter(|(_, _, result)| result.status == status).count()
    }

    pub fn verdict(&self) -> Verdict {
        let missing = self.missing_shards.iter().map(|_| Verdict::Inconclusive);
        let statuses = self.judged().map(|(_, _, result)| result.status);
        statuses.chain(missing).max().unwrap_or(Verdict::Pass)
    }

    pub fn summary(&self) -> String {
        let (passed, all) = (self.count(Verdict::Pass), self.judged().count());
        let tests = if all == 1 { "test" } else { "tests" };
        let mut summary = format!("{passed} of {all} {tests} gave the expected verdict");
        for (status, told) in [(Verdict::Fail, "failed"), (Verdict::Inconclusive, "inconclusive")] {
            if self.count(status) > 0 {
                summary += &format!(", {} {told}", self.count(status));
            }
        }
        if self.shard != Shard::WHOLE {
            summary += &format!("; this is only shard {}", self.shard);
        }
        if !self.missing_shards.is_empty() {
            let shards = Vec::from_iter(self.missing_shards.iter().map(Shard::to_string));
            summary += &format!("; no results came from shard {}", shards.join(", "));
        }
        summary
    }

    /// Where the files of the test at `index` are, below the results. It is a safe path and a
    /// safe link whatever the test is called.
    pub fn folder(&self, index: usize) -> String {
        let words = self.tests[index].name.split(|c: char| !c.is_ascii_alphanumeric());
        let mut name = (index + 1).to_string();
        name.extend(words.filter(|word| !word.is_empty()).flat_map(|word| ["-", word]));
        name.truncate(LONGEST_FOLDER_NAME);
        format!("tests/{name}")
    }
}
