//! The watchdog timer. It interrupts at its first expiry, and resets the chip at its second.

use super::refusal::{Access, Refusal};

const LOAD: u32 = 0x000;
const VALUE: u32 = 0x004;
const CTL: u32 = 0x008;
const ICR: u32 = 0x00C;
const RIS: u32 = 0x010;
const MIS: u32 = 0x014;
const TEST: u32 = 0x418;
const LOCK: u32 = 0xC00;

const CTL_COUNT: u32 = 1;
const CTL_RESET: u32 = 2;
const KEY: u32 = 0x1ACC_E551;

#[derive(Debug)]
pub(super) struct Watchdog {
    load: u32,
    control: u32,
    test: u32,
    is_locked: bool,
    /// `u64::MAX` until it counts. Only a reset stops it.
    pub expires_at: u64,
    pub has_expired: bool,
    pub resets_chip: bool,
}

impl Watchdog {
    pub(super) fn new() -> Watchdog {
        Watchdog {
            load: u32::MAX,
            control: 0,
            test: 0,
            is_locked: false,
            expires_at: u64::MAX,
            has_expired: false,
            resets_chip: false,
        }
    }

    pub(super) fn advance(&mut self, now: u64) {
        while self.expires_at <= now {
            self.resets_chip |= self.has_expired && self.is_armed();
            self.has_expired = true;
            self.expires_at += u64::from(self.load) + 1;
        }
    }

    pub(super) fn is_armed(&self) -> bool {
        self.control == CTL_COUNT | CTL_RESET
    }

    pub(super) fn read(&self, offset: u32, now: u64) -> Access<u32> {
        Ok(match offset {
            LOAD => self.load,
            VALUE => (self.expires_at - now).min(self.load.into()) as u32,
            CTL => self.control,
            RIS | MIS => self.has_expired.into(),
            TEST => self.test,
            LOCK => self.is_locked.into(),
            _ => return Err(Refusal::NotModelled),
        })
    }

    pub(super) fn write(&mut self, offset: u32, value: u32, now: u64) -> Access {
        let was_counting = self.control & CTL_COUNT != 0;
        match offset {
            LOCK => self.is_locked = value != KEY,
            LOAD | CTL | ICR | TEST if self.is_locked => return Ok(()),
            LOAD => self.load = value,
            CTL => self.control = self.control & CTL_COUNT | value & (CTL_COUNT | CTL_RESET),
            ICR => self.has_expired = false,
            TEST => self.test = value,
            _ => return Err(Refusal::NotModelled),
        }
        if self.control & CTL_COUNT != 0 && (!was_counting || [LOAD, ICR].contains(&offset)) {
            self.expires_at = now + u64::from(self.load);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn started() -> Watchdog {
        let mut watchdog = Watchdog::new();
        for (offset, value) in [(LOAD, 100), (CTL, CTL_COUNT | CTL_RESET), (LOCK, 0)] {
            watchdog.write(offset, value, 0).unwrap();
        }
        watchdog
    }

    #[test]
    fn the_second_expiry_resets_the_chip() {
        let mut watchdog = started();
        watchdog.advance(200);
        assert_eq!((watchdog.has_expired, watchdog.resets_chip), (true, false));
        watchdog.advance(201);
        assert!(watchdog.resets_chip);
    }

    #[test]
    fn only_the_key_lets_it_be_fed() {
        for (key, resets) in [(KEY, false), (KEY + 1, true)] {
            let mut watchdog = started();
            watchdog.advance(150);
            watchdog.write(LOCK, key, 150).unwrap();
            watchdog.write(ICR, 1, 150).unwrap();
            watchdog.advance(300);
            assert_eq!(watchdog.resets_chip, resets);
        }
    }
}
