//! What a holdfast model is: its types, its TOML format and the orders that one period allows.
//!
//! [`parse`] is the only way in, so every [`Model`] has been checked. This crate reads no files
//! and knows nothing of solvers or C.
//!
//! | Module | Job |
//! |---|---|
//! | `text`, `lookalike` | from a file's bytes to its text; characters that are not what they seem |
//! | `format`, `syntax`, `draft` | from that text to a model, and a closed one back into it |
//! | `model`, `ids`, `lookup` | a model's parts, and how they relate |
//! | `message`, `bit_field` | messages, and the places of signals in a frame |
//! | `operator`, `expr`, `range`, `print` | expressions: what they mean, which values they can have, and their text |
//! | `statement`, `execution`, `rate` | what an action does, and in which periods |
//! | `history` | the values of goals that have a past |
//! | `fault`, `harm`, `stop`, `spending` | kinds of fault, what one occurrence does, and budgets over time |
//! | `location`, `matching` | where a fault can strike, and which budget pays for it |
//! | `cover` | the branches and fault locations that a test should reach |
//! | `types`, `time` | values; durations |
//! | `closed`, `assumptions` | the order of a period, and what its proof takes on trust |
//! | `bit_time`, `can`, `clock` | how long frames take, and how the clocks keep together |
//! | `wire` | the bytes of a frame, and the values that a board and the harness exchange |
//! | `diagnostic`, `wording` | errors with their place, and plurals |

mod assumptions;
mod bit_field;
mod bit_time;
pub mod can;
mod clock;
mod closed;
mod cover;
mod diagnostic;
mod draft;
mod execution;
mod expr;
mod fault;
mod format;
#[cfg(any(test, fuzzing))]
pub mod fuzz;
mod harm;
mod history;
mod ids;
mod listed;
mod location;
mod lookalike;
mod lookup;
mod matching;
mod message;
mod model;
mod operator;
mod print;
mod range;
mod rate;
mod spending;
mod statement;
mod stop;
mod syntax;
pub mod text;
mod time;
mod types;
pub mod wire;
mod wording;

pub use bit_field::{BitField, ByteOrder};
pub use clock::{ClockSync, TimeKeeper};
pub use closed::{ActionId, ClosedModel, TimedAction};
pub use cover::{Branch, BranchKind, CoverPoint, Origin, Reachability};
pub use diagnostic::{Diagnostic, suggest};
pub use execution::Execution;
pub use expr::{Call, Expr, Operand, Past, PastOp};
pub use fault::{Fault, FaultKind, Protected, Protection, Target, TargetKind, TimeBudget};
pub use format::{
    Closing, DBC_KEYS, FORMAT_VERSION, Placement, close, listed_sources, move_sources, parse,
};
pub use harm::Harm;
pub use history::{History, PeriodEnd};
pub use ids::{FunctionId, MessageId, NetworkId, PastId, ProcessId, VarId};
pub use location::FaultLocation;
pub use matching::Matching;
pub use message::{FrameInput, Framing, Message, Scale, Signal};
pub use model::{
    Action, Assume, Background, Function, Goal, Model, Network, Process, Role, Slots, SourceInfo,
    Step, Variable,
};
pub use operator::{BinaryOp, UnaryOp};
pub use rate::Rate;
pub use spending::{ProcessSpending, Spending};
pub use statement::{Effect, Statement};
pub use stop::{Health, StopPoint};
pub use time::{Time, Window};
pub use types::Type;
pub use wording::count;

/// Reads holdfast's other TOML files as a model is read, with a [`Diagnostic`] for each mistake.
pub mod toml {
    pub use crate::format::document::document;
    pub use crate::format::node::{Node, Read, Table};
}
