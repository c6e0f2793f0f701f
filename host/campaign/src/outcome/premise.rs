//! How often the `a` of a goal `a implies b` was true. While it is false, the goal tests nothing.

use std::fmt;

use holdfast_model::{Model, count};
use serde::Serialize;

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Premise {
    /// Among the model's goals.
    #[serde(skip)]
    pub index: usize,
    pub goal: String,
    /// The periods that could be judged and in which it was true.
    pub periods: u32,
    /// Whether the verifier proved that it can never be true.
    pub never_true: bool,
}

impl Premise {
    pub(crate) fn all(model: &Model) -> Vec<Premise> {
        let goals = model.goals.iter().enumerate().filter(|(_, goal)| goal.premise().is_some());
        goals
            .map(|(index, goal)| Premise {
                index,
                goal: goal.text.clone(),
                periods: 0,
                never_true: false,
            })
            .collect()
    }
}

impl fmt::Display for Premise {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the premise of `{}` was true in {}", self.goal, count(self.periods, "period"))?;
        match (self.periods, self.never_true) {
            (0, true) => write!(f, ": the proof found that it can never be true"),
            (0, false) => write!(f, ", so this run did not test that goal"),
            _ => Ok(()),
        }
    }
}
