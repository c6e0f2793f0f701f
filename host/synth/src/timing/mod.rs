//! From precedences to windows. Times here are whole ticks.
//!
//! Whether windows exist is decided in integers, by [`Constraints`]. HiGHS then chooses among
//! them, and its choice is checked in integers again.

mod constraints;
mod explain;
mod schedule;
mod timeline;
mod windows;

pub(crate) use constraints::{CeilingKind, Conflict, Constraints, Rule};
pub(crate) use schedule::Schedule;
pub(crate) use timeline::{Lags, Timeline};
