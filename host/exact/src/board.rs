//! One board as the lock-step sees it.
//!
//! A run's time begins when every board has booted. So a board first runs by itself until it waits
//! for inputs, and is held there. When they come it runs by itself again until its kernel starts,
//! which the rig puts at the board's `start_delay`. From then on, through any reset of its own, it
//! keeps time. A board that the rig switches off and on again begins all this afresh.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use holdfast_rig::simulation::{Bus, BusEvent, LONGEST_START, SimulatedBoard};
use holdfast_rig::{
    BoardClock, BoardEvent, Hang, HangKind, Inspection, Misuse, Observer, RigError, Stamp,
};
use tracing::{debug, info};

use crate::can_port::CanPort;
use crate::chip::{Chip, Pause};
use crate::clock::Clock;
use crate::cpu::{LR, SP};
use crate::image::Image;
use crate::landmarks::{Landmark, Landmarks};
use crate::lm3s8962::Reset;
use crate::production::{OutsideHarness, Sequel};
use crate::stacks::Stacks;

/// How often a board that runs by itself looks whether it is to stop.
const SLICE: Duration = Duration::from_millis(10);
const STACK_WORDS_SEARCHED: u32 = 32;

#[derive(Clone, Debug)]
pub struct BoardSetup {
    /// An ELF file.
    pub image: PathBuf,
    /// Of the host's end of the serial line.
    pub baud: u32,
    pub bus: Option<usize>,
    pub clock: BoardClock,
}

#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Whether the images are those of `--target production`, and not of `--target board`.
    pub is_production: bool,
    /// How long a production image may wait before it starts its kernel.
    pub start_delay: Duration,
    /// Has the core run every instruction. That changes nothing but the speed.
    pub skip_nothing: bool,
    /// Ends a long start-up, once it is set.
    pub interrupt: Arc<AtomicBool>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum Phase {
    Booting,
    /// With when its kernel is to start, and the bytes that it has been sent.
    Held(Option<Duration>, Vec<u8>),
    Running,
    /// It has been switched off, or has stopped, hung or misused its chip. The observer knows.
    Stopped,
}

/// What a board reaches while it runs.
struct Outside<'a> {
    bus: Option<&'a mut Bus>,
    observer: &'a mut dyn Observer,
}

pub(crate) struct Board {
    index: usize,
    setup: BoardSetup,
    options: Options,
    chip: Chip,
    clock: Clock,
    phase: Phase,
    port: CanPort,
    landmarks: Landmarks,
    /// For a production image.
    harness: Option<OutsideHarness>,
    /// Whether the host has asked that harness for what it cannot do.
    has_unserved_request: bool,
    stacks: Stacks,
    /// The running period, and the tick at which it began.
    period: Option<(u32, u64)>,
    /// Whether its firmware has given up, so that a hang is no news.
    has_halted: bool,
}

impl Board {
    pub(crate) fn new(
        index: usize,
        setup: &BoardSetup,
        options: &Options,
    ) -> Result<Board, RigError> {
        let refuse = |cause: String| RigError::Board {
            board: index,
            cause: format!("cannot run {}: {cause}", setup.image.display()),
        };
        let image = Image::read(&setup.image).map_err(|error| refuse(error.to_string()))?;
        let landmarks = Landmarks::of(&image, options.is_production).map_err(refuse)?;
        let harness =
            options.is_production.then(|| OutsideHarness::new(&image, options.start_delay));
        let harness = harness.transpose().map_err(refuse)?;
        let baud = harness.is_none().then_some(setup.baud);
        let mut chip = Chip::power_on(&image, baud, !options.skip_nothing);
        let breakpoints = harness.iter().flat_map(OutsideHarness::addresses);
        breakpoints
            .chain(landmarks.addresses())
            .for_each(|address| chip.set_breakpoint(address, true));
        Ok(Board {
            index,
            setup: setup.clone(),
            options: options.clone(),
            clock: Clock::new(chip.cpu_hz, setup.clock.drift_ppm),
            chip,
            phase: Phase::Booting,
            port: CanPort::new(index),
            landmarks,
            harness,
            has_unserved_request: false,
            stacks: Stacks::new(image.main_stack),
            period: None,
            has_halted: false,
        })
    }

