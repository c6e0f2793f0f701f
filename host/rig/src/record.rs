//! The records on a board's serial line: lists of 32-bit numbers as LEB128, then a CRC-32, framed
//! by SLIP. The firmware's side is `record.c`.
//!
//! A damaged record costs only itself, because the next one starts after the next `C0`. A record
//! that a released firmware wrote must always decode, so fields are only ever added at the end.
//!
//! ```text
//! the inputs 7 and 300 for period 2 are the numbers   4, 2, 7, 300
//! on the line                                         C0  04 02 07 AC 02  <4 bytes of CRC>  C0
//! ```

use std::time::Duration;

pub const PROTOCOL_VERSION: u32 = 1;
const CRC: crc::Crc<u32> = crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC);
/// Far more than any model's record. It bounds what a babbling board can cost.
const MAX_RECORD_BYTES: usize = 1 << 16;

pub(crate) const END: u8 = 0xC0;
const ESC: u8 = 0xDB;
const ESC_END: u8 = 0xDC;
const ESC_ESC: u8 = 0xDD;

pub const BOOT: u32 = 1;
pub const PERIOD: u32 = 2;
pub const FATAL: u32 = 3;
pub const INPUTS: u32 = 4;
const RESTART: u32 = 5;
pub const INCIDENT: u32 = 6;
pub const WARNING: u32 = 7;
pub const STOP: u32 = 8;
pub const STOPPED: u32 = 9;
pub const JOINING: u32 = 10;
const PING: u32 = 12;
const FRAME_FAULT: u32 = 13;
const FAULT_APPLIED: u32 = 14;

/// What a board says.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Record {
    Boot {
        build_id: u64,
        cpu_hz: u32,
        cause: ResetCause,
    },
    Period(PeriodRecord),
    Fatal(Fatal),
    /// From a board that is more than a period late, and so may never get to its next report.
    Incident(Incident),
    Warning(Warning),
    /// It has stopped as it was asked to, `after` so many actions. The `report` is on those.
    Stopped {
        after: usize,
        report: PeriodRecord,
    },
    /// It will first run this period, and needs the inputs from there on. Only the boards of a
    /// model in which a process can stop say this, once after each boot.
    Joining {
        period: u32,
    },
    /// It has applied a [`FrameFault`]. This comes before its report on that period.
    FaultApplied {
        target: FrameTarget,
        /// The data that its process got, first byte lowest. `None` if the frame was lost.
        data: Option<u64>,
    },
}

/// One frame, as its receiver can tell it from all others.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FrameTarget {
    pub period: u32,
    pub id: embedded_can::Id,
    /// A tagged frame's sequence number, or how many bare frames with this id come before it in
    /// the period.
    pub position: u8,
}

/// What a receiver on a shared bus is asked to do to a frame, as it leaves its controller.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FrameFault {
    Lose,
    /// These bits of the data are cleared, and then those inverted. The first byte is the lowest.
    Alter {
        clear: u64,
        flip: u64,
    },
}

/// Something that the user should know, but that is no fault in any period.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Warning {
    /// The board cannot measure time while its interrupts are masked.
    NoCycleCounter,
    /// A follower's `hook_start` took longer than the model's `start_delay`.
    SlowStart { cycles: u32 },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ResetCause {
    /// Power, or the reset pin.
    External,
    /// The firmware, or a debug probe.
    Software,
    Watchdog,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct PeriodRecord {
    pub period: u32,
    pub frames_sent: u32,
    pub frames_accepted: u32,
    /// The most cycles by which the board found its clock to differ from the master's.
    pub clock_correction: u32,
    /// The first few, if there were many.
    pub incidents: Vec<Incident>,
    /// The actions that took longer than they ever had, each with its cycles.
    pub timings: Vec<[u32; 2]>,
    pub values: Vec<u32>,
}

/// Something that the proof assumed would not happen. Actions are numbered from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Incident {
    OverWcet {
        action: usize,
        cycles: u32,
    },
    PastDeadline {
        action: usize,
    },
    Skipped {
        action: usize,
    },
    LateFrame(embedded_can::Id),
    BadFrame(embedded_can::Id),
    FrameStuck(embedded_can::Id),
    ReceiveOverflow,
    BusOff,
    NoInputs,
    /// The master's clock was last read so long ago.
    NoReference {
        cycles: u32,
    },
    ClockError {
        cycles: u32,
    },
    /// The hooks between two periods lasted beyond the first action's deadline.
    SlowHooks {
        cycles: u32,
    },
    /// Interrupts were masked, or SysTick was stopped, for this long.
    TicksMissed {
        cycles: u32,
    },
}

