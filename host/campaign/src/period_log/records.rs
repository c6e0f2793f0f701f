//! What the boards say on their serial lines.

use holdfast_model::ProcessId;
use holdfast_rig::record::{PeriodRecord, Record, ResetCause};

use super::PeriodLog;
use crate::FindingKind;

/// A board that has reset is given inputs for this many periods ahead, to have time to join.
const REJOIN_LEAD: u32 = 3;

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
            Record::Stopped { .. } => {
                (FindingKind::BadRecord, format!("{name} stopped, but was not asked to"))
            }
            Record::Joining { .. } => return,
            Record::Fatal(fatal) => {
                let finding = self.stopped(board).after_fatal(&fatal);
                (finding.kind, finding.message)
            }
            // It is left from before the run.
            Record::Incident(_) | Record::Warning(_) if self.links[board].cpu_hz.is_none() => {
                return;
            }
            Record::Incident(incident) => {
                let finding = self.judge.incident(ProcessId(board), incident, false);
                return self.period(self.period_in_hand(board)).findings.push(finding);
            }
            Record::Warning(warning) => {
                return self.outcome.notes.push(self.judge.warning(ProcessId(board), warning));
            }
        };
        self.cut_short(board, kind, message);
    }

    fn file_boot(&mut self, board: usize, cpu_hz: u32, cause: ResetCause) {
        let had_booted = self.links[board].cpu_hz.replace(cpu_hz).is_some();
        self.judge.cpu_hz[board] = Some(cpu_hz);
        // Flashing resets a board, perhaps more than once, before the run begins.
        if !had_booted || self.all_booted_at.is_none() {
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
        let Some(cpu_hz) = link.cpu_hz else {
            return; // It is left from before the run. A board that never boots is found silent.
        };
        if number < link.next_report || !self.is_open(number) {
            let message =
                format!("{name} reported on period {} out of turn", u64::from(number) + 1);
            return self.period(self.oldest).find(FindingKind::BadRecord, message);
        }
        if link.is_joining && number > 0 {
            self.outcome.notes.push(format!("{name} joined at the start of period {}", number + 1));
        }
        self.outcome.timing.note_report(ProcessId(board), &record, cpu_hz);
        self.links[board].reported(number);
        self.period(number).records[board] = Some(record);
    }
}
