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
mod period_length;
mod purity;
mod records;
#[cfg(test)]
mod tests;
mod timeline;

use holdfast_model::{ClosedModel, Operand, ProcessId, wire};

use goals::Goals;
use period_length::PeriodLength;
use purity::Purity;

use crate::conformance::{Conformance, Mismatch};
use crate::period::{Period, Values};
use crate::{Finding, FindingKind};

pub(crate) struct Judge<'a> {
    model: &'a ClosedModel,
    rig_is_exact: bool,
    /// By network, the processes on it.
    pub members: Vec<Vec<ProcessId>>,
    /// By process, the meaning of each value in its records.
    layouts: Vec<Vec<Operand>>,
    /// By process, from its boot record.
    pub cpu_hz: Vec<Option<u32>>,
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
            cpu_hz: vec![None; model.processes.len()],
            bus_was_late: false,
            conformance: Conformance::new(model),
            goals: Goals::new(model),
            period_length: PeriodLength::new(model),
            purity: Purity::default(),
        }
    }

    /// Adds to the period's findings, and returns the values that the boards reported.
    pub(crate) fn judge(&mut self, period: &mut Period) -> Values {
        let bus_is_late = period.findings.iter().any(|f| f.kind == FindingKind::LateFrame);
        let bus_to_blame = std::mem::replace(&mut self.bus_was_late, bus_is_late)
            || bus_is_late
            || !self.rig_is_exact;

        let mut findings = Vec::new();
        let mut values = Values::new();
        for (process, record) in self.model.process_ids().zip(&period.records) {
            let Some(record) = record else { continue };
            for &incident in &record.incidents {
                findings.push(self.incident(process, incident, bus_to_blame));
            }
            findings.extend(self.check_traffic(period, process, record));
            findings.extend(self.check_timings(period, process, record));
            match self.values(period, process, record) {
                Ok((reported, calls)) => {
                    values.extend(reported);
                    period.calls[process.0] = calls;
                }
                Err(flaw) => findings.push(Finding::new(FindingKind::BadRecord, flaw)),
            }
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
        let goals = self.goals.evaluate(&values);
        match self.conformance.check(period, &values) {
            None => {}
            Some(Ok(())) => period.conforms = true,
            // A goal that is false needs no search to tell.
            Some(Err(Mismatch::TooManyOrders)) if goals.has_violation() => {}
            Some(Err(mismatch)) => {
                let kind = self.mismatch_kind(period, &mismatch);
                period.find(kind, mismatch.describe(self.model));
            }
        }
        self.goals.conclude(period, &values, goals);
        values
    }

    fn mismatch_kind(&self, period: &Period, mismatch: &Mismatch) -> FindingKind {
        let mut planned = period.plan.locations().filter(|location| location.is_on_frame());
        match *mismatch {
            Mismatch::TooManyOrders => FindingKind::TooManyOrders,
            Mismatch::Frame { send, seen: None, .. }
                if !self.rig_is_exact && planned.any(|location| location.action == send) =>
            {
                FindingKind::FaultNotFired
            }
            _ => FindingKind::Nonconformance,
        }
    }

    /// What it means that a frame went missing where the plan did not say.
    fn loss_kind(&self) -> FindingKind {
        if self.rig_is_exact { FindingKind::MissingFrame } else { FindingKind::UnplannedLoss }
    }
}
