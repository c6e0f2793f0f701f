//! The Bosch C_CAN controller, as the LM3S8962 has it.
//!
//! It knows nothing of the bus. It says what it wants of one with [`Demand`]s, and is told what
//! became of its frames:
//!
//! ```text
//! the driver sets TXRQST in object 16    Demand::Send { object: 16, frame }
//! not_acknowledged(16)                   TEC rises by 8; Demand::Repeat { object: 16 }
//! sent(16)                               TXRQST is cleared, and TEC falls by 1
//! ```

mod errors;
mod interface;
mod object;
#[cfg(test)]
mod tests;

use std::time::Duration;

use holdfast_rig::Frame;

use super::refusal::{Access, Refusal, require};
use errors::{ErrorCounters, STS_BOFF, STS_EWARN};
use interface::Interface;
use object::{EOB, INTPND, NEWDAT, Object, TXRQST};

const CTL: u32 = 0x000;
const STS: u32 = 0x004;
const ERR: u32 = 0x008;
const BIT: u32 = 0x00C;
const INT: u32 = 0x010;
const BRPE: u32 = 0x018;
const IF1: u32 = 0x020;
const IF2: u32 = 0x080;
const IF_END: u32 = 0x0E0;
const TXRQ: u32 = 0x100;
const NWDA: u32 = 0x120;
const MSGINT: u32 = 0x140;
const MSGVAL: u32 = 0x160;

const INIT: u16 = 1 << 0;
const IE: u16 = 1 << 1;
const SIE: u16 = 1 << 2;
const EIE: u16 = 1 << 3;
const CCE: u16 = 1 << 6;

const LEC: u16 = 7;
const LEC_FORM: u16 = 2;
const LEC_ACK: u16 = 3;
const LEC_BIT_0: u16 = 5;
const TXOK: u16 = 1 << 3;
const RXOK: u16 = 1 << 4;
const INT_STATUS: u16 = 0x8000;
const BIT_AT_RESET: u16 = 0x2301;

const OBJECTS: usize = 32;
const CLOCK_HZ: u32 = 8_000_000;
/// How many of the controller's clocks an access takes. TI gives only a delay loop that is enough.
const ACCESS_CLOCKS: u64 = 6;
/// A start bit that fails, an error frame, and the gap after it.
const FAILED_ATTEMPT_BITS: u64 = 18;
const RECOVERY_BITS: u64 = 129 * 11;

/// What the controller wants of its bus. Objects are numbered from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Demand {
    Join {
        bit_time: Duration,
    },
    /// This takes back all its frames.
    Leave,
    Send {
        object: u16,
        frame: Frame,
    },
    /// The same frame again, by the controller's own decision.
    Repeat {
        object: u16,
    },
    Withdraw {
        object: u16,
    },
}

pub(super) struct CCan {
    pub cpu_hz: u32,
    pub demands: Vec<Demand>,
    control: u16,
    /// The bits of STS that software can write.
    status: u16,
    has_status_interrupt: bool,
    errors: ErrorCounters,
    timing: u16,
    prescaler_extension: u16,
    interfaces: [Interface; 2],
    objects: [Object; OBJECTS],
    is_initialized: [bool; OBJECTS],
    /// Whether both its pins reach the transceiver.
    has_pins: bool,
    is_on_bus: bool,
    /// When a start bit next fails for want of pins, or when the recovery from bus-off ends.
    pub next_event: u64,
    /// What a read gives, and the value that replaces it from a cycle on.
    read_latch: u16,
    fetching: Option<(u64, u16)>,
    write_ends_at: u64,
}

impl CCan {
    pub(super) fn new(cpu_hz: u32) -> CCan {
        CCan {
            cpu_hz,
            demands: Vec::new(),
            control: INIT,
            status: 0,
            has_status_interrupt: false,
            errors: ErrorCounters::default(),
            timing: BIT_AT_RESET,
            prescaler_extension: 0,
            interfaces: Default::default(),
            objects: [Object::AT_POWER_ON; OBJECTS],
            is_initialized: [false; OBJECTS],
            has_pins: false,
            is_on_bus: false,
            next_event: u64::MAX,
            read_latch: 0,
            fetching: None,
            write_ends_at: 0,
        }
    }

