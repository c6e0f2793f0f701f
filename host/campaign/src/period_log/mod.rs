//! Files what a rig observes under the period that it belongs to, and has each period judged.
//!
//! Boards run ahead of their reports, so several periods are open at once. A period is judged when
//! every board has moved past it, always in order, and is then forgotten. Nothing that goes wrong
//! is dropped: if its own period has been judged, it is filed under the oldest open one. After a
//! restart of the whole system, the numbers begin again.
//!
//! ```text
//! period     4         5                 6                  7, 8
//!            judged    A has reported,   frames are         only the inputs
//!                      B has not         on the bus         have been sent
//! ```

mod disruptions;
mod frames;
mod records;
mod steps;
mod stops;

use std::collections::{BTreeSet, VecDeque};
use std::io::{self, Write};
use std::ops::{ControlFlow, RangeInclusive};
use std::time::Duration;

use holdfast_model::{ActionId, ClockSync, ClosedModel, Framing, Harm, ProcessId, TimeKeeper};
use holdfast_rig::{BoardEvent, Delivery, Frame, Observer, Rig, Transmission};

use crate::devices::Devices;
use crate::fatal::{SourceLines, StoppedBoard};
use crate::judge::JudgeQueue;
use crate::link::{LONGEST_HOLD, Link};
use crate::location::FaultLocation;
use crate::period::{Period, Values};
use crate::period_starts::PeriodStarts;
use crate::sequencer::Sequencer;
use crate::variation::{DelayInjector, OffsetInjector, Offsets};
use crate::{Campaign, FindingKind, Outcome, receiver_faults};

pub(crate) struct PeriodLog<'a> {
    model: &'a ClosedModel,
    build_ids: &'a [u64],
    source_lines: &'a SourceLines<'a>,
    rig_is_exact: bool,
    bus_is_shared: bool,
    /// Since when the oldest period has waited for the adapter of a shared bus.
    awaits_adapter_since: Option<Duration>,
    /// By board.
    links: Vec<Link>,
    /// By network.
    members: Vec<BTreeSet<ProcessId>>,
    syncs: Vec<Option<ClockSync>>,
    keepers: Vec<Vec<TimeKeeper>>,
    /// The start and the end of the step that the rig is taking.
    now: Duration,
    step_end: Duration,
    is_restart_due: bool,
    all_booted_at: Option<Duration>,
    sequencer: Sequencer<'a>,
    /// How many periods came before the last restart, and how far the run is in its own length.
    earlier_periods: u32,
    progress: u32,
    script_length: u32,
    /// For each reference frame in turn, whether it is to be lost.
    reference_losses: Box<dyn Iterator<Item = bool>>,
    /// The periods from `oldest` on that have been planned. None of them has been judged.
    open: VecDeque<Period>,
    oldest: u32,
    /// The last period to judge before a restart or the end, once that is known. Something that
    /// ends the run brings it forward.
    last: u32,
    is_cut_short: bool,
    /// The first board to reset, and the period in which it did.
    first_reset: Option<(ProcessId, u32)>,
    delay_injector: DelayInjector<'a>,
    offset_injector: OffsetInjector,
    devices: Devices<'a>,
    starts: PeriodStarts<'a>,
    /// Whether the rig has to know when a period begins before the boards have reported on it.
    needs_starts: bool,
    /// The recent frames that the rig has sent for byzantine processes.
    added: Vec<AddedFrame>,
    judge: JudgeQueue<'a>,
    outcome: Outcome,
    bus_log: &'a mut dyn Write,
    log_result: io::Result<()>,
}

struct AddedFrame {
    period: u32,
    send: ActionId,
    bus: usize,
    frame: Frame,
    has_crossed: bool,
}

