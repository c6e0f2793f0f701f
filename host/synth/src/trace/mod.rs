//! A violation, as data and as a story.

mod events;
mod failures;
mod past;
mod replay;
mod story;

pub use events::{Event, PastValue, Trace, TracePeriod};
pub(crate) use replay::{play, replay};
