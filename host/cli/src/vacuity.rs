//! Tells the user of each goal `a implies b` that holds only because `a` is never true.

use holdfast_model::{ClosedModel, count};
use holdfast_synth::{Limits, Vacuity, Verdict};
use serde_json::json;

use crate::answer::Answer;

pub(crate) struct VacuousGoals<'a> {
    model: &'a ClosedModel,
    found: Vec<Vacuity>,
}

impl<'a> VacuousGoals<'a> {
    /// Only a model that holds has any.
    pub(crate) fn of(model: &'a ClosedModel, verdict: &Verdict, limits: &Limits) -> Self {
        let found = match verdict {
            Verdict::Holds { .. } => holdfast_synth::vacuous_goals(model, limits),
            Verdict::Violated(_) | Verdict::Inconclusive(_) => Vec::new(),
        };
        VacuousGoals { model, found }
    }

    /// Indices into the model's `goals`.
    pub(crate) fn proven(&self) -> impl Iterator<Item = usize> {
        self.found.iter().filter(|vacuity| vacuity.proven).map(|vacuity| vacuity.goal)
    }

    /// One for each goal, and for each of which the prover could not tell.
    pub(crate) fn sentences(&self) -> Vec<String> {
        self.found.iter().map(|vacuity| vacuity.describe(self.model)).collect()
    }

    /// To end the line of the verdict with.
    pub(crate) fn caveat(&self) -> String {
        match self.proven().count() {
            0 => String::new(),
            goals => format!("; but the proof of {} is empty", count(goals as u64, "goal")),
        }
    }

    /// Adds them to the text and to the JSON, where they follow the other `warnings`.
    pub(crate) fn add_to(&self, answer: Answer, warnings: Vec<String>) -> Answer {
        let goals = Vec::from_iter(self.proven().map(|goal| &self.model.goals[goal].text));
        let warnings = [warnings, self.sentences()].concat();
        answer
            .section("Warning: a goal that never applies says nothing", &self.sentences())
            .keys(json!({ "vacuous_goals": goals, "warnings": warnings }))
    }
}
