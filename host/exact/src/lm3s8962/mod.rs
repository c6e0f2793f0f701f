//! The peripherals of the LM3S8962, and how the evaluation kit wires them.
//!
//! The model is strict. An access that the chip would not carry out, or that is not modelled, is
//! never ignored: it ends up in [`Lm3s8962::complaint`].

mod blocks;
mod c_can;
mod gpio;
mod refusal;
mod stand_in;
mod system_control;
mod uart;
mod watchdog;

use holdfast_rig::simulation::BusEvent;

use crate::cpu::Peripherals;
use blocks::{Block, Kind, block_at};
use c_can::CCan;
pub(crate) use c_can::Demand;
use gpio::Port;
use refusal::{Access, Refusal, require};
use stand_in::StandIns;
pub(crate) use system_control::Reset;
use system_control::SystemControl;
use uart::Uart;
use watchdog::Watchdog;

pub(crate) const FLASH_BYTES: usize = 256 * 1024;
pub(crate) const RAM_BYTES: usize = 64 * 1024;

const IRQ_UART0: u16 = 5;
const IRQ_WATCHDOG: u16 = 18;
const IRQ_CAN0: u16 = 39;

const PORT_A: usize = 0;
const PORT_D: usize = 3;
const UART_RX_PIN: u8 = 1;
const UART_TX_PIN: u8 = 2;
const CAN_PINS: u8 = 3;

#[derive(Debug)]
pub(crate) struct Complaint {
    /// What the firmware did, and why that cannot work.
    pub text: String,
    /// The peripheral, if all that is wrong is that a stand-in had to serve the access.
    pub stood_in_for: Option<&'static str>,
}

pub(crate) struct Lm3s8962 {
    system: SystemControl,
    ports: [Port; 7],
    uart: Uart,
    watchdog: Watchdog,
    can: CCan,
    stand_ins: StandIns,
    /// `None` if no host is on the serial line, so that UART0 is the user's.
    host_baud: Option<u32>,
    pub complaint: Option<Complaint>,
    /// Set by every access but a read of a register that changes only at [`Self::next_event`].
    pub has_side_effect: bool,
}

impl Lm3s8962 {
    pub(crate) fn new(host_baud: Option<u32>, reset_causes: u32) -> Lm3s8962 {
        let system = SystemControl::new(reset_causes);
        Lm3s8962 {
            ports: Default::default(),
            uart: Uart::default(),
            watchdog: Watchdog::new(),
            can: CCan::new(system.cpu_hz),
            stand_ins: StandIns::default(),
            system,
            host_baud,
            complaint: None,
            has_side_effect: false,
        }
    }

    /// The peripherals after a reset. Only a loss of power clears the causes of earlier ones.
    pub(crate) fn after(&self, reset: Reset) -> Lm3s8962 {
        let earlier = if reset == Reset::PowerOn { 0 } else { self.system.reset_causes };
        Lm3s8962::new(self.host_baud, earlier | reset as u32)
    }

    pub(crate) fn cpu_hz(&self) -> u32 {
        self.system.cpu_hz
    }

    /// Does all that is due by cycle `now`.
    pub(crate) fn advance(&mut self, now: u64) {
        self.uart.advance(now, self.ports[PORT_A].has_given(UART_RX_PIN));
        self.watchdog.advance(now);
        self.can.advance(now);
    }

    /// The first cycle after `now` in which something is due.
    pub(crate) fn next_event(&self, now: u64) -> u64 {
        self.uart.next_event(now).min(self.watchdog.expires_at).min(self.can.next_event)
    }

    pub(crate) fn interrupt_lines(&self) -> [(u16, bool); 3] {
        [
            (IRQ_UART0, self.uart.interrupts()),
            (IRQ_WATCHDOG, self.watchdog.has_expired),
            (IRQ_CAN0, self.can.interrupts()),
        ]
    }

    pub(crate) fn watchdog_is_armed(&self) -> bool {
        self.watchdog.is_armed()
    }

    pub(crate) fn watchdog_resets_chip(&self) -> bool {
        self.watchdog.resets_chip
    }

    pub(crate) fn can_demands(&mut self) -> &mut Vec<Demand> {
        &mut self.can.demands
    }

    pub(crate) fn bus_event(&mut self, event: BusEvent) {
        match event {
            BusEvent::Received(frame) => self.can.receive(&frame),
            BusEvent::Sent { mailbox } => self.can.sent(mailbox),
            BusEvent::NotAcknowledged { mailbox } => self.can.not_acknowledged(mailbox),
        }
    }

