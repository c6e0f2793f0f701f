//! Proof and synthesis for holdfast models. This crate reads no files and prints nothing.
//!
//! | Module | Job |
//! |---|---|
//! | `logic` | bits, words and values as circuits; the SAT solver |
//! | `period` | one period as a circuit: its events, their order, the faults |
//! | `proof` | from one period to all of them |
//! | `verify`, `margin` | the verdict on a closed model, and how many more faults it could take |
//! | `undecided` | what is known when there is no verdict |
//! | `vacuity`, `lint` | goals that say less than they seem to |
//! | `steering` | runs to the cover points that a campaign has left |
//! | `assume` | input values that meet `assume` |
//! | `trace` | replays a violation on plain integers, and tells it |
//! | `timing` | from precedences to windows |
//! | `slice` | some goals and what they can depend on, as a small model of their own |
//! | `search` | chooses picks and precedences, learning from each violation |
//! | `plan` | drops the precedences that a result does not need |
//! | `synthesis` | drives the search, and checks and explains its result |
//! | `game` | the paper's distributed games, and their bounded witness encoding |
//! | `engines` | the paper's game of a model, and its two ways to solve it |
//! | `interleaving` | the paper's interleaving model, as a table |
//! | `limits`, `work`, `digraph` | when to give up; effort, counted in steps; orders and cycles in a graph |
//! | `aiger` | the transition system and its proof, for ABC |
//! | `promela` | the same period for SPIN, written without the prover's code |
//!
//! `docs/proof.md`, `docs/synthesis.md` and `docs/engines.md` describe the methods.

mod aiger;
mod assume;
mod digraph;
mod engines;
pub mod game;
mod interleaving;
mod limits;
mod lint;
mod logic;
mod margin;
mod period;
mod plan;
mod promela;
mod proof;
mod search;
mod slice;
mod steering;
mod synthesis;
mod timing;
mod trace;
mod undecided;
mod vacuity;
mod verify;
mod work;

pub use aiger::{AIGER_BANNER, Aiger, Certificate, aiger};
pub use assume::AssumedInputs;
pub use engines::Engine;
pub use interleaving::interleaving_model;
pub use limits::{Limits, Progress};
pub use lint::lint;
pub use margin::{Margin, margin};
pub use promela::{PROMELA_BANNER, Promela, promela};
pub use steering::{Steered, SteeredRun, Steering, steer};
pub use synthesis::{Minimize, Options, Outcome, Reason, Solution, synthesize};
pub use trace::{Event, PastValue, Trace, TracePeriod};
pub use undecided::{OpenGoal, Undecided};
pub use vacuity::{Vacuity, vacuous_goals};
pub use verify::{Verdict, verify};
