//! A report as a page that needs no other file.

use askama::Template;
use holdfast_draw::{legal, prose};
use holdfast_model::Time;

use super::{ProofVerdict, Report, chart};
use crate::outcome::{Coverage, Point, Status, TroubledPeriod};
use crate::timing::Measure;

/// With more processes than this, a chart would be illegible at the page's width, so it scrolls.
const MOST_LANES_FITTED: usize = 9;

#[derive(Template)]
#[template(path = "report.html")]
struct Page<'a> {
    report: &'a Report,
}

struct TimingRow<'a> {
    name: &'a str,
    observed: Option<Time>,
    assumed: Time,
    percent: Option<u64>,
    is_over: bool,
}

impl Report {
    pub fn to_html(&self) -> String {
        legal(&Page { report: self }.to_string())
    }
}

impl Page<'_> {
    fn chart(&self, period: &TroubledPeriod) -> Option<String> {
        let has_content = !period.frames.is_empty() || !period.values.is_empty();
        let model = self.report.closed.as_ref().filter(|_| has_content)?;
        Some(chart::of_period(model, period).to_svg())
    }

    fn is_wide(&self) -> bool {
        self.report.closed.as_ref().is_some_and(|model| model.processes.len() > MOST_LANES_FITTED)
    }

    /// Those that are left come first, and those that were reached last.
    fn cover_points(&self) -> Vec<&Point> {
        let statuses = [Status::Left, Status::Unreachable, Status::Reached].into_iter();
        statuses.flat_map(|status| self.report.outcome.reach.with(status)).collect()
    }

    fn share_of_busiest(&self, place: &Coverage) -> Option<u64> {
        let most = self.report.outcome.coverage.iter().map(|place| place.injected).max()?;
        percent(place.injected, most).filter(|_| place.injected > 0)
    }

    /// Each with its heading and the name of its bound.
    fn timing_groups(&self) -> Vec<(&str, &str, Vec<TimingRow<'_>>)> {
        let timing = &self.report.outcome.timing;
        let clocks = [&timing.clock_skew, &timing.clock_correction];
        let mut groups = vec![
            ("Execution time", "wcet", Vec::from_iter(timing.actions.iter().map(TimingRow::new))),
            ("Delay of a frame", "wcmtt", timing.messages.iter().map(TimingRow::new).collect()),
            ("Clocks", "clock_skew", clocks.map(TimingRow::new).into()),
        ];
        groups.retain(|(.., rows)| !rows.is_empty());
        groups
    }
}

impl TimingRow<'_> {
    fn new(measure: &Measure) -> TimingRow<'_> {
        let Measure { name, assumed_ns, longest_ns } = measure;
        TimingRow {
            name,
            observed: longest_ns.map(Time::from_nanos),
            assumed: Time::from_nanos(*assumed_ns),
            percent: longest_ns.and_then(|longest| percent(longest, *assumed_ns)),
            is_over: *longest_ns > Some(*assumed_ns),
        }
    }

    fn bar(&self) -> Option<u64> {
        self.percent.map(|percent| percent.min(100))
    }
}

/// Rounded up, so that what is over its bound never reads as 100.
fn percent(part: u64, whole: u64) -> Option<u64> {
    (whole > 0).then(|| part.saturating_mul(100).div_ceil(whole))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_nanosecond_over_the_bound_shows() {
        let measure =
            |longest| Measure { assumed_ns: 1_000_000, longest_ns: longest, ..Measure::default() };
        for (longest, percent, is_over) in [
            (None, None, false),
            (Some(1_000_000), Some(100), false),
            (Some(1_000_001), Some(101), true),
        ] {
            let measure = measure(longest);
            let row = TimingRow::new(&measure);
            assert_eq!((row.percent, row.is_over), (percent, is_over));
        }
    }
}
