//! The serial link to one board: what it has reported, which inputs it needs next, and how long it
//! may be silent.
//!
//! Boards keep their own time, so inputs are paced by their reports. The rig's clock only bridges
//! the time for which a USB serial port holds them.

use std::ops::Range;
use std::time::Duration;

use holdfast_model::wire::{self, InputRead};
use holdfast_model::{ClockSync, ClosedModel, ProcessId};
use holdfast_rig::record::Decoder;

/// Every board's kernel starts within this long of its first inputs.
pub(crate) const START_SPREAD: Duration = Duration::from_millis(20);
/// A report is seen up to a period late, and a board decodes its inputs a period early.
const INPUT_LEAD: u32 = 4;
/// An FTDI adapter can hold a report for 16 ms. The board's buffer has no room for inputs that far
/// ahead, so they go out as time passes.
const LONGEST_HOLD: Duration = Duration::from_millis(20);
const REPORT_GRACE_PERIODS: u32 = 3;
/// More than the master's opening references and the settling after them, in their own gaps.
const OPENING_GAPS: u32 = 32;
/// For the buffers of a USB serial port, and a host that is busy.
const INEXACT_RIG_SLACK: Duration = Duration::from_secs(3);

#[derive(Debug)]
pub(crate) struct Link {
    pub decoder: Decoder,
    /// From its boot record.
    pub cpu_hz: Option<u32>,
    /// The period after the last one that it reported on.
    pub next_report: u32,
    /// Whether it has yet to report since it last booted.
    pub is_joining: bool,
    pub follows_master: bool,
    /// What each value in its inputs is for.
    pub reads: Vec<InputRead>,
    next_input: u32,
    /// Inputs are owed for `INPUT_LEAD` periods from this one.
    credit_from: u32,
    /// The model's period, if reports can be held on their way.
    period_if_held: Option<Duration>,
    last_heard: Duration,
    patience: Duration,
    patience_when_joining: Duration,
}

pub(crate) fn clock_sync_of(model: &ClosedModel, process: ProcessId) -> Option<ClockSync> {
    model.clock_sync(model.network_of(process)?)
}

impl Link {
    pub(crate) fn new(model: &ClosedModel, process: ProcessId, rig_is_exact: bool) -> Link {
        let (period, sync) = (Duration::from(model.period), clock_sync_of(model, process));
        let slack = if rig_is_exact { Duration::ZERO } else { INEXACT_RIG_SLACK };
        let patience = period * REPORT_GRACE_PERIODS + slack;
        let joining = sync.map_or(Duration::ZERO, |sync| {
            let gap = Duration::from(sync.opening_gap + model.tick);
            gap * OPENING_GAPS + period * sync.interval as u32 * OPENING_GAPS / 2
        });
        Link {
            decoder: Decoder::default(),
            cpu_hz: None,
            next_report: 0,
            is_joining: true,
            follows_master: sync.is_some_and(|sync| sync.master != process),
            reads: wire::supplied(model, process),
            next_input: 0,
            credit_from: 0,
            period_if_held: (!rig_is_exact).then_some(period),
            last_heard: Duration::ZERO,
            patience,
            patience_when_joining: patience + joining + START_SPREAD * 8,
        }
    }

    /// The periods whose inputs are to be sent now.
    pub(crate) fn take_owed(&mut self, now: Duration) -> Range<u32> {
        let owed = self.next_input..self.credit_from + INPUT_LEAD + self.periods_unreported(now);
        self.next_input = self.next_input.max(owed.end);
        owed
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
        now > self.last_heard + if any_joining { self.patience_when_joining } else { self.patience }
    }
}
