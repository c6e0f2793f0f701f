//! What a holdfast model is: its types, its TOML format and the orders that one period allows.
//!
//! [`parse`] is the only way in, so every [`Model`] has been checked. This crate reads no files
//! and knows nothing of solvers or C.

mod assumptions;
pub mod can;
mod clock;
mod closed;
mod diagnostic;
mod draft;
mod expr;
mod format;
#[cfg(any(test, fuzzing))]
#[path = "../../../fuzz/targets/model.rs"]
pub mod fuzz;
mod lookalike;
mod model;
mod syntax;
pub mod text;
mod time;
mod types;
pub mod wire;
mod wording;

pub use clock::ClockSync;
pub use closed::{ActionId, ClosedModel, TimedAction};
pub use diagnostic::{Diagnostic, suggest};
pub use expr::{BinaryOp, Call, Effect, Expr, Operand, Statement};
pub use format::{
    Closing, DBC_KEYS, FORMAT_VERSION, Placement, close, listed_sources, move_sources, parse,
};
pub use model::{
    Action, Background, Fault, FaultKind, Function, FunctionId, Goal, Message, MessageId, Model,
    Network, NetworkId, Process, ProcessId, Protection, Role, Slots, Step, Target, VarId, Variable,
};
pub use time::{Time, Window};
pub use types::Type;

/// Reads holdfast's other TOML files as a model is read, with a [`Diagnostic`] for each mistake.
pub mod toml {
    pub use crate::format::document::document;
    pub use crate::format::node::{Node, Read, Table};
}
pub use wording::count;
