//! What ends a run early or spoils the open periods: resets, silence and the rig's own faults.

use holdfast_model::{ProcessId, Time};
use holdfast_rig::{BoardEvent, RigError};

use super::PeriodLog;
use crate::FindingKind;
use crate::link::Phase;

impl PeriodLog<'_> {
    pub(crate) fn interrupt(&mut self) {
        let board = self.slowest_board();
        self.cut_short(board, FindingKind::Interrupted, "the run was stopped early".to_owned());
    }

    pub(crate) fn rig_failed(&mut self, error: &RigError) {
        match *error {
            RigError::Board { board, .. } => {
                let message = format!("board {}: {error}", self.name(board));
                self.cut_short(board, FindingKind::Rig, message);
            }
            RigError::Silent { board, .. } => {
                let message = format!("board {}: {error}; QEMU has stalled", self.name(board));
                self.cut_short(board, FindingKind::Unresponsive, message);
            }
            RigError::Interrupted => self.interrupt(),
            _ => self.cut_short(self.slowest_board(), FindingKind::Rig, error.to_string()),
        }
    }

    pub(super) fn note_event(&mut self, board: usize, event: BoardEvent) {
        let name = self.name(board);
        match event {
            BoardEvent::Reset => self.note_reset(board, FindingKind::Reset, "reset itself"),
            BoardEvent::WatchdogReset => {
                self.note_reset(board, FindingKind::Reset, "was reset by its watchdog");
            }
            BoardEvent::WrongBitTime(time) => {
                let time = Time::from(time);
                let message = format!("{name} set a bit time of {time}, which is not its bus's");
                self.cut_short(board, FindingKind::WrongBitrate, message);
            }
            BoardEvent::Hung(hang) => {
                let finding = self.stopped(board).after_hang(&hang);
                self.cut_short(board, finding.kind, finding.message);
            }
            BoardEvent::Misuse(misuse) => {
                let finding = self.stopped(board).after_misuse(&misuse);
                self.cut_short(board, finding.kind, finding.message);
            }
            BoardEvent::Disturbance(cause) => {
                self.taint(0, FindingKind::Rig, &format!("board {name}: {cause}"));
            }
        }
    }

    pub(super) fn note_reset(&mut self, board: usize, kind: FindingKind, how: &str) {
        let message = format!("{} {how}", self.name(board));
        // One reset shows whether the board comes back. A second could be the first of many.
        if self.first_reset.is_some() {
            return self.cut_short(board, kind, message);
        }
        let number = self.period_in_hand(board);
        self.first_reset = Some((ProcessId(board), number));
        self.period(number).find(kind, message);
    }

    pub(super) fn note_silence(&mut self) {
        let any_joining = self.links.iter().any(|link| link.is_joining && link.phase != Phase::Off);
        let any_unbooted = self.all_booted_at.is_none();
        for board in 0..self.links.len() {
            let link = &self.links[board];
            let is_awaited = !any_unbooted || link.cpu_hz.is_none();
            if self.is_cut_short || !is_awaited || !link.is_silent(self.now, any_joining) {
                continue;
            }
            let has_booted = link.cpu_hz.is_some() && link.phase != Phase::Rebooting;
            let how = if has_booted { "fell silent" } else { "never said that it had booted" };
            let text = format!("{} {how}{}", self.name(board), self.suspect(board));
            self.cut_short(board, self.silence_kind(), text);
        }
    }

    pub(super) fn silence_kind(&self) -> FindingKind {
        if self.rig_is_exact { FindingKind::SilentBoard } else { FindingKind::Unresponsive }
    }

    fn suspect(&self, board: usize) -> &'static str {
        if self.model.processes[board].sources.is_empty() {
            return "";
        }
        "; perhaps a hook waits for hardware, which under QEMU needs an #if !HF_EMULATED"
    }

    /// Ends the run with a finding about the first period on which `board` has not reported.
    pub(super) fn cut_short(&mut self, board: usize, kind: FindingKind, message: String) {
        self.last = self.period_in_hand(board);
        self.is_cut_short = true;
        let last = self.last;
        // An earlier finding may be filed under a period that will now not be judged.
        let mut stranded = Vec::new();
        for period in self.open.iter_mut().filter(|period| period.number > last) {
            stranded.append(&mut period.findings);
        }
        let period = self.period(last);
        period.findings.extend(stranded);
        period.find(kind, message);
    }

    /// Files a finding under every period that may be under way, and under `extra` more.
    pub(super) fn taint(&mut self, extra: u32, kind: FindingKind, message: &str) {
        for number in self.under_way(extra) {
            let period = self.period(number);
            // A rig in trouble can say so thousands of times; the first two are enough.
            if period.findings.iter().filter(|finding| finding.kind == kind).count() < 2
                && !period.findings.iter().any(|finding| finding.message == message)
            {
                period.find(kind, message.to_owned());
            }
        }
    }

    /// The first period on which `board` has not reported, among those still to be judged.
    pub(super) fn period_in_hand(&self, board: usize) -> u32 {
        // A board that is yet to come back is far ahead, where the run may never get.
        let unopened = self.oldest + self.open.len() as u32;
        self.links[board].next_report.clamp(self.oldest, unopened).min(self.last)
    }

    fn slowest_board(&self) -> usize {
        (0..self.links.len()).min_by_key(|&board| self.links[board].next_report).unwrap_or(0)
    }
}