/// Why a board halted.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Fatal {
    Assert {
        file: String,
        line: u32,
    },
    Exception {
        vector: u32,
        pc: u32,
        /// The core's Configurable Fault Status Register.
        cfsr: u32,
        /// What was being read or written, if the core knows.
        address: Option<u32>,
        /// The link register and then words from the stack, any of which may be a return address.
        callers: Vec<u32>,
    },
    /// `task` is empty for the stack of start-up and of interrupts.
    StackOverflow {
        task: String,
    },
    LeftMasked(UserCode),
    SysTickChanged(UserCode),
}

/// Where the runtime called the user's C.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UserCode {
    Action(usize),
    ReadHooks,
    WriteHooks,
    TroubleHook,
}

/// The bytes that give a board its inputs for one period.
pub fn encode_inputs(period: u32, values: &[u32]) -> Vec<u8> {
    encode(&[&[INPUTS, period], values].concat())
}

/// The bytes that ask a board to run only `after` actions of `period`, and then to stop. They go
/// just before that period's inputs. The board stays on the bus until the period is `linger_until`
/// old, and the frames that it still has queued then are lost.
pub fn encode_stop(period: u32, after: usize, linger_until: Duration) -> Vec<u8> {
    let word = |number: u128| u32::try_from(number).unwrap_or(u32::MAX);
    encode(&[STOP, period, word(after as u128), word(linger_until.as_nanos().div_ceil(1000))])
}

/// The bytes that ask a board for a fault. They go just before the inputs of the target's period.
pub fn encode_frame_fault(target: FrameTarget, fault: FrameFault) -> Vec<u8> {
    let FrameTarget { period, id, position } = target;
    let mut fields = vec![FRAME_FAULT, period, crate::frame::id_to_word(id), position.into()];
    match fault {
        FrameFault::Lose => {}
        FrameFault::Alter { clear, flip } => {
            fields.extend([clear, clear >> 32, flip, flip >> 32].map(|word| word as u32));
        }
    }
    encode(&fields)
}

/// The bytes that restart an emulated board, or any board of a model in which a process can stop.
pub(crate) fn encode_restart() -> Vec<u8> {
    encode(&[RESTART])
}

/// Whether a request to stop is among the records in `line`.
pub(crate) fn has_stop(line: &[u8]) -> bool {
    line.windows(2).any(|bytes| bytes == [END, STOP as u8])
}

/// The bytes that make a board start or stop answering pings. It confirms with the same bytes.
pub(crate) fn encode_ping(on: bool) -> Vec<u8> {
    encode(&[PING, on.into()])
}

/// The bytes of a record with these fields.
pub fn encode(fields: &[u32]) -> Vec<u8> {
    let mut plain = Vec::new();
    for &field in fields {
        let mut rest = field;
        while rest > 0x7F {
            plain.push(rest as u8 | 0x80);
            rest >>= 7;
        }
        plain.push(rest as u8);
    }
    plain.extend(CRC.checksum(&plain).to_le_bytes());
    let mut line = vec![END];
    for byte in plain {
        match byte {
            END => line.extend([ESC, ESC_END]),
            ESC => line.extend([ESC, ESC_ESC]),
            _ => line.push(byte),
        }
    }
    line.push(END);
    line
}

/// Finds the records in a stream of bytes. What is not an intact record is skipped and counted.
#[derive(Debug, Default)]
pub struct Decoder {
    plain: Vec<u8>,
    escaped: bool,
    skipped: u64,
}

