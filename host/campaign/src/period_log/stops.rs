//! Stops boards where the plan says, and brings them back.
//!
//! Only its firmware can stop a board between two given actions, so the rig asks it to, and switches
//! it off when it has. A board comes back through its reset vector. The rig then proposes its first
//! period, far enough ahead for it to agree before any other board has the inputs of that period.
//! If it does not, it is started again with more time.
//!
//! ```text
//! Running -> Stopping -> Stopped -> Off -> Rebooting -> Booted -> Joining -> Running
//!         asked       its record       the plan's    its boot   proposal   its record
//!                                      return is next   record
//! ```

use std::collections::BTreeSet;
use std::time::Duration;

use holdfast_model::{FaultKind, ProcessId, StopPoint};
use holdfast_rig::record::PeriodRecord;
use holdfast_rig::{Rig, RigError};

use super::PeriodLog;
use crate::FindingKind;
use crate::link::Phase;
use crate::location::FaultLocation;
use crate::receiver_faults::Upcoming;

/// Each proposal that fails doubles the time that the next one allows.
const MOST_MISSES: u32 = 3;
/// No board that works names a first period so far ahead.
const LATEST_JOIN: u32 = 100_000;

impl PeriodLog<'_> {
    /// Switches off the boards that the first period has to do without.
    pub(super) fn leave_out_absent(&mut self, rig: &mut dyn Rig) -> Result<(), RigError> {
        for (point, kind) in Vec::from_iter(self.period(0).plan.stops()) {
            if self.period(0).outages.is_down(point.process) {
                self.switch_off(rig, point.process.0)?;
                let sentence = format!("{} did not start ({kind})", self.name(point.process.0));
                self.period(0).injected.push((FaultLocation::Stop { point, kind }, sentence));
            }
        }
        Ok(())
    }

    pub(super) fn file_stop(&mut self, board: usize, after: usize, report: PeriodRecord) {
        let (process, number, name) = (ProcessId(board), report.period, self.name(board));
        if self.links[board].cpu_hz.is_none() {
            return; // It is left from before the run.
        }
        let was_asked = self.links[board].phase == Phase::Stopping && self.is_open(number);
        let planned = was_asked.then(|| self.period(number).outages.stop_of(process)).flatten();
        match planned.filter(|(point, _)| point.after == after) {
            Some((point, kind)) => {
                self.links[board].phase = Phase::Stopped;
                self.note_stop(number, point, kind);
                self.accept_report(board, report);
            }
            None => {
                let text = format!("{name} stopped where it was not asked to");
                self.cut_short(board, FindingKind::BadRecord, text);
            }
        }
    }

    fn note_stop(&mut self, number: u32, point: StopPoint, kind: FaultKind) {
        let (name, place) = (self.name(point.process.0), point.describe(self.model));
        let sentence = format!("{name} stopped {place} ({kind})");
        self.period(number).injected.push((FaultLocation::Stop { point, kind }, sentence));
    }

    pub(super) fn file_joining(&mut self, board: usize, first: u32) {
        if first > self.front() + LATEST_JOIN {
            let text = format!("{} named a first period that is far too late", self.name(board));
            return self.cut_short(board, FindingKind::BadRecord, text);
        }
        match (self.links[board].phase, &mut self.sequencer.wait) {
            (Phase::Running, _) if self.all_booted_at.is_some() => self.links[board].skip_to(first),
            (Phase::Joining, Some(wait)) if wait.first_period == Some(first) => {
                wait.undecided.remove(&ProcessId(board));
                self.resume_if_agreed();
            }
            (Phase::Joining, Some(wait)) if wait.first_period.is_some() => wait.miss(),
            _ => {}
        }
    }

    /// Moves each board that is not running on to its next phase, where it is time for that.
    pub(super) fn switch_boards(&mut self, rig: &mut dyn Rig) -> Result<(), RigError> {
        for board in 0..self.links.len() {
            if self.links[board].phase == Phase::Stopped {
                self.switch_off(rig, board)?;
            }
        }
        let wait = self.sequencer.wait.as_ref().filter(|wait| wait.first_period.is_none());
        let Some((boards, misses)) = wait.map(|wait| (wait.boards.clone(), wait.misses)) else {
            return Ok(());
        };
        for &ProcessId(board) in &boards {
            if self.links[board].phase == Phase::Joining && misses > MOST_MISSES {
                let text = format!("{} was restarted, but did not come back", self.name(board));
                self.cut_short(board, self.silence_kind(), text);
                return Ok(());
            }
            if [Phase::Off, Phase::Joining].contains(&self.links[board].phase) {
                tracing::info!(board = self.name(board), at = ?self.now, "restarting the board");
                rig.restart(board)?;
                self.links[board].rebooted(self.now);
            }
        }
        // The proposal depends on which clocks are running, so nothing else may be under way.
        let is_ready = |process: ProcessId| {
            let link = &self.links[process.0];
            match (boards.contains(&process), self.sequencer.is_down(process)) {
                (true, _) => link.phase == Phase::Booted,
                (false, true) => link.phase == Phase::Off,
                (false, false) => !link.is_joining,
            }
        };
        if self.model.process_ids().all(is_ready) {
            self.propose_return(rig, &boards, misses);
        }
        Ok(())
    }

    fn switch_off(&mut self, rig: &mut dyn Rig, board: usize) -> Result<(), RigError> {
        rig.switch_off(board)?;
        self.links[board].phase = Phase::Off;
        let was_last = self.peers(ProcessId(board)).all(|peer| !self.links[peer.0].is_running());
        self.starts.forget(board, was_last);
        Ok(())
    }

    /// A board that has a clock to find must agree. One that starts a clock begins when it is told to.
    fn propose_return(&mut self, rig: &mut dyn Rig, boards: &BTreeSet<ProcessId>, misses: u32) {
        let has_clock_to_find = |&process: &ProcessId| {
            self.model.clock_sync_of(process).is_some() && self.running_peer(process).is_some()
        };
        let (followers, leaders): (BTreeSet<_>, BTreeSet<_>) =
            boards.iter().copied().partition(has_clock_to_find);
        let joining = followers.iter().map(|p| self.links[p.0].periods_to_join << misses).max();
        let listening = leaders.iter().map(|p| self.links[p.0].periods_to_lead).max();
        let ahead = joining.unwrap_or(0) + listening.unwrap_or(0);
        let earliest = self.running_front().map_or(0, |front| front + ahead);

        let first = self.sequencer.propose(earliest, followers.clone());
        let (plan, expected_sends) = (self.sequencer.upcoming(), &self.sequencer.upcoming_sends());
        for ProcessId(board) in followers {
            let link = &mut self.links[board];
            link.send_period(
                self.model,
                rig,
                &Upcoming { number: first, plan, expected_sends },
                self.now,
            );
            link.phase = Phase::Joining;
        }
        self.resume_if_agreed();
    }

    fn resume_if_agreed(&mut self) {
        let Some(wait) = self.sequencer.wait.as_ref().filter(|wait| wait.is_agreed()) else {
            return;
        };
        let (boards, first) = (wait.boards.clone(), wait.first_period.unwrap_or(0));
        let period = Duration::from(self.model.period);
        let ahead = self.running_front().map_or(0, |front| first.saturating_sub(front));
        let start = |&process: &ProcessId| {
            // Boards that have no clock to share keep in step only by being started in step.
            let in_step = self.running_peer(process).and_then(|peer| self.links[peer.0].started);
            let lead = self.links[process.0].periods_to_lead;
            match in_step.filter(|_| self.model.clock_sync_of(process).is_none()) {
                Some((number, time)) => time + period * (first - number),
                None => self.now + period * ahead.saturating_sub(lead),
            }
        };
        for (process, start) in boards.iter().zip(Vec::from_iter(boards.iter().map(start))) {
            let stops = self.sequencer.upcoming().stop_of(*process).is_some();
            self.links[process.0].resume(first, stops, start);
            self.links[process.0].heard(self.now + period * ahead);
        }
    }

    fn peers(&self, process: ProcessId) -> impl Iterator<Item = ProcessId> {
        let members = self.model.network_of(process).map(|network| self.model.members(network));
        members.into_iter().flatten().filter(move |&member| member != process)
    }

    fn running_peer(&self, process: ProcessId) -> Option<ProcessId> {
        self.peers(process).find(|peer| self.links[peer.0].is_running())
    }

    /// The period that the foremost running board has not yet reported on.
    fn running_front(&self) -> Option<u32> {
        self.links.iter().filter(|link| link.is_running()).map(|link| link.next_report).max()
    }
}
