//! Judges a period from the boards' records and the frames that were on the bus.
//!
//! The judge only adds findings, and a period passes if it has none. It sees the periods in order,
//! because conformance and the goals start from the period before.
//!
//! ```text
//! B's record     accepted 1 frame, B.out = 0           the bus     m = 7 reached B
//! records        1 accepted, 1 delivered               no finding
//! conformance    the model has B.out = 7               nonconformance
//! goals          `A.out == B.out` is false             goal-violated
//! ```

mod clocks;
mod goals;
mod incidents;
mod latches;
mod period_length;
mod purity;
mod queue;
mod records;
#[cfg(test)]
mod tests;
mod timeline;

use holdfast_model::{ClosedModel, Harm, Operand, ProcessId, wire};

use goals::Goals;
pub(crate) use incidents::ReportingBoard;
use period_length::PeriodLength;
use purity::Purity;
pub(crate) use queue::JudgeQueue;

use crate::conformance::{Conformance, Mismatch};
use crate::input_frame::InputFrame;
use crate::location::FaultLocation;
use crate::period::{Period, Values};
use crate::{Finding, FindingKind};

pub(crate) struct Judge<'a> {
    model: &'a ClosedModel,
    rig_is_exact: bool,
    /// By network, the processes on it.
    members: Vec<Vec<ProcessId>>,
    /// By process, the meaning of each value in its records.
    layouts: Vec<Vec<Operand>>,
    input_frames: Vec<InputFrame>,
    /// A frame that the bus held up can turn up in the next period.
    bus_was_late: bool,
    conformance: Conformance<'a>,
    goals: Goals<'a>,
    period_length: PeriodLength<'a>,
    purity: Purity,
}

impl<'a> Judge<'a> {
    pub(crate) fn new(model: &'a ClosedModel, rig_is_exact: bool) -> Judge<'a> {
        let on = |network| {
            model.process_ids().filter(|&p| model.networks_of(p).contains(&network)).collect()
        };
        Judge {
            model,
            rig_is_exact,
            members: model.network_ids().map(on).collect(),
            layouts: model.process_ids().map(|process| wire::reported(model, process)).collect(),
            input_frames: InputFrame::all(model),
            bus_was_late: false,
            conformance: Conformance::new(model),
            goals: Goals::new(model),
            period_length: PeriodLength::new(model),
            purity: Purity::default(),
        }
    }

    /// Adds to the period's findings, and returns the values that the boards reported.
    pub(crate) fn judge(&mut self, period: &mut Period) -> Values {
        if period.number == 0 {
            self.conformance.restart();
            self.goals = Goals::new(self.model);
            self.period_length = PeriodLength::new(self.model);
        }
        let bus_is_late = period.findings.iter().any(|f| f.kind == FindingKind::LateFrame);
        let bus_to_blame = std::mem::replace(&mut self.bus_was_late, bus_is_late)
            || bus_is_late
            || !self.rig_is_exact;

        let mut findings = Vec::new();
        let mut values = Values::new();
        for (process, record) in self.model.process_ids().zip(&period.records) {
            let Some(record) = record else { continue };
            for &incident in &record.incidents {
                let (model, rig_is_exact) = (self.model, self.rig_is_exact);
                let cpu_hz = period.cpu_hz[process.0];
                let board = ReportingBoard { model, process, cpu_hz, rig_is_exact };
                findings.push(board.incident(incident, bus_to_blame));
            }
            findings.extend(self.check_timings(period, process, record));
            match self.values(period, process, record) {
                Ok((reported, calls)) => {
                    values.extend(reported);
                    period.calls[process.0] = calls;
                }
                Err(flaw) => findings.push(Finding::new(FindingKind::BadRecord, flaw)),
            }
        }
        self.conformance.attribute_frames(period, &values);
        for process in self.model.process_ids() {
            findings.extend(self.check_traffic(period, process));
            self.note_queued_losses(period, process);
        }
        findings.extend(self.purity.check(self.model, period));
        period.findings.extend(findings);
        self.check_skew(period);
        self.period_length.check(period);
        if !self.rig_is_exact {
            self.check_unseen_skew(period);
        }
        if let Some(assume) = period.plan.broken_assume(self.model) {
            let text = format!("the campaign gave inputs that break the assume `{}`", assume.text);
            period.find(FindingKind::Rig, text);
        }
        let truth = self.true_values(period, &values);
        self.note_faults_in_boards(period, &truth);
        let goals = self.goals.evaluate(period, &truth);
        match self.conformance.check(period, &values) {
            None => {}
            Some(Ok(branches)) => (period.conforms, period.branches) = (true, branches),
            // A goal that is false needs no search to tell.
            Some(Err(Mismatch::TooManyOrders)) if goals.has_violation() => {}
            Some(Err(mismatch)) => {
                let kind = self.mismatch_kind(period, &mismatch);
                period.find(kind, mismatch.describe(self.model));
            }
        }
        self.goals.conclude(period, &truth, goals);
        values
    }

    /// The faults that no frame and no record shows, and that fire if their board runs.
    fn note_faults_in_boards(&self, period: &mut Period, truth: &Values) {
        let (model, plan) = (self.model, &period.plan);
        let sentence = |location| match location {
            FaultLocation::Action { action, harm: Harm::WrongInput(input) } => {
                let value = *truth.get(&Operand::Value(input)).unwrap_or(&plan.inputs[&input]);
                let seen = plan.misreading(model, action, input, value)?;
                let (ty, reader, name) =
                    (model[input].ty, model.describe(action), &model[input].name);
                (seen != value && period.runs(model, action)).then(|| {
                    format!(
                        "{reader} read {name} as {} instead of {}",
                        ty.show(seen),
                        ty.show(value)
                    )
                })
            }
            FaultLocation::Unhealthy(process) => (!period.outages.is_down(process))
                .then(|| format!("{} was byzantine, but sent what it should", model[process].name)),
            FaultLocation::Action { .. }
            | FaultLocation::Stop { .. }
            | FaultLocation::Queued { .. } => None,
        };
        let fired = Vec::from_iter(plan.locations().filter_map(|at| Some((at, sentence(at)?))));
        period.injected.splice(..0, fired);
    }

    fn mismatch_kind(&self, period: &Period, mismatch: &Mismatch) -> FindingKind {
        let mut planned = period.plan.locations().filter_map(FaultLocation::send);
        match *mismatch {
            Mismatch::TooManyOrders => FindingKind::TooManyOrders,
            Mismatch::Frame { send, seen: None, .. }
                if !self.rig_is_exact && planned.any(|struck| struck == send) =>
            {
                FindingKind::FaultNotFired
            }
            _ => FindingKind::Nonconformance,
        }
    }

    fn loss_kind(&self) -> FindingKind {
        incidents::loss_kind(self.rig_is_exact)
    }
}
