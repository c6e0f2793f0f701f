//! How often the `a` of a goal `a implies b` was true. While it is false, the goal tests nothing.

use std::fmt;

use holdfast_model::{CoverPoint, Model, Origin, count};
use serde::Serialize;

use super::reach::{Point, Status};

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Premise {
    pub goal: String,
    /// The periods that could be judged and in which it was true.
    pub periods: u32,
    /// Whether it is proven that it can never be true.
    pub never_true: bool,
}

impl Premise {
    /// `points` may be empty. Then only the goals in `vacuous` are known to have a false premise.
    pub(crate) fn all(model: &Model, points: &[Point], vacuous: &[usize]) -> Vec<Premise> {
        let goals = model.goals.iter().enumerate().filter(|(_, goal)| goal.premise().is_some());
        let premises = goals.map(|(index, goal)| {
            let point = point_of(points, index).map(|point| &points[point]);
            Premise {
                goal: goal.text.clone(),
                periods: point.map_or(0, |point| point.periods),
                never_true: vacuous.contains(&index)
                    || point.is_some_and(|point| point.status == Status::Unreachable),
            }
        });
        premises.collect()
    }
}

/// The premise of a goal `a implies b` is the first of its cover points.
pub(super) fn point_of(points: &[Point], goal: usize) -> Option<usize> {
    points.iter().position(|point| {
        matches!(&point.subject, CoverPoint::Branch(branch) if branch.origin == Origin::Goal(goal))
    })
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
