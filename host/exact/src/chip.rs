//! The core and its peripherals, run together. Times here are CPU cycles since the last reset.
//!
//! What a chip does never depends on how its run is cut into calls of [`Chip::run`], nor on whether
//! it skips the turns of waiting loops and the code that it has memoized.

use std::collections::BTreeSet;

use holdfast_rig::HangKind;
use holdfast_rig::simulation::{BusEvent, LONGEST_WITHOUT_TICKS};

use crate::cpu::{Cpu, LR, Step};
use crate::image::Image;
use crate::lm3s8962::{Lm3s8962, RAM_BYTES, Reset};
use crate::spin::SpinDetector;

/// RAM holds anything at power-on. This is also what the kernel fills its stacks with.
pub(crate) const UNTOUCHED: u8 = 0xA5;
/// `subs`, and a `bne` that is taken.
const COUNTDOWN_TURN_CYCLES: u64 = 4;

const BREAKPOINT: u8 = 1;
const USER_FUNCTION: u8 = 2;

/// Why [`Chip::run`] has returned.
#[derive(Debug)]
pub(crate) enum Pause {
    Time,
    /// The instruction at a breakpoint is next.
    Breakpoint,
    /// The CAN controller has demands, or the CPU's clock has changed.
    Peripherals,
    Reset(Reset),
    Hang(HangKind),
    /// The instruction at `pc` did this.
    Misuse {
        pc: u32,
        text: String,
    },
}

pub(crate) struct Chip {
    pub cpu: Cpu<Lm3s8962>,
    pub cpu_hz: u32,
    /// The peripherals that a stand-in has served for the user's C.
    pub stood_in_for: BTreeSet<&'static str>,
    skips: bool,
    /// By halfword of flash.
    marks: Vec<u8>,
    /// Where the function of the user's that is running will return to.
    user_return: Option<u32>,
    spin: SpinDetector,
    next_event: u64,
    /// A step can give two reasons to pause.
    at_breakpoint: bool,
}

impl Chip {
    pub(crate) fn power_on(image: &Image, host_baud: Option<u32>, skips: bool) -> Chip {
        let peripherals = Lm3s8962::new(host_baud, Reset::PowerOn as u32);
        let mut chip = Chip {
            cpu_hz: peripherals.cpu_hz(),
            cpu: Cpu::new(&image.flash, &vec![UNTOUCHED; RAM_BYTES], peripherals),
            stood_in_for: BTreeSet::new(),
            skips,
            marks: vec![0; image.flash.len() / 2],
            user_return: None,
            spin: SpinDetector::default(),
            next_event: u64::MAX,
            at_breakpoint: false,
        };
        image.user_functions().for_each(|address| chip.mark(address, USER_FUNCTION, true));
        chip
    }

    pub(crate) fn reset(&mut self, cause: Reset) {
        let ram = if cause == Reset::PowerOn { vec![UNTOUCHED; RAM_BYTES] } else { self.cpu.ram() };
        let peripherals = self.cpu.peripherals().after(cause);
        self.cpu_hz = peripherals.cpu_hz();
        self.cpu.reset(&ram, peripherals);
        (self.user_return, self.next_event, self.at_breakpoint) = (None, u64::MAX, false);
        self.spin.disturb();
    }

    pub(crate) fn set_breakpoint(&mut self, address: u32, is_set: bool) {
        self.mark(address, BREAKPOINT, is_set);
    }

    /// Before this cycle it does nothing that could be seen from outside, if it is left alone.
    pub(crate) fn idle_until(&self) -> u64 {
        let is_idle = self.skips && self.spin.found.is_some();
        if is_idle { self.next_disturbance().max(self.cpu.now()) } else { self.cpu.now() }
    }

    pub(crate) fn bus_event(&mut self, event: BusEvent) -> Option<Pause> {
        self.cpu.peripherals().bus_event(event);
        self.spin.disturb();
        self.serve_peripherals()
    }

    /// The host begins to send `bytes` in cycle `start`.
    pub(crate) fn send_serial(&mut self, bytes: &[u8], start: u64) {
        let mut peripherals = self.cpu.peripherals();
        peripherals.send_serial(bytes, start);
        self.next_event = self.next_event.min(peripherals.next_event(self.cpu.now()));
    }

    /// Runs every instruction that begins before cycle `until`, unless it has to pause.
    pub(crate) fn run(&mut self, until: u64) -> Pause {
        loop {
            if std::mem::take(&mut self.at_breakpoint) {
                return Pause::Breakpoint;
            }
            if self.cpu.now() >= until {
                return Pause::Time;
            }
            if self.cpu.now() >= self.next_event {
                self.spin.disturb();
                if let Some(pause) = self.serve_peripherals() {
                    return pause;
                }
            }
            if let Some(spin) = self.spin.found {
                self.skip_turns(spin.cycles_a_turn, u64::MAX, until);
            }
            let pc = self.cpu.pc();
            let step = if self.skips {
                self.cpu.advance(until.min(self.next_event))
            } else {
                self.cpu.step()
            };
            if let Some(pause) = self.after_step(pc, step, until) {
                return pause;
            }
        }
    }

