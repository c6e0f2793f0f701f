//! Files what a rig observes under the period that it belongs to, and has each period judged.
//!
//! Boards run ahead of their reports, so several periods are open at once. A period is judged when
//! every board has moved past it, always in order, and is then forgotten. Nothing that goes wrong
//! is dropped: if its own period has been judged, it is filed under the oldest open one.
//!
//! ```text
//! period     4         5                 6                  7, 8
//!            judged    A has reported,   frames are         only the inputs
//!                      B has not         on the bus         have been sent
//! ```

mod disruptions;
mod frames;
mod records;

use std::collections::VecDeque;
use std::io::{self, Write};
use std::ops::{ControlFlow, RangeInclusive};
use std::time::Duration;

use holdfast_model::{ClockSync, ClosedModel, ProcessId};
use holdfast_rig::{BoardEvent, Delivery, Observer, Transmission, record};

use crate::fatal::{SourceLines, StoppedBoard};
use crate::judge::Judge;
use crate::link::{Link, START_SPREAD};
use crate::period::Period;
use crate::period_plan::PeriodPlan;
use crate::placements::PlacementCounter;
use crate::variation::{DelayInjector, OffsetInjector, Offsets};
use crate::{Campaign, FindingKind, Outcome};

pub(crate) struct PeriodLog<'a> {
    model: &'a ClosedModel,
    build_ids: &'a [u64],
    source_lines: &'a SourceLines<'a>,
    rig_is_exact: bool,
    /// By board.
    links: Vec<Link>,
    /// By network.
    syncs: Vec<Option<ClockSync>>,
    now: Duration,
    all_booted_at: Option<Duration>,
    plans: Box<dyn Iterator<Item = PeriodPlan> + 'a>,
    /// For each reference frame in turn, whether it is to be lost.
    reference_losses: Box<dyn Iterator<Item = bool>>,
    /// The periods from `oldest` on that have been planned. None of them has been judged.
    open: VecDeque<Period>,
    oldest: u32,
    /// The last period to judge. Something that ends the run brings it forward.
    last: u32,
    is_cut_short: bool,
    /// The first board to reset, and the period in which it did.
    first_reset: Option<(ProcessId, u32)>,
    delay_injector: DelayInjector<'a>,
    offset_injector: OffsetInjector,
    judge: Judge<'a>,
    counter: Option<PlacementCounter<'a>>,
    outcome: Outcome,
    bus_log: &'a mut dyn Write,
    log_result: io::Result<()>,
}

impl<'a> PeriodLog<'a> {
    pub(crate) fn new(
        campaign: &'a Campaign<'a>,
        build_ids: &'a [u64],
        source_lines: &'a SourceLines<'a>,
        rig_is_exact: bool,
        bus_log: &'a mut dyn Write,
    ) -> PeriodLog<'a> {
        let model = campaign.model;
        // Real clocks and a real gateway may need all of `clock_skew` themselves.
        let offsets = if rig_is_exact { campaign.offsets() } else { Offsets::default() };
        PeriodLog {
            model,
            build_ids,
            source_lines,
            rig_is_exact,
            links: model.process_ids().map(|p| Link::new(model, p, rig_is_exact)).collect(),
            syncs: model.network_ids().map(|network| model.clock_sync(network)).collect(),
            now: Duration::ZERO,
            all_booted_at: None,
            plans: campaign.plans(),
            reference_losses: Box::new(campaign.reference_losses()),
            open: VecDeque::new(),
            oldest: 0,
            last: campaign.periods().saturating_sub(1),
            is_cut_short: false,
            first_reset: None,
            delay_injector: DelayInjector::new(model),
            offset_injector: OffsetInjector::new(model, offsets),
            judge: Judge::new(model, rig_is_exact),
            counter: campaign.placements.as_ref().map(PlacementCounter::new),
            outcome: Outcome::new(campaign, rig_is_exact),
            bus_log,
            log_result: Ok(()),
        }
    }

    pub(crate) fn periods_judged(&self) -> u32 {
        self.oldest
    }

    /// Whether every board has been told to start.
    pub(crate) fn is_under_way(&self) -> bool {
        self.all_booted_at.is_some_and(|booted| self.now > booted + START_SPREAD * 2)
    }

    /// First inputs start a board. Followers get theirs early, to be listening when masters begin.
    pub(crate) fn supply_inputs(&mut self, now: Duration, mut send: impl FnMut(usize, &[u8])) {
        if self.links.iter().any(|link| link.cpu_hz.is_none()) {
            return;
        }
        if self.all_booted_at.is_none() {
            self.all_booted_at = Some(now);
            self.links.iter_mut().for_each(|link| link.heard(now));
        }
        for board in 0..self.links.len() {
            if self.is_under_way() || self.links[board].follows_master {
                for number in self.links[board].take_owed(now) {
                    let index = self.open_up_to(number);
                    let inputs = self.open[index].inputs_for(self.model, &self.links[board].reads);
                    send(board, &record::encode_inputs(number, &inputs));
                }
            }
        }
    }

    /// Judges every period that the boards have moved past. Breaks when the run is over.
    pub(crate) fn settle(&mut self, now: Duration) -> ControlFlow<()> {
        self.now = now;
        self.note_silence();
        while self.is_cut_short || self.links.iter().all(|link| link.next_report > self.oldest) {
            self.judge_oldest();
            if self.oldest > self.last {
                return ControlFlow::Break(());
            }
        }
        if self.log_result.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }

    pub(crate) fn close(mut self) -> io::Result<Outcome> {
        let skipped = self.links.iter().map(|link| link.decoder.bytes_skipped());
        self.outcome.serial_bytes_skipped = skipped.sum();
        self.outcome.conclude(self.model, self.counter.as_ref().map(PlacementCounter::count));
        self.log_result.map(|()| self.outcome)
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
        self.links.iter().map(|link| link.next_report).max().unwrap_or(0)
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
            let (number, plan) = (self.oldest + self.open.len() as u32, self.plans.next());
            self.open.push_back(Period::new(self.model, number, plan.expect("plans never end")));
        }
        index
    }

    fn judge_oldest(&mut self) {
        self.open_up_to(self.oldest);
        let mut period = self.open.pop_front().expect("it has just been opened");
        self.oldest += 1;
        // What cut the run short explains the last period's missing reports.
        if !(self.is_cut_short && period.number == self.last) {
            for board in 0..self.links.len() {
                if period.records[board].is_none() {
                    let message = format!("{}'s report is missing", self.name(board));
                    period.find(FindingKind::MissingRecord, message);
                }
            }
        }
        let values = self.judge.judge(&mut period);
        // No model allows for a board that has lost its variables, so nothing later is blamed.
        if let Some((process, _)) = self.first_reset.filter(|&(_, reset)| period.number > reset)
            && !period.findings.is_empty()
        {
            let message = format!("{} had been reset", self.name(process.0));
            period.find(FindingKind::AfterReset, message);
        }
        period.findings.sort_by_key(|finding| finding.kind);
        if let Some(counter) = &mut self.counter
            && period.is_complete()
            && period.is_sound()
        {
            counter.note(period.injected.iter().map(|&(location, _)| location));
        }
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

    fn delivered(&mut self, transmission: &Transmission, _to: usize, time: Duration) {
        self.check_transit(transmission, time);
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
            let offset = self.offset_injector.applied[board];
            let period = self.period(number);
            (period.starts[board], period.offsets[board]) = (Some(time), offset);
        }
    }

    fn mishap(&mut self, board: usize, event: BoardEvent) {
        self.note_event(board, event);
    }
}
