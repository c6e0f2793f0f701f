//! One emulated board as the lock-step sees it: where its clock stands, and what awaits it.
//!
//! Waking a QEMU costs more than all else in a run, so a board is woken only for what can interrupt it.
//! The model of its controller says what cannot:
//!
//! ```text
//! a frame 0x300 ends       the board wakes, and says that its filters refuse that id
//! the next one ends        it is not passed on
//! its own frame ends       the request was silent, so the board is told when it next wakes
//! ```

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::path::PathBuf;
use std::time::Duration;

use embedded_can::Id;
use tracing::{debug, info};

use super::affinity::Core;
use super::bus::{Bus, BusEvent, Request, Source};
use super::lockstep::{Notice, Reply};
use super::machine::{Machine, NoNotice, RunLimit};
use super::qemu::{Qemu, unusable};
use super::simulated_board::{LONGEST_START, LONGEST_WITHOUT_TICKS, SimulatedBoard};
use super::timebase::{BoardClock, Timebase};
use crate::{BoardEvent, HangKind, Observer, RigError, Stamp};

/// Less than a pipe holds, so that writing a reply can never block.
const MOST_SERIAL_IN_REPLY: usize = 32 * 1024;
/// A real bus behind a virtual board may carry any number.
const MOST_REFUSED_IDS: usize = 4096;
const STARTING: RunLimit =
    RunLimit { time: LONGEST_START, hang: HangKind::Starting(LONGEST_START) };

/// One emulated board.
#[derive(Clone, Debug)]
pub struct BoardSetup {
    /// QEMU's name for the machine.
    pub machine: String,
    pub image: PathBuf,
    pub bus: Option<usize>,
    pub clock: BoardClock,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    Booting,
    /// Its kernel has not started, and will once it has been given its first inputs.
    Ready {
        starts_at: Option<Duration>,
    },
    /// Blocked at cycle `now`, and idle up to cycle `until`.
    Waiting {
        now: u64,
        until: u64,
    },
    /// By its firmware or by the rig. It waits for a reply, and only a reset will come.
    Halted,
    /// It is to be reset before the run goes on.
    Restarting,
    /// It no longer listens to the host, so it cannot be reset.
    Hung,
}

pub(super) struct Node {
    board: usize,
    bus: Option<usize>,
    /// Whether it is held at reset, and so cannot greet the host until the run has begun.
    pub(super) awaits_debugger: bool,
    clock: BoardClock,
    machine: Machine,
    state: State,
    timebase: Timebase,
    period: Option<u32>,
    connected: bool,
    /// The last request from each mailbox, unless it was withdrawn.
    requests: BTreeMap<u16, Request>,
    /// Those of the mailboxes whose frames will end with no interrupt, and those whose frames have.
    silent: BTreeSet<u16>,
    sent_silently: Vec<u16>,
    refused: BTreeSet<Id>,
    /// In order of time.
    events: VecDeque<(Duration, BusEvent)>,
    serial_input: VecDeque<u8>,
}

impl Node {
    pub(super) fn start(qemu: &Qemu, board: usize, setup: &BoardSetup) -> Result<Node, RigError> {
        Ok(Node {
            board,
            bus: setup.bus,
            awaits_debugger: qemu.debugger_of(board).is_some(),
            clock: setup.clock,
            machine: Machine::start(qemu, board, &setup.machine, &setup.image).map_err(unusable)?,
            state: State::Booting,
            timebase: Timebase::new(1, 0),
            period: None,
            connected: false,
            requests: BTreeMap::new(),
            silent: BTreeSet::new(),
            sent_silently: Vec::new(),
            refused: BTreeSet::new(),
            events: VecDeque::new(),
            serial_input: VecDeque::new(),
        })
    }

    /// Waits for the firmware's first word, which shows that QEMU works.
    pub(super) fn greet(&mut self) -> Result<(), RigError> {
        match self.machine.next_notice(STARTING) {
            Ok(Notice::Hello { cpu_hz }) => {
                info!(board = self.board, cpu_hz, clock = ?self.clock, "the firmware has started");
                self.timebase = Timebase::new(cpu_hz, self.clock.drift_ppm);
                Ok(())
            }
            Ok(_) => Err(unusable("the firmware did not greet the host")),
            Err(NoNotice::Hung(hang)) => {
                Err(unusable(format!("the firmware hung before main(), at {:#010x}", hang.pc)))
            }
            Err(NoNotice::Rig(error @ RigError::Interrupted)) => Err(error),
            Err(NoNotice::Rig(error)) => {
                Err(unusable(format!("the firmware did not start: {error}")))
            }
        }
    }

    pub(super) fn move_to(&self, core: &Core) {
        core.take_in(self.machine.process_id());
    }

