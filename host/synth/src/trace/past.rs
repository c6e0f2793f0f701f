//! Where the values of a false goal's `prev`, `held` and `ever` come from.

use std::collections::BTreeMap;

use holdfast_model::{Expr, History, Model, PastOp, Type, count};

use super::events::PastValue;

/// `histories` has one for the end of each period, of which the last breaks `goal`.
pub(super) fn past_values(model: &Model, goal: &Expr, histories: &[History]) -> Vec<PastValue> {
    let mut pending = BTreeMap::from_iter(goal.pasts().map(|past| (past.id, histories.len() - 1)));
    let mut values = Vec::new();
    // The outer ones have the higher ids, and say in which period the inner ones matter.
    while let Some((id, period)) = pending.pop_last() {
        let past = &model.pasts[id.0];
        let value_in = |period: usize| histories[period].value(id).expect("a trace has no gaps");
        let (origin, inner_period) = match past.op {
            PastOp::Prev => (period.checked_sub(1), period.saturating_sub(1)),
            PastOp::Held(_) => {
                let streak = histories[period].streak(past).filter(|&streak| streak > 0);
                (streak.map(|streak| period + 1 - streak as usize), period)
            }
            PastOp::Ever => {
                let first = (0..=period).find(|&period| value_in(period) != 0);
                (first, first.unwrap_or(period))
            }
        };
        pending.extend(past.operand.pasts().map(|inner| (inner.id, inner_period)));
        values.push(PastValue { past: id, period, value: value_in(period), origin });
    }
    values
}

impl PastValue {
    /// A sentence on its value, and on where that comes from.
    pub fn describe(&self, model: &Model) -> String {
        let past = &model.pasts[self.past.0];
        let truth = Type::Bool.show(self.value);
        let (value, cause) = match (past.op, self.origin) {
            (PastOp::Prev, _) => (self.value.to_string(), String::new()),
            (PastOp::Held(_), None) => (truth, ": its condition is false".to_owned()),
            (PastOp::Held(_), Some(start)) => {
                let periods = count((self.period + 1 - start) as u64, "period");
                (
                    truth,
                    format!(
                        ": its clock started in period {}, and has run for {periods}",
                        start + 1
                    ),
                )
            }
            (PastOp::Ever, None) => (truth, String::new()),
            (PastOp::Ever, Some(first)) => (truth, format!(", since period {}", first + 1)),
        };
        format!("in period {}, `{}` is {value}{cause}", self.period + 1, past.text)
    }

    /// A sentence for the end of `period`, if its value starts there.
    pub fn describe_start(&self, model: &Model, period: usize) -> Option<String> {
        let past = &model.pasts[self.past.0];
        match past.op {
            _ if self.origin != Some(period) => None,
            PastOp::Prev => None,
            PastOp::Held(_) => Some(format!("the clock of `{}` starts", past.text)),
            PastOp::Ever => Some(format!("`{}` becomes true", past.text)),
        }
    }
}
