//! Files what a rig observes under the period concerned, and has each period judged in turn.

mod frames;
mod records;

use std::collections::VecDeque;
use std::io::{self, Write};
use std::ops::{ControlFlow, RangeInclusive};
use std::time::Duration;

use holdfast_model::{ClosedModel, ProcessId, Time};
use holdfast_rig::{Delivery, Mishap, Observer, RigError, Transmission, record};

use crate::judge::Judge;
use crate::link::{Link, START_SPREAD};
use crate::period::Period;
use crate::placements::Tally;
use crate::plan::PeriodPlan;
use crate::variation::{Courier, Offsets, Shifter};
use crate::{Campaign, FindingKind, Outcome};

pub(crate) struct Ledger<'a> {
    model: &'a ClosedModel,
    build_ids: &'a [u64],
    rig_is_exact: bool,
    links: Vec<Link>,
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
    courier: Courier<'a>,
    shifter: Shifter,
    judge: Judge<'a>,
    tally: Option<Tally<'a>>,
    outcome: Outcome,
    bus_log: &'a mut dyn Write,
    log_result: io::Result<()>,
}

impl<'a> Ledger<'a> {
    pub(crate) fn new(
        campaign: &'a Campaign<'a>,
        build_ids: &'a [u64],
        rig_is_exact: bool,
        bus_log: &'a mut dyn Write,
    ) -> Ledger<'a> {
        let model = campaign.model;
        Ledger {
            model,
            build_ids,
            rig_is_exact,
            links: model
                .process_ids()
                .map(|process| Link::new(model, process, rig_is_exact))
                .collect(),
            now: Duration::ZERO,
            all_booted_at: None,
            plans: campaign.plans(),
            reference_losses: Box::new(campaign.reference_losses()),
            open: VecDeque::new(),
            oldest: 0,
            last: campaign.periods().saturating_sub(1),
            is_cut_short: false,
            first_reset: None,
            courier: Courier::new(model),
            // Real clocks and a real gateway may need all of `clock_skew` themselves.
            shifter: Shifter::new(
                model,
                if rig_is_exact { campaign.offsets() } else { Offsets::default() },
            ),
            judge: Judge::new(model, rig_is_exact),
            tally: campaign.survey.as_ref().map(Tally::new),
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
        let (model, leaders_too) = (self.model, self.is_under_way());
        for process in model.process_ids() {
            if leaders_too || self.links[process.0].follows_master {
                for number in self.links[process.0].take_owed() {
                    let inputs = self.period(number).inputs_for(model, process);
                    send(process.0, &record::encode_inputs(number, &inputs));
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
        self.outcome.conclude(self.model, self.tally.as_ref().map(Tally::count));
        self.log_result.map(|()| self.outcome)
    }

    pub(crate) fn interrupt(&mut self) {
        let board = self.slowest_board();
        self.cut_short(board, FindingKind::Interrupted, "the run was stopped early".to_owned());
    }

    pub(crate) fn rig_failed(&mut self, error: &RigError) {
        let (board, kind, message) = match *error {
            RigError::Board { board, .. } => {
                (board, FindingKind::Rig, format!("board {}: {error}", self.name(board)))
            }
            RigError::Silent { board, .. } => {
                let cause = "its firmware hangs with interrupts masked, or the rig does";
                (
                    board,
                    FindingKind::Unresponsive,
                    format!("board {}: {error}; {cause}", self.name(board)),
                )
            }
            _ => (self.slowest_board(), FindingKind::Rig, error.to_string()),
        };
        self.cut_short(board, kind, message);
    }

    fn name(&self, board: usize) -> &'a str {
        &self.model.processes[board].name
    }

    fn slowest_board(&self) -> usize {
        (0..self.links.len()).min_by_key(|&board| self.links[board].next_report).unwrap_or(0)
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
        let index = number.saturating_sub(self.oldest) as usize;
        while self.open.len() <= index {
            let (number, plan) = (self.oldest + self.open.len() as u32, self.plans.next());
            self.open.push_back(Period::new(self.model, number, plan.expect("plans never end")));
        }
        &mut self.open[index]
    }

    fn judge_oldest(&mut self) {
        self.period(self.oldest);
        let mut period = self.open.pop_front().expect("it has just been opened");
        self.oldest += 1;
        // What cut the run short explains the last period's missing reports.
        if !(self.is_cut_short && period.number == self.last) {
            for board in (0..self.links.len())
                .filter(|&board| period.records[board].is_none())
                .collect::<Vec<_>>()
            {
                period.find(
                    FindingKind::MissingRecord,
                    format!("{}'s report is missing", self.name(board)),
                );
            }
        }
        let values = self.judge.judge(&mut period);
        // No model allows for a board that has lost its variables, so nothing later is blamed.
        if let Some((process, _)) = self.first_reset.filter(|&(_, reset)| period.number > reset)
            && !period.findings.is_empty()
        {
            period
                .find(FindingKind::AfterReset, format!("{} had been reset", self.name(process.0)));
        }
        period.findings.sort_by_key(|finding| finding.kind);
        if let Some(tally) =
            self.tally.as_mut().filter(|_| period.is_complete() && period.is_sound())
        {
            tally.note(period.injected.iter().map(|&(site, _)| site));
        }
        self.outcome.add(self.model, period, &values);
    }

    fn note_silence(&mut self) {
        let any_joining = self.links.iter().any(|link| link.is_joining);
        let any_unbooted = self.all_booted_at.is_none();
        for board in 0..self.links.len() {
            let link = &self.links[board];
            let is_awaited = !any_unbooted || link.cpu_hz.is_none();
            if self.is_cut_short || !is_awaited || !link.is_silent(self.now, any_joining) {
                continue;
            }
            let how =
                if link.cpu_hz.is_none() { "never said that it had booted" } else { "fell silent" };
            let kind = if self.rig_is_exact {
                FindingKind::SilentBoard
            } else {
                FindingKind::Unresponsive
            };
            self.cut_short(board, kind, format!("{} {how}", self.name(board)));
        }
    }

    /// Ends the run with a finding about the first period on which `board` has not reported.
    fn cut_short(&mut self, board: usize, kind: FindingKind, message: String) {
        self.last = self.links[board].next_report.max(self.oldest).min(self.last);
        self.is_cut_short = true;
        let last = self.last;
        // An earlier finding may be filed under a period that will now not be judged.
        let stranded: Vec<_> = (self.open.iter_mut().filter(|period| period.number > last))
            .flat_map(|period| std::mem::take(&mut period.findings))
            .collect();
        let period = self.period(last);
        period.findings.extend(stranded);
        period.find(kind, message);
    }

    /// The periods that may be under way, and `extra` more.
    fn under_way(&self, extra: u32) -> RangeInclusive<u32> {
        self.oldest..=self.front() + 1 + extra
    }

    /// Files a finding under every period that may be under way, and under `extra` more.
    fn taint(&mut self, extra: u32, kind: FindingKind, message: &str) {
        for number in self.under_way(extra) {
            let period = self.period(number);
            // A rig in trouble can say so thousands of times; the first few words tell the story.
            if period.findings.iter().filter(|finding| finding.kind == kind).count() < 2
                && !period.findings.iter().any(|finding| finding.message == message)
            {
                period.find(kind, message.to_owned());
            }
        }
    }
}

impl Observer for Ledger<'_> {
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
            let offset = self.shifter.applied[board];
            let period = self.period(number);
            (period.starts[board], period.offsets[board]) = (Some(time), offset);
        }
    }

    fn mishap(&mut self, board: usize, mishap: Mishap) {
        let name = self.name(board);
        match mishap {
            Mishap::Reset => self.note_reset(board, FindingKind::Reset, "reset itself"),
            Mishap::WrongBitTime(time) => {
                let message = format!(
                    "{name} set a bit time of {}, which is not its bus's",
                    Time::from(time)
                );
                self.cut_short(board, FindingKind::WrongBitrate, message);
            }
            Mishap::Disturbance(cause) => {
                self.taint(0, FindingKind::Rig, &format!("board {name}: {cause}"))
            }
        }
    }
}