    pub(crate) fn send_serial(&mut self, bytes: &[u8], start: u64) {
        if let Some(baud) = self.host_baud {
            self.uart.send_from_host(bytes, start, self.system.cpu_hz, baud);
        }
    }

    pub(crate) fn take_serial(&mut self, now: u64) -> Vec<u8> {
        self.uart.take_sent(now)
    }

    fn admit(&self, block: &Block, offset: u32, now: u64) -> Access {
        block.gate.map_or(Ok(()), |gate| self.system.require_clock(gate, now))?;
        let has_clock = block.kind != Kind::Can0 || self.system.pll_is_locked(now);
        require(has_clock, "its clock comes from the PLL, which has not locked")?;
        let is_modelled = block.kind != Kind::NotModelled;
        require(!is_modelled || offset.is_multiple_of(4), "that is not the start of a register")
    }

    fn read_block(&mut self, block: &Block, offset: u32, now: u64) -> Access<u32> {
        self.admit(block, offset, now)?;
        match block.kind {
            Kind::SystemControl => self.system.read(offset, now),
            Kind::Gpio(port) => self.ports[port].read(offset),
            Kind::Uart0 => self.uart.read(offset, now),
            Kind::Watchdog => self.watchdog.read(offset, now),
            Kind::Can0 => self.can.read(offset, now),
            Kind::NotModelled => Err(Refusal::NotModelled),
        }
    }

    fn write_block(&mut self, block: &Block, offset: u32, value: u32, now: u64) -> Access {
        self.admit(block, offset, now)?;
        match block.kind {
            Kind::SystemControl => {
                self.system.write(offset, value, now)?;
                self.can.cpu_hz = self.system.cpu_hz;
                Ok(())
            }
            Kind::Gpio(port) => {
                self.ports[port].write(offset, value)?;
                self.can.set_pins(self.ports[PORT_D].has_given(CAN_PINS), now);
                Ok(())
            }
            Kind::Uart0 => {
                if let (uart::DR, Some(baud)) = (offset, self.host_baud) {
                    require(self.ports[PORT_A].has_given(UART_TX_PIN), "PA1 is not given to it")?;
                    self.uart.require_format(self.system.cpu_hz, baud)?;
                }
                self.uart.write(offset, value, now)
            }
            Kind::Watchdog => self.watchdog.write(offset, value, now),
            Kind::Can0 => self.can.write(offset, value, now),
            Kind::NotModelled => Err(Refusal::NotModelled),
        }
    }

    fn complain(&mut self, access: &str, block: Option<&'static Block>, refusal: Refusal) {
        let Some(Block { name, kind, .. }) = block else {
            let text = format!("{access}, where the chip has no peripheral");
            self.complaint = Some(Complaint { text, stood_in_for: None });
            return;
        };
        let can_stand_in = match kind {
            Kind::NotModelled | Kind::Gpio(_) | Kind::SystemControl => true,
            Kind::Uart0 => self.host_baud.is_none(),
            // The runtime depends on these, so a change to them cannot be passed over.
            Kind::Watchdog | Kind::Can0 => false,
        };
        let (clause, stood_in_for) = match refusal {
            Refusal::Misuse(clause) => (clause, None),
            Refusal::NotModelled => {
                ("the emulator has no model of that".to_owned(), can_stand_in.then_some(*name))
            }
        };
        // One instruction can make several accesses, and the worst counts.
        if self.complaint.as_ref().is_none_or(|earlier| earlier.stood_in_for.is_some()) {
            let text = format!("{access}, in {name}: {clause}");
            self.complaint = Some(Complaint { text, stood_in_for });
        }
    }
}

impl Peripherals for Lm3s8962 {
    fn read(&mut self, address: u32, now: u64) -> u32 {
        let block = block_at(address);
        let is_flags =
            |block: &Block| (block.kind, address - block.start) == (Kind::Uart0, uart::FR);
        self.has_side_effect |= !block.is_some_and(is_flags);
        (block.ok_or(Refusal::NotModelled))
            .and_then(|block| self.read_block(block, address - block.start, now))
            .unwrap_or_else(|refusal| {
                self.complain(&format!("read {address:#010x}"), block, refusal);
                self.stand_ins.read(address, now)
            })
    }

    fn write(&mut self, address: u32, value: u32, now: u64) {
        let block = block_at(address);
        self.has_side_effect = true;
        let outcome = (block.ok_or(Refusal::NotModelled))
            .and_then(|block| self.write_block(block, address - block.start, value, now));
        if let Err(refusal) = outcome {
            self.complain(&format!("wrote {value:#x} to {address:#010x}"), block, refusal);
            self.stand_ins.write(address, value);
        }
    }
}