    fn now(&self) -> Duration {
        self.clock.time_of(self.chip.cpu.now())
    }

    /// Runs while the rig's time stands still. Returns whether it got to where `is_done` in time.
    fn run_alone(
        &mut self,
        is_done: fn(&Board) -> bool,
        limit: Duration,
        outside: &mut Outside,
    ) -> Result<bool, RigError> {
        let end = self.now() + limit;
        while !is_done(self) && self.phase != Phase::Stopped && !self.has_halted {
            if self.options.interrupt.load(Ordering::Relaxed) {
                return Err(RigError::Interrupted);
            }
            if self.now() >= end {
                return Ok(false);
            }
            let pause = self.chip.run(self.clock.cycle_at(self.now() + SLICE));
            self.handle(pause, outside);
        }
        Ok(true)
    }

    fn start_kernel(
        &mut self,
        at: Duration,
        inputs: &[u8],
        outside: &mut Outside,
    ) -> Result<(), RigError> {
        self.chip.send_serial(inputs, self.chip.cpu.now());
        // A delay loop waits at least its time, and here a third longer.
        let limit = LONGEST_START + 2 * self.options.start_delay;
        // A board that does not start is found silent.
        self.run_alone(|board| board.chip.cpu.ticks().is_some(), limit, outside)?;
        self.clock.set(self.chip.cpu.now(), at, self.chip.cpu_hz);
        info!(board = self.index, ?at, clock = ?self.setup.clock, "the kernel starts");
        Ok(())
    }

    /// Returns whether the board has changed what the bus will do.
    fn handle(&mut self, pause: Pause, outside: &mut Outside) -> bool {
        match pause {
            Pause::Time => return false,
            Pause::Breakpoint => {
                self.pass_landmark(outside.observer);
                let observed = self.harness.as_mut().map(|harness| harness.observe(&mut self.chip));
                match observed.unwrap_or(Sequel::RunsOn) {
                    Sequel::RunsOn => return false,
                    Sequel::Stops => {
                        self.fall_silent(u64::MAX, outside);
                        self.phase = Phase::Stopped;
                    }
                    Sequel::Misuse(text) => {
                        self.stop(self.misuse(text.to_owned(), self.chip.cpu.pc()), outside);
                    }
                }
            }
            Pause::Peripherals => self.serve_peripherals(outside),
            Pause::Reset(cause) => {
                self.reset(cause, outside);
                let is_watchdog = cause == Reset::Watchdog;
                let event = if is_watchdog { BoardEvent::WatchdogReset } else { BoardEvent::Reset };
                outside.observer.mishap(self.index, event);
            }
            Pause::Hang(_) if self.has_halted => return false,
            Pause::Hang(kind) => self.stop(self.hang(kind), outside),
            Pause::Misuse { pc, text } => self.stop(self.misuse(text, pc), outside),
        }
        true
    }

    fn pass_landmark(&mut self, observer: &mut dyn Observer) {
        let pc = self.chip.cpu.pc();
        match self.landmarks.at(pc) {
            Some(Landmark::AwaitsInputs) if self.phase == Phase::Booting => {
                // In a test build this is in a waiting loop, which could then not be skipped.
                self.chip.set_breakpoint(pc, self.harness.is_some());
                self.phase = Phase::Held(None, Vec::new());
            }
            Some(Landmark::CreatesTask) => self.stacks.note_task(&self.chip),
            Some(Landmark::AwaitsInputs | Landmark::StartsKernel) | None => {}
            Some(Landmark::BeginsPeriod) => {
                self.period = self.landmarks.period(&self.chip);
                if let (Some((number, tick)), Some(ticks)) = (self.period, self.chip.cpu.ticks()) {
                    let at = self.clock.time_of(ticks.cycle_of(tick));
                    debug!(
                        board = self.index,
                        ?at,
                        state = self.chip.cpu.fingerprint(),
                        "period {} began",
                        u64::from(number) + 1
                    );
                    observer.period_began(self.index, number, at);
                }
            }
            Some(Landmark::Halts) => self.has_halted = true,
        }
    }

