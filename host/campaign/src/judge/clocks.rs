//! Whether the boards of each network kept within `clock_skew` of one another.

use holdfast_model::{ProcessId, Time};

use super::Judge;
use crate::FindingKind;
use crate::period::Period;
use crate::timing::cycles_to_time;

impl Judge<'_> {
    /// Skew that comes only from the harness's own offsets is not the firmware's fault.
    pub(super) fn check_skew(&self, period: &mut Period) {
        let start = |process: ProcessId| Some(period.starts[process.0]?.as_nanos() as i64);
        let skew = self.widest_gap(start);
        let without_offsets = self.widest_gap(|p| Some(start(p)? - period.offsets[p.0] * 1000));
        period.skew = skew;

        let allowed = self.model.clock_skew;
        let Some(skew) = skew.filter(|&skew| skew > allowed) else { return };
        let text = format!("the boards began it {skew} apart, and clock_skew is {allowed}");
        if without_offsets > Some(allowed) {
            period.find(FindingKind::ClockSkew, text);
        } else {
            period.find(FindingKind::Rig, format!("{text}; the rig's offsets are part of that"));
        }
    }

    /// Between any two boards of one network.
    fn widest_gap(&self, nanos_of: impl Fn(ProcessId) -> Option<i64>) -> Option<Time> {
        let gap = |members: &Vec<ProcessId>| {
            let times = || members.iter().copied().filter_map(&nanos_of);
            Some(Time::from_nanos(times().max()?.abs_diff(times().min()?)))
        };
        self.members.iter().filter_map(gap).max()
    }

    /// Where the rig cannot see the boards' clocks, the skew has to be bounded from its parts: a
    /// follower checks only its own error, and cannot see the rig's lag or other followers.
    pub(super) fn check_unseen_skew(&self, period: &mut Period) {
        let error = |process: &ProcessId| {
            let correction = period.records[process.0].as_ref()?.clock_correction;
            Some(cycles_to_time(correction, period.cpu_hz[process.0]?))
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
}
