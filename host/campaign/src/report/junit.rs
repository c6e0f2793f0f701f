//! A report as JUnit XML: one test for the proof and one for the firmware.

use holdfast_draw::legal;
use quick_junit::{TestCaseStatus, TestSuite};

use super::{ProofVerdict, Report, firmware_summary};
use crate::junit::{junit_case, junit_file};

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
        for premise in &self.outcome.premises {
            suite.add_property(("premise", legal(&premise.to_string()).as_str()));
        }
        suite.add_test_cases([proof, firmware]);
        junit_file(suite)
    }
}
