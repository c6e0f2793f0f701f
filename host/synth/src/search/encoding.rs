//! What the search needs of a way to order a period.

use super::formula::Formula;
use crate::limits::{Stop, TimeLimit};
use crate::logic::{Assignment, Bit};
use crate::period::{Arrivals, EventGraph, Precedence, Scenario};
use crate::slice::Slice;
use crate::timing::Timeline;

/// Whether there is time for a proposal.
pub(crate) enum Fit {
    Yes(Timeline),
    /// It has been ruled out.
    No,
    /// There would be, if its picks put no load on the processes and the bus. It is still to be
    /// ruled out, by a counterexample with the `unloaded` timeline or else by its `conflicts`.
    Overloaded {
        unloaded: Timeline,
        conflicts: Vec<Causes>,
    },
}

/// As [`Formula::rule_out`] takes them.
pub(crate) type Causes = [Bit; 3];

/// How the order of a period comes about. Where a `graph` follows a `slice`, it is that slice's.
pub(crate) trait OrderEncoding {
    fn new(whole: &EventGraph) -> Self;

    /// Ways for frames to arrive that every proposal allows, each in terms of the proposal.
    fn extremes(
        &mut self,
        slice: &Slice,
        graph: &EventGraph,
        formula: &mut Formula,
    ) -> Vec<Arrivals>;

    /// Looks for a timeline for the proposal in `values`.
    fn fit(
        &mut self,
        whole: &EventGraph,
        formula: &mut Formula,
        values: &Assignment,
        limit: TimeLimit,
    ) -> Result<Fit, Stop>;

    /// Whether a proposal meets `departure`, which has a frame out before a later job of its sender.
    fn has_left(&mut self, slice: &Slice, formula: &mut Formula, departure: Precedence) -> Bit;

    /// Whether a proposal makes the order of `scenario` impossible.
    fn prevents(
        &mut self,
        slice: &Slice,
        graph: &EventGraph,
        formula: &mut Formula,
        scenario: &Scenario,
    ) -> Bit;
}
