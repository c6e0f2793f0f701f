//! The TOML format: reading a model, and writing the closed form of one.

mod conditions;
mod declarations;
pub(crate) mod document;
mod faults;
mod layout;
mod messages;
mod names;
mod networks;
pub(crate) mod node;
mod read;
mod schedulable;
mod steps;
mod string_offsets;
mod user_c;
mod write;

pub use read::parse;
pub use user_c::{listed_sources, move_sources};
pub use write::{Closing, Placement, close};

/// The newest `format` that this release reads.
pub const FORMAT_VERSION: i64 = 1;

/// The keys of a network that an import replaces with `background` entries before [`parse`].
pub const DBC_KEYS: [&str; 5] =
    ["dbc", "dbc_intervals", "dbc_default_interval", "dbc_omit", "dbc_jitter"];