    /// Resets the chip, which is much quicker than a new QEMU.
    fn reset(&mut self) -> Result<(), RigError> {
        self.machine.reset();
        loop {
            match self.machine.next_notice(STARTING) {
                Ok(Notice::Hello { .. }) => return Ok(()),
                Ok(_) => {} // The last words of a board that has halted.
                Err(NoNotice::Rig(error)) => return Err(error),
                Err(NoNotice::Hung(hang)) => {
                    let cause = format!("it hung before main(), at {:#010x}", hang.pc);
                    return Err(RigError::Board { board: self.board, cause });
                }
            }
        }
    }

    /// The board carries on at `from`, and need not talk to the host for `quiet_for`.
    fn listen(
        &mut self,
        from: Duration,
        quiet_for: Duration,
        mut bus: Option<&mut Bus>,
        observer: &mut dyn Observer,
    ) -> Result<(), RigError> {
        let board = self.board;
        let running = RunLimit {
            time: quiet_for + LONGEST_WITHOUT_TICKS,
            hang: HangKind::NoTicks(LONGEST_WITHOUT_TICKS),
        };
        loop {
            let limit = if self.state == State::Booting { STARTING } else { running };
            let notice = match self.machine.next_notice(limit) {
                Ok(notice) => notice,
                Err(NoNotice::Rig(error)) => return Err(error),
                Err(NoNotice::Hung(hang)) => {
                    info!(board, kind = ?hang.kind, "the firmware hangs at {:#010x}", hang.pc);
                    self.stop(State::Hung, bus);
                    // Its last reports say in which period this happened.
                    observer.serial(board, &self.machine.take_serial());
                    observer.mishap(board, BoardEvent::Hung(hang));
                    return Ok(());
                }
            };
            match (notice, bus.as_deref_mut()) {
                (Notice::Wait { now, until }, _) => {
                    self.state = match (until, self.state) {
                        (u64::MAX, ready @ State::Ready { .. }) => ready,
                        (u64::MAX, _) => State::Ready { starts_at: None },
                        _ => State::Waiting { now, until },
                    };
                    return Ok(());
                }
                (Notice::Halt, bus) => {
                    info!(board, "the firmware has halted");
                    self.stop(State::Halted, bus);
                    return Ok(());
                }
                (Notice::Hello { .. }, bus) => {
                    info!(board, "the firmware has reset its board");
                    self.stop(State::Booting, bus);
                    observer.mishap(board, BoardEvent::Reset);
                }
                (Notice::Period { number, began_at }, _) => {
                    self.period = Some(number);
                    let at = self.timebase.time_of(began_at);
                    debug!(board, ?at, "period {} began", u64::from(number) + 1);
                    observer.period_began(board, number, at);
                }
                (Notice::Connect { bit_time_ns }, Some(bus)) => {
                    self.connect(from, Duration::from_nanos(bit_time_ns), bus, observer);
                }
                (Notice::Request { mailbox, frame, at, into_period, is_silent }, Some(bus))
                    if self.connected =>
                {
                    let into_period = self.timebase.nominal(into_period);
                    let request = Request {
                        source: Source::Board { board, mailbox },
                        frame,
                        queued_at: self.timebase.time_of(at),
                        stamp: self.period.map(|period| Stamp { period, into_period }),
                    };
                    self.requests.insert(mailbox, request);
                    self.silent.remove(&mailbox);
                    self.silent.extend(is_silent.then_some(mailbox));
                    bus.request(request);
                }
                (Notice::Withdraw { mailbox }, Some(bus)) => {
                    self.requests.remove(&mailbox);
                    // It may be on the wire, and its end may then change what the controller offers.
                    self.silent.remove(&mailbox);
                    bus.withdraw(Source::Board { board, mailbox })
                }
                (Notice::Refuse(id), _) => {
                    self.refused.extend((self.refused.len() < MOST_REFUSED_IDS).then_some(id));
                }
                (Notice::FiltersChanged, _) => self.refused.clear(),
                // A controller that is not on a bus talks to no one.
                (Notice::Connect { .. } | Notice::Request { .. } | Notice::Withdraw { .. }, _) => {}
            }
        }
    }

    fn stop(&mut self, state: State, bus: Option<&mut Bus>) {
        (self.state, self.period, self.connected) = (state, None, false);
        self.requests.clear();
        self.silent.clear();
        self.sent_silently.clear();
        self.refused.clear();
        self.events.clear();
        self.serial_input.clear();
        bus.into_iter().for_each(|bus| bus.withdraw_all(self.board));
    }

