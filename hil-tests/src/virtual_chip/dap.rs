//! The debug port and the memory access port of an early Cortex-M3 (ADIv5, JTAG-DP version 0).

use super::cpu::Cpu;

const ACK_WAIT: u64 = 0b001;
const ACK_OK_OR_FAULT: u64 = 0b010;

const DP_CTRL_STAT: u32 = 0x4;
const DP_SELECT: u32 = 0x8;
const DETECT_OVERRUN: u32 = 1 << 0;
const STICKY_OVERRUN: u32 = 1 << 1;
const STICKY_ERROR: u32 = 1 << 5;
const STICKY: u32 = STICKY_OVERRUN | STICKY_ERROR;
/// Each is acknowledged by the bit above it.
const POWER_UP_REQUESTS: u32 = 1 << 28 | 1 << 30;

const AP_CSW: u32 = 0x00;
const AP_TAR: u32 = 0x04;
const AP_DRW: u32 = 0x0C;
const AP_CFG: u32 = 0xF4;
const AP_IDR: u32 = 0xFC;
const AHB_AP: u32 = 0x1477_0011;
const CSW_SIZE: u32 = 0x7;
const CSW_INCREMENT: u32 = 0x30;
const CSW_DEVICE_ENABLED: u32 = 0x40;
/// The address counts up only within these bits.
const TAR_COUNTER: u32 = 0xFFF;

#[derive(Clone, Copy)]
pub(super) enum Port {
    Debug,
    Access,
}

pub(super) struct Dap {
    pub cpu: Cpu,
    control: u32,
    select: u32,
    csw: u32,
    tar: u32,
    /// A read's value comes back in the scan after it.
    result: u32,
    busy_cycles: u64,
    has_said_wait: bool,
}

impl Dap {
    pub(super) fn new(cpu: Cpu) -> Dap {
        let (control, select, csw, tar, result) = (0, 0, 0x2300_0002, 0, 0);
        Dap { cpu, control, select, csw, tar, result, busy_cycles: 0, has_said_wait: false }
    }

    pub(super) fn pass_cycle(&mut self) {
        self.busy_cycles = self.busy_cycles.saturating_sub(1);
    }

    pub(super) fn response(&mut self) -> u64 {
        self.has_said_wait = self.busy_cycles > 0;
        if !self.has_said_wait {
            return u64::from(self.result) << 3 | ACK_OK_OR_FAULT;
        }
        if self.control & DETECT_OVERRUN != 0 {
            self.control |= STICKY_OVERRUN;
        }
        ACK_WAIT
    }

    /// Unlike SWD's, this register cannot clear the sticky flags.
    pub(super) fn abort(&mut self, scan: u64) {
        if scan >> 3 & 1 == 1 {
            self.busy_cycles = 0;
        }
    }

    pub(super) fn request(&mut self, port: Port, scan: u64) {
        if self.has_said_wait {
            return;
        }
        let address = (scan as u32 & 0b110) << 1;
        let written = (scan & 1 == 0).then_some((scan >> 3) as u32);
        self.result = match port {
            Port::Debug => self.debug_port(address, written),
            Port::Access if self.control & STICKY != 0 => 0,
            Port::Access => self.access_port(self.select & 0xFF00_00F0 | address, written),
        };
    }

    fn debug_port(&mut self, address: u32, written: Option<u32>) -> u32 {
        match (address, written) {
            (DP_CTRL_STAT, None) => return self.control | (self.control & POWER_UP_REQUESTS) << 1,
            (DP_CTRL_STAT, Some(value)) => {
                let kept = self.control & STICKY & !value;
                self.control = kept | value & (POWER_UP_REQUESTS | DETECT_OVERRUN);
            }
            (DP_SELECT, None) => return self.select,
            (DP_SELECT, Some(value)) => self.select = value,
            // This version has no DPIDR, and over JTAG the read buffer is zero.
            _ => {}
        }
        0
    }

    fn access_port(&mut self, register: u32, written: Option<u32>) -> u32 {
        if self.control & POWER_UP_REQUESTS != POWER_UP_REQUESTS {
            self.control |= STICKY_ERROR;
            return 0;
        }
        match (register, written) {
            (AP_CSW, None) => return self.csw | CSW_DEVICE_ENABLED,
            (AP_IDR, None) => return AHB_AP,
            (AP_CFG, None) => {}
            (AP_CSW, Some(value)) => self.csw = value,
            (AP_TAR, Some(value)) => self.tar = value,
            (AP_DRW, _) => return self.transfer(written),
            _ => panic!("an unexpected access to the access port's register {register:#x}"),
        }
        0
    }

    fn transfer(&mut self, written: Option<u32>) -> u32 {
        if self.cpu.system.faults.is_asleep {
            self.busy_cycles = u64::MAX;
            return 0;
        }
        let (address, bytes, resets) = (self.tar, 1 << (self.csw & CSW_SIZE), self.cpu.resets);
        // A narrow read finds its bytes in their own lanes of the word.
        let outcome = match written {
            None => self.cpu.read(address & !3),
            Some(value) => {
                assert_eq!((bytes, address % 4), (4, 0), "only whole words can be written");
                self.cpu.write(address, value).map(|()| 0)
            }
        };
        let (faults, is_reset) = (&self.cpu.system.faults, self.cpu.resets != resets);
        self.busy_cycles = if is_reset { faults.reset_cycles } else { faults.access_cycles };
        if is_reset && faults.does_reset_upset_port {
            self.control = STICKY_ERROR;
        }
        if self.csw & CSW_INCREMENT != 0 {
            self.tar = address & !TAR_COUNTER | address.wrapping_add(bytes) & TAR_COUNTER;
        }
        outcome.unwrap_or_else(|| {
            self.control |= STICKY_ERROR;
            0
        })
    }
}