    #[inline]
    fn after_step(&mut self, pc: u32, step: Step, until: u64) -> Option<Pause> {
        let pause = if step.used_peripheral { self.after_access(pc) } else { None };
        if step.has_side_effect {
            self.spin.disturb();
        }
        let next = self.cpu.pc();
        let marks = self.marks.get(next as usize / 2).copied();
        if marks != Some(0) && !step.left_exception {
            self.arrive(marks.unwrap_or(0));
        }
        if self.user_return == Some(next) {
            self.user_return = None;
        }
        if pause.is_some() {
            pause
        } else if step.asks_for_reset {
            Some(Pause::Reset(Reset::Software))
        } else if step.went_back && self.spin.found.is_none() {
            self.after_backward_jump(until)
        } else {
            None
        }
    }

    fn arrive(&mut self, marks: u8) {
        if marks & USER_FUNCTION != 0 && self.user_return.is_none() {
            let address = self.cpu.register(LR) & !1;
            self.user_return = Some(address);
            self.cpu.stop_at(address);
        }
        if marks & BREAKPOINT != 0 {
            self.at_breakpoint = true;
            self.spin.disturb();
        }
    }

    fn after_access(&mut self, pc: u32) -> Option<Pause> {
        let mut peripherals = self.cpu.peripherals();
        let (complaint, has_side_effect) =
            (peripherals.complaint.take(), std::mem::take(&mut peripherals.has_side_effect));
        drop(peripherals);
        if let Some(complaint) = complaint {
            let is_users = self.user_return.is_some() && !self.cpu.is_in_handler();
            match complaint.stood_in_for {
                Some(name) if is_users => drop(self.stood_in_for.insert(name)),
                _ => return Some(Pause::Misuse { pc, text: complaint.text }),
            }
        }
        if !has_side_effect {
            self.spin.note_poll();
            return None;
        }
        self.spin.disturb();
        self.serve_peripherals()
    }

    fn serve_peripherals(&mut self) -> Option<Pause> {
        let (now, mut peripherals) = (self.cpu.now(), self.cpu.peripherals());
        peripherals.advance(now);
        self.next_event = peripherals.next_event(now);
        let old_hz = std::mem::replace(&mut self.cpu_hz, peripherals.cpu_hz());
        let pause = if peripherals.watchdog_resets_chip() {
            Some(Pause::Reset(Reset::Watchdog))
        } else {
            (old_hz != self.cpu_hz || !peripherals.can_demands().is_empty())
                .then_some(Pause::Peripherals)
        };
        let lines = peripherals.interrupt_lines();
        drop(peripherals);
        lines.into_iter().for_each(|(irq, is_raised)| self.cpu.set_irq(irq, is_raised));
        pause
    }

    fn after_backward_jump(&mut self, until: u64) -> Option<Pause> {
        if let Some(register) = self.cpu.countdown_register() {
            let count = self.cpu.register(register);
            let turns = self.skip_turns(COUNTDOWN_TURN_CYCLES, count.wrapping_sub(1).into(), until);
            self.cpu.set_register(register, count.wrapping_sub(turns as u32));
            return None;
        }
        self.spin.note_backward_jump(self.cpu.registers(), self.cpu.now());
        if self.spin.found?.polls {
            return None;
        }
        let kind = if self.cpu.is_locked_up() {
            HangKind::Lockup
        } else if self.cpu.masks_interrupts() && self.cpu.ticks().is_some() {
            HangKind::NoTicks(LONGEST_WITHOUT_TICKS)
        } else {
            return None;
        };
        (!self.cpu.peripherals().watchdog_is_armed()).then_some(Pause::Hang(kind))
    }

    /// Skips up to `most` turns of a loop. It stops short of the next event, which so finds the
    /// core just as it would have been.
    fn skip_turns(&mut self, cycles_a_turn: u64, most: u64, until: u64) -> u64 {
        let room = self.next_disturbance().min(until).saturating_sub(self.cpu.now() + 1);
        if !self.skips || room < cycles_a_turn {
            return 0;
        }
        let turns = most.min(room / cycles_a_turn);
        self.cpu.let_pass(turns * cycles_a_turn);
        turns
    }

    fn next_disturbance(&self) -> u64 {
        self.next_event.min(self.cpu.next_tick())
    }

    fn mark(&mut self, address: u32, mark: u8, is_set: bool) {
        self.cpu.stop_at(address);
        if let Some(marks) = self.marks.get_mut(address as usize / 2) {
            *marks = if is_set { *marks | mark } else { *marks & !mark };
        }
    }
}
