//! Checks the inputs that the boards took from other devices' frames, and gives the goals what they
//! are to see of each period.

use holdfast_model::{BitField, Operand, ProcessId, Role, VarId};

use super::Judge;
use crate::FindingKind;
use crate::input_frame::FrameId;
use crate::period::{Latch, Period, Values};

impl Judge<'_> {
    /// The `reported` values, with the true inputs and with zeros in the boards that are down.
    pub(super) fn true_values(&self, period: &mut Period, reported: &Values) -> Values {
        let (model, mut truth) = (self.model, reported.clone());
        for process in period.outages.processes() {
            for &operand in &self.layouts[process.0] {
                let var = operand.var();
                match (model[var].role, &model[var].frame) {
                    (Role::Input, Some(_)) => None,
                    (Role::Input, None) => truth.insert(operand, period.plan.inputs[&var]),
                    (Role::Var | Role::Output, _) => truth.insert(operand, 0),
                };
            }
        }
        for ((process, frame), latches) in std::mem::take(&mut period.latches) {
            let readings = |latch| self.readings(process, frame, latch);
            let wrong = |latch| {
                readings(latch)
                    .find(|(operand, value)| reported.get(operand).is_some_and(|r| r != value))
            };
            let agreed = latches.iter().copied().find(|&latch| wrong(latch).is_none());
            truth.extend(readings(agreed.unwrap_or(latches[0])));
            if let Some((operand, expected)) = wrong(latches[0]).filter(|_| agreed.is_none()) {
                let (ty, name) = (model.operand_type(operand), model.operand_name(operand));
                let text = format!(
                    "{} reported {name} = {}, but the frames of {} on the bus make it {}",
                    model[process].name,
                    ty.show(reported[&operand]),
                    frame.name(model),
                    ty.show(expected),
                );
                let kind = match self.rig_is_exact {
                    true => FindingKind::Nonconformance,
                    false => FindingKind::UnplannedLoss,
                };
                period.find(kind, text);
            }
        }
        truth
    }

    /// The inputs that `process` takes from `frame`, and their flags.
    fn readings(
        &self,
        process: ProcessId,
        frame: FrameId,
        Latch { data, valid }: Latch,
    ) -> impl Iterator<Item = (Operand, i64)> {
        let frames = self.input_frames.iter().filter(move |other| other.id == frame);
        let own = move |&&(input, _): &&(VarId, BitField)| self.model[input].process == process;
        frames.flat_map(|frame| &frame.inputs).filter(own).flat_map(move |&(input, field)| {
            [(Operand::Value(input), field.read(data)), (Operand::Valid(input), valid.into())]
        })
    }
}
