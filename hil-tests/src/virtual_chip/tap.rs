//! The chip's test access port (IEEE 1149.1), with the scan chains of an Arm JTAG-DP.

use super::cpu::Cpu;
use super::dap::{Dap, Port};

const IDCODE: u64 = 0x3BA0_0477;
const IR_BITS: u32 = 4;
const IR_ABORT: u64 = 0x8;
const IR_DPACC: u64 = 0xA;
const IR_APACC: u64 = 0xB;
const IR_IDCODE: u64 = 0xE;
const ACCESS_BITS: u32 = 35;

#[derive(Clone, Copy, PartialEq)]
enum Register {
    Data,
    Instruction,
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Reset,
    Idle,
    Select(Register),
    Capture(Register),
    Shift(Register),
    Exit1(Register),
    Pause(Register),
    Exit2(Register),
    Update(Register),
}

impl State {
    fn next(self, tms: bool) -> State {
        use State::*;
        let (on_low, on_high) = match self {
            Reset => (Idle, Reset),
            Idle | Update(_) => (Idle, Select(Register::Data)),
            Select(Register::Data) => (Capture(Register::Data), Select(Register::Instruction)),
            Select(Register::Instruction) => (Capture(Register::Instruction), Reset),
            Capture(register) | Shift(register) => (Shift(register), Exit1(register)),
            Exit1(register) => (Pause(register), Update(register)),
            Pause(register) => (Pause(register), Exit2(register)),
            Exit2(register) => (Shift(register), Update(register)),
        };
        if tms { on_high } else { on_low }
    }
}

pub(super) struct Tap {
    pub dap: Dap,
    state: State,
    instruction: u64,
    chain: u64,
    chain_bits: u32,
}

impl Tap {
    pub(super) fn new(cpu: Cpu) -> Tap {
        let dap = Dap::new(cpu);
        Tap { dap, state: State::Reset, instruction: IR_IDCODE, chain: 0, chain_bits: 1 }
    }

    /// One cycle of TCK. Returns TDO as it is at the rising edge.
    pub(super) fn clock(&mut self, tms: bool, tdi: bool) -> bool {
        self.dap.pass_cycle();
        let mut tdo = true;
        match self.state {
            State::Capture(register) => (self.chain, self.chain_bits) = self.capture(register),
            State::Shift(_) => {
                tdo = self.chain & 1 == 1;
                self.chain = self.chain >> 1 | u64::from(tdi) << (self.chain_bits - 1);
            }
            _ => {}
        }
        self.state = self.state.next(tms);
        match (self.state, self.instruction) {
            (State::Reset, _) => self.instruction = IR_IDCODE,
            (State::Update(Register::Instruction), _) => self.instruction = self.chain,
            (State::Update(Register::Data), IR_ABORT) => self.dap.abort(self.chain),
            (State::Update(Register::Data), IR_DPACC) => self.dap.request(Port::Debug, self.chain),
            (State::Update(Register::Data), IR_APACC) => self.dap.request(Port::Access, self.chain),
            _ => {}
        }
        tdo
    }

    fn capture(&mut self, register: Register) -> (u64, u32) {
        match (register, self.instruction) {
            (Register::Instruction, _) => (0b0001, IR_BITS),
            (_, IR_IDCODE) => (IDCODE, 32),
            (_, IR_DPACC | IR_APACC) => (self.dap.response(), ACCESS_BITS),
            (_, IR_ABORT) => (0, ACCESS_BITS),
            _ => (0, 1),
        }
    }
}