    /// The controller is slower than the CPU. A read only starts to fetch its register, and gives
    /// what an earlier read has fetched.
    pub(super) fn read(&mut self, offset: u32, now: u64) -> Access<u32> {
        let done_at = self.begin_access(now)?;
        let value = self.register(offset)?;
        if let Some((ready_at, fetched)) = self.fetching.replace((done_at, value))
            && ready_at <= now
        {
            self.read_latch = fetched;
        }
        Ok(self.read_latch.into())
    }

    pub(super) fn write(&mut self, offset: u32, value: u32, now: u64) -> Access {
        self.write_ends_at = self.begin_access(now)?;
        let (value, is_configurable) = (value as u16, self.has(INIT) && self.has(CCE));
        match offset {
            CTL if value & !(INIT | IE | SIE | EIE | CCE) == 0 => self.set_control(value, now)?,
            STS => self.status = value & (LEC | TXOK | RXOK),
            BIT | BRPE if !is_configurable => {}
            BIT => self.timing = value,
            BRPE => self.prescaler_extension = value & 0xF,
            IF1..IF_END => {
                let (index, offset) = interface_at(offset);
                self.interfaces[index].write(offset, value)?;
                if offset == interface::CRQ {
                    self.transfer(index, value)?;
                }
            }
            _ => return Err(Refusal::NotModelled),
        }
        self.reconsider(now);
        Ok(())
    }

    pub(super) fn interrupts(&self) -> bool {
        self.has(IE) && self.interrupt_cause() != 0
    }

    pub(super) fn set_pins(&mut self, has_pins: bool, now: u64) {
        self.has_pins = has_pins;
        self.reconsider(now);
    }

    pub(super) fn advance(&mut self, now: u64) {
        while self.next_event <= now {
            let at = std::mem::replace(&mut self.next_event, u64::MAX);
            if self.errors.is_bus_off() {
                self.note(LEC_BIT_0, |errors| *errors = ErrorCounters::default());
            } else {
                self.note(LEC_BIT_0, ErrorCounters::bit_error_in_sending);
            }
            self.reconsider(at);
        }
    }

    pub(super) fn sent(&mut self, object: u16) {
        self.objects[usize::from(object) - 1].mark_sent();
        // A frame that was put in the object meanwhile is lost.
        self.demands.push(Demand::Withdraw { object });
        self.note(TXOK, ErrorCounters::sent);
    }

    pub(super) fn not_acknowledged(&mut self, object: u16) {
        self.note(LEC_ACK, ErrorCounters::not_acknowledged);
        if self.is_on_bus && self.objects[usize::from(object) - 1].wants_to_send() {
            self.demands.push(Demand::Repeat { object });
        }
    }

    pub(super) fn receive(&mut self, frame: &Frame) {
        if !self.is_on_bus {
            if !self.has(INIT) && !self.errors.is_bus_off() {
                self.note(LEC_FORM, ErrorCounters::error_in_receiving);
            }
            return;
        }
        self.note(RXOK, ErrorCounters::received);
        // Objects without EOB form a FIFO with those after them, and are not overwritten.
        let has_room = |object: &Object| object.has(EOB) || !object.has(NEWDAT);
        if let Some(object) = self.objects.iter_mut().find(|o| o.accepts(frame) && has_room(o)) {
            object.store(frame);
        }
    }

    fn has(&self, flag: u16) -> bool {
        self.control & flag != 0
    }

    /// Returns the cycle in which it will be done.
    fn begin_access(&self, now: u64) -> Access<u64> {
        require(now >= self.write_ends_at, "it needs a pause after a write, and has had none")?;
        Ok(now + self.cycles(ACCESS_CLOCKS))
    }

    fn register(&mut self, offset: u32) -> Access<u16> {
        let bits = |first: u32, is_set: fn(&Object) -> bool| {
            let objects = self.objects[4 * (offset - first) as usize..][..16].iter().rev();
            objects.fold(0, |bits, object| bits << 1 | u16::from(is_set(object)))
        };
        Ok(match offset {
            CTL => self.control,
            STS => {
                self.has_status_interrupt = false;
                self.status | self.errors.status()
            }
            ERR => self.errors.register(),
            BIT => self.timing,
            INT => self.interrupt_cause(),
            BRPE => self.prescaler_extension,
            IF1..IF_END => {
                let (index, offset) = interface_at(offset);
                self.interfaces[index].read(offset)?
            }
            _ => match offset & !4 {
                TXRQ => bits(TXRQ, |object| object.has(TXRQST)),
                NWDA => bits(NWDA, |object| object.has(NEWDAT)),
                MSGINT => bits(MSGINT, |object| object.has(INTPND)),
                MSGVAL => bits(MSGVAL, Object::is_valid),
                _ => return Err(Refusal::NotModelled),
            },
        })
    }

