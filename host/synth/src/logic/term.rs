//! The parts that a symbolic value is made of.

use super::circuit::Bit;
use super::word::Word;

/// An integer in a `Logic`. Values that were built alike are equal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Value(pub(super) usize);

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Term {
    Word(Word),
    Choice(Bit, Value, Value),
}
