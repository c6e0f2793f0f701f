//! Registers that only the user's hooks use, and that the emulator has no model of.

use std::collections::BTreeMap;

/// A read that repeats the last one of its register within this many cycles is taken to be polling.
const POLL_CYCLES: u64 = 200;

/// Each gives what was last written to it, or 0. One that is polled inverts its bits at every read,
/// and now and then scrambles them, so a wait soon ends whichever pattern it is for.
#[derive(Debug, Default)]
pub(super) struct StandIns(BTreeMap<u32, Register>);

#[derive(Debug, Default)]
struct Register {
    value: u32,
    /// The cycle of the last read since it was written, and how many polls ended with that one.
    last_read: Option<(u64, u32)>,
}

impl StandIns {
    pub(super) fn read(&mut self, address: u32, now: u64) -> u32 {
        let register = self.0.entry(address).or_default();
        let polls = match register.last_read {
            Some((at, polls)) if now - at < POLL_CYCLES => polls.wrapping_add(1),
            _ => 0,
        };
        register.last_read = Some((now, polls));
        let pattern = register.value ^ scrambled(polls / 4);
        if polls.is_multiple_of(2) { pattern } else { !pattern }
    }

    pub(super) fn write(&mut self, address: u32, value: u32) {
        self.0.insert(address, Register { value, last_read: None });
    }
}

/// 0 stays 0.
fn scrambled(number: u32) -> u32 {
    let round = |bits: u32| (bits ^ bits >> 16).wrapping_mul(0x9E37_79B9);
    round(round(round(number)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_register_keeps_what_is_written_unless_it_is_polled() {
        let mut stand_ins = StandIns::default();
        stand_ins.write(4, 7);
        assert_eq!([0, 1000, 1010, 2000].map(|now| stand_ins.read(4, now)), [7, 7, !7, 7]);
    }

    #[test]
    fn a_wait_for_any_two_bits_ends_even_if_it_reads_another_register_too() {
        let pairs = (0..32).flat_map(|high| (0..high).map(move |low| [1u32 << high, 1 << low]));
        for [high, low] in pairs {
            for wanted in [0, low, high, high | low] {
                let mut stand_ins = StandIns::default();
                let has_ended = |turn: u64| {
                    stand_ins.read(8, 10 * turn);
                    stand_ins.read(4, 10 * turn + 5) & (high | low) == wanted
                };
                assert!((0..100).any(has_ended), "{wanted:#x} of {:#x}", high | low);
            }
        }
    }
}
