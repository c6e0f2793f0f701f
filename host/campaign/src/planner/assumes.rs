//! Makes random inputs satisfy the model's `assume`, however few values do.
//!
//! A solver can take far longer than a period of the run. So it is asked less and less often, and
//! in between one of its earlier answers is moved towards the wish, input by input.
//!
//! ```text
//! assume = "A.x < A.y"      x     y     z
//! the wish                  90    40    7
//! an earlier answer         12    33    0
//! the result                12    40    7
//! ```

use holdfast_model::ClosedModel;
use rand::rngs::ChaCha8Rng;
use rand::seq::IndexedRandom;

use crate::period_plan::PeriodPlan;

/// The solver answers so many wishes, and after that about the square root of their number.
const ALWAYS_SOLVED: u64 = 24;

/// Changes the inputs among these values, which are by `VarId`, so that they satisfy every
/// `assume`. The same values must always give the same result.
pub type InputSolver<'a> = dyn Fn(&mut [i64]) + 'a;

pub(super) struct Assumes<'a> {
    model: &'a ClosedModel,
    solver: &'a InputSolver<'a>,
    /// How many wishes have broken an `assume`.
    wishes: u64,
    /// Each has a value for every variable.
    answers: Vec<Vec<i64>>,
}

impl<'a> Assumes<'a> {
    pub(super) fn new(model: &'a ClosedModel, solver: &'a InputSolver<'a>) -> Assumes<'a> {
        Assumes { model, solver, wishes: 0, answers: Vec::new() }
    }

    pub(super) fn satisfy(&mut self, mut plan: PeriodPlan, rng: &mut ChaCha8Rng) -> PeriodPlan {
        if plan.broken_assume(self.model).is_none() {
            return plan;
        }
        self.wishes += 1;
        let mut values;
        if (self.answers.len() as u64) < ALWAYS_SOLVED + self.wishes.isqrt() {
            values = vec![0; self.model.variables.len()];
            plan.inputs.iter().for_each(|(input, &wish)| values[input.0] = wish);
            (self.solver)(&mut values);
            self.answers.push(values.clone());
        } else {
            values = self.answers.choose(rng).expect("the first wishes are solved").clone();
            for (input, &wish) in &plan.inputs {
                let before = std::mem::replace(&mut values[input.0], wish);
                if self.model.broken_assume(|input| values[input.0]).is_some() {
                    values[input.0] = before;
                }
            }
        }
        plan.inputs.iter_mut().for_each(|(input, value)| *value = values[input.0]);
        plan
    }
}
