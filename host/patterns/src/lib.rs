//! `[[protect]]`: from patterns to slots, and from the filled slots to a model that stands alone.
//! This crate reads no files. `docs/patterns.md` describes the patterns and their format.
//!
//! Every allowed pattern of every `[[protect]]` is written into one open model, so that a single
//! search finds the cheapest mechanism among them all, mixtures included.
//!
//! | Module | Job |
//! |---|---|
//! | `pattern`, `library` | the file format, and the patterns on offer |
//! | `request` | which patterns each `[[protect]]` allows |
//! | `places` | who takes part, and where among their actions a slot can go |
//! | `instance`, `additions` | the variables, messages and slots of one pattern, and of them all |
//! | `ids` | CAN ids for the added messages |
//! | `edit` | changes to the user's text |
//! | `open` | the model with those additions, and its synthesis |
//! | `trim` | removes what the result does not use |
//! | `expansion` | drives all this, with few slots first |

mod additions;
mod edit;
mod expansion;
mod ids;
mod instance;
mod library;
mod open;
mod pattern;
mod places;
mod request;
mod trim;

use holdfast_model::Diagnostic;

pub use expansion::Expansion;
pub use library::Library;
pub use pattern::Pattern;

/// Why a model's `[[protect]]` entries cannot be expanded.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Error {
    /// A mistake in the model's text.
    InModel(Diagnostic),
    /// A mistake in the text of the pattern with this name.
    InPattern(String, Diagnostic),
    /// Nothing is wrong, but the expansion is more than a model can hold.
    TooLarge(String),
}
