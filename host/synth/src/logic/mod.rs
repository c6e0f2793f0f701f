//! Symbolic computation, from single bits up to the model's expressions. Nothing here knows of
//! processes or time.

mod circuit;
mod function;
mod solver;
mod value;
mod word;

pub(crate) use circuit::{Assignment, Bit, Circuit, Gate};
pub(crate) use function::{Application, Functions, Table};
pub(crate) use solver::Solver;
pub(crate) use value::{Logic, Value};
pub(crate) use word::Word;
