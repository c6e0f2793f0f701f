//! Symbolic computation, from single bits up to the model's expressions. Nothing here knows of
//! processes or time.

mod circuit;
mod copier;
mod expression;
mod function;
mod sat;
mod solver;
mod term;
mod value;
mod word;

pub(crate) use circuit::{Assignment, Bit, Circuit, Gate};
pub(crate) use copier::Copier;
pub(crate) use expression::Scope;
pub(crate) use function::{Application, Functions, Table};
pub(crate) use solver::Solver;
pub(crate) use term::Value;
pub(crate) use value::Logic;
pub(crate) use word::Word;
