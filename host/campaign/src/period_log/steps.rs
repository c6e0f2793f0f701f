//! What the rig is told before each step of a run, and how long that step may be.

use std::time::Duration;

use holdfast_model::{ActionId, ProcessId};
use holdfast_rig::{Rig, RigError};

use super::{AddedFrame, PeriodLog};
use crate::injector::{encode, missing_forgery};
use crate::link::START_SPREAD;
use crate::period::Period;
use crate::receiver_faults::Upcoming;

/// While the start of a period is being looked for, a step is this part of a period at most.
const FINE_STEPS: u32 = 8;
const LONGEST_FINE_STEP: Duration = Duration::from_millis(4);

impl PeriodLog<'_> {
    /// Returns the time up to which the rig is to run.
    pub(crate) fn prepare_step(&mut self, rig: &mut dyn Rig) -> Result<Duration, RigError> {
        if std::mem::take(&mut self.is_restart_due) {
            tracing::info!(at = ?self.now, "restarting all the boards");
            (0..self.links.len()).try_for_each(|board| rig.switch_off(board))?;
            (0..self.links.len()).try_for_each(|board| rig.restart(board))?;
        }
        if self.all_booted_at.is_none() && self.links.iter().all(|link| link.cpu_hz.is_some()) {
            self.all_booted_at = Some(self.now);
            self.links.iter_mut().for_each(|link| link.heard(self.now));
            self.leave_out_absent(rig)?;
            self.devices.send_ahead(rig, self.now, &self.open[0]);
        }
        self.step_end = self.now + self.step_length();
        if self.all_booted_at.is_some() {
            self.switch_boards(rig)?;
            self.supply_inputs(rig);
            if !self.bus_is_shared {
                self.add_forged_frames(rig);
            }
            self.devices.supply(rig, &(self.now..=self.step_end), &self.starts, &self.open);
        }
        Ok(self.step_end)
    }

    /// Whether every board has been told to start.
    fn is_under_way(&self) -> bool {
        self.all_booted_at.is_some_and(|booted| self.now > booted + START_SPREAD * 2)
    }

    fn step_length(&self) -> Duration {
        let period = Duration::from(self.model.period);
        let is_sought = |process: ProcessId| {
            let link = &self.links[process.0];
            link.is_running() && (link.is_joining || self.is_timed_by_reports(process))
        };
        if self.needs_starts && self.model.process_ids().any(is_sought) {
            (period / FINE_STEPS).min(LONGEST_FINE_STEP)
        } else if self.is_under_way() {
            period
        } else {
            period.min(START_SPREAD)
        }
    }

    /// Whether only its own frames and reports show when the periods of `process` begin.
    pub(super) fn is_timed_by_reports(&self, process: ProcessId) -> bool {
        !self.rig_is_exact && self.model.clock_sync_of(process).is_none()
    }

    /// First inputs start a board. Followers get theirs early, to be listening when masters begin.
    fn supply_inputs(&mut self, rig: &mut dyn Rig) {
        for board in 0..self.links.len() {
            let link = &self.links[board];
            if link.not_before > self.now {
                self.step_end = self.step_end.min(link.not_before);
            } else if self.is_under_way() || link.follows_master {
                while let Some(number) = self.links[board].take_owed(self.now) {
                    if self.links[board].started.is_none()
                        && self.is_timed_by_reports(ProcessId(board))
                    {
                        self.starts.note_start(board, number, self.now);
                    }
                    let index = self.open_up_to(number);
                    let Period { plan, expected_sends, .. } = &self.open[index];
                    let period = Upcoming { number, plan, expected_sends };
                    self.links[board].send_period(self.model, rig, &period, self.now);
                }
            }
        }
    }

    /// A forged frame is added once its board has had time to send one itself, and still within the
    /// window of its send. So a step ends just before that time.
    fn add_forged_frames(&mut self, rig: &mut dyn Rig) {
        let (model, notice) = (self.model, Duration::from(self.model.tick) / 4);
        self.added.retain(|added| added.period + 1 >= self.oldest);
        for period in &self.open {
            let sends = period.plan.locations().filter_map(|location| location.send());
            for forged in sends.filter_map(|send| missing_forgery(model, period, send)) {
                let (send, number) = (forged.send, period.number);
                let is_it = |added: &AddedFrame| (added.period, added.send) == (number, send);
                let start = self.starts.of_board(send.process, number);
                let Some(start) = start.filter(|_| !self.added.iter().any(is_it)) else { continue };
                let time = start + self.time_to_add(send);
                if time > self.now + 2 * notice {
                    self.step_end = self.step_end.min(time - notice);
                } else if self.now <= start + model.action(send).window.deadline.into() {
                    let (bus, frame) =
                        (model[forged.message].network.0, encode(model, number, forged));
                    rig.inject(bus, time.max(self.now), frame);
                    self.added.push(AddedFrame {
                        period: number,
                        send,
                        bus,
                        frame,
                        has_crossed: false,
                    });
                }
            }
        }
    }

    /// Halfway from the latest time at which `send` can finish to its deadline.
    fn time_to_add(&self, send: ActionId) -> Duration {
        let deadline = Duration::from(self.model.action(send).window.deadline);
        deadline - Duration::from(self.model.slack(send)) / 2
    }
}
