//! What follows from the trouble that a board reports of itself.

use holdfast_model::{ClosedModel, ProcessId, Time, TimedAction, can};
use holdfast_rig::record::{Incident, Warning};

use crate::timing::cycles_to_time;
use crate::{Finding, FindingKind};

pub(crate) struct ReportingBoard<'a> {
    pub model: &'a ClosedModel,
    pub process: ProcessId,
    /// From its boot record.
    pub cpu_hz: Option<u32>,
    pub rig_is_exact: bool,
}

/// What it means that a frame went missing where the plan did not say.
pub(super) fn loss_kind(rig_is_exact: bool) -> FindingKind {
    if rig_is_exact { FindingKind::MissingFrame } else { FindingKind::UnplannedLoss }
}

impl ReportingBoard<'_> {
    /// A note for the report.
    pub(crate) fn warning(&self, warning: Warning) -> String {
        let name = &self.model[self.process].name;
        match warning {
            Warning::NoCycleCounter => format!(
                "{name}'s board has no cycle counter that runs, so an overrun of its C with \
                 interrupts masked would not be seen; define board_cycle_count() in the board's folder"
            ),
            Warning::SlowStart { cycles } => format!(
                "{name}'s hook_start took {}, but start_delay is {}, so in production {name} may \
                 miss the first periods; raise start_delay",
                self.time_of(cycles),
                self.model.start_delay
            ),
        }
    }

    fn time_of(&self, cycles: u32) -> Time {
        cycles_to_time(cycles, self.cpu_hz.expect("records count only after a boot record"))
    }

    pub(crate) fn incident(&self, incident: Incident, bus_to_blame: bool) -> Finding {
        let (model, process) = (self.model, self.process);
        let (name, time) = (&model[process].name, |cycles| self.time_of(cycles));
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
                format!(
                    "was skipped: it could not start before its deadline, {}",
                    action.window.deadline
                )
            }),
            Incident::SlowHooks { cycles } => {
                let limit = match model.actions_of(process).next() {
                    Some(id) => {
                        format!(
                            "the first action's deadline is {}",
                            model.action(id).window.deadline
                        )
                    }
                    None => format!("the period is {}", model.period),
                };
                let took = time(cycles);
                let text = format!(
                    "{name} overran in its hooks between two periods: it took {took}, and {limit}"
                );
                (FindingKind::Overrun, text)
            }
            Incident::TicksMissed { cycles } => (
                FindingKind::Overrun,
                format!(
                    "{name} overran with interrupts masked or SysTick stopped: it took at least \
                     {}, and the period is {}",
                    time(cycles),
                    model.period
                ),
            ),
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
                (late, format!("{name}'s frame {} did not leave in time", can::show_id(id)))
            }
            Incident::BadFrame(id) => (
                FindingKind::UnexpectedFrame,
                format!(
                    "{name} got a frame {} with the wrong length or sequence number",
                    can::show_id(id)
                ),
            ),
            Incident::ReceiveOverflow => (
                loss_kind(self.rig_is_exact),
                format!("{name}'s controller overwrote an unread frame"),
            ),
            Incident::BusOff => (FindingKind::BusOff, format!("{name}'s controller went bus-off")),
            Incident::NoInputs => {
                (FindingKind::MissingInputs, format!("{name} did not have its inputs in time"))
            }
        };
        Finding { kind, message }
    }
}
