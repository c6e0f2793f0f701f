//! Counts work in steps, so that what depends on effort is the same on every machine.
//!
//! A step is about one propagation in a SAT solver. Each thread has its own count, which plays the
//! part of a clock.

use std::cell::Cell;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

/// About as many steps as one core takes in a millisecond.
pub(crate) const MILLISECOND: u64 = 8_000;

thread_local! {
    static STEPS: Cell<u64> = const { Cell::new(0) };
    /// What each step counts for. A lane of a race gets a share of the cores in inverse proportion.
    static HANDICAP: Cell<u64> = const { Cell::new(1) };
}

pub(crate) fn spend(steps: usize) {
    STEPS.set(STEPS.get() + steps as u64 * HANDICAP.get());
}

/// The steps of this thread so far.
pub(crate) fn spent() -> u64 {
    STEPS.get()
}

/// From now on, each step of this thread counts so many times.
pub(crate) fn set_handicap(handicap: u64) {
    HANDICAP.set(handicap);
}

pub(crate) fn set_spent(steps: u64) {
    STEPS.set(steps);
}

/// Keeps the threads of a race level: only those that have taken the fewest steps get a core.
pub(crate) struct Pacer {
    cores: usize,
    start: u64,
    standings: Mutex<Standings>,
    changed: Condvar,
}

struct Standings {
    /// By lane, its steps when it last paused, or `None` once it has ended.
    steps: Vec<Option<u64>>,
    /// The fewest steps in which a lane has answered, and that lane.
    best: Option<(u64, usize)>,
}

impl Pacer {
    pub(crate) fn new(lanes: usize, cores: usize) -> Pacer {
        let standings = Standings { steps: vec![Some(spent()); lanes], best: None };
        Pacer { cores, start: spent(), standings: Mutex::new(standings), changed: Condvar::new() }
    }

    /// To be called on the lane's own thread.
    pub(crate) fn enter(&self, index: usize, handicap: u64) -> Lane<'_> {
        set_handicap(handicap);
        set_spent(self.start);
        Lane { pacer: self, index, next_pause: AtomicU64::new(0) }
    }

    /// The lane that answered in the fewest steps.
    pub(crate) fn winner(&self) -> Option<usize> {
        self.standings().best.map(|(_, lane)| lane)
    }

    /// Frees the core of a lane that has ended, or that could not start.
    pub(crate) fn retire(&self, lane: usize) {
        self.standings().steps[lane] = None;
        self.changed.notify_all();
    }

    fn standings(&self) -> MutexGuard<'_, Standings> {
        self.standings.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// One thread's place in a race. Dropping it frees its core.
pub(crate) struct Lane<'a> {
    pacer: &'a Pacer,
    index: usize,
    next_pause: AtomicU64,
}

impl Lane<'_> {
    /// Waits for a core, and returns whether this lane can still win.
    pub(crate) fn keep_pace(&self) -> bool {
        let (pacer, place) = (self.pacer, (spent(), self.index));
        if place.0 < self.next_pause.load(Ordering::Relaxed) {
            return true;
        }
        let mut standings = pacer.standings();
        standings.steps[self.index] = Some(place.0);
        pacer.changed.notify_all();
        while standings.best.is_none_or(|best| place < best) {
            let places = standings.steps.iter().zip(0..).filter_map(|(&s, lane)| Some((s?, lane)));
            if places.filter(|&other| other < place).count() < pacer.cores {
                // Turns get longer, since each change of thread costs what the caches held.
                let turn = ((place.0 - pacer.start) / 16).clamp(MILLISECOND / 2, 20 * MILLISECOND);
                self.next_pause.store(place.0 + turn, Ordering::Relaxed);
                return true;
            }
            standings = pacer.changed.wait(standings).unwrap_or_else(PoisonError::into_inner);
        }
        false
    }

    pub(crate) fn answer(&self) {
        let (mut standings, place) = (self.pacer.standings(), (spent(), self.index));
        standings.best = Some(standings.best.map_or(place, |best| best.min(place)));
    }
}

impl Drop for Lane<'_> {
    fn drop(&mut self) {
        self.pacer.retire(self.index);
    }
}
