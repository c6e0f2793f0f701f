//! The chip's peripherals: where each is, and which bit gives it a clock.

pub(super) const BLOCK_BYTES: u32 = 0x1000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    SystemControl,
    /// Port A is 0.
    Gpio(usize),
    Uart0,
    Watchdog,
    Can0,
    NotModelled,
}

/// A bit of RCGC0, RCGC1 or RCGC2. The same bit of SRCR0 to SRCR2 resets the peripheral.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Gate {
    pub register: usize,
    pub bit: u32,
}

#[derive(Debug)]
pub(super) struct Block {
    pub name: &'static str,
    pub start: u32,
    pub kind: Kind,
    pub gate: Option<Gate>,
}

const fn gated(name: &'static str, start: u32, kind: Kind, register: usize, bit: u32) -> Block {
    Block { name, start, kind, gate: Some(Gate { register, bit }) }
}

pub(super) const BLOCKS: [Block; 26] = [
    gated("CAN0", 0x4004_0000, Kind::Can0, 0, 24),
    gated("UART0", 0x4000_C000, Kind::Uart0, 1, 0),
    gated("the watchdog", 0x4000_0000, Kind::Watchdog, 0, 3),
    Block { name: "system control", start: 0x400F_E000, kind: Kind::SystemControl, gate: None },
    gated("GPIO port A", 0x4000_4000, Kind::Gpio(0), 2, 0),
    gated("GPIO port B", 0x4000_5000, Kind::Gpio(1), 2, 1),
    gated("GPIO port C", 0x4000_6000, Kind::Gpio(2), 2, 2),
    gated("GPIO port D", 0x4000_7000, Kind::Gpio(3), 2, 3),
    gated("GPIO port E", 0x4002_4000, Kind::Gpio(4), 2, 4),
    gated("GPIO port F", 0x4002_5000, Kind::Gpio(5), 2, 5),
    gated("GPIO port G", 0x4002_6000, Kind::Gpio(6), 2, 6),
    gated("SSI0", 0x4000_8000, Kind::NotModelled, 1, 4),
    gated("UART1", 0x4000_D000, Kind::NotModelled, 1, 1),
    gated("I2C0", 0x4002_0000, Kind::NotModelled, 1, 12),
    gated("the PWM", 0x4002_8000, Kind::NotModelled, 0, 20),
    gated("QEI0", 0x4002_C000, Kind::NotModelled, 1, 8),
    gated("QEI1", 0x4002_D000, Kind::NotModelled, 1, 9),
    gated("timer 0", 0x4003_0000, Kind::NotModelled, 1, 16),
    gated("timer 1", 0x4003_1000, Kind::NotModelled, 1, 17),
    gated("timer 2", 0x4003_2000, Kind::NotModelled, 1, 18),
    gated("timer 3", 0x4003_3000, Kind::NotModelled, 1, 19),
    gated("the ADC", 0x4003_8000, Kind::NotModelled, 0, 16),
    gated("the comparator", 0x4003_C000, Kind::NotModelled, 1, 24),
    gated("Ethernet", 0x4004_8000, Kind::NotModelled, 2, 28),
    gated("the hibernation module", 0x400F_C000, Kind::NotModelled, 0, 6),
    Block { name: "the flash controller", start: 0x400F_D000, kind: Kind::NotModelled, gate: None },
];

pub(super) fn block_at(address: u32) -> Option<&'static Block> {
    BLOCKS.iter().find(|block| address.wrapping_sub(block.start) < BLOCK_BYTES)
}
