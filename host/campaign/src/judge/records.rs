//! Compares a board's record with the bus, the inputs that it was given, and the model's times.

use holdfast_model::wire::{self, MadeCall};
use holdfast_model::{Operand, ProcessId, TimedAction, count};
use holdfast_rig::record::{Incident, PeriodRecord};

use super::Judge;
use crate::period::{Period, Values};
use crate::timing::cycles_to_time;
use crate::{Finding, FindingKind};

impl Judge<'_> {
    /// A frame lost anywhere but where the plan said would make the period another experiment.
    pub(super) fn check_traffic(
        &self,
        period: &Period,
        process: ProcessId,
        record: &PeriodRecord,
    ) -> Vec<Finding> {
        let (model, name, frames) = (self.model, &self.model[process].name, &period.frames);
        let mut flaws = Vec::new();
        for id in model.actions_of(process) {
            let TimedAction { statement, rate, .. } = model.action(id);
            let must_send = statement.guard.is_none() && statement.sends().is_some();
            if must_send && rate.is_due(period.number.into()) && period.frame_of(id).is_none() {
                let action = model.describe(id);
                flaws.push(format!("the frame of {action} was never seen on the bus"));
            }
        }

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

    /// A board reports its own overruns, but its times must also agree with the model.
    pub(super) fn check_timings(
        &self,
        period: &Period,
        process: ProcessId,
        record: &PeriodRecord,
    ) -> Vec<Finding> {
        let (model, name) = (self.model, &self.model[process].name);
        let check = |&[index, cycles]: &[u32; 2]| {
            let Some(id) = model.actions_of(process).nth(index as usize) else {
                let text = format!("{name} reported a time for an action that it does not have");
                return Some(Finding::new(FindingKind::BadRecord, text));
            };
            let rate = model.action(id).rate;
            if !rate.is_due(period.number.into()) {
                let text = format!("{} ran, but it is not due ({rate})", model.describe(id));
                return Some(Finding::new(FindingKind::Nonconformance, text));
            }
            let (took, wcet) =
                (cycles_to_time(cycles, self.cpu_hz[process.0]?), model.action(id).wcet);
            let reported = Incident::OverWcet { action: id.index, cycles };
            (took > wcet && !record.incidents.contains(&reported)).then(|| {
                let action = model.describe(id);
                let text = format!("{action} overran: it took {took}, and its wcet is {wcet}");
                Finding::new(FindingKind::Overrun, text)
            })
        };
        record.timings.iter().filter_map(check).collect()
    }

    pub(super) fn values(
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
}
