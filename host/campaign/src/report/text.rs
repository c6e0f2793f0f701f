//! A report as text for a terminal.

use std::iter;

use holdfast_model::count;

use super::{ImageInfo, ProofVerdict, Report};
use crate::finding::Verdict;
use crate::outcome::{Outcome, Status, TroubledPeriod};

/// Of the periods that did not pass, and of the cover points that were not reached.
const MOST_SHOWN: usize = 3;

impl Report {
    /// Each heading with its lines, of which there may be none.
    pub fn to_sections(&self) -> Vec<(String, Vec<String>)> {
        let proof = &self.proof;
        let mut sections = vec![(format!("Proof: {}", proof.verdict.name()), proof.detail.clone())];
        if proof.verdict == ProofVerdict::Holds {
            sections.push(("It assumes that".to_owned(), self.assumptions.clone()));
        }
        if let Some(rig) = &self.setting.rig {
            sections.push((format!("Firmware, {rig}"), self.firmware_lines()));
        }
        let heading = "Beyond the budgets (this does not change the verdict)";
        sections.push((heading.to_owned(), self.sweep_lines()));
        if let Some(reduced) = &self.outcome.reduced {
            let (periods, faults) =
                (count(reduced.periods, "period"), count(reduced.faults, "fault"));
            let perhaps = if reduced.is_minimal { "" } else { ", or perhaps fewer" };
            let heading =
                format!("The first failure takes {periods} and {faults}{perhaps}. To repeat it");
            sections.push((heading, Vec::from_iter(reduced.command.clone())));
        }
        sections
    }

    fn firmware_lines(&self) -> Vec<String> {
        let outcome = &self.outcome;
        let periods = count(outcome.periods, "period");
        let mut lines = vec![format!(
            "{periods}, {}, {} injected at {} of {}, seed {}",
            count(outcome.frames, "frame"),
            count(outcome.faults_injected, "fault"),
            outcome.places_struck(),
            count(outcome.coverage.len() as u64, "place"),
            self.setting.seed,
        )];
        let conforming = outcome.conforming_periods;
        lines.push(format!("{conforming} of {periods} were found to do what the model allows"));
        lines.extend(outcome.reach_lines());
        lines.extend(outcome.premises.iter().map(ToString::to_string));
        lines.extend(outcome.timing.tightest_action());
        lines.extend(self.setting.images.iter().flat_map(ImageInfo::inspection_lines));
        lines.extend(outcome.notes.iter().cloned());
        lines.extend(outcome.trouble());
        lines
    }

    fn sweep_lines(&self) -> Vec<String> {
        let mut lines = Vec::new();
        for step in &self.outcome.sweep {
            lines.push(step.to_string());
            lines.extend(step.example.iter().flat_map(TroubledPeriod::story));
        }
        lines
    }
}

impl Outcome {
    /// After a failure, what was not reached would only distract.
    fn reach_lines(&self) -> Vec<String> {
        let reach = &self.reach;
        let mut lines = Vec::from_iter((!reach.points.is_empty()).then(|| reach.to_string()));
        for (status, label) in [(Status::Left, "left"), (Status::Unreachable, "unreachable")] {
            let mut points = reach.with(status).filter(|_| self.verdict() == Verdict::Pass);
            lines.extend(points.by_ref().take(MOST_SHOWN).map(|at| format!("  {label}: {at}")));
            let more = points.count();
            lines.extend((more > 0).then(|| format!("  {label}: {more} more, in the report")));
        }
        lines
    }

    /// What went wrong in the worst few periods.
    pub fn trouble(&self) -> Vec<String> {
        let mut shown = self.worst_first();
        shown.truncate(MOST_SHOWN);
        let mut lines = Vec::from_iter(shown.iter().flat_map(|period| period.lines()));
        let unshown = self.failed_periods + self.inconclusive_periods - shown.len() as u32;
        if unshown > 0 {
            lines.push(format!("and {} that did not pass", count(unshown, "more period")));
        }
        lines
    }
}

impl TroubledPeriod {
    /// Its number and verdict, and then its story.
    pub(super) fn lines(&self) -> impl Iterator<Item = String> {
        iter::once(format!("period {}: {}", self.period, self.verdict)).chain(self.story())
    }

    /// What led to it, its faults and then what came of them, indented.
    fn story(&self) -> impl Iterator<Item = String> {
        let faults = self.faults.iter().map(|fault| format!("  injected: {fault}"));
        let findings = self.findings.iter().map(|f| format!("  {}: {}", f.kind.name(), f.message));
        let earlier = self.earlier.iter().flat_map(|periods| periods.lines());
        let circumstances = self.circumstances().into_iter().map(|line| format!("  {line}"));
        let earlier = earlier.map(|line| format!("  earlier, {line}"));
        earlier.chain(faults).chain(circumstances).chain(findings)
    }
}
