//! UART0 with its two FIFOs, and the line to the host. Each byte takes its ten bit times.

use std::collections::VecDeque;

use super::refusal::{Access, Refusal, require};

pub(super) const DR: u32 = 0x00;
pub(super) const FR: u32 = 0x18;
const IBRD: u32 = 0x24;
const FBRD: u32 = 0x28;
const LCRH: u32 = 0x2C;
const CTL: u32 = 0x30;
const IM: u32 = 0x38;
const RIS: u32 = 0x3C;
const MIS: u32 = 0x40;
const ICR: u32 = 0x44;

const FR_BUSY: u32 = 0x08;
const FR_RX_EMPTY: u32 = 0x10;
const FR_TX_FULL: u32 = 0x20;
const FR_RX_FULL: u32 = 0x40;
const FR_TX_EMPTY: u32 = 0x80;
const LCRH_FIFO: u32 = 0x10;
const LCRH_8N1: u32 = 0x60;
const CTL_ENABLE: u32 = 0x001;
const CTL_TX: u32 = 0x100;
const CTL_RX: u32 = 0x200;
const INT_RX: u32 = 0x10;
const INT_RX_TIMEOUT: u32 = 0x40;

const FIFO_BYTES: usize = 16;
const BITS_A_BYTE: u64 = 10;
const TIMEOUT_BITS: u64 = 32;
/// The two ends must agree on the baud rate to within one part in this many.
const BAUD_TOLERANCE: u64 = 40;

#[derive(Debug, Default)]
pub(super) struct Uart {
    integer_divisor: u32,
    fraction_divisor: u32,
    /// Quarters of a cycle in a bit. The two divisors take effect when LCRH is written.
    divisor: u64,
    line_control: u32,
    control: u32,
    mask: u32,
    raised: u32,
    received: VecDeque<u8>,
    times_out_at: Option<u64>,
    /// Bytes with the cycles in which their stop bits end.
    incoming: VecDeque<(u64, u8)>,
    outgoing: VecDeque<(u64, u8)>,
}

impl Uart {
    pub(super) fn read(&mut self, offset: u32, now: u64) -> Access<u32> {
        Ok(match offset {
            DR => {
                let byte = self.received.pop_front().unwrap_or(0);
                if self.received.len() < self.trigger_level() {
                    self.raised &= !INT_RX;
                }
                if self.received.is_empty() {
                    (self.raised, self.times_out_at) = (0, None);
                }
                byte.into()
            }
            FR => self.flags(now),
            IBRD => self.integer_divisor,
            FBRD => self.fraction_divisor,
            LCRH => self.line_control,
            CTL => self.control,
            IM => self.mask,
            RIS => self.raised,
            MIS => self.raised & self.mask,
            _ => return Err(Refusal::NotModelled),
        })
    }

    pub(super) fn write(&mut self, offset: u32, value: u32, now: u64) -> Access {
        match offset {
            DR => {
                require(self.is_on(CTL_TX), "its transmitter is off")?;
                require(self.unsent(now) <= self.depth(), "its FIFO is full, so the byte is lost")?;
                let start = self.outgoing.back().map_or(now, |&(end, _)| end.max(now));
                self.outgoing.push_back((start + BITS_A_BYTE * self.divisor / 4, value as u8));
            }
            IBRD => self.integer_divisor = value & 0xFFFF,
            FBRD => self.fraction_divisor = value & 0x3F,
            LCRH => {
                self.line_control = value;
                self.divisor = (64 * self.integer_divisor + self.fraction_divisor).into();
            }
            CTL if value & !(CTL_ENABLE | CTL_TX | CTL_RX) == 0 => self.control = value,
            IM if value & !(INT_RX | INT_RX_TIMEOUT) == 0 => self.mask = value,
            ICR => self.raised &= !value,
            _ => return Err(Refusal::NotModelled),
        }
        Ok(())
    }

    /// Whether a host with this baud rate and 8N1 can understand it.
    pub(super) fn require_format(&self, cpu_hz: u32, host_baud: u32) -> Access {
        let baud = (4 * u64::from(cpu_hz)).checked_div(self.divisor).unwrap_or(0);
        if baud.abs_diff(host_baud.into()) > u64::from(host_baud) / BAUD_TOLERANCE {
            let clause = format!("it runs at {baud} baud, and the host at {host_baud}");
            return Err(Refusal::Misuse(clause));
        }
        require(self.line_control & !LCRH_FIFO == LCRH_8N1, "its format is not 8N1")
    }

