//! Calls of the user's functions, of which nothing is known but that they are functions.

use std::collections::BTreeMap;

use holdfast_model::{BinaryOp, Call, FunctionId};

use super::{Bit, Logic, Value, Word};
use crate::limits::{Budget, Stop};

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
    if_first: Value,
}

impl Logic {
    pub(super) fn call(
        &mut self,
        call: &Call,
        arguments: Vec<Value>,
        budget: Budget,
    ) -> Result<Value, Stop> {
        // Taken out for the while, because building values needs all of `self`.
        let mut functions = std::mem::take(&mut self.functions);
        let result = match &mut functions {
            Functions::Any(earlier) => self.call_any(earlier, call, arguments, budget),
            Functions::Given(table) => self.call_given(table, call, &arguments, budget),
        };
        self.functions = functions;
        result
    }

    /// The first call with these arguments decides. So every choice of the free bits is some
    /// function, and every function is some choice of them.
    fn call_any(
        &mut self,
        earlier: &mut Vec<Application>,
        call: &Call,
        arguments: Vec<Value>,
        budget: Budget,
    ) -> Result<Value, Stop> {
        let namesakes = earlier.iter().filter(|other| other.function == call.function);
        if let Some(twin) = namesakes.clone().find(|other| other.arguments == arguments) {
            return Ok(twin.result);
        }
        let free = Vec::from_iter((0..call.returns.bits()).map(|_| self.circuit.free()));
        let if_first = self.word(Word::of_type(call.returns, free.iter().copied()));
        let mut result = if_first;
        for other in namesakes.rev() {
            let same = self.are_equal(&arguments, &other.arguments, budget)?;
            result = self.choose(same, other.if_first, result);
        }
        earlier.push(Application { function: call.function, arguments, result, free, if_first });
        Ok(result)
    }

    fn call_given(
        &mut self,
        table: &Table,
        call: &Call,
        arguments: &[Value],
        budget: Budget,
    ) -> Result<Value, Stop> {
        let mut result = self.constant(0);
        for ((_, given), &then) in table.iter().filter(|((id, _), _)| *id == call.function) {
            let given = Vec::from_iter(given.iter().map(|&value| self.constant(value)));
            let (same, then) = (self.are_equal(arguments, &given, budget)?, self.constant(then));
            result = self.choose(same, then, result);
        }
        Ok(result)
    }

    fn are_equal(&mut self, left: &[Value], right: &[Value], budget: Budget) -> Result<Bit, Stop> {
        self.circuit.check(budget)?;
        let mut all = Bit::TRUE;
        for (&left, &right) in left.iter().zip(right) {
            let equal = self.binary(BinaryOp::Eq, left, right);
            let equal = self.truth(equal);
            all = self.circuit.and(all, equal);
        }
        Ok(all)
    }
}
