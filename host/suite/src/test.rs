//! One test of a suite, and what came of it.

use holdfast_campaign::Verdict;
use serde::{Deserialize, Serialize};

use crate::figure::Figure;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Test {
    pub name: String,
    pub command: String,
    /// As the suite's file gives it.
    pub model: String,
    pub args: Vec<String>,
    pub(crate) expect: String,
    pub(crate) reason: Option<String>,
    /// `None` if the test is another shard's.
    pub result: Option<Judgement>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Judgement {
    /// `pass` if the command gave the expected verdict, and `fail` if it gave the other one.
    pub status: Verdict,
    /// The command's own verdict, if it gave one.
    pub(crate) verdict: Option<String>,
    pub summary: String,
    /// The counterexample, or whatever else explains the verdict.
    pub(crate) detail: Vec<String>,
    pub(crate) figures: Vec<Figure>,
    /// What is worth opening in the test's folder.
    pub files: Vec<String>,
    pub milliseconds: u64,
}

impl Judgement {
    pub(crate) fn inconclusive(summary: String) -> Judgement {
        Judgement {
            status: Verdict::Inconclusive,
            verdict: None,
            summary,
            detail: Vec::new(),
            figures: Vec::new(),
            files: Vec::new(),
            milliseconds: 0,
        }
    }
}
