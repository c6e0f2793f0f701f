//! JUnit XML, for the report of a run and for the results of a suite.

use holdfast_draw::legal;
use quick_junit::{NonSuccessKind, TestCase, TestCaseStatus, TestSuite};

use crate::finding::Verdict;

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

/// A whole file, which the strict schema of Jenkins's xUnit plugin accepts too.
pub fn junit_file(suite: TestSuite) -> String {
    let mut report = quick_junit::Report::new("holdfast");
    report.add_test_suite(suite);
    let xml = report.to_string().expect("writing to a string does not fail");
    // That schema has no `skipped` on the root element, where quick-junit always writes it.
    xml.replacen(&format!(r#" skipped="{}""#, report.skipped), "", 1)
}
