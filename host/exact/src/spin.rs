//! Finds loops that only wait, so that their turns need not be run.
//!
//! If the core comes back to an address with the same registers, and nothing on the way had a side
//! effect, then it will go on doing so until a timer, a peripheral or the bus disturbs it. That
//! holds for any code, so nothing here knows the kernel's idle task or a driver's polling loop.

use crate::cpu::Registers;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Spin {
    pub cycles_a_turn: u64,
    /// Whether it reads a peripheral.
    pub polls: bool,
}

/// Brent's cycle detection, on the state after each backward jump.
#[derive(Debug, Default)]
pub(crate) struct SpinDetector {
    pub found: Option<Spin>,
    /// A state to compare with, and its cycle.
    anchor: Option<(Registers, u64)>,
    jumps: u64,
    polls: bool,
}

impl SpinDetector {
    #[inline]
    pub(crate) fn disturb(&mut self) {
        (self.found, self.anchor, self.jumps) = (None, None, 0);
    }

    pub(crate) fn note_poll(&mut self) {
        self.polls = true;
    }

    pub(crate) fn note_backward_jump(&mut self, registers: Registers, now: u64) {
        self.jumps += 1;
        match self.anchor {
            Some((anchor, then)) if anchor == registers => {
                self.found = Some(Spin { cycles_a_turn: now - then, polls: self.polls });
            }
            _ if self.jumps.is_power_of_two() => {
                (self.anchor, self.polls) = (Some((registers, now)), false);
            }
            _ => {}
        }
    }
}
