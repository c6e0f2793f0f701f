//! Drives a rig step by step until the campaign's last period has been judged.

use std::io::{self, Write};
use std::time::Duration;

use holdfast_rig::Rig;

use crate::fatal::SourceLines;
use crate::period_log::PeriodLog;
use crate::{Campaign, Outcome};

/// Runs `campaign` on `rig`, whose board `n` runs process `n` and must announce `build_ids[n]`.
/// Every frame goes to `bus_log`, and the only error is failing to write there. `carry_on` is told
/// how many periods have been judged, and can end the campaign, which then cannot pass.
pub fn run(
    campaign: &Campaign,
    rig: &mut dyn Rig,
    build_ids: &[u64],
    bus_log: &mut dyn Write,
    carry_on: impl FnMut(u32) -> bool,
) -> io::Result<Outcome> {
    run_with_source_lines(campaign, rig, build_ids, &|_, _| None, bus_log, carry_on)
}

/// Like [`run`]. If a board stops in the user's C, the finding names the file and the line.
pub fn run_with_source_lines(
    campaign: &Campaign,
    rig: &mut dyn Rig,
    build_ids: &[u64],
    source_lines: &SourceLines,
    bus_log: &mut dyn Write,
    mut carry_on: impl FnMut(u32) -> bool,
) -> io::Result<Outcome> {
    let mut log = PeriodLog::new(campaign, build_ids, source_lines, rig, bus_log);
    let (mut now, mut traffic) = (Duration::ZERO, campaign.traffic());
    while log.settle(now).is_continue() {
        if !carry_on(log.periods_judged()) {
            log.interrupt();
            continue;
        }
        let step = log.prepare_step(rig).and_then(|end| {
            now = end;
            traffic.supply(rig, now);
            rig.run_until(now, &mut log)
        });
        if let Err(error) = step {
            log.rig_failed(&error);
        }
    }
    log.close()
}
