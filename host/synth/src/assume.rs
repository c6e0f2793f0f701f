//! Input values that meet a model's `assume`, however few of them do.
//!
//! A wish is changed as little as its bits allow, the highest bit first. So random wishes spread
//! over all the allowed values, where the nearest value would nearly always be a bound.
//!
//! ```text
//! assume = "1000 <= A.x && A.x <= 1003"
//!
//! wish     1001   0      5      40002   65535
//! result   1001   1000   1001   1002    1003
//! ```

use std::collections::BTreeSet;
use std::time::Duration;

use holdfast_model::{Expr, Model, Operand, VarId};
use rustc_hash::FxHashMap;

use crate::limits::{Limits, Stop, TimeLimit};
use crate::logic::{Assignment, Bit, Circuit, Logic, Scope, Solver, Word};

/// For finding the first values, and for each adjustment.
const ALLOWANCE: Duration = Duration::from_secs(10);

pub struct AssumedInputs {
    assumes: Vec<Expr>,
    /// `None` if there is no `assume`.
    solved: Option<Solved>,
}

struct Solved {
    circuit: Circuit,
    solver: Solver,
    inputs: Vec<Input>,
    /// The values that were found last.
    values: Assignment,
}

/// One that an `assume` names.
struct Input {
    var: VarId,
    bits: Vec<Bit>,
    word: Word,
}

impl AssumedInputs {
    /// The error says that no values meet the model's `assume`, or why none were found.
    pub fn new(model: &Model) -> Result<AssumedInputs, String> {
        let limits = Limits::default();
        let limit = TimeLimit::new(&limits).within(ALLOWANCE);
        AssumedInputs::within(model, limit).map_err(|stop| stop.to_string())
    }

    pub(crate) fn within(model: &Model, limit: TimeLimit) -> Result<AssumedInputs, Stop> {
        let assumes = Vec::from_iter(model.assumes.iter().map(|assume| assume.expr.clone()));
        if assumes.is_empty() {
            return Ok(AssumedInputs { assumes, solved: None });
        }
        match solve(model, limit) {
            Ok(Ok(solved)) => Ok(AssumedInputs { assumes, solved: Some(solved) }),
            Ok(Err(_)) => Err(Stop::TooHard("no input values meet `assume`".to_owned())),
            Err(stop) => {
                Err(Stop::TooHard(format!("no input values that meet `assume` were found: {stop}")))
            }
        }
    }

    /// Makes `values`, which has one for each variable, meet every `assume`. Only inputs that an
    /// `assume` names can change, and none does if they meet it already.
    ///
    /// The result depends on the wish alone. If the solver runs out of time, it still meets every
    /// `assume`, but is further from the wish.
    pub fn adjust(&mut self, values: &mut [i64]) {
        let is_met = |assume: &Expr| assume.eval(&|read| values[read.var().0]) != 0;
        if let Some(solved) = self.solved.as_mut().filter(|_| !self.assumes.iter().all(is_met)) {
            let limits = Limits::default();
            let _ = solved.approach(values, TimeLimit::new(&limits).within(ALLOWANCE));
            for input in &solved.inputs {
                values[input.var.0] = input.word.value(&solved.values);
            }
        }
    }
}

impl Solved {
    /// Settles one bit after another: as in `wish`, if that still leaves a solution.
    fn approach(&mut self, wish: &[i64], limit: TimeLimit) -> Result<(), Stop> {
        let mut settled = Vec::new();
        for Input { var, bits, .. } in &self.inputs {
            for (place, bit) in bits.iter().enumerate().rev() {
                let wished = bit.negate_if(wish[var.0] >> place & 1 == 0);
                settled.push(wished);
                if !self.values[wished] {
                    match self.solver.solve(&self.circuit, &settled, limit)? {
                        Some(values) => self.values = values,
                        None => *settled.last_mut().expect("it was just pushed") = !wished,
                    }
                }
            }
        }
        Ok(())
    }
}

/// A proof over no inputs at all would hold for any goal.
pub(crate) fn require_possible_inputs(model: &Model, limit: TimeLimit) -> Result<(), Stop> {
    AssumedInputs::within(model, limit.by_default_within(ALLOWANCE)).map(drop)
}

/// The index of the first `assume` that no values meet, together with those before it.
pub(crate) fn first_impossible(model: &Model, limit: TimeLimit) -> Result<Option<usize>, Stop> {
    if model.broken_assume(|_| 0).is_none() { Ok(None) } else { Ok(solve(model, limit)?.err()) }
}

/// The inner error is as [`first_impossible`] gives it.
fn solve(model: &Model, limit: TimeLimit) -> Result<Result<Solved, usize>, Stop> {
    let (mut logic, mut solver) = (Logic::default(), Solver::new());
    let (mut inputs, mut symbols) = (Vec::new(), FxHashMap::default());
    let named = model.assumes.iter().flat_map(|assume| assume.expr.operands());
    for var in BTreeSet::from_iter(named.map(Operand::var)) {
        let bits = Vec::from_iter((0..model[var].ty.bits()).map(|_| logic.circuit.free()));
        let word = Word::of_type(model[var].ty, bits.iter().copied());
        symbols.insert(var, logic.word(word.clone()));
        inputs.push(Input { var, bits, word });
    }
    let scope = Scope { read: &|operand| symbols[&operand.var()], pasts: &[], healthy: &[] };
    let mut values = logic.circuit.evaluate(|_| false);
    for (index, assume) in model.assumes.iter().enumerate() {
        solver.require(logic.test(&assume.expr, scope, limit)?);
        match solver.solve(&logic.circuit, &[], limit)? {
            Some(found) => values = found,
            None => return Ok(Err(index)),
        }
    }
    Ok(Ok(Solved { circuit: logic.circuit, solver, inputs, values }))
}