impl<'a> PeriodLog<'a> {
    pub(crate) fn new(
        campaign: &'a Campaign<'a>,
        build_ids: &'a [u64],
        source_lines: &'a SourceLines<'a>,
        rig: &dyn Rig,
        bus_log: &'a mut dyn Write,
        judge: JudgeQueue<'a>,
    ) -> PeriodLog<'a> {
        let (model, rig_is_exact, bus_is_shared) =
            (campaign.model, rig.is_exact(), rig.has_shared_bus());
        // Real clocks and a real gateway may need all of `clock_skew` themselves.
        let offsets = if rig_is_exact { campaign.offsets() } else { Offsets::default() };
        let may_be_added = |location| {
            matches!(location, FaultLocation::Action { action, harm: Harm::Forgery }
                if model.action(action).statement.guard.is_some())
        };
        let devices = campaign.devices();
        let needs_starts = !devices.is_empty()
            || campaign.budgets.locations().into_iter().any(may_be_added)
            || (!rig_is_exact && model.messages.iter().any(|m| m.framing == Framing::Bare));
        let link = |process| Link::new(model, process, rig_is_exact, Duration::ZERO);
        let mut outcome = Outcome::new(campaign, rig_is_exact);
        if bus_is_shared {
            let (locations, plan) = (campaign.budgets.locations(), &campaign.plan);
            outcome.notes =
                receiver_faults::notes(model, &locations, plan.lose_references.is_some());
        }
        PeriodLog {
            model,
            build_ids,
            source_lines,
            rig_is_exact,
            bus_is_shared,
            awaits_adapter_since: None,
            links: model.process_ids().map(link).collect(),
            members: model.network_ids().map(|network| model.members(network)).collect(),
            syncs: model.network_ids().map(|network| model.clock_sync(network)).collect(),
            keepers: model.network_ids().map(|network| model.time_keepers(network)).collect(),
            now: Duration::ZERO,
            step_end: Duration::ZERO,
            is_restart_due: false,
            all_booted_at: None,
            sequencer: Sequencer::new(campaign),
            earlier_periods: 0,
            progress: 0,
            script_length: campaign.plan.script_length(),
            reference_losses: Box::new(campaign.reference_losses()),
            open: VecDeque::new(),
            oldest: 0,
            last: u32::MAX,
            is_cut_short: false,
            first_reset: None,
            delay_injector: DelayInjector::new(model),
            offset_injector: OffsetInjector::new(model, offsets),
            devices,
            starts: PeriodStarts::new(model),
            needs_starts,
            added: Vec::new(),
            judge,
            outcome,
            bus_log,
            log_result: Ok(()),
        }
    }

    pub(crate) fn periods_judged(&self) -> u32 {
        self.progress
    }

    /// Judges every period that the boards have moved past. Breaks when the run is over.
    pub(crate) fn settle(&mut self, now: Duration) -> ControlFlow<()> {
        self.now = now;
        self.note_silence();
        while self.is_cut_short || self.has_oldest_ended() {
            self.judge_oldest();
            if self.oldest > self.last {
                if self.is_cut_short || self.sequencer.is_finished() {
                    return ControlFlow::Break(());
                }
                self.restart();
            }
            // With every board down, nothing but the rig's own steps can pace the periods.
            if !self.is_cut_short && !self.links.iter().any(Link::is_running) {
                break;
            }
        }
        if self.log_result.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }

    pub(crate) fn close(mut self) -> io::Result<Outcome> {
        self.judge.finish().into_iter().for_each(|judged| self.count(judged));
        self.count_skipped_bytes();
        self.outcome.conclude(self.model);
        if let Some(wait) = &self.sequencer.unfinished_wait {
            self.outcome.end_in_wait(self.model, &wait.boards, wait.misses > 0);
        }
        if !self.devices.is_empty() && self.model.process_ids().any(|p| self.is_timed_by_reports(p))
        {
            self.outcome.notes.push(
                "the rig could not see just when each period began, so an input from a frame was \
                 accepted from any of the last few frames"
                    .to_owned(),
            );
        }
        let left = self.script_length.saturating_sub(self.sequencer.planned);
        if left > 0 && self.sequencer.is_finished() {
            let left = holdfast_model::count(left, "period");
            self.outcome
                .notes
                .push(format!("the run was too short for its script, and left out {left}"));
        }
        self.log_result.map(|()| self.outcome)
    }

    fn has_oldest_ended(&mut self) -> bool {
        let is_waiting = self.sequencer.wait.as_ref().is_some_and(|wait| !wait.is_agreed());
        if self.all_booted_at.is_none() || (self.open.is_empty() && is_waiting) {
            return false;
        }
        self.open_up_to(self.oldest);
        let is_past = |p: ProcessId| {
            self.links[p.0].next_report > self.oldest || self.open[0].outages.is_down(p)
        };
        self.model.process_ids().all(is_past) && !self.awaits_adapter()
    }

    /// On a shared bus a frame does not wait for the host, so the reports on it can come first.
    fn awaits_adapter(&mut self) -> bool {
        let Period { records, frames, .. } = &self.open[0];
        let sent: u64 = records.iter().flatten().map(|record| u64::from(record.frames_sent)).sum();
        self.bus_is_shared
            && sent > frames.len() as u64
            && self.now < *self.awaits_adapter_since.get_or_insert(self.now) + LONGEST_HOLD
    }

    /// Forgets the boards, which the next step starts afresh.
    fn restart(&mut self) {
        self.count_skipped_bytes();
        let link = |process| Link::new(self.model, process, self.rig_is_exact, self.now);
        self.links = self.model.process_ids().map(link).collect();
        self.earlier_periods += self.oldest;
        (self.oldest, self.last) = (0, u32::MAX);
        (self.is_restart_due, self.all_booted_at, self.first_reset) = (true, None, None);
        self.open.clear();
        self.added.clear();
        self.sequencer.restart();
        self.devices.restart();
        self.offset_injector.applied.fill(0);
        self.starts = PeriodStarts::new(self.model);
    }

    fn count_skipped_bytes(&mut self) {
        let skipped = self.links.iter().map(|link| link.decoder.bytes_skipped());
        self.outcome.serial_bytes_skipped += skipped.sum::<u64>();
    }

    /// What people are shown for the period with this number.
    fn ordinal(&self, number: u32) -> u64 {
        u64::from(self.earlier_periods) + u64::from(number) + 1
    }

    fn name(&self, board: usize) -> &'a str {
        &self.model.processes[board].name
    }

    fn stopped(&self, board: usize) -> StoppedBoard<'a> {
        StoppedBoard {
            model: self.model,
            process: ProcessId(board),
            source_lines: self.source_lines,
        }
    }

    /// The period that the foremost board has not yet reported on.
    fn front(&self) -> u32 {
        self.links.iter().map(|link| link.next_report).fold(self.oldest, u32::max)
    }

    /// Whether a number that came from a board names a period that could be under way.
    fn is_open(&self, number: u32) -> bool {
        number >= self.oldest && self.links.iter().any(|link| number <= link.horizon())
    }

    /// The period with this number, or the oldest if that one has been judged.
    fn period(&mut self, number: u32) -> &mut Period {
        let index = self.open_up_to(number);
        &mut self.open[index]
    }

    /// Plans the periods up to this one, and returns its place in `open`.
    fn open_up_to(&mut self, number: u32) -> usize {
        let index = number.saturating_sub(self.oldest) as usize;
        while self.open.len() <= index {
            let period = self.sequencer.next_period();
            if self.sequencer.is_at_end() {
                self.last = self.last.min(period.number);
            }
            self.open.push_back(period);
        }
        index
    }

    fn judge_oldest(&mut self) {
        self.open_up_to(self.oldest);
        let mut period = self.open.pop_front().expect("it has just been opened");
        self.oldest += 1;
        self.awaits_adapter_since = None;
        // What cut the run short explains the last period's missing reports.
        if !(self.is_cut_short && period.number == self.last) {
            for process in Vec::from_iter(period.missing_reports()) {
                let message = format!("{}'s report is missing", self.name(process.0));
                period.find(FindingKind::MissingRecord, message);
            }
        }
        for process in Vec::from_iter(period.outages.processes()) {
            if period.outages.is_down(process) {
                period.latches.extend(self.latches_while_down(process, period.number));
            }
        }
        self.progress = self.sequencer.progress(&period);
        if self.bus_is_shared {
            receiver_faults::confirm(self.model, &mut period);
        }
        period.cpu_hz = self.links.iter().map(|link| link.cpu_hz).collect();
        let earlier_reset = self.first_reset.filter(|&(_, reset)| period.number > reset);
        period.earlier_reset = earlier_reset.map(|(process, _)| process);
        self.judge.submit(period);
        while let Some(judged) = self.judge.take() {
            self.count(judged);
        }
    }

    fn count(&mut self, (mut period, values): (Period, Values)) {
        // No model allows for a board that has lost its variables, so nothing later is blamed.
        if let Some(process) = period.earlier_reset
            && !period.findings.is_empty()
        {
            let message = format!("{} had been reset", self.name(process.0));
            period.find(FindingKind::AfterReset, message);
        }
        period.findings.sort_by_key(|finding| finding.kind);
        self.outcome.add(self.model, period, &values);
    }

    /// The periods that may be under way, and `extra` more.
    fn under_way(&self, extra: u32) -> RangeInclusive<u32> {
        self.oldest..=self.front() + 1 + extra
    }
}

impl Observer for PeriodLog<'_> {
    fn intercept(&mut self, transmission: &Transmission) -> Vec<Delivery> {
        self.route(transmission)
    }

    fn delivered(&mut self, transmission: &Transmission, to: usize, time: Duration) {
        self.check_transit(transmission, ProcessId(to), time);
    }

    fn serial(&mut self, board: usize, bytes: &[u8]) {
        for &byte in bytes {
            if let Some(record) = self.links[board].decoder.feed(byte) {
                self.file(board, record);
            }
        }
    }

    fn period_began(&mut self, board: usize, number: u32, time: Duration) {
        if self.is_open(number) {
            self.starts.note_start(board, number, time);
            let offset = self.offset_injector.applied[board];
            let period = self.period(number);
            (period.starts[board], period.offsets[board]) = (Some(time), offset);
        }
    }

    fn mishap(&mut self, board: usize, event: BoardEvent) {
        self.note_event(board, event);
    }
}
