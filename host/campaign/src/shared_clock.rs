//! The clock that a process shares with the others on its network.

use holdfast_model::{ClockSync, ClosedModel, ProcessId};

pub(crate) fn clock_sync_of(model: &ClosedModel, process: ProcessId) -> Option<ClockSync> {
    model.clock_sync(model.network_of(process)?)
}