    /// The host begins to send `bytes` at cycle `start`, or after what it is still sending.
    pub(super) fn send_from_host(&mut self, bytes: &[u8], start: u64, cpu_hz: u32, baud: u32) {
        let start = self.incoming.back().map_or(start, |&(end, _)| end.max(start));
        let end = |count| start + count * BITS_A_BYTE * u64::from(cpu_hz) / u64::from(baud);
        self.incoming.extend((1..).map(end).zip(bytes.iter().copied()));
    }

    /// What has reached the host by cycle `now`.
    pub(super) fn take_sent(&mut self, now: u64) -> Vec<u8> {
        let count = self.outgoing.len() - self.unsent(now);
        self.outgoing.drain(..count).map(|(_, byte)| byte).collect()
    }

    pub(super) fn advance(&mut self, now: u64, has_rx_pin: bool) {
        while let Some((end, byte)) = self.incoming.pop_front_if(|(end, _)| *end <= now) {
            if has_rx_pin && self.is_on(CTL_RX) && self.received.len() < self.depth() {
                self.received.push_back(byte);
                self.times_out_at = Some(end + TIMEOUT_BITS * self.divisor / 4);
                if self.received.len() == self.trigger_level() {
                    self.raised |= INT_RX;
                }
            }
        }
        if self.times_out_at.take_if(|time| *time <= now).is_some() {
            self.raised |= INT_RX_TIMEOUT;
        }
    }

    /// The next cycle in which a register changes by itself.
    pub(super) fn next_event(&self, now: u64) -> u64 {
        let when_left = |count: usize| self.outgoing.iter().nth_back(count).map(|&(end, _)| end);
        let sent = [self.depth(), 1, 0].into_iter().filter_map(when_left).find(|&end| end > now);
        let received = self.incoming.front().map(|&(end, _)| end);
        [sent, received, self.times_out_at].into_iter().flatten().min().unwrap_or(u64::MAX)
    }

    pub(super) fn interrupts(&self) -> bool {
        self.raised & self.mask != 0
    }

    fn is_on(&self, direction: u32) -> bool {
        self.control & (CTL_ENABLE | direction) == CTL_ENABLE | direction
    }

    fn depth(&self) -> usize {
        if self.line_control & LCRH_FIFO == 0 { 1 } else { FIFO_BYTES }
    }

    fn trigger_level(&self) -> usize {
        self.depth().div_ceil(2)
    }

    /// The bytes in the FIFO, and the one in the shift register.
    fn unsent(&self, now: u64) -> usize {
        self.outgoing.len() - self.outgoing.partition_point(|&(end, _)| end <= now)
    }

    fn flags(&self, now: u64) -> u32 {
        let unsent = self.unsent(now);
        let flags = [
            (FR_BUSY, unsent > 0),
            (FR_TX_EMPTY, unsent <= 1),
            (FR_TX_FULL, unsent > self.depth()),
            (FR_RX_EMPTY, self.received.is_empty()),
            (FR_RX_FULL, self.received.len() == self.depth()),
        ];
        flags.into_iter().filter(|&(_, is_set)| is_set).map(|(flag, _)| flag).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// At 16 MHz and 1 Mbaud, so a byte takes 160 cycles.
    fn started() -> Uart {
        let mut uart = Uart::default();
        let interrupts = INT_RX | INT_RX_TIMEOUT;
        for (offset, value) in [(IBRD, 1), (LCRH, 0x70), (IM, interrupts), (CTL, 0x301)] {
            uart.write(offset, value, 0).unwrap();
        }
        uart
    }

    #[test]
    fn it_holds_seventeen_bytes_and_sends_them_at_its_baud_rate() {
        let mut uart = started();
        (0..17).for_each(|byte| uart.write(DR, byte, 0).unwrap());
        assert!(uart.write(DR, 17, 0).is_err());
        assert_eq!(uart.flags(16 * 160 - 1) & FR_TX_EMPTY, 0);
        assert_ne!(uart.flags(16 * 160) & FR_TX_EMPTY, 0);
        assert_eq!(uart.take_sent(3 * 160), [0, 1, 2]);
    }

    #[test]
    fn it_interrupts_when_half_full_or_after_a_pause_and_loses_what_does_not_fit() {
        for (count, interrupts_at) in [(20, 8 * 160), (3, 3 * 160 + 32 * 16)] {
            let mut uart = started();
            uart.send_from_host(&vec![7; count], 0, 16_000_000, 1_000_000);
            uart.advance(interrupts_at - 1, true);
            assert!(!uart.interrupts());
            uart.advance(interrupts_at, true);
            assert!(uart.interrupts());
            uart.advance(10_000, true);
            assert_eq!(uart.received.len(), count.min(16));
        }
    }
}
