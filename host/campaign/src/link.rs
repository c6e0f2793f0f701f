//! The serial link to one board: what it has reported, which inputs it needs next, and how long it
//! may be silent.
//!
//! Boards keep their own time, so inputs are paced by their reports. The rig's clock only bridges
//! the time for which a USB serial port holds them.

use std::time::Duration;

use holdfast_model::wire::{self, InputRead};
use holdfast_model::{ClosedModel, ProcessId, StopPoint, Time};
use holdfast_rig::Rig;
use holdfast_rig::record::{self, Decoder};

use crate::period_plan::PeriodPlan;
use crate::receiver_faults::{self, Upcoming};

/// Every board's kernel starts within this long of its first inputs.
pub(crate) const START_SPREAD: Duration = Duration::from_millis(20);
/// A report is seen up to a period late, and a board decodes its inputs a period early.
const INPUT_LEAD: u32 = 4;
/// An FTDI adapter can hold a report for 16 ms. The board's buffer has no room for inputs that far
/// ahead, so they go out as time passes.
pub(crate) const LONGEST_HOLD: Duration = Duration::from_millis(20);
const REPORT_GRACE_PERIODS: u32 = 3;
/// More than the master's opening references and the settling after them, in their own gaps.
const OPENING_GAPS: u32 = 32;
/// For the buffers of a USB serial port, and a host that is busy.
const INEXACT_RIG_SLACK: Duration = Duration::from_secs(3);

/// Where a board is between a planned stop and its return.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Phase {
    Running,
    /// It has been asked to stop, and gets no more inputs.
    Stopping,
    Stopped,
    Off,
    Rebooting,
    Booted,
    /// It has the inputs of a first period, but has not said that it can make that one.
    Joining,
}

#[derive(Debug)]
pub(crate) struct Link {
    process: ProcessId,
    pub phase: Phase,
    pub decoder: Decoder,
    /// From its boot record.
    pub cpu_hz: Option<u32>,
    /// The period after the last one that it reported on.
    pub next_report: u32,
    /// Whether it has yet to report since it last booted.
    pub is_joining: bool,
    pub follows_master: bool,
    /// When it was last reset, and the period and the time of the first inputs since then.
    pub reset_at: Duration,
    pub started: Option<(u32, Duration)>,
    /// It gets no inputs before this time.
    pub not_before: Duration,
    /// How many periods ahead its first must be if it finds a running clock, and if it starts one.
    pub periods_to_join: u32,
    pub periods_to_lead: u32,
    /// What each value in its inputs is for.
    reads: Vec<InputRead>,
    next_input: u32,
    /// Inputs are owed for `INPUT_LEAD` periods from this one.
    credit_from: u32,
    /// The model's period, if reports can be held on their way.
    period_if_held: Option<Duration>,
    last_heard: Duration,
    patience: Duration,
    patience_when_joining: Duration,
}

impl Link {
    pub(crate) fn new(
        model: &ClosedModel,
        process: ProcessId,
        rig_is_exact: bool,
        now: Duration,
    ) -> Link {
        let (period, sync) = (Duration::from(model.period), model.clock_sync_of(process));
        let slack = if rig_is_exact { Duration::ZERO } else { INEXACT_RIG_SLACK };
        let patience = period * REPORT_GRACE_PERIODS + slack;
        let joining = sync.map_or(Duration::ZERO, |sync| {
            let gap = Duration::from(sync.opening_gap + model.tick);
            // In production, time keepers that have standbys wait for this once for each rank.
            let keepers = if sync.standbys > 0 { sync.standbys as u32 + 1 } else { 0 };
            Duration::from(model.start_delay) * keepers
                + gap * OPENING_GAPS
                + period * sync.interval as u32 * OPENING_GAPS / 2
                + sync.longest_listen.into()
        });
        let periods = |time: Duration| Time::from(time).div_ceil(model.period) as u32;
        // A reading of the clock takes two references, and the reports are a period behind.
        let reading = sync.map_or(0, |sync| (2 * sync.interval + 1) as u32);
        let latency = if rig_is_exact { Duration::ZERO } else { LONGEST_HOLD * 2 };
        let listening = sync.map_or(Duration::ZERO, |sync| sync.longest_listen.into());
        Link {
            process,
            phase: Phase::Running,
            reset_at: now,
            started: None,
            not_before: Duration::ZERO,
            periods_to_join: periods(START_SPREAD + latency) + reading + INPUT_LEAD + 1,
            periods_to_lead: periods(listening),
            decoder: Decoder::default(),
            cpu_hz: None,
            next_report: 0,
            is_joining: true,
            follows_master: sync.is_some_and(|sync| sync.master != process && sync.standbys == 0),
            reads: wire::supplied(model, process),
            next_input: 0,
            credit_from: 0,
            period_if_held: (!rig_is_exact).then_some(period),
            last_heard: now,
            patience,
            patience_when_joining: patience + joining + START_SPREAD * 8,
        }
    }

    /// Whether it runs periods, or is about to.
    pub(crate) fn is_running(&self) -> bool {
        [Phase::Running, Phase::Stopping].contains(&self.phase)
    }

