//! Compares a board's record with the bus, the inputs that it was given, and the model's times.

use holdfast_model::wire::{self, MadeCall};
use holdfast_model::{ActionId, Framing, Operand, ProcessId, count};
use holdfast_rig::record::{Incident, PeriodRecord};

use super::Judge;
use crate::period::{ObservedFrame, Period, Values};
use crate::timing::cycles_to_time;
use crate::{Finding, FindingKind};

/// The frames that the board of `process` has sent itself.
fn frames_from(period: &Period, process: ProcessId) -> impl Iterator<Item = &ObservedFrame> {
    period.frames.iter().filter(move |frame| frame.sender == process && !frame.is_added)
}

impl Judge<'_> {
    /// A frame lost anywhere but where the plan said would make the period another experiment.
    pub(super) fn check_traffic(&self, period: &Period, process: ProcessId) -> Vec<Finding> {
        let (model, name) = (self.model, &self.model[process].name);
        let Some(record) = &period.records[process.0] else { return Vec::new() };
        let mut flaws = Vec::new();
        // How many frames it must have sent, and how many it may have sent, that were not seen.
        let (mut least_unseen, mut most_unseen) = (0, 0);
        for send in self.unseen_sends(period, process) {
            let must_send = model.action(send).statement.guard.is_none();
            if period.may_miss_frame(model, send) {
                (least_unseen, most_unseen) =
                    (least_unseen + usize::from(must_send), most_unseen + 1);
            } else if must_send {
                flaws.push(format!(
                    "the frame of {} was never seen on the bus",
                    model.describe(send)
                ));
            }
        }

        let PeriodRecord { frames_sent: sent, frames_accepted: accepted, .. } = *record;
        let carried = frames_from(period, process).count();
        if !(carried + least_unseen..=carried + most_unseen).contains(&(sent as usize)) {
            let sent = count(sent, "frame");
            flaws.push(format!("{name} says it sent {sent}, but the bus carried {carried}"));
        }
        // With no header, a board cannot tell a repeat from a new frame.
        let copies = |frame: &ObservedFrame| match frame.decoded.map(|d| model[d.message].framing) {
            Some(Framing::Bare) => frame.arrivals.iter().filter(|&&(to, _)| to == process).count(),
            Some(Framing::Tagged) | None => 1,
        };
        let reached = period.frames.iter().filter(|frame| frame.delivered_to.contains(&process));
        let delivered: usize = reached.map(copies).sum();
        if delivered != accepted as usize && !period.outages.ends_down(process) {
            let accepted = count(accepted, "frame");
            flaws.push(format!("{name} accepted {accepted}, but {delivered} reached it"));
        }

        let mut findings =
            Vec::from_iter(flaws.into_iter().map(|f| Finding::new(self.loss_kind(), f)));
        let mut sends =
            Vec::from_iter(frames_from(period, process).filter_map(ObservedFrame::send));
        sends.sort_unstable();
        if let Some(pair) = sends.windows(2).find(|pair| pair[0] == pair[1]) {
            let text = format!("{} sent two frames", model.describe(pair[0]));
            findings.push(Finding::new(self.loss_kind(), text));
        }
        findings
    }

    /// Counts the frames that died in the controller of a board that stopped. Only its own count of
    /// frames shows that there were any.
    pub(super) fn note_queued_losses(&self, period: &mut Period, process: ProcessId) {
        let model = self.model;
        let Some(record) = period.outages.stop_of(process).and(period.records[process.0].as_ref())
        else {
            return;
        };
        let unseen =
            self.unseen_sends(period, process).filter(|&s| period.may_miss_frame(model, s));
        let unseen = Vec::from_iter(unseen);
        let all_were_sent =
            record.frames_sent as usize == frames_from(period, process).count() + unseen.len();
        for send in unseen {
            let was_sent = all_were_sent || model.action(send).statement.guard.is_none();
            if let Some(loss) = period.plan.queued_loss(send).filter(|_| was_sent)
                && period.injected.iter().all(|&(location, _)| location != loss.location)
            {
                let (action, name) = (model.describe(send), &model[process].name);
                let sentence =
                    format!("the frame of {action} had not left when {name} stopped, and was lost");
                period.injected.push((loss.location, sentence));
            }
        }
    }

    /// The sends of `process` that ran, and of which the bus has carried no frame.
    fn unseen_sends(&self, period: &Period, process: ProcessId) -> impl Iterator<Item = ActionId> {
        self.model.actions_of(process).filter(|&id| {
            self.model.action(id).statement.sends().is_some()
                && period.runs(self.model, id)
                && period.frame_of(id).is_none()
        })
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
            if !period.outages.reaches(id) {
                let text =
                    format!("{} ran, although {name} was to stop before it", model.describe(id));
                return Some(Finding::new(FindingKind::Nonconformance, text));
            }
            let (took, wcet) =
                (cycles_to_time(cycles, period.cpu_hz[process.0]?), model.action(id).wcet);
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
            let is_given = model[operand.var()].frame.is_none();
            let flaw = match period.plan.inputs.get(&operand.var()).filter(|_| is_given) {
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