    fn serve_peripherals(&mut self, outside: &mut Outside) {
        let (cycle, now) = (self.chip.cpu.now(), self.now());
        if self.clock.hz != self.chip.cpu_hz {
            self.clock.set(cycle, now, self.chip.cpu_hz);
        }
        let stamp = self.period.zip(self.chip.cpu.ticks()).map(|((period, tick), ticks)| Stamp {
            period,
            into_period: self.clock.nominal(ticks.cycles_since(tick, cycle)),
        });
        let demands = std::mem::take(self.chip.cpu.peripherals().can_demands());
        // A controller that is not on a bus talks to no one.
        if let Some(bus) = outside.bus.as_deref_mut() {
            for demand in demands {
                self.port.carry_out(demand, (now, stamp), bus, outside.observer);
            }
        }
    }

    fn reset(&mut self, cause: Reset, outside: &mut Outside) {
        info!(board = self.index, ?cause, "the chip is reset");
        let now = self.now();
        self.fall_silent(self.chip.cpu.now(), outside);
        self.restart_chip(cause, now);
    }

    fn restart_chip(&mut self, cause: Reset, now: Duration) {
        self.stacks.before_reset(&self.chip);
        self.chip.reset(cause);
        self.clock.set(0, now, self.chip.cpu_hz);
        (self.period, self.has_halted) = (None, false);
        self.harness.iter_mut().for_each(OutsideHarness::reset);
    }

    fn stop(&mut self, event: BoardEvent, outside: &mut Outside) {
        info!(board = self.index, ?event, "the board has stopped");
        self.fall_silent(u64::MAX, outside);
        self.phase = Phase::Stopped;
        outside.observer.mishap(self.index, event);
    }

    /// What its UART sends up to cycle `last` tells the observer in which period this happens.
    fn fall_silent(&mut self, last: u64, outside: &mut Outside) {
        self.hand_over_serial_until(last, outside.observer);
        if let Some(bus) = outside.bus.as_deref_mut() {
            self.port.leave(bus, self.now());
        }
        self.port.events.clear();
    }

    fn hand_over_serial_until(&mut self, cycle: u64, observer: &mut dyn Observer) {
        let sent = self.chip.cpu.peripherals().take_serial(cycle);
        let records = self.harness.as_mut().map(|harness| std::mem::take(&mut harness.line));
        observer.serial(self.index, &records.unwrap_or(sent));
    }

    fn hang(&self, kind: HangKind) -> BoardEvent {
        BoardEvent::Hung(Hang { kind, pc: self.chip.cpu.pc(), callers: self.callers() })
    }

    fn misuse(&self, text: String, pc: u32) -> BoardEvent {
        BoardEvent::Misuse(Misuse { text, pc, callers: self.callers() })
    }

    /// The link register and words from the stack, any of which may be a return address.
    fn callers(&self) -> Vec<u32> {
        let cpu = &self.chip.cpu;
        let word = |index: u32| cpu.word(cpu.register(SP).checked_add(4 * index)?);
        [cpu.register(LR)].into_iter().chain((0..STACK_WORDS_SEARCHED).map_while(word)).collect()
    }
}

impl SimulatedBoard for Board {
    fn bus(&self) -> Option<usize> {
        self.setup.bus
    }

