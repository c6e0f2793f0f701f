//! Which cover points the boards were seen to reach, and what is known of the others.
//!
//! Only a period that could be judged counts, and for an action's branch only one that conformance
//! has explained. What a solver expects of a run counts for nothing.
//!
//! ```text
//! 10 points: 7 reached, 2 proven unreachable, 1 left      7 of 8 is 87.5%
//! ```

use std::fmt;

use holdfast_model::{ClosedModel, CoverPoint, Reachability, count};
use serde::Serialize;

use crate::period::Period;

#[derive(Clone, Debug, Default, Serialize)]
pub(crate) struct Reach {
    pub reached: usize,
    pub unreachable: usize,
    pub left: usize,
    /// The periods of the runs that a solver found.
    pub steered_periods: u32,
    /// In the order of the model's cover points.
    pub points: Vec<Point>,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Point {
    pub kind: &'static str,
    pub name: String,
    pub place: String,
    /// In how many periods it was reached.
    pub periods: u32,
    pub status: Status,
    /// Why it is left.
    pub why: Option<&'static str>,
    #[serde(skip)]
    pub subject: CoverPoint,
    /// `None` unless a solver has been asked.
    #[serde(skip)]
    pub reachability: Option<Reachability>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Status {
    Reached,
    Unreachable,
    Left,
}

impl Reach {
    pub(super) fn new(model: &ClosedModel) -> Reach {
        let point = |subject: CoverPoint| Point {
            kind: subject.kind(),
            name: subject.name(model),
            place: subject.place(model),
            periods: 0,
            status: Status::Left,
            why: None,
            subject,
            reachability: None,
        };
        Reach { points: model.cover_points().into_iter().map(point).collect(), ..Reach::default() }
    }

    pub(super) fn note(&mut self, period: &Period) {
        period.branches.iter().for_each(|&branch| self.points[branch].periods += 1);
        for (location, _) in period.injected.iter().filter(|_| period.conforms) {
            let found = self.points.binary_search_by(|point| match &point.subject {
                CoverPoint::Branch(_) => std::cmp::Ordering::Less,
                CoverPoint::Fault(other) => other.cmp(location),
            });
            found.into_iter().for_each(|index| self.points[index].periods += 1);
        }
    }

    pub(super) fn append(&mut self, later: Reach) {
        self.steered_periods += later.steered_periods;
        for (point, later) in self.points.iter_mut().zip(later.points) {
            point.periods += later.periods;
            point.reachability = point.reachability.or(later.reachability);
        }
    }

    pub(crate) fn conclude(&mut self) {
        for point in &mut self.points {
            (point.status, point.why) = match point.reachability {
                _ if point.periods > 0 => (Status::Reached, None),
                Some(Reachability::Unreachable) => (Status::Unreachable, None),
                None => (Status::Left, Some("no run to it was looked for")),
                Some(Reachability::Unknown) => {
                    (Status::Left, Some("no run to it was found; a greater `--steer` may find one"))
                }
                Some(Reachability::Reachable) => (
                    Status::Left,
                    Some("the model has a run to it, but these boards did not take that run"),
                ),
                Some(Reachability::ForSomeFunctions) => (
                    Status::Left,
                    Some("it needs results that your functions were not seen to give"),
                ),
            };
        }
        [self.reached, self.unreachable, self.left] =
            [Status::Reached, Status::Unreachable, Status::Left].map(|s| self.with(s).count());
    }

    pub(crate) fn with(&self, status: Status) -> impl Iterator<Item = &Point> {
        self.points.iter().filter(move |point| point.status == status)
    }

    /// How many are left although a solver looked for a run to them.
    pub(crate) fn given_up(&self) -> usize {
        self.with(Status::Left).filter(|point| point.reachability.is_some()).count()
    }

    /// One that the boards reached against a proof.
    pub(super) fn contradiction(&self) -> Option<&Point> {
        let is_ruled_out = |point: &&Point| point.reachability == Some(Reachability::Unreachable);
        self.with(Status::Reached).find(is_ruled_out)
    }

    /// Of the points that may be reachable. It is rounded down, so only all of them is 100%.
    pub(crate) fn percentage(&self) -> Option<String> {
        let tenths = (self.reached * 1000).checked_div(self.reached + self.left)?;
        Some(match tenths {
            1000 => "100%".to_owned(),
            _ => format!("{}.{}%", tenths / 10, tenths % 10),
        })
    }
}

impl fmt::Display for Reach {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Reach { reached, unreachable, left, .. } = *self;
        write!(f, "reached {reached} of {}", count(self.points.len() as u64, "cover point"))?;
        write!(f, ", with {unreachable} proven unreachable and {left} left")?;
        self.percentage().map_or(Ok(()), |percentage| write!(f, " ({percentage})"))
    }
}

impl fmt::Display for Point {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}, at {}", self.name, self.place)?;
        self.why.map_or(Ok(()), |why| write!(f, ": {why}"))
    }
}
