//! What the search needs of a way to order a period.

use super::formula::Formula;
use crate::limits::{Stop, TimeLimit};
use crate::logic::{Assignment, Bit};
use crate::period::{Arrivals, EventGraph, Precedence, Scenario};
use crate::timing::Timeline;

/// How the order of a period comes about.
pub(crate) trait OrderEncoding: Sized {
    fn new(graph: &EventGraph, formula: &mut Formula, limit: TimeLimit) -> Result<Self, Stop>;

    /// Ways for frames to arrive that every proposal allows, each in terms of the proposal.
    fn extremes(&self) -> &[Arrivals];

    /// A timeline for the proposal in `values`, or else `None` after ruling the proposal out.
    fn timeline(
        &mut self,
        graph: &EventGraph,
        formula: &mut Formula,
        values: &Assignment,
        limit: TimeLimit,
    ) -> Result<Option<Timeline>, Stop>;

    /// Whether a proposal meets `departure`, which has a frame out before a later job of its sender.
    fn has_left(&mut self, graph: &EventGraph, formula: &mut Formula, departure: Precedence)
    -> Bit;

    /// Whether a proposal makes the order of `scenario` impossible.
    fn prevents(&mut self, graph: &EventGraph, formula: &mut Formula, scenario: &Scenario) -> Bit;
}
