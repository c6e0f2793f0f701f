//! The other devices on a bus: DBC files in and out, and logs of the traffic. This crate opens no
//! files. `docs/dbc.md` gives the rules.
//!
//! An import turns a model that names DBC files into one that stands alone, with the places of its
//! signals written out and the other frames as `background` entries. Nothing after it knows that
//! there was a DBC.
//!
//! | Module | Job |
//! |---|---|
//! | `file` | what a DBC says about its frames and signals, and where it says it |
//! | `import` | the layout that a model takes from it, the other traffic, and the new text |
//! | `export` | a network's frames as a DBC |
//! | `measure` | ids, lengths and least intervals from a candump log |
//! | `names` | users' names as identifiers and as quoted text |

mod export;
mod file;
mod import;
mod measure;
mod names;

use holdfast_model::Time;

pub use export::{Contents, export, file_bytes};
pub use file::BANNER;
pub use import::{Catalog, Error, Imported, Reference, catalogs, import, references, relocate};
pub use measure::{Log, Measurement, Seen, measure};

/// The longest that a model may state.
const LONGEST_INTERVAL: Time = Time::from_millis(3_600_000);
