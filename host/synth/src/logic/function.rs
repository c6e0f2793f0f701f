//! The user's functions, of which a proof knows only that equal arguments give equal results.

use std::collections::BTreeMap;

use holdfast_model::FunctionId;

use super::circuit::Bit;
use super::term::Value;

/// One choice of all the functions: these results for these arguments, and 0 for any others.
pub(crate) type Table = BTreeMap<(FunctionId, Vec<i64>), i64>;

/// What calls return.
pub(crate) enum Functions {
    /// Anything, but the same for the same arguments. These are the calls so far.
    Any(Vec<Application>),
    Given(Table),
}

impl Default for Functions {
    fn default() -> Functions {
        Functions::Any(Vec::new())
    }
}

#[derive(Clone)]
pub(crate) struct Application {
    pub(crate) function: FunctionId,
    pub(crate) arguments: Vec<Value>,
    pub(crate) result: Value,
    /// The free bits that are the result, unless an earlier call had these arguments.
    pub(crate) free: Vec<Bit>,
    pub(super) if_first: Value,
}