    fn interrupt_cause(&self) -> u16 {
        if self.has_status_interrupt {
            return INT_STATUS;
        }
        (1..).zip(&self.objects).find(|(_, object)| object.has(INTPND)).map_or(0, |(n, _)| n)
    }

    fn set_control(&mut self, value: u16, now: u64) -> Access {
        if self.has(INIT) && value & INIT == 0 {
            if self.errors.is_bus_off() {
                self.next_event = now + self.cycles(RECOVERY_BITS * self.clocks_a_bit());
            } else {
                require(self.has_pins, "that starts it, but PD0 and PD1 are not given to it")?;
            }
            let are_defined = !self.is_initialized.contains(&false);
            require(are_defined, "that starts it with a message object that was never set up")?;
        }
        self.control = value;
        Ok(())
    }

    fn transfer(&mut self, interface: usize, number: u16) -> Access {
        require((1..=OBJECTS).contains(&number.into()), "there is no such message object")?;
        let index = usize::from(number) - 1;
        let (interface, object) = (&mut self.interfaces[interface], &mut self.objects[index]);
        let was_waiting = self.is_initialized[index] && object.wants_to_send();
        interface.transfer(object);
        self.is_initialized[index] |= interface.writes_arbitration();
        if !interface.writes() {
            return Ok(());
        }
        if object.wants_to_send() {
            let frame = object.frame().ok_or(Refusal::NotModelled)?;
            self.demands.push(Demand::Send { object: number, frame });
        } else if was_waiting {
            self.demands.push(Demand::Withdraw { object: number });
        }
        Ok(())
    }

    /// Records the end of a frame, or an error. `status` is TXOK, RXOK or an error code.
    fn note(&mut self, status: u16, count: fn(&mut ErrorCounters)) {
        let before = self.errors.status();
        count(&mut self.errors);
        self.status = self.status & !LEC | status;
        let state_changed = (before ^ self.errors.status()) & (STS_EWARN | STS_BOFF) != 0;
        self.has_status_interrupt |= self.has(SIE) || (self.has(EIE) && state_changed);
        if self.errors.is_bus_off() && before & STS_BOFF == 0 {
            self.control |= INIT;
        }
    }

    /// Joins or leaves the bus, and plans the next event, as the state now requires.
    fn reconsider(&mut self, now: u64) {
        let is_active = !self.has(INIT) && !self.errors.is_bus_off();
        let mut waiting = (1..).zip(&self.objects).filter(|(_, object)| object.wants_to_send());
        if self.is_on_bus != (is_active && self.has_pins) {
            self.is_on_bus = !self.is_on_bus;
            if self.is_on_bus {
                let bit_time = Duration::from_secs(self.clocks_a_bit()) / CLOCK_HZ;
                self.demands.push(Demand::Join { bit_time });
                self.demands.extend(waiting.clone().map(|(object, _)| Demand::Repeat { object }));
            } else {
                self.demands.push(Demand::Leave);
            }
        }
        // Without its pins it sends a dominant bit and reads a recessive one, again and again.
        if is_active && !self.has_pins && waiting.next().is_some() {
            let attempt = self.cycles(FAILED_ATTEMPT_BITS * self.clocks_a_bit());
            self.next_event = self.next_event.min(now + attempt);
        } else if !self.errors.is_bus_off() {
            self.next_event = u64::MAX;
        }
    }

    fn clocks_a_bit(&self) -> u64 {
        let prescaler = (self.prescaler_extension << 6 | self.timing & 0x3F) + 1;
        let (before_sample, after_sample) =
            ((self.timing >> 8 & 15) + 2, (self.timing >> 12 & 7) + 1);
        u64::from(prescaler) * u64::from(before_sample + after_sample)
    }

    fn cycles(&self, clocks: u64) -> u64 {
        (clocks * u64::from(self.cpu_hz)).div_ceil(CLOCK_HZ.into())
    }
}

/// Which interface a register belongs to, and its offset there.
fn interface_at(offset: u32) -> (usize, u32) {
    if offset < IF2 { (0, offset - IF1) } else { (1, offset - IF2) }
}
