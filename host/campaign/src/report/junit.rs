//! A report as JUnit XML: one test for the proof and one for the firmware.

use holdfast_draw::legal;
use quick_junit::{NonSuccessKind, TestCase, TestCaseStatus, TestSuite};

use super::{ProofVerdict, Report, firmware_summary};
use crate::Verdict;

impl Report {
    /// A failure is the model's or the firmware's fault. What is inconclusive is an error.
    pub fn to_junit(&self) -> String {
        let proof = self.proof.verdict;
        let proof =
            junit_case(&self.model, "proof", proof.as_verdict(), proof.name(), &self.proof.detail);

        let stories = Vec::from_iter(self.outcome.troubled_periods.iter().flat_map(|p| p.lines()));
        let message = match self.setting.rig {
            Some(_) => firmware_summary(&self.outcome),
            None => self.summary.clone(),
        };
        let mut firmware =
            junit_case(&self.model, "firmware", self.outcome.verdict(), &message, &stories);
        if self.proof.verdict == ProofVerdict::Unrealizable {
            firmware.status = TestCaseStatus::skipped();
            firmware.status.set_message(legal(&message));
        }

        let mut suite = TestSuite::new(legal(&self.model));
        suite.add_property(("seed", self.setting.seed.to_string().as_str()));
        if let Some(rig) = &self.setting.rig {
            suite.add_property(("rig", legal(rig).as_str()));
        }
        for assumption in &self.assumptions {
            suite.add_property(("assumption", legal(assumption).as_str()));
        }
        suite.add_test_cases([proof, firmware]);
        junit_file(suite)
    }
}

/// A test that any text may name or describe. `Fail` is a failure, and `Inconclusive` an error.
pub fn junit_case(
    class: &str,
    name: &str,
    verdict: Verdict,
    message: &str,
    detail: &[String],
) -> TestCase {
    let mut status = match verdict {
        Verdict::Pass => TestCaseStatus::success(),
        Verdict::Inconclusive => TestCaseStatus::non_success(NonSuccessKind::Error),
        Verdict::Fail => TestCaseStatus::non_success(NonSuccessKind::Failure),
    };
    status.set_message(legal(message)).set_description(legal(&detail.join("\n")));
    let mut case = TestCase::new(legal(name), status);
    case.set_classname(legal(class));
    case
}

pub fn junit_file(suite: TestSuite) -> String {
    let mut report = quick_junit::Report::new("holdfast");
    report.add_test_suite(suite);
    report.to_string().expect("writing to a string does not fail")
}
