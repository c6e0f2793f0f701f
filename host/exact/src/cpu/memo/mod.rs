//! Memoizes what the core does, so that a stretch of code that repeats need not be run again.
//!
//! Most of a run repeats: a tick of the kernel differs from the last one only in its counters. So
//! as the core runs a stretch, a [`Trace`] is recorded of what that read and wrote, with guards on
//! all that its course depended on. Whenever the guards hold again, the trace stands for the
//! stretch. No symbol is trusted, so this is as exact for a planted bug as for the kernel.
//!
//! A trace has only registers, RAM and flash. The core itself runs every access to a peripheral or
//! a system register, and enters and leaves every exception. A trace is not used if an exception
//! could fall within it.
//!
//! ```text
//! first time at 0x1DA6                     the core runs, and a trace to 0x1DEC is recorded
//! again, and the guards hold               its stores, registers and cycles are applied at once
//! again, and the guard at 0x1DE0 fails     the trace is dropped, and from now on they end there
//! at 0x1DE0                                a trace is recorded for each way that the branch goes
//! ```

mod recorder;
#[cfg(test)]
mod tests;
mod trace;

use rsemu::cpu::arm::v7m::sys::{Exception, MPU_REGIONS, Sys};
use rsemu::cpu::arm::v7m::{Regs, xpsr};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Cpu, PC, Peripherals, SP, Step};
use recorder::{Recorder, Seen};
use trace::{Slots, Trace};

const MOST_RECORDINGS: u8 = 8;
/// A site whose data does not repeat is left to the core, once misses outnumber hits by this many.
const MOST_MISSES: u8 = 64;
const LONGEST_TRACE_CYCLES: u64 = 500;
/// Bounds the memory that runaway code can cost.
const MOST_SITES: usize = 1 << 16;
const FIRST_IRQ: u16 = 16;

#[derive(Debug, Default)]
pub(super) struct Memo {
    sites: FxHashMap<Context, Site>,
    /// The addresses that a trace may begin or end at, but never passes.
    stops: FxHashSet<u32>,
    /// Those at which a guard has failed. No new trace passes them.
    forks: FxHashSet<u32>,
    recorder: Option<Recorder>,
    slots: Slots,
    /// Under which all the traces were recorded.
    protection: Protection,
    /// `None` if that has to be found out again.
    exceptions: Option<Exceptions>,
}

/// What every trace takes for granted, and so does not guard.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Context([u64; 2]);

#[derive(Debug, Default)]
struct Site {
    traces: Vec<Trace>,
    recordings: u8,
    misses: u8,
}

/// The system registers that decide whether an access faults.
type Protection = ([u32; 2], [[u32; MPU_REGIONS]; 2]);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Exceptions {
    NonePending,
    Masked,
    /// One is about to be pended or taken, or the core is asleep or is handling a hard fault.
    NeedTheCore,
}

impl Context {
    fn of(registers: &Regs) -> Context {
        let Regs { r, xpsr, primask, faultmask, basepri, control, .. } = *registers;
        let masks = u32::from_le_bytes([primask.into(), faultmask.into(), basepri, control as u8]);
        let status = xpsr & !(xpsr::N | xpsr::Z | xpsr::C | xpsr::V);
        let pair = |high: u32, low: u32| u64::from(high) << 32 | u64::from(low);
        Context([pair(r[SP], r[PC]), pair(status, masks)])
    }
}

impl Memo {
    /// Something other than a trace has changed the core.
    pub(super) fn disturb(&mut self) {
        self.exceptions = None;
    }

    pub(super) fn finish_recording(&mut self) {
        if let Some(Recorder { start, trace, .. }) = self.recorder.take()
            && trace.cycles > 0
        {
            self.sites.entry(Context::of(&start)).or_default().traces.push(trace);
        }
    }

    /// For a new core.
    pub(super) fn without_traces(&mut self) -> Memo {
        Memo { stops: std::mem::take(&mut self.stops), ..Memo::default() }
    }
}

impl<P: Peripherals> Cpu<P> {
    /// Does the same as one or more calls of [`Cpu::step`]. If more, they end before cycle `limit`.
    #[inline]
    pub(crate) fn advance(&mut self, limit: u64) -> Step {
        if self.memo.recorder.is_none()
            && let Some(step) = self.replay(limit)
        {
            return step;
        }
        if self.memo.recorder.is_some() { self.record() } else { self.step() }
    }

