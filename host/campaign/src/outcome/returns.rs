//! Which boards a run saw come back from a reset, and what it means if the run ends in a wait.

use std::collections::BTreeSet;

use holdfast_model::{ClosedModel, ProcessId};

use crate::period::Period;

#[derive(Clone, Debug, Default)]
pub(super) struct Returns {
    /// At the end of the last period.
    down: BTreeSet<ProcessId>,
    /// Those that have reported again after they were down.
    pub seen: BTreeSet<ProcessId>,
}

impl Returns {
    /// Takes each period in turn.
    pub(super) fn note(&mut self, period: &Period) {
        let is_back = |process: &&ProcessId| period.records[process.0].is_some();
        self.seen.extend(period.plan.returns.intersection(&self.down).filter(is_back));
        self.down = period.outages.processes().collect();
    }

    /// Why a run that ends while it waits for `boards` cannot pass. It can if each of them has come
    /// back before, and none `is_late` this time.
    pub(super) fn doubt(
        &self,
        model: &ClosedModel,
        boards: &BTreeSet<ProcessId>,
        is_late: bool,
    ) -> Option<String> {
        let board = boards.iter().find(|board| is_late || !self.seen.contains(board))?;
        let name = &model[*board].name;
        Some(format!(
            "the run ended before {name} had come back from its reset; give more `--periods`"
        ))
    }
}
