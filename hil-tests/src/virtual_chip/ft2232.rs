//! Channel A of a full-speed FT2232, wired as on the board. It decodes each command from the
//! meaning of its bits.

use std::collections::VecDeque;

use super::cpu::Cpu;
use super::tap::Tap;

const BUFFER_BYTES: usize = 128;
const STATUS: [u8; 2] = [0x32, 0x60];
/// How much data successive packets carry at most. A packet has room for 62 bytes, and the
/// latency timer sends one whenever it expires, even if that is empty or in the midst of a reply.
const PACKET_DATA: [usize; 5] = [62, 0, 62, 3, 62];

const WRITE_ON_FALLING_EDGE: u8 = 0x01;
const COUNT_IS_BITS: u8 = 0x02;
const READ_ON_FALLING_EDGE: u8 = 0x04;
const LOWEST_BIT_FIRST: u8 = 0x08;
const WRITE_TDI: u8 = 0x10;
const READ_TDO: u8 = 0x20;
const WRITE_TMS: u8 = 0x40;

const PIN_TDI: u8 = 0x02;
const PIN_TMS: u8 = 0x08;
/// OpenOCD's `luminary.cfg` has these. Bit 5 low is reset, and bit 7 low is SWD.
const BOARD_LEVELS: u8 = 0xA8;
const BOARD_OUTPUTS: u8 = 0xEB;
/// A sixth of the slowest clock that the CPU has while it is flashed.
const FASTEST_TCK_KHZ: u32 = 8000 / 6;

pub(super) struct Ft2232 {
    tap: Tap,
    is_mpsse: bool,
    is_connected_to_chip: bool,
    levels: u8,
    outputs: u8,
    divisor: u16,
    /// Bits come in at the top, and what is below them is left over from before.
    shifted_in: u8,
    replies: VecDeque<u8>,
    packets_sent: usize,
}

impl Ft2232 {
    pub(super) fn new(cpu: Cpu) -> Ft2232 {
        Ft2232 {
            tap: Tap::new(cpu),
            is_mpsse: false,
            is_connected_to_chip: true,
            levels: 0,
            outputs: 0,
            divisor: 0,
            shifted_in: 0,
            replies: VecDeque::new(),
            packets_sent: 0,
        }
    }

    pub(super) fn cpu(&mut self) -> &mut Cpu {
        &mut self.tap.dap.cpu
    }

    pub(super) fn claim(&mut self) {
        let silent = &mut self.tap.dap.cpu.system.faults.silent_connections;
        self.is_connected_to_chip = *silent == 0;
        *silent = silent.saturating_sub(1);
    }

    pub(super) fn control(&mut self, request: u8, value: u16) {
        match (request, value.to_be_bytes()) {
            (0x00, [0, 0]) | (0x09, [0, 2..=255]) => {}
            // A purge misses what is already on its way to the host.
            (0x00, [0, 1 | 2]) => self.replies = VecDeque::from([0x5A]),
            (0x0B, [2, outputs]) => (self.is_mpsse, self.outputs) = (true, outputs),
            _ => panic!("unexpected vendor request {request:#x} with {value:#x}"),
        }
    }

    pub(super) fn write(&mut self, mut bytes: &[u8]) {
        assert!(self.is_mpsse, "commands were sent to a serial port");
        assert!(bytes.len() <= BUFFER_BYTES, "{} bytes overfill the adapter", bytes.len());
        while !bytes.is_empty() {
            bytes = self.execute(bytes);
            assert!(self.replies.len() <= BUFFER_BYTES, "unread replies stall the adapter");
        }
    }

    pub(super) fn read_packet(&mut self) -> Vec<u8> {
        self.packets_sent += 1;
        let is_mute = self.cpu().system.faults.is_adapter_mute;
        let room = if is_mute { 0 } else { PACKET_DATA[self.packets_sent % PACKET_DATA.len()] };
        STATUS.into_iter().chain(self.replies.drain(..room.min(self.replies.len()))).collect()
    }

    /// Carries out the first command, and returns the rest.
    fn execute<'a>(&mut self, bytes: &'a [u8]) -> &'a [u8] {
        match *bytes {
            [0x80, levels, outputs, ref rest @ ..] => {
                assert_eq!((levels, outputs), (BOARD_LEVELS, BOARD_OUTPUTS), "the low pins");
                (self.levels, self.outputs) = (levels, outputs);
                rest
            }
            [0x82, _, outputs, ref rest @ ..] => {
                assert_eq!(outputs, 0, "the high pins are not the adapter's to drive");
                rest
            }
            [0x86, low, high, ref rest @ ..] => {
                self.divisor = u16::from_le_bytes([low, high]);
                rest
            }
            [0x85 | 0x87, ref rest @ ..] => rest,
            // The high-speed chips' commands, 0x8A and up, are unknown to this one.
            [opcode @ 0x8A..=0xFF, ref rest @ ..] => {
                self.replies.extend([0xFA, opcode]);
                rest
            }
            [opcode @ ..0x80, count, data, ref rest @ ..] if opcode & COUNT_IS_BITS != 0 => {
                assert!(count < 6, "a shift of {} bits is not safe on every chip", count + 1);
                self.shift(opcode, count + 1, data);
                rest
            }
            [opcode @ ..WRITE_TMS, low, high, ref rest @ ..] => {
                let (data, rest) = rest.split_at(usize::from(u16::from_le_bytes([low, high])) + 1);
                data.iter().for_each(|&byte| self.shift(opcode, 8, byte));
                rest
            }
            _ => panic!("an unexpected or unfinished command: {bytes:02x?}"),
        }
    }

    fn shift(&mut self, opcode: u8, bits: u8, data: u8) {
        let manner = opcode & (WRITE_ON_FALLING_EDGE | READ_ON_FALLING_EDGE | LOWEST_BIT_FIRST);
        assert_eq!(manner, WRITE_ON_FALLING_EDGE | LOWEST_BIT_FIRST, "{opcode:#x} is not JTAG");
        assert_eq!(self.outputs, BOARD_OUTPUTS, "the pins have not been set up");
        assert!(6000 / (u32::from(self.divisor) + 1) <= FASTEST_TCK_KHZ, "TCK is too fast");

        let pin = match opcode & (WRITE_TDI | WRITE_TMS) {
            WRITE_TDI => PIN_TDI,
            WRITE_TMS => {
                self.drive(PIN_TDI, data & 0x80 != 0);
                PIN_TMS
            }
            _ => panic!("{opcode:#x} must write either TDI or TMS"),
        };
        for bit in 0..bits {
            self.drive(pin, data >> bit & 1 == 1);
            let (tms, tdi) = (self.levels & PIN_TMS != 0, self.levels & PIN_TDI != 0);
            let tdo = !self.is_connected_to_chip || self.tap.clock(tms, tdi);
            self.shifted_in = self.shifted_in >> 1 | u8::from(tdo) << 7;
        }
        if opcode & READ_TDO != 0 {
            self.replies.push_back(self.shifted_in);
        }
    }

    fn drive(&mut self, pin: u8, is_high: bool) {
        self.levels = if is_high { self.levels | pin } else { self.levels & !pin };
    }
}
