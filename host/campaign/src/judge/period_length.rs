//! Checks that the boards' periods are as long as the model's, on a rig that sees them begin.
//!
//! Boards that are all too slow by the same factor agree with one another, and each measures its
//! windows with its own clock. Only the rig's clock shows the error.

use std::time::Duration;

use holdfast_model::{ClosedModel, ProcessId, Time, count};

use crate::finding::FindingKind;
use crate::link::clock_sync_of;
use crate::period::Period;

/// For a tick that is not a whole number of cycles, and for the rig's own rounding.
const ROUNDING_PPM: u32 = 100;

pub(super) struct PeriodLength<'a> {
    model: &'a ClosedModel,
    /// Each board that follows no master, with the number and the start of the period from which
    /// it is measured. A follower is checked against its master instead.
    boards: Vec<(ProcessId, Option<(u32, Duration)>)>,
}

impl<'a> PeriodLength<'a> {
    pub(super) fn new(model: &'a ClosedModel) -> PeriodLength<'a> {
        let keeps_time = |&p: &ProcessId| clock_sync_of(model, p).is_none_or(|s| s.master == p);
        let boards = model.process_ids().filter(keeps_time).map(|process| (process, None));
        PeriodLength { model, boards: boards.collect() }
    }

    pub(super) fn check(&mut self, period: &mut Period) {
        let model = self.model;
        for (process, origin) in &mut self.boards {
            let Some(start) = period.starts[process.0] else { continue };
            let (first, first_start) = *origin.get_or_insert((period.number, start));
            let (periods, took) = (period.number - first, start.saturating_sub(first_start));
            let nominal = Duration::from(model.period) * periods;
            let drift = nominal * (model.clock_drift_ppm + ROUNDING_PPM) / 1_000_000;
            if took.abs_diff(nominal) > drift + model.tick.into() {
                let text = format!(
                    "{} took {} for the last {}, and the model's period is {}",
                    model[*process].name,
                    Time::from(took),
                    count(periods, "period"),
                    model.period,
                );
                period.find(FindingKind::PeriodLength, text);
                *origin = Some((period.number, start));
            }
        }
    }
}