    /// From now on [`Cpu::advance`] returns whenever it gets to `address`.
    pub(crate) fn stop_at(&mut self, address: u32) {
        if self.memo.stops.insert(address) {
            self.memo.recorder = None;
            self.memo.sites.clear();
        }
    }

    /// If there is no trace for this state, it may begin to record one.
    #[inline]
    fn replay(&mut self, limit: u64) -> Option<Step> {
        let exceptions = self.memo.exceptions.unwrap_or_else(|| self.look_at_exceptions());
        if exceptions == Exceptions::NeedTheCore {
            return None;
        }
        let (Memo { sites, slots, forks, recorder, .. }, ram) = (&mut self.memo, &self.memory.ram);
        let site = sites.entry(Context::of(&self.registers)).or_default();
        slots.begin(&self.registers, exceptions == Exceptions::Masked);
        for (index, trace) in site.traces.iter().enumerate() {
            match trace.ops.iter().try_for_each(|op| slots.evaluate(op, ram)) {
                Ok(()) if self.now + trace.cycles >= limit.min(self.next_tick) => return None,
                Ok(()) => {
                    let store =
                        |changed, &(place, value)| ram.store(place, slots.get(value)) | changed;
                    let has_side_effect = trace.stores.iter().fold(trace.has_side_effect, store);
                    trace.update(&mut self.registers, slots);
                    self.now += trace.cycles;
                    site.misses = site.misses.saturating_sub(1);
                    return Some(Step {
                        has_side_effect,
                        went_back: trace.went_back,
                        ..Step::default()
                    });
                }
                Err(pc) if pc == self.registers.r[PC] => {}
                Err(pc) => {
                    forks.insert(pc);
                    site.traces.swap_remove(index);
                    site.recordings -= 1;
                    break;
                }
            }
        }
        if site.recordings < MOST_RECORDINGS {
            site.recordings += 1;
            *recorder = Some(Recorder::new(&self.registers, slots));
        } else if site.misses < MOST_MISSES {
            site.misses += 1;
        } else {
            site.traces.clear();
        }
        None
    }

    #[cold]
    fn record(&mut self) -> Step {
        let (before, start) = (self.registers, self.now);
        let step = self.step();
        let seen = Seen {
            code: self.code_at(before.r[PC]),
            before: &before,
            after: &self.registers,
            cycles: self.now - start,
            step,
            ram: &self.memory.ram,
            flash_bytes: self.flash.len(),
        };
        let is_in_flash = before.r[PC] as usize + 4 <= seen.flash_bytes;
        let recorder = self.memo.recorder.as_ref().filter(|_| is_in_flash);
        let longer = recorder.and_then(|recorder| recorder.followed_by(&seen));
        let goes_on = longer
            .as_ref()
            .is_some_and(|longer| longer.trace.cycles < LONGEST_TRACE_CYCLES)
            && !step.went_back
            && ![&self.memo.stops, &self.memo.forks].iter().any(|ends| ends.contains(&self.pc()));
        if longer.is_some() {
            self.memo.recorder = longer;
        }
        if !goes_on {
            self.memo.finish_recording();
        }
        step
    }

    fn look_at_exceptions(&mut self) -> Exceptions {
        self.catch_up();
        let (memo, raised) = (&mut self.memo, &self.raised_irqs);
        let (pending, needs_core) = self.core.with_sys(|sys| {
            let protection = ([sys.ccr, sys.mpu_ctrl], [sys.mpu_rbar, sys.mpu_rasr]);
            if memo.protection != protection || memo.sites.len() > MOST_SITES {
                memo.protection = protection;
                memo.sites.clear();
            }
            // At these priorities the MPU may be off.
            let is_urgent = sys.is_active(Exception::HARD_FAULT) || sys.is_active(Exception::NMI);
            (sys.highest_pending(), is_urgent || !raised.iter().all(|&irq| has_noticed(sys, irq)))
        });
        let exceptions = match pending {
            _ if needs_core || self.core.is_asleep() => Exceptions::NeedTheCore,
            None => Exceptions::NonePending,
            Some((_, priority)) if priority >= self.core.execution_priority() => Exceptions::Masked,
            Some(_) => Exceptions::NeedTheCore,
        };
        *self.memo.exceptions.insert(exceptions)
    }
}

fn has_noticed(sys: &Sys, irq: u16) -> bool {
    let exception = Exception(FIRST_IRQ + irq);
    sys.is_pending(exception) || sys.is_active(exception)
}