impl Decoder {
    /// Takes the next byte, and returns the record that it completes.
    pub fn feed(&mut self, byte: u8) -> Option<Record> {
        self.feed_with(byte, |fields| record(&fields))
    }

    /// The same for a record of any kind, the host's included.
    pub fn feed_fields(&mut self, byte: u8) -> Option<Vec<u32>> {
        self.feed_with(byte, Some)
    }

    fn feed_with<T>(&mut self, byte: u8, read: fn(Vec<u32>) -> Option<T>) -> Option<T> {
        let escaped = std::mem::replace(&mut self.escaped, byte == ESC);
        match byte {
            END => {
                let record = fields(&self.plain).and_then(read);
                self.skipped += if record.is_none() { self.plain.len() as u64 } else { 0 };
                self.plain.clear();
                return record;
            }
            ESC => {}
            _ if self.plain.len() == MAX_RECORD_BYTES => self.skipped += 1,
            ESC_END if escaped => self.plain.push(END),
            ESC_ESC if escaped => self.plain.push(ESC),
            _ => self.plain.push(byte),
        }
        None
    }

    pub fn bytes_skipped(&self) -> u64 {
        self.skipped
    }
}

fn fields(plain: &[u8]) -> Option<Vec<u32>> {
    let (body, crc) = plain.split_last_chunk()?;
    if CRC.checksum(body) != u32::from_le_bytes(*crc) || *body.last()? > 0x7F {
        return None;
    }
    let number = |bytes: &[u8]| {
        let shift_in = |high: u32, byte: &u8| Some(high.checked_mul(128)? | u32::from(byte & 0x7F));
        bytes.iter().rev().try_fold(0, shift_in)
    };
    body.split_inclusive(|byte| byte & 0x80 == 0).map(number).collect()
}

fn record(fields: &[u32]) -> Option<Record> {
    Some(match *fields {
        [BOOT, PROTOCOL_VERSION, high, low, cpu_hz @ 1..=u32::MAX, cause] => {
            let causes = [ResetCause::External, ResetCause::Software, ResetCause::Watchdog];
            let build_id = u64::from(high) << 32 | u64::from(low);
            Record::Boot { build_id, cpu_hz, cause: *causes.get(cause as usize)? }
        }
        [PERIOD, ref rest @ ..] => Record::Period(report(rest)?),
        [STOPPED, after, ref rest @ ..] => {
            Record::Stopped { after: after as usize, report: report(rest)? }
        }
        [JOINING, period] => Record::Joining { period },
        [FAULT_APPLIED, period, id, position, ref data @ ..] => {
            let (id, position) = (crate::frame::id_from_word(id)?, position.try_into().ok()?);
            let data = match *data {
                [] => None,
                [low, high] => Some(u64::from(high) << 32 | u64::from(low)),
                _ => return None,
            };
            Record::FaultApplied { target: FrameTarget { period, id, position }, data }
        }
        [FATAL, ref rest @ ..] => Record::Fatal(fatal(rest)?),
        [INCIDENT, kind, subject, amount] => Record::Incident(incident(&[kind, subject, amount])?),
        [WARNING, 1, _] => Record::Warning(Warning::NoCycleCounter),
        [WARNING, 2, cycles] => Record::Warning(Warning::SlowStart { cycles }),
        _ => return None,
    })
}

fn report(fields: &[u32]) -> Option<PeriodRecord> {
    let (&[period, frames_sent, frames_accepted, clock_correction], rest) =
        fields.split_first_chunk()?;
    let (incidents, rest) = counted(rest)?;
    let (timings, values) = counted(rest)?;
    Some(PeriodRecord {
        period,
        frames_sent,
        frames_accepted,
        clock_correction,
        incidents: incidents.iter().map(incident).collect::<Option<_>>()?,
        timings: timings.to_vec(),
        values: values.to_vec(),
    })
}

