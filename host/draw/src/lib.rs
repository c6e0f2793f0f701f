//! Draws schedules and message sequence charts as SVG.
//!
//! A drawing is one `<svg>` element with no ids, scripts or links, so it can stand alone in a file
//! or sit beside others in a page. It brings its own background, light or dark as the reader
//! prefers.

mod canvas;
mod schedule;
mod sequence;
mod text;

pub use schedule::schedule;
pub use sequence::{Fate, Sequence, Tone, reading};
pub use text::{legal, prose};
