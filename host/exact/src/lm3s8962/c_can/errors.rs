//! The error counters of ISO 11898-1, and the states that follow from them.

const WARNING_LEVEL: u16 = 96;
const PASSIVE_LEVEL: u16 = 128;
const BUS_OFF_LEVEL: u16 = 256;
const TRANSMIT_PENALTY: u16 = 8;

const STS_EPASS: u16 = 1 << 5;
pub(super) const STS_EWARN: u16 = 1 << 6;
pub(super) const STS_BOFF: u16 = 1 << 7;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct ErrorCounters {
    transmit: u16,
    receive: u16,
}

impl ErrorCounters {
    pub(super) fn sent(&mut self) {
        self.transmit = self.transmit.saturating_sub(1);
    }

    pub(super) fn received(&mut self) {
        self.receive = self.receive.min(PASSIVE_LEVEL).saturating_sub(1);
    }

    /// An error-passive sender does not count this, so a node that is alone never goes bus-off.
    pub(super) fn not_acknowledged(&mut self) {
        if !self.is_passive() {
            self.transmit += TRANSMIT_PENALTY;
        }
    }

    pub(super) fn bit_error_in_sending(&mut self) {
        self.transmit += TRANSMIT_PENALTY;
    }

    pub(super) fn error_in_receiving(&mut self) {
        self.receive = (self.receive + 1).min(PASSIVE_LEVEL);
    }

    pub(super) fn is_bus_off(self) -> bool {
        self.transmit >= BUS_OFF_LEVEL
    }

    fn is_passive(self) -> bool {
        self.transmit.max(self.receive) >= PASSIVE_LEVEL
    }

    /// Its bits of STS.
    pub(super) fn status(self) -> u16 {
        let flags = [
            (STS_EWARN, self.transmit.max(self.receive) >= WARNING_LEVEL),
            (STS_EPASS, self.is_passive()),
            (STS_BOFF, self.is_bus_off()),
        ];
        flags.into_iter().filter(|&(_, is_set)| is_set).map(|(flag, _)| flag).sum()
    }

    /// The ERR register.
    pub(super) fn register(self) -> u16 {
        self.receive << 8 | self.transmit.min(0xFF)
    }
}