fn fatal(fields: &[u32]) -> Option<Fatal> {
    /// The bits of the CFSR that say that the MPU, or the bus, has kept the address.
    const ADDRESS_IS_VALID: u32 = 1 << 7 | 1 << 15;
    let text = |codes: &[u32]| codes.iter().map(|&code| char::from(code as u8)).collect();
    let user_code = |code: u32, action: u32| {
        use UserCode::{Action, ReadHooks, TroubleHook, WriteHooks};
        [Action(action as usize), ReadHooks, WriteHooks, TroubleHook].get(code as usize).copied()
    };
    Some(match *fields {
        [1, line, ref file @ ..] => Fatal::Assert { file: text(file), line },
        [2, vector, pc, cfsr, ref rest @ ..] => {
            let address = rest.first().copied().filter(|_| cfsr & ADDRESS_IS_VALID != 0);
            let callers = rest.iter().skip(1).copied().collect();
            Fatal::Exception { vector, pc, cfsr, address, callers }
        }
        [3, ref task @ ..] => Fatal::StackOverflow { task: text(task) },
        [4, code, action] => Fatal::LeftMasked(user_code(code, action)?),
        [5, code, action] => Fatal::SysTickChanged(user_code(code, action)?),
        _ => return None,
    })
}

/// Splits off a count and then that many groups of `N` fields.
fn counted<const N: usize>(fields: &[u32]) -> Option<(&[[u32; N]], &[u32])> {
    let (&count, rest) = fields.split_first()?;
    let (groups, rest) = rest.split_at_checked((count as usize).checked_mul(N)?)?;
    Some((groups.as_chunks().0, rest))
}

fn incident(&[kind, subject, amount]: &[u32; 3]) -> Option<Incident> {
    let (action, id) = (subject as usize, || crate::frame::id_from_word(subject));
    Some(match kind {
        1 => Incident::OverWcet { action, cycles: amount },
        2 => Incident::PastDeadline { action },
        3 => Incident::Skipped { action },
        4 => Incident::LateFrame(id()?),
        5 => Incident::BadFrame(id()?),
        6 => Incident::FrameStuck(id()?),
        7 => Incident::ReceiveOverflow,
        8 => Incident::BusOff,
        9 => Incident::NoInputs,
        10 => Incident::NoReference { cycles: amount },
        11 => Incident::ClockError { cycles: amount },
        12 => Incident::SlowHooks { cycles: amount },
        13 => Incident::TicksMissed { cycles: amount },
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decode(line: &[u8]) -> (Vec<Record>, u64) {
        let mut decoder = Decoder::default();
        (line.iter().filter_map(|&byte| decoder.feed(byte)).collect(), decoder.bytes_skipped())
    }

    fn sample() -> (Vec<u8>, Record) {
        let values = vec![0, 0xC0, 0xDB, u32::MAX];
        let line = encode(&[&[PERIOD, 300, 1, 2, 9, 1, 8, 0, 0, 1, 4, 500], &values[..]].concat());
        let record = PeriodRecord {
            period: 300,
            frames_sent: 1,
            frames_accepted: 2,
            clock_correction: 9,
            incidents: vec![Incident::BusOff],
            timings: vec![[4, 500]],
            values,
        };
        (line, Record::Period(record))
    }

    #[test]
    fn garbage_is_skipped_and_counted() {
        let (line, record) = sample();
        assert_eq!(decode(&[b"noise", &line[..]].concat()), (vec![record], 5));
    }

    #[test]
    fn no_damaged_byte_gives_a_different_record() {
        let (line, record) = sample();
        for (index, flip) in (0..line.len()).flat_map(|i| (1..=255).map(move |flip| (i, flip))) {
            let mut damaged = line.clone();
            damaged[index] ^= flip;
            assert!(decode(&damaged).0.iter().all(|found| *found == record));
        }
    }

    #[test]
    fn an_intact_record_of_the_wrong_shape_is_garbage() {
        for fields in
            [&[][..], &[BOOT, 2, 0, 0, 1, 0], &[PERIOD, 0, 0, 0, 0, u32::MAX], &[INPUTS, 0]]
        {
            assert_eq!(decode(&encode(fields)).0, []);
        }
    }
}
