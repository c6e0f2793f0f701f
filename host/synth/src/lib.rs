//! Proof and synthesis for holdfast models. This crate reads no files and prints nothing.
//!
//! | Module | Job |
//! |---|---|
//! | `logic` | bits, words and values as circuits; the SAT solver |
//! | `period` | one period as a circuit: its events, their order, the faults |
//! | `proof` | from one period to all of them |
//! | `verify`, `margin` | the verdict on a closed model, and how many more faults it could take |
//! | `trace` | replays a violation on plain integers, and tells it |
//! | `timing` | from precedences to windows |
//! | `search` | chooses picks and precedences, learning from each violation |
//! | `synthesis` | drives the search, and checks and explains its result |
//! | `game` | the paper's distributed games, and their bounded witness encoding |
//! | `engines` | the paper's game of a model, and its two ways to solve it |
//! | `interleaving` | the paper's interleaving model, as a table |
//! | `limits` | when to give up |
//! | `promela` | the same period for SPIN, sharing nothing with the above |
//!
//! `docs/synthesis.md` and `docs/engines.md` describe the methods.

mod engines;
pub mod game;
mod interleaving;
mod limits;
mod logic;
mod margin;
mod period;
mod promela;
mod proof;
mod search;
mod synthesis;
mod timing;
mod trace;
mod verify;

pub use engines::Engine;
pub use interleaving::interleaving_model;
pub use limits::{Limits, Progress};
pub use margin::{Margin, margin};
pub use promela::{PROMELA_BANNER, Promela, promela};
pub use synthesis::{Minimize, Options, Outcome, Reason, Solution, synthesize};
pub use trace::{Deed, Event, Trace, TracePeriod};
pub use verify::{Verdict, verify};
