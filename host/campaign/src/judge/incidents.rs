//! What follows from the trouble that a board reports of itself.

use holdfast_model::{ProcessId, TimedAction, can};
use holdfast_rig::record::Incident;

use super::Judge;
use crate::timing::cycles_to_time;
use crate::{Finding, FindingKind};

impl Judge<'_> {
    pub(super) fn incident(
        &self,
        process: ProcessId,
        incident: Incident,
        bus_to_blame: bool,
    ) -> Finding {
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
}
