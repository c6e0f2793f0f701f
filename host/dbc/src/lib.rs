//! DBC files, in and out. This crate reads no files. `docs/dbc.md` gives the rules.
//!
//! An import turns a model that names DBC files into one that stands alone, with their frames as
//! `background` entries. Nothing after it knows that there was a DBC.
//!
//! | Module | Job |
//! |---|---|
//! | `file` | what a DBC says about its frames, and where it says it |
//! | `import` | which of those frames are other traffic, how often they come, and the new text |
//! | `export` | a network's frames as a DBC |
//! | `names` | users' names as identifiers and as quoted text |

mod export;
mod file;
mod import;
mod names;

pub use export::{BANNER, Contents, export};
pub use import::{Error, Imported, Reference, import, references, relocate};
