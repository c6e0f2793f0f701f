//! Checks that the boards' periods are as long as the model's, on a rig that sees them begin.
//!
//! Boards that are all too slow by the same factor agree with one another, and each measures its
//! windows with its own clock. Only the rig's clock shows the error.

use std::time::Duration;

use holdfast_model::{ClosedModel, ProcessId, Time, count};

use crate::finding::FindingKind;
use crate::period::Period;

/// For a tick that is not a whole number of cycles, and for the rig's own rounding.
const ROUNDING_PPM: u32 = 100;

pub(super) struct PeriodLength<'a> {
    model: &'a ClosedModel,
    /// Those that can keep the time. A follower is checked against its master instead.
    boards: Vec<Board>,
    /// At the end of the last period.
    down: Vec<ProcessId>,
}

struct Board {
    process: ProcessId,
    /// A standby follows, and a board that has just come back may be about to lead.
    may_follow: bool,
    /// The start from which it is measured.
    origin: Option<Origin>,
}

#[derive(Clone, Copy)]
struct Origin {
    period: u32,
    start: Duration,
    /// How often the clock may have changed hands since, each time with a step of `clock_skew`.
    takeovers: u32,
}

impl<'a> PeriodLength<'a> {
    pub(super) fn new(model: &'a ClosedModel) -> PeriodLength<'a> {
        let keeps_time = |&process: &ProcessId| {
            let keepers = model.network_of(process).map_or(Vec::new(), |n| model.time_keepers(n));
            keepers.is_empty() || keepers.iter().any(|keeper| keeper.process == process)
        };
        let boards = model.process_ids().filter(keeps_time).map(|process| Board {
            process,
            may_follow: model.clock_sync_of(process).is_some_and(|sync| sync.standbys > 0),
            origin: None,
        });
        PeriodLength { model, boards: boards.collect(), down: Vec::new() }
    }

    pub(super) fn check(&mut self, period: &mut Period) {
        let model = self.model;
        let down = Vec::from_iter(period.outages.processes());
        let were_down = std::mem::replace(&mut self.down, down);
        let has_changed = were_down != self.down;
        for Board { process, may_follow, origin } in &mut self.boards {
            if were_down.contains(process) {
                *origin = None;
            }
            let Some(start) = period.starts[process.0] else { continue };
            let anew = Origin { period: period.number, start, takeovers: (*may_follow).into() };
            let origin = origin.get_or_insert(anew);
            origin.takeovers += u32::from(has_changed && *may_follow);
            let (periods, took) =
                (period.number - origin.period, start.saturating_sub(origin.start));
            let steps = Duration::from(model.clock_skew) * origin.takeovers;
            let nominal = Duration::from(model.period) * periods;
            let drift = nominal * (model.clock_drift_ppm + ROUNDING_PPM) / 1_000_000;
            if took.abs_diff(nominal) > drift + steps + model.tick.into() {
                let text = format!(
                    "{} took {} for the last {}, and the model's period is {}",
                    model[*process].name,
                    Time::from(took),
                    count(periods, "period"),
                    model.period,
                );
                period.find(FindingKind::PeriodLength, text);
                *origin = anew;
            }
        }
    }
}