    fn connect(
        &mut self,
        time: Duration,
        bit_time: Duration,
        bus: &mut Bus,
        observer: &mut dyn Observer,
    ) {
        self.connected = bus.suits_bit_time(bit_time);
        if !self.connected {
            self.requests.clear();
            bus.disconnect(self.board, time);
            if !bit_time.is_zero() {
                observer.mishap(self.board, BoardEvent::WrongBitTime(bit_time));
            }
        }
    }
}

impl SimulatedBoard for Node {
    fn bus(&self) -> Option<usize> {
        self.bus
    }

    fn boot(&mut self, bus: Option<&mut Bus>, observer: &mut dyn Observer) -> Result<(), RigError> {
        if std::mem::take(&mut self.awaits_debugger) {
            self.greet()?;
        }
        if self.state == State::Restarting {
            self.reset()?;
            self.state = State::Booting;
        }
        if self.state == State::Booting {
            self.listen(Duration::ZERO, Duration::ZERO, bus, observer)
        } else {
            Ok(())
        }
    }

    fn due(&self) -> Option<Duration> {
        let first_event = self.events.front().map(|(time, _)| *time);
        match self.state {
            State::Ready { starts_at } => starts_at.into_iter().chain(first_event).min(),
            State::Waiting { now, until } => {
                let wake = self.timebase.time_of(until);
                Some(
                    first_event.map_or(wake, |time| time.min(wake)).max(self.timebase.time_of(now)),
                )
            }
            State::Booting | State::Halted | State::Restarting | State::Hung => None,
        }
    }

    fn notify(&mut self, time: Duration, event: BusEvent) {
        match event {
            _ if !self.connected => {}
            BusEvent::Received(frame) if self.refused.contains(&frame.id()) => {}
            BusEvent::Sent { mailbox } if self.silent.remove(&mailbox) => {
                self.sent_silently.push(mailbox);
            }
            _ => {
                let place = self.events.partition_point(|(other, _)| *other <= time);
                self.events.insert(place, (time, event));
            }
        }
    }

    /// A controller tries again and again. That is done here, so that QEMU need not run for it.
    fn not_acknowledged(&mut self, _: Duration, mailbox: u16, bus: &mut Bus) {
        self.requests.get(&mailbox).into_iter().for_each(|&request| bus.request(request));
    }

    /// Firmware that has not got to its first wait cannot be told of a reset.
    fn switch_off(&mut self) -> bool {
        let is_waiting = !matches!(self.state, State::Booting | State::Hung);
        if is_waiting {
            self.stop(State::Halted, None);
        }
        is_waiting
    }

    fn switch_on(&mut self, _: Duration) -> bool {
        self.state = State::Restarting;
        true
    }

    fn acknowledges(&self) -> bool {
        self.connected
    }

    fn send_serial(&mut self, now: Duration, bytes: &[u8]) {
        match &mut self.state {
            State::Booting | State::Halted | State::Restarting | State::Hung => return,
            State::Ready { starts_at } => {
                *starts_at = starts_at.or(Some(now + self.clock.start_delay))
            }
            State::Waiting { .. } => {}
        }
        self.serial_input.extend(bytes);
    }

    fn hand_over_serial(&mut self, _now: Duration, observer: &mut dyn Observer) {
        observer.serial(self.board, &self.machine.take_serial());
    }

    fn resume(
        &mut self,
        quiet_before: Duration,
        bus: Option<&mut Bus>,
        observer: &mut dyn Observer,
    ) -> Result<(), RigError> {
        let Some(due) = self.due() else {
            return Ok(());
        };
        let takes_input = match self.state {
            State::Ready { starts_at } if starts_at == Some(due) => {
                (self.timebase.origin, self.state) = (due, State::Ready { starts_at: None });
                true
            }
            // Only when idle: a burst of bytes would lengthen the action that it interrupts.
            State::Waiting { now, until } => until > now,
            _ => false,
        };
        let count = if takes_input { self.serial_input.len().min(MOST_SERIAL_IN_REPLY) } else { 0 };
        let event = self.events.pop_front_if(|(time, _)| *time <= due);
        let next_event = self.events.front().map_or(quiet_before, |(time, _)| *time);
        // The board's clock begins with its kernel, so what comes before that has no time.
        let timed = event.filter(|_| !matches!(self.state, State::Ready { .. }));
        let reply = Reply {
            resume_at: self.timebase.cycle_at(due),
            quiet_before: self.timebase.cycle_at(quiet_before.min(next_event)),
            sent_silently: std::mem::take(&mut self.sent_silently),
            event: event.map(|(_, event)| event),
            event_at: timed.map_or(0, |(time, _)| self.timebase.cycle_at(time)),
            serial: self.serial_input.drain(..count).collect(),
        };
        self.machine.reply(&reply);
        self.listen(due, quiet_before.saturating_sub(due), bus, observer)
    }
}