    fn boot(&mut self, bus: Option<&mut Bus>, observer: &mut dyn Observer) -> Result<(), RigError> {
        if self.phase != Phase::Booting {
            return Ok(());
        }
        let outside = &mut Outside { bus, observer };
        if !self.run_alone(|board| board.phase != Phase::Booting, LONGEST_START, outside)? {
            self.stop(self.hang(HangKind::Starting(LONGEST_START)), outside);
        } else if self.has_halted {
            self.phase = Phase::Stopped;
        }
        self.hand_over_serial_until(u64::MAX, outside.observer);
        Ok(())
    }

    fn due(&self) -> Option<Duration> {
        match self.phase {
            Phase::Booting | Phase::Stopped => None,
            Phase::Held(starts_at, _) => starts_at,
            Phase::Running => {
                let wake = self.clock.time_of(self.chip.idle_until());
                let event = self.port.events.front().map(|&(time, _)| time.max(self.now()));
                Some(event.map_or(wake, |event| event.min(wake)))
            }
        }
    }

    fn resume(
        &mut self,
        quiet_before: Duration,
        bus: Option<&mut Bus>,
        observer: &mut dyn Observer,
    ) -> Result<(), RigError> {
        if self.has_unserved_request {
            let cause = "this campaign needs the harness, which a production image lacks".into();
            return Err(RigError::Board { board: self.index, cause });
        }
        let outside = &mut Outside { bus, observer };
        if let Phase::Held(Some(at), inputs) = std::mem::replace(&mut self.phase, Phase::Running) {
            return self.start_kernel(at, &inputs, outside);
        }
        loop {
            let event = self.port.events.front().filter(|(time, _)| *time < quiet_before).copied();
            let until = self.clock.cycle_at(event.map_or(quiet_before, |(time, _)| time));
            match (self.chip.run(until), event) {
                (Pause::Time, None) => return Ok(()),
                (Pause::Time, Some((_, event))) => {
                    self.port.events.pop_front();
                    if let Some(pause) = self.chip.bus_event(event)
                        && self.handle(pause, outside)
                    {
                        return Ok(());
                    }
                }
                (pause, _) => {
                    if self.handle(pause, outside) {
                        return Ok(());
                    }
                }
            }
        }
    }

    fn notify(&mut self, time: Duration, event: BusEvent) {
        match self.phase {
            Phase::Booting | Phase::Stopped => {}
            // Its controller keeps the latest frames, and has nothing to send.
            Phase::Held(..) => drop(self.chip.bus_event(event)),
            Phase::Running => self.port.notify(time, event),
        }
    }

    fn switch_off(&mut self) -> bool {
        (self.phase, self.port) = (Phase::Stopped, CanPort::new(self.index));
        true
    }

    fn switch_on(&mut self, now: Duration) -> bool {
        self.restart_chip(Reset::PowerOn, now);
        self.landmarks.addresses().for_each(|address| self.chip.set_breakpoint(address, true));
        self.phase = Phase::Booting;
        true
    }

    fn acknowledges(&self) -> bool {
        self.port.is_connected
    }

    fn send_serial(&mut self, now: Duration, bytes: &[u8]) {
        if let Some(harness) = &mut self.harness {
            self.has_unserved_request |= !harness.take_from_host(bytes);
        }
        match &mut self.phase {
            Phase::Booting | Phase::Stopped => {}
            Phase::Held(starts_at, inputs) => {
                starts_at.get_or_insert(now + self.setup.clock.start_delay);
                inputs.extend(bytes);
            }
            Phase::Running => self.chip.send_serial(bytes, self.clock.cycle_at(now)),
        }
    }

    fn hand_over_serial(&mut self, now: Duration, observer: &mut dyn Observer) {
        if self.phase == Phase::Running {
            self.hand_over_serial_until(self.clock.cycle_at(now), observer);
        }
    }

    fn inspect(&self) -> Option<Inspection> {
        Some(Inspection {
            stacks: self.stacks.deepest(&self.chip),
            stood_in_for: self.chip.stood_in_for.iter().map(|&name| name.to_owned()).collect(),
            executed: self.chip.cpu.executed().collect(),
        })
    }
}
