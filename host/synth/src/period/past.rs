//! `prev`, `held` and `ever`, each as one number that is carried from period to period.
//!
//! ```text
//!              carried                                           value
//! prev(e)      e                                                 what was carried
//! held(e, n)   periods in a row with e true, up to n - 1         e, and n - 1 was carried
//! ever(e)      whether e has been true                           e, or true was carried
//! ```

use holdfast_model::{BinaryOp, History, Model, Operand, PastOp};

use super::state_var::{StateKind, StateVar};
use crate::limits::{Stop, TimeLimit};
use crate::logic::{Bit, Logic, Scope, Value};

/// What each of the model's `pasts` carries.
pub(crate) fn past_state(model: &Model) -> impl Iterator<Item = StateVar> {
    let boot = History::at_boot(model);
    model.pasts.iter().map(move |past| match past.op {
        PastOp::Prev => {
            let init = boot.value(past.id).expect("everything is known at boot");
            StateVar::holding(past.operand.range(model), init, StateKind::Data)
        }
        PastOp::Held(periods) => StateVar::counter(i64::from(periods) - 1),
        PastOp::Ever => StateVar::holding(0..=1, 0, StateKind::Data),
    })
}

/// By past, its value in a period that ends as `read` and `healthy` say, and what it carries into the next.
pub(crate) fn step_pasts(
    logic: &mut Logic,
    model: &Model,
    carried: &[Value],
    read: &dyn Fn(Operand) -> Value,
    healthy: &[Bit],
    limit: TimeLimit,
) -> Result<(Vec<Value>, Vec<Value>), Stop> {
    let (mut values, mut next) = (Vec::new(), Vec::new());
    for (past, &carried) in model.pasts.iter().zip(carried) {
        logic.circuit.check(limit)?;
        let operand = logic.eval(&past.operand, Scope { read, pasts: &values, healthy }, limit)?;
        let (value, carries) = match past.op {
            PastOp::Prev => (carried, operand),
            PastOp::Held(periods) => {
                let (is_true, enough) = (logic.truth(operand), i64::from(periods) - 1);
                let is_enough = logic.compare(BinaryOp::Ge, carried, enough);
                let longer = logic.binary_constant(BinaryOp::Add, carried, 1);
                let [zero, enough] = [0, enough].map(|count| logic.constant(count));
                let longer = logic.choose(is_enough, enough, longer);
                let has_held = logic.circuit.and(is_true, is_enough);
                (logic.flag(has_held), logic.choose(is_true, longer, zero))
            }
            PastOp::Ever => {
                let ever = logic.binary(BinaryOp::Or, carried, operand);
                (ever, ever)
            }
        };
        values.push(value);
        next.push(carries);
    }
    Ok((values, next))
}
