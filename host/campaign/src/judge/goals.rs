//! Evaluates the goals on the true inputs and the values that the boards reported.
//!
//! `prev`, `held` and `ever` are worked out here, and never by the firmware. Nothing of a period
//! that could not be judged is believed, so a later goal that depends on it is not judged either.
//!
//! ```text
//! period                     1       2        3          4
//! hot, off                   1, 0    (lost)   1, 0       1, 0
//! held(hot, 2) implies off   met     -        unjudged   violated
//! ```

use holdfast_model::{
    ClosedModel, Expr, Goal, Health, History, Operand, Origin, PastOp, PeriodEnd, ProcessId,
    Target, Type,
};

use super::timeline::{Timeline, readings};
use crate::finding::{Finding, FindingKind};
use crate::period::{Period, Values};

pub(super) struct Goals<'a> {
    model: &'a ClosedModel,
    history: History,
    timeline: Timeline<'a>,
    /// The goals' cover points, each with its index and its condition.
    branches: Vec<(usize, Expr)>,
}

/// The goals at the end of a period, if its values can be believed.
pub(super) struct Evaluation {
    history: History,
    /// By goal, whether it is met, if that is known.
    met: Vec<Option<bool>>,
}

/// What the goals see of a period. `values` is `None` if nothing of it can be believed.
struct Observed<'a> {
    model: &'a ClosedModel,
    period: &'a Period,
    values: Option<&'a Values>,
}

impl PeriodEnd for Observed<'_> {
    fn read(&self, operand: Operand) -> Option<i64> {
        self.values?.get(&operand).copied()
    }

    fn health(&self, process: ProcessId) -> Option<Health> {
        // Only a board's record shows that it has stopped, or that it is running.
        let is_known = self.values.is_some() && self.period.missing_reports().all(|p| p != process);
        (is_known || !self.model.can_be_struck(Target::Process(process)))
            .then(|| self.period.health(self.model, process))
    }
}

impl Evaluation {
    pub(super) fn has_violation(&self) -> bool {
        self.met.contains(&Some(false))
    }
}

impl<'a> Goals<'a> {
    pub(super) fn new(model: &'a ClosedModel) -> Goals<'a> {
        let branches = model.branches().into_iter().enumerate();
        let own = branches.filter(|(_, branch)| matches!(branch.origin, Origin::Goal(_)));
        let branches = own.map(|(index, branch)| (index, branch.condition)).collect();
        Goals { model, history: History::at_boot(model), timeline: Timeline::new(model), branches }
    }

    pub(super) fn evaluate(&self, period: &Period, values: &Values) -> Evaluation {
        let mut history = self.history.clone();
        let met = history
            .end_period(self.model, &Observed { model: self.model, period, values: Some(values) });
        Evaluation { history, met }
    }

    /// Adds the findings on the goals, after all the others, and moves on to the next period.
    pub(super) fn conclude(&mut self, period: &mut Period, values: &Values, now: Evaluation) {
        let (model, is_sound) = (self.model, period.is_complete() && period.is_sound());
        let goals = |met| model.goals.iter().zip(&now.met).filter(move |(_, m)| **m == met);
        for (goal, _) in goals(Some(false)) {
            let violation = self.violation(goal, period, values, &now.history);
            period.findings.push(violation);
        }
        let pasts = goals(Some(false)).flat_map(|(goal, _)| goal.expr.pasts());
        period.earlier = self.timeline.leading_to(period.ordinal - 1, pasts);
        // Any other finding keeps the period from passing, and must not be put in doubt by this.
        if let Some((goal, _)) = goals(None).next().filter(|_| period.findings.is_empty()) {
            let text = format!("`{}` depends on a period that could not be judged", goal.text);
            period.find(FindingKind::GoalUnjudged, text);
        }

        let read = Observed { model, period, values: is_sound.then_some(values) };
        if is_sound {
            self.history = now.history;
            let is_true = |test| self.history.is_true(model, test, &read) == Some(true);
            let taken = self.branches.iter().filter(|(_, condition)| is_true(condition));
            let taken = Vec::from_iter(taken.map(|&(point, _)| point));
            period.branches.extend(taken);
        } else {
            self.history.end_period(model, &read);
        }
        self.timeline.note(period, values, &self.history);
    }

    fn violation(
        &self,
        goal: &Goal,
        period: &Period,
        values: &Values,
        history: &History,
    ) -> Finding {
        let mut read = readings(self.model, &goal.expr, values);
        for process in self.model.process_ids() {
            if goal.expr.parts().any(|part| *part == Expr::Healthy(process)) {
                let is_healthy = period.health(self.model, process) == Health::Healthy;
                read.push(format!("healthy({}) = {is_healthy}", self.model[process].name));
            }
        }
        for past in self.model.pasts.iter().filter(|&p| goal.expr.pasts().any(|q| q.id == p.id)) {
            let Some(value) = history.value(past.id) else { continue };
            let value = match past.op {
                PastOp::Prev => value.to_string(),
                PastOp::Held(_) | PastOp::Ever => Type::Bool.show(value),
            };
            read.push(format!("{} = {value}", past.text));
        }
        let colon = if read.is_empty() { "" } else { ": " };
        let message = format!("`{}` is false{colon}{}", goal.text, read.join(", "));
        Finding::new(FindingKind::GoalViolated, message)
    }
}
