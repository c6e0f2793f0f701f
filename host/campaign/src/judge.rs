//! Judges a period from the boards' records, once the bus has had its say.

use std::collections::BTreeMap;

use holdfast_model::wire::MadeCall;
use holdfast_model::{
    ActionId, ClosedModel, Operand, ProcessId, Time, TimedAction, can, count, wire,
};
use holdfast_rig::record::{Incident, PeriodRecord};

use crate::conformance::{Conformance, Objection};
use crate::period::Period;
use crate::purity::Purity;
use crate::site::{Harm, Site};
use crate::timing::cycles_to_time;
use crate::{Finding, FindingKind};

pub(crate) type Values = BTreeMap<Operand, i64>;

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
            findings
                .extend(record.incidents.iter().map(|&i| self.incident(process, i, bus_to_blame)));
            findings.extend(self.check_traffic(period, process, record));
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
        if !self.rig_is_exact {
            self.check_unseen_skew(period);
        }
        let violations = self.check_goals(&values);
        match self.conformance.check(period, &values) {
            None => {}
            Some(Ok(())) => period.conforms = true,
            // A goal that is false needs no search to tell.
            Some(Err(Objection::TooManyOrders)) if !violations.is_empty() => {}
            Some(Err(objection)) => {
                period
                    .find(self.objection_kind(period, &objection), objection.describe(self.model));
            }
        }
        period.findings.extend(violations);
        values
    }

    fn objection_kind(&self, period: &Period, objection: &Objection) -> FindingKind {
        let is_on_frame = |site: &Site| !matches!(site.harm, Harm::WrongInput(_));
        let mut planned = period.plan.sites().filter(is_on_frame);
        match *objection {
            Objection::TooManyOrders => FindingKind::TooManyOrders,
            Objection::Frame { send, seen: None, .. }
                if !self.rig_is_exact && planned.any(|site| site.action == send) =>
            {
                FindingKind::FaultNotFired
            }
            _ => FindingKind::Nonconformance,
        }
    }

    fn check_skew(&self, period: &mut Period) {
        let widest = |offsets_count: bool| {
            let start = |process: &ProcessId| {
                let offset = if offsets_count { 0 } else { period.offsets[process.0] };
                Some(period.starts[process.0]?.as_nanos() as i64 - offset * 1000)
            };
            let spread = |members: &Vec<ProcessId>| {
                let starts = || members.iter().filter_map(start);
                Some(Time::from_nanos(starts().max()?.abs_diff(starts().min()?)))
            };
            self.members.iter().filter_map(spread).max()
        };
        let (skew, own_skew, allowed) = (widest(true), widest(false), self.model.clock_skew);
        period.skew = skew;
        if let Some(skew) = skew.filter(|&skew| skew > allowed) {
            let text = format!("the boards began it {skew} apart, and clock_skew is {allowed}");
            if own_skew > Some(allowed) {
                period.find(FindingKind::ClockSkew, text);
            } else {
                period
                    .find(FindingKind::Rig, format!("{text}; the rig's offsets are part of that"));
            }
        }
    }

    /// Where the rig cannot see the boards' clocks, the skew has to be bounded from its parts: a
    /// follower checks only its own error, and knows nothing of the rig's lag or of other followers.
    fn check_unseen_skew(&self, period: &mut Period) {
        let error = |process: &ProcessId| {
            let correction = period.records[process.0].as_ref()?.clock_correction;
            Some(cycles_to_time(correction, self.cpu_hz[process.0]?))
        };
        let two_largest = |members: &Vec<ProcessId>| {
            let mut errors: Vec<Time> = members.iter().filter_map(error).collect();
            errors.sort();
            errors.into_iter().rev().take(2).sum::<Time>()
        };
        let bound =
            period.reference_lag + self.members.iter().map(two_largest).max().unwrap_or_default();
        let allowed = self.model.clock_skew;
        if bound > allowed && period.findings.iter().all(|f| f.kind != FindingKind::ClockSync) {
            let text =
                format!("the clocks may have been {bound} apart, and clock_skew is {allowed}");
            period.find(FindingKind::ClockSync, text);
        }
    }

    /// What it means that a frame went missing where the plan did not say.
    fn loss_kind(&self) -> FindingKind {
        if self.rig_is_exact { FindingKind::MissingFrame } else { FindingKind::UnplannedLoss }
    }

    fn incident(&self, process: ProcessId, incident: Incident, bus_to_blame: bool) -> Finding {
        let (model, name) = (self.model, &self.model[process].name);
        let cpu_hz = self.cpu_hz[process.0].expect("records count only after a boot record");
        let time = |cycles| cycles_to_time(cycles, cpu_hz);
        let overrun = |index: usize, tell: &dyn Fn(&TimedAction) -> String| {
            let text = match model.actions_of(process).nth(index) {
                Some(id) => format!("{} {}", model.describe(id), tell(model.action(id))),
                None => format!("{name} overran an action that it should not have"),
            };
            (FindingKind::Overrun, text)
        };
        let late = if bus_to_blame { FindingKind::LateFrame } else { FindingKind::LateDelivery };
        let (kind, message) = match incident {
            Incident::OverWcet { action, cycles } => overrun(action, &|action| {
                format!("overran: it took {}, and its wcet is {}", time(cycles), action.wcet)
            }),
            Incident::PastDeadline { action } => overrun(action, &|action| {
                format!("overran: it finished after its deadline, {}", action.window.deadline)
            }),
            Incident::Skipped { action } => overrun(action, &|action| {
                format!("was skipped: its turn came after its deadline, {}", action.window.deadline)
            }),
            Incident::NoReference { cycles } => (
                FindingKind::ClockSync,
                format!(
                    "{name} has not read its master's clock for {}, too long to keep to clock_skew",
                    time(cycles)
                ),
            ),
            Incident::ClockError { cycles } => (
                FindingKind::ClockSync,
                format!(
                    "{name} found its clock {} from its master's, more than clock_skew",
                    time(cycles)
                ),
            ),
            Incident::LateFrame(id) => {
                (late, format!("{name} got a late frame {} and discarded it", can::show_id(id)))
            }
            Incident::FrameStuck(id) => {
                (late, format!("{name}'s frame {} had not left a period later", can::show_id(id)))
            }
            Incident::BadFrame(id) => (
                FindingKind::UnexpectedFrame,
                format!(
                    "{name} got a frame {} with the wrong length or sequence number",
                    can::show_id(id)
                ),
            ),
            Incident::ReceiveOverflow => {
                (self.loss_kind(), format!("{name}'s controller overwrote an unread frame"))
            }
            Incident::BusOff => (FindingKind::BusOff, format!("{name}'s controller went bus-off")),
            Incident::NoInputs => {
                (FindingKind::MissingInputs, format!("{name} did not have its inputs in time"))
            }
        };
        Finding { kind, message }
    }

    /// A frame lost anywhere but where the plan said would make the period another experiment.
    fn check_traffic(
        &self,
        period: &Period,
        process: ProcessId,
        record: &PeriodRecord,
    ) -> Vec<Finding> {
        let (model, name, frames) = (self.model, &self.model[process].name, &period.frames);
        let must_send = |&id: &ActionId| {
            let statement = &model.action(id).statement;
            statement.guard.is_none() && statement.sends().is_some()
        };
        let mut flaws: Vec<String> = (model.actions_of(process).filter(must_send))
            .filter(|&id| {
                !frames.iter().any(|frame| frame.known.is_some_and(|known| known.send == id))
            })
            .map(|id| format!("the frame of {} was never seen on the bus", model.describe(id)))
            .collect();

        let PeriodRecord { frames_sent: sent, frames_accepted: accepted, .. } = *record;
        let carried = frames.iter().filter(|frame| frame.sender == process).count();
        if carried != sent as usize {
            let sent = count(sent, "frame");
            flaws.push(format!("{name} says it sent {sent}, but the bus carried {carried}"));
        }
        let delivered = frames.iter().filter(|frame| frame.delivered_to.contains(&process)).count();
        if delivered != accepted as usize {
            let accepted = count(accepted, "frame");
            flaws.push(format!("{name} accepted {accepted}, but {delivered} reached it"));
        }
        flaws.into_iter().map(|flaw| Finding::new(self.loss_kind(), flaw)).collect()
    }

    fn values(
        &self,
        period: &Period,
        process: ProcessId,
        record: &PeriodRecord,
    ) -> Result<(Values, Vec<MadeCall>), String> {
        let (model, name, layout) =
            (self.model, &self.model[process].name, &self.layouts[process.0]);
        let calls = record.values.get(layout.len()..);
        let Some(calls) = calls.and_then(|words| MadeCall::decode_all(model, words)) else {
            let (found, expected) = (record.values.len(), layout.len());
            return Err(format!(
                "{name} reported {found} values, which are not its {expected} and its calls"
            ));
        };
        let decode = |(&operand, &raw): (&Operand, &u32)| {
            let ty = model.operand_type(operand);
            let value = wire::value_of(ty, raw);
            let flaw = match period.plan.inputs.get(&operand.var()) {
                Some(&given) if given != value => format!("but it was given {}", ty.show(given)),
                _ if !ty.range().contains(&value) => format!("which is not a {ty}"),
                _ => return Ok((operand, value)),
            };
            Err(format!(
                "{name} reported {} = {}, {flaw}",
                model.operand_name(operand),
                ty.show(value)
            ))
        };
        Ok((layout.iter().zip(&record.values).map(decode).collect::<Result<_, _>>()?, calls))
    }

    /// A goal whose values are not all here is left alone: their absence is a finding already.
    fn check_goals(&self, values: &Values) -> Vec<Finding> {
        let model = self.model;
        let violation = |goal: &holdfast_model::Goal| {
            let operands = goal.expr.operands();
            let known = operands.iter().all(|operand| values.contains_key(operand));
            (known && goal.expr.eval(&|operand| values[&operand]) == 0).then(|| {
                let show = |&operand: &Operand| {
                    let value = model.operand_type(operand).show(values[&operand]);
                    format!("{} = {value}", model.operand_name(operand))
                };
                let read: Vec<String> = operands.iter().map(show).collect();
                let colon = if read.is_empty() { "" } else { ": " };
                let message = format!("`{}` is false{colon}{}", goal.text, read.join(", "));
                Finding::new(FindingKind::GoalViolated, message)
            })
        };
        model.goals.iter().filter_map(violation).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Verdict;
    use crate::plan::{PeriodPlan, Strike};

    /// The verdict on a period in which a board does not send a frame that it has to.
    fn without_the_frame(rig_is_exact: bool, loss_is_planned: bool) -> (FindingKind, Verdict) {
        let text = "period = '10ms'\ngoal = 'true'\nnetwork.can = {}\nprocess.B.vars.v = 'u8'\n\
                    message.m = { id = 1, from = 'A.v', to = ['B.v'] }\n[process.A]\nvars.v = 'u8'\n\
                    actions = [{ do = 'if v == 0 then send m', window = ['0ms', '1ms'] }]";
        let model = holdfast_model::parse(text, "test").unwrap().to_closed().unwrap();
        let loss = |action| Strike { site: Site { action, harm: Harm::Loss }, wrong: None };
        let strikes = model.action_ids().filter(|_| loss_is_planned).map(loss).collect();
        let mut period = Period::new(&model, 0, PeriodPlan { strikes, ..PeriodPlan::default() });
        for process in model.process_ids() {
            let values = vec![0; wire::reported(&model, process).len()];
            period.records[process.0] = Some(PeriodRecord { values, ..PeriodRecord::default() });
        }
        Judge::new(&model, rig_is_exact).judge(&mut period);
        (period.findings[0].kind, Verdict::of(&period.findings))
    }

    #[test]
    fn a_fault_that_had_to_fire_and_did_not_is_in_doubt_only_on_a_rig_that_loses_frames() {
        let failure = (FindingKind::Nonconformance, Verdict::Fail);
        assert_eq!(
            without_the_frame(false, true),
            (FindingKind::FaultNotFired, Verdict::Inconclusive)
        );
        assert_eq!([without_the_frame(true, true), without_the_frame(false, false)], [failure; 2]);
    }

    #[test]
    fn a_followers_error_and_the_rigs_lag_share_one_clock_skew() {
        let text = "period = '10ms'\ngoal = 'true'\nnetwork.can = {}\nprocess.A.vars.v = 'u8'\n\
                    process.B.vars.v = 'u8'\nmessage.m = { id = 1, from = 'A.v', to = ['B.v'] }";
        let model = holdfast_model::parse(text, "test").unwrap().to_closed().unwrap();
        for (lag, verdict) in [(400, Verdict::Pass), (401, Verdict::Inconclusive)] {
            let mut period = Period::new(&model, 0, PeriodPlan::default());
            period.reference_lag = Time::from_micros(lag);
            for (process, clock_correction) in model.process_ids().zip([0, 600]) {
                let values = vec![0; wire::reported(&model, process).len()];
                let record = PeriodRecord { values, clock_correction, ..PeriodRecord::default() };
                period.records[process.0] = Some(record);
            }
            let mut judge = Judge::new(&model, false);
            judge.cpu_hz.fill(Some(1_000_000));
            judge.judge(&mut period);
            assert_eq!(Verdict::of(&period.findings), verdict);
        }
    }
}
