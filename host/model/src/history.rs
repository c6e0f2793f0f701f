//! The values of goals over a run, with what `prev`, `held` and `ever` remember.
//!
//! A value that was not observed stands for every value of its type, and everything is computed on
//! ranges. So a gap in the record leaves open just what it could have changed, and is never taken
//! for a pass.
//!
//! ```text
//! period        1      2      3      4      5      6
//! e             true   true   ?      true   true   false
//! held(e, 2)    false  true   ?      ?      true   false
//! prev(e)       false  true   true   ?      true   true
//! ```

use crate::range::{Values, flag, single, truth};
use crate::{Expr, Health, Model, Operand, Past, PastId, PastOp, ProcessId, Role};

/// What is known of the end of a period. A closure that reads operands is one, with every process
/// healthy.
pub trait PeriodEnd {
    /// The true value of an input, or the final one of a variable. It is not asked about the
    /// variables of a process that is down.
    fn read(&self, operand: Operand) -> Option<i64>;

    fn health(&self, process: ProcessId) -> Option<Health>;
}

impl<F: Fn(Operand) -> Option<i64>> PeriodEnd for F {
    fn read(&self, operand: Operand) -> Option<i64> {
        self(operand)
    }

    fn health(&self, _: ProcessId) -> Option<Health> {
        Some(Health::Healthy)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct History {
    /// The value of each past in the period that ended last.
    values: Vec<Values>,
    /// What each takes into the next period: its operand, the periods in a row in which that was
    /// true, or whether it ever was.
    carried: Vec<Values>,
}

impl History {
    /// Before the first period.
    pub fn at_boot(model: &Model) -> History {
        let at_start = |operand| match operand {
            Operand::Value(var) => Some(model[var].init),
            Operand::Valid(_) => Some(0),
        };
        let mut history = History { values: Vec::new(), carried: Vec::new() };
        for past in &model.pasts {
            let value = match past.op {
                PastOp::Prev => history.range(model, &past.operand, &at_start),
                PastOp::Held(_) | PastOp::Ever => 0..=0,
            };
            history.values.push(value.clone());
            history.carried.push(value);
        }
        history
    }

    /// Moves on by one period, and says whether each goal is met at its end.
    pub fn end_period(&mut self, model: &Model, end: &impl PeriodEnd) -> Vec<Option<bool>> {
        for (index, past) in model.pasts.iter().enumerate() {
            let operand = self.range(model, &past.operand, end);
            let (surely, perhaps) = flag(truth(&operand)).into_inner();
            let (least, most) = self.carried[index].clone().into_inner();
            (self.values[index], self.carried[index]) = match past.op {
                PastOp::Prev => (least..=most, operand),
                PastOp::Held(periods) => {
                    let (least, most) = ((least + 1) * surely, (most + 1) * perhaps);
                    let has_held = |streak: i64| i64::from(streak >= periods.into());
                    (has_held(least)..=has_held(most), least..=most)
                }
                PastOp::Ever => {
                    let ever = least.max(surely)..=most.max(perhaps);
                    (ever.clone(), ever)
                }
            };
        }
        model.goals.iter().map(|goal| self.is_true(model, &goal.expr, end)).collect()
    }

    /// Whether a goal, or a part of one, is true at the end of the period that ended last.
    pub fn is_true(&self, model: &Model, expr: &Expr, end: &impl PeriodEnd) -> Option<bool> {
        truth(&self.range(model, expr, end))
    }

    /// The value of a past in the period that ended last, if that is known.
    pub fn value(&self, past: PastId) -> Option<i64> {
        single(&self.values[past.0])
    }

    /// For a `held`, in how many periods in a row its operand is known to have been true, up to
    /// the one that ended last.
    pub fn streak(&self, past: &Past) -> Option<u64> {
        match past.op {
            PastOp::Held(_) => Some(self.carried[past.id.0].start().cast_unsigned()),
            PastOp::Prev | PastOp::Ever => None,
        }
    }

    fn range(&self, model: &Model, expr: &Expr, end: &impl PeriodEnd) -> Values {
        let read = |operand: Operand| {
            let variable = &model[operand.var()];
            let known = match (variable.role, end.health(variable.process)) {
                (Role::Input, _) | (_, Some(Health::Healthy | Health::Byzantine)) => {
                    end.read(operand)
                }
                (Role::Var | Role::Output, Some(Health::Down)) => Some(0),
                (Role::Var | Role::Output, None) => None,
            };
            known.map_or_else(|| model.operand_type(operand).range(), |value| value..=value)
        };
        let healthy = |process| flag(end.health(process).map(|health| health == Health::Healthy));
        expr.range_given(&read, &|past| self.values[past.id.0].clone(), &healthy)
    }
}