    /// The next period whose inputs are to be sent now.
    pub(crate) fn take_owed(&mut self, now: Duration) -> Option<u32> {
        let end = self.credit_from + INPUT_LEAD + self.periods_unreported(now);
        let is_owed = self.phase == Phase::Running && self.next_input < end;
        self.next_input += u32::from(is_owed);
        is_owed.then(|| self.next_input - 1)
    }

    /// Sends the board's part of `period`: its stop if it has one, on a shared bus the faults of
    /// the frames that it receives, and its inputs with their errors.
    pub(crate) fn send_period(
        &mut self,
        model: &ClosedModel,
        rig: &mut dyn Rig,
        period: &Upcoming,
        now: Duration,
    ) {
        let (board, &Upcoming { number, plan, .. }) = (self.process.0, period);
        if rig.has_shared_bus() {
            rig.send_serial(board, &receiver_faults::requests(model, self.process, period));
        }
        if let Some((point, _)) = plan.stop_of(self.process) {
            let linger = time_on_bus(model, number, plan, point);
            rig.send_serial(board, &record::encode_stop(number, point.after, linger.into()));
            self.phase = Phase::Stopping;
        }
        let value = |&InputRead { input, reader }| {
            // For an input from a frame, the board is told only which bits to invert.
            let truth = if model[input].frame.is_some() { 0 } else { plan.inputs[&input] };
            let misread = reader.and_then(|action| plan.misreading(model, action, input, truth));
            match model[input].frame {
                Some(_) => misread.unwrap_or(0) & ((1 << model[input].ty.bits()) - 1),
                None => misread.unwrap_or(truth),
            }
        };
        let inputs = Vec::from_iter(self.reads.iter().map(|read| value(read) as u32));
        rig.send_serial(board, &record::encode_inputs(number, &inputs));
        self.started.get_or_insert((number, now));
    }

    /// The rig has restarted it, for a planned return.
    pub(crate) fn rebooted(&mut self, now: Duration) {
        (self.phase, self.is_joining) = (Phase::Rebooting, true);
        (self.reset_at, self.last_heard, self.started) = (now, now, None);
    }

    /// It comes back in the period `first`, which `stops` it again or not. If it does not have the
    /// inputs of that period yet, it gets them at `start`.
    pub(crate) fn resume(&mut self, first: u32, stops: bool, start: Duration) {
        let has_inputs = self.phase == Phase::Joining;
        self.phase = if has_inputs && stops { Phase::Stopping } else { Phase::Running };
        self.not_before = if has_inputs { Duration::ZERO } else { start };
        (self.next_report, self.credit_from) = (first, first);
        self.next_input = first + u32::from(has_inputs);
    }

    /// It has said that it runs no period before `first`.
    pub(crate) fn skip_to(&mut self, first: u32) {
        self.credit_from = self.credit_from.max(first);
        self.next_input = self.next_input.max(first);
    }

    /// How far the board has probably run beyond its last report.
    fn periods_unreported(&self, now: Duration) -> u32 {
        let Some(period) = self.period_if_held.filter(|_| !self.is_joining) else { return 0 };
        let unheard = now.saturating_sub(self.last_heard).min(LONGEST_HOLD + period);
        (unheard.as_nanos() / period.as_nanos()) as u32
    }

    pub(crate) fn heard(&mut self, now: Duration) {
        self.last_heard = now;
    }

    pub(crate) fn reported(&mut self, period: u32) {
        self.is_joining = false;
        self.next_report = self.next_report.max(period + 1);
        self.credit_from = self.credit_from.max(self.next_report);
        self.next_input = self.next_input.max(self.next_report);
    }

    /// After a reset the board has lost its inputs, and should come back in `period`.
    pub(crate) fn restart_from(&mut self, period: u32) {
        (self.is_joining, self.next_input, self.credit_from) = (true, period, period);
    }

    /// The last period that it has been given inputs for.
    pub(crate) fn horizon(&self) -> u32 {
        self.next_input.max(self.credit_from + INPUT_LEAD)
    }

    /// `any_joining` allows for a follower that has to find a restarted master.
    pub(crate) fn is_silent(&self, now: Duration, any_joining: bool) -> bool {
        let patience = if any_joining { self.patience_when_joining } else { self.patience };
        (self.is_running() || self.phase == Phase::Rebooting) && now > self.last_heard + patience
    }
}

/// Until when in its period a board that stops at `point` stays on the bus. If all its queued frames
/// are to be lost, it leaves at once and they really die. Otherwise they all get out, and the rig
/// drops those that are to be lost.
fn time_on_bus(model: &ClosedModel, number: u32, plan: &PeriodPlan, point: StopPoint) -> Time {
    let queued = model.actions_of(point.process).filter(|&send| {
        let action = model.action(send);
        action.statement.sends().is_some()
            && action.rate.is_due(number.into())
            && model.may_be_queued(send, point)
    });
    if queued.clone().all(|send| plan.queued_loss(send).is_some()) {
        return Time::ZERO;
    }
    let last_arrival = queued.filter_map(|send| model.arrival_bound(send)).max();
    last_arrival.map_or(Time::ZERO, |bound| bound - model.clock_skew)
}
