//! What the boards say on their serial lines.

use std::time::Duration;

use holdfast_model::ProcessId;
use holdfast_rig::record::{PeriodRecord, Record, ResetCause};

use super::PeriodLog;
use crate::FindingKind;
use crate::devices::LatchTime;
use crate::input_frame::FrameId;
use crate::judge::ReportingBoard;
use crate::link::{LONGEST_HOLD, Phase, START_SPREAD};
use crate::period::{AppliedFault, Latch};

/// A board that has reset is given inputs for this many periods ahead, to have time to join.
const REJOIN_LEAD: u32 = 3;

type Latches = Vec<((ProcessId, FrameId), Vec<Latch>)>;

impl PeriodLog<'_> {
    pub(super) fn file(&mut self, board: usize, record: Record) {
        let (name, expected) = (self.name(board), self.build_ids[board]);
        self.links[board].heard(self.now);
        let (kind, message) = match record {
            Record::Boot { build_id, cpu_hz, cause } if build_id == expected => {
                return self.file_boot(board, cpu_hz, cause);
            }
            Record::Boot { build_id, .. } => (
                FindingKind::WrongBuild,
                format!("{name} runs build {build_id:016x}, but this model's is {expected:016x}"),
            ),
            Record::Period(record) => return self.file_report(board, record),
            Record::Stopped { after, report } => return self.file_stop(board, after, report),
            Record::Joining { period } => return self.file_joining(board, period),
            Record::FaultApplied { target, data } => {
                // One that names no open period confirms nothing, which is then noticed.
                if self.links[board].cpu_hz.is_some() && self.is_open(target.period) {
                    let applied = AppliedFault { receiver: ProcessId(board), target, data };
                    self.period(target.period).applied.push(applied);
                }
                return;
            }
            Record::Fatal(fatal) => {
                let finding = self.stopped(board).after_fatal(&fatal);
                (finding.kind, finding.message)
            }
            // It is left from before the run.
            Record::Incident(_) | Record::Warning(_) if self.links[board].cpu_hz.is_none() => {
                return;
            }
            Record::Incident(incident) => {
                let finding = self.reporting(board).incident(incident, false);
                return self.period(self.period_in_hand(board)).findings.push(finding);
            }
            Record::Warning(warning) => {
                let note = self.reporting(board).warning(warning);
                // A board says it again each time that it is started.
                return self
                    .outcome
                    .notes
                    .extend((!self.outcome.notes.contains(&note)).then_some(note));
            }
        };
        self.cut_short(board, kind, message);
    }

    fn reporting(&self, board: usize) -> ReportingBoard<'_> {
        let (model, rig_is_exact, cpu_hz) =
            (self.model, self.rig_is_exact, self.links[board].cpu_hz);
        ReportingBoard { model, process: ProcessId(board), cpu_hz, rig_is_exact }
    }

    fn file_boot(&mut self, board: usize, cpu_hz: u32, cause: ResetCause) {
        let had_booted = self.links[board].cpu_hz.replace(cpu_hz).is_some();
        // Flashing resets a board, perhaps more than once, before the run begins.
        if !had_booted || (self.all_booted_at.is_none() && self.earlier_periods == 0) {
            return;
        }
        if self.links[board].phase == Phase::Rebooting {
            self.links[board].phase = Phase::Booted;
            return;
        }
        // Either boot may be the planned one, so the cause says nothing. No inputs have been lost.
        if self.links[board].phase == Phase::Booted || self.all_booted_at.is_none() {
            if !self.rig_is_exact {
                let how = "booted twice, though it was restarted once";
                self.note_reset(board, FindingKind::ExternalReset, how);
            }
            return;
        }
        match cause {
            // An exact rig has seen the reset for itself, and its emulator does not record causes.
            _ if self.rig_is_exact => {}
            ResetCause::Software => self.note_reset(board, FindingKind::Reset, "reset itself"),
            ResetCause::Watchdog => {
                self.note_reset(board, FindingKind::Reset, "was reset by its watchdog")
            }
            ResetCause::External => {
                self.note_reset(board, FindingKind::ExternalReset, "was reset, or lost its power");
            }
        }
        let comeback = self.front() + REJOIN_LEAD;
        self.links[board].restart_from(comeback);
    }

    fn file_report(&mut self, board: usize, record: PeriodRecord) {
        let (name, number, link) = (self.name(board), record.period, &self.links[board]);
        if link.cpu_hz.is_none() {
            return; // It is left from before the run. A board that never boots is found silent.
        }
        if number < link.next_report || !self.is_open(number) {
            let message = format!("{name} reported on period {} out of turn", self.ordinal(number));
            return self.period(self.oldest).find(FindingKind::BadRecord, message);
        }
        if link.is_joining && number > link.started.map_or(0, |(first, _)| first) {
            let note = format!("{name} joined at the start of period {}", self.ordinal(number));
            self.outcome.notes.push(note);
        }
        if number <= self.last && self.period(number).outages.ends_down(ProcessId(board)) {
            let text = format!(
                "{name} ran all of period {}, and did not stop as planned",
                self.ordinal(number)
            );
            return self.cut_short(board, FindingKind::FaultNotFired, text);
        }
        if self.needs_starts && self.is_timed_by_reports(ProcessId(board)) {
            self.starts.note_bound(board, number + 1, self.step_end);
        }
        self.accept_report(board, record);
    }

    pub(super) fn accept_report(&mut self, board: usize, record: PeriodRecord) {
        let (process, number) = (ProcessId(board), record.period);
        if let Some(cpu_hz) = self.links[board].cpu_hz {
            self.outcome.timing.note_report(process, &record, cpu_hz);
        }
        self.links[board].reported(number);
        if !self.devices.is_empty() {
            let time = self.latch_time(process, number);
            let latches = self.latches(process, &time);
            self.period(number).latches.extend(latches);
        }
        self.period(number).records[board] = Some(record);
    }

    fn latch_time(&mut self, process: ProcessId, number: u32) -> LatchTime {
        let (skew, period) =
            (Duration::from(self.model.clock_skew), Duration::from(self.model.period));
        let seen = self.period(number).starts[process.0];
        let start = match (seen, self.starts.of_board(process, number)) {
            (Some(start), _) => start.saturating_sub(skew)..=start + skew,
            (None, Some(start)) if !self.is_timed_by_reports(process) => {
                start.saturating_sub(2 * skew)..=start + 2 * skew
            }
            (None, Some(start)) => {
                start.saturating_sub(period + LONGEST_HOLD)..=start + LONGEST_HOLD
            }
            (None, None) => Duration::ZERO..=self.step_end,
        };
        // A frame from before its kernel started has no time, and its controller may have missed it.
        let link = &self.links[process.0];
        let kernel_start =
            link.started.map_or(self.step_end, |(_, time)| time) + START_SPREAD + skew;
        let by_first_period = kernel_start.min(*start.end());
        LatchTime { start, listening_since: link.reset_at..=by_first_period }
    }

    /// To the goal, a board that is down still has the true inputs: those of the frames on the bus.
    pub(super) fn latches_while_down(&self, process: ProcessId, number: u32) -> Latches {
        let start = self.starts.of_board(process, number).unwrap_or(self.now);
        let time =
            LatchTime { start: start..=start, listening_since: Duration::ZERO..=Duration::ZERO };
        self.latches(process, &time)
    }

    fn latches(&self, process: ProcessId, time: &LatchTime) -> Latches {
        self.devices.latches(process, time).map(|(frame, all)| ((process, frame), all)).collect()
    }
}
