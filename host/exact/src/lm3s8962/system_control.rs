//! The oscillators, the PLL, the clock gates and the cause of the last reset.

use std::time::Duration;

use super::blocks::{BLOCKS, Gate, Kind};
use super::refusal::{Access, Refusal, require};

const DID0: u32 = 0x000;
const DID1: u32 = 0x004;
const LDOPCTL: u32 = 0x034;
const SRCR0: u32 = 0x040;
const SRCR2: u32 = 0x048;
const RIS: u32 = 0x050;
const MISC: u32 = 0x058;
const RESC: u32 = 0x05C;
const RCC: u32 = 0x060;
const RCC2: u32 = 0x070;
const RCGC0: u32 = 0x100;
const RCGC2: u32 = 0x108;

/// Revision A2, which has the erratum about the regulator.
const IDENTITY: [u32; 2] = [0x1001_0002, 0x10A6_402E];
const LDO_2_75_V: u32 = 0x1B;
const PLL_LOCKED: u32 = 1 << 6;

const RCC_AT_RESET: u32 = 0x078E_3AD1;
const MOSCDIS: u32 = 1 << 0;
const IOSCDIS: u32 = 1 << 1;
const BYPASS: u32 = 1 << 11;
const PWRDN: u32 = 1 << 13;
const USESYSDIV: u32 = 1 << 22;
const XTAL_8_MHZ: u32 = 14;
const USERCC2: u32 = 1 << 31;

const CRYSTAL_HZ: u32 = 8_000_000;
const INTERNAL_HZ: u32 = 12_000_000;
const PLL_HZ: u32 = 200_000_000;
const FASTEST_HZ: u32 = 50_000_000;
/// It depends on the crystal, so this is an assumption.
const CRYSTAL_START: Duration = Duration::from_millis(10);
const PLL_LOCK_TIME: Duration = Duration::from_micros(500);
const GATE_CYCLES: u64 = 5;

/// What the runtime depends on. The pins of a port keep their set-up without a clock.
const NEED_A_CLOCK: [Kind; 3] = [Kind::Can0, Kind::Uart0, Kind::Watchdog];
const NEED_NO_RESET: [Kind; 5] =
    [Kind::Can0, Kind::Uart0, Kind::Watchdog, Kind::Gpio(0), Kind::Gpio(3)];

/// Each is its bit in RESC.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Reset {
    PowerOn = 0x02,
    Watchdog = 0x08,
    Software = 0x10,
}

pub(super) struct SystemControl {
    pub cpu_hz: u32,
    /// The cycle and the time at which the CPU's clock last changed.
    changed_at: (u64, Duration),
    pub reset_causes: u32,
    rcc: u32,
    regulator: u32,
    crystal_ready_at: Option<Duration>,
    pll_locks_at: Option<Duration>,
    lock_flag_was_cleared: bool,
    /// The cycle in which each open gate was opened.
    gates: [[Option<u64>; 32]; 3],
}

impl SystemControl {
    pub(super) fn new(reset_causes: u32) -> SystemControl {
        SystemControl {
            cpu_hz: INTERNAL_HZ,
            changed_at: (0, Duration::ZERO),
            reset_causes,
            rcc: RCC_AT_RESET,
            regulator: 0,
            crystal_ready_at: None,
            pll_locks_at: None,
            lock_flag_was_cleared: false,
            gates: [[None; 32]; 3],
        }
    }

    pub(super) fn read(&self, offset: u32, now: u64) -> Access<u32> {
        let flag_is_set = self.pll_is_locked(now) && !self.lock_flag_was_cleared;
        Ok(match offset {
            DID0 => IDENTITY[0],
            DID1 => IDENTITY[1],
            LDOPCTL => self.regulator,
            SRCR0..=SRCR2 => 0,
            RIS if flag_is_set => PLL_LOCKED,
            RIS => 0,
            RESC => self.reset_causes,
            RCC => self.rcc,
            RCGC0..=RCGC2 => {
                let gates = self.gates[(offset - RCGC0) as usize / 4].iter().rev();
                gates.fold(0, |bits, gate| bits << 1 | u32::from(gate.is_some()))
            }
            _ => return Err(Refusal::NotModelled),
        })
    }

    pub(super) fn write(&mut self, offset: u32, value: u32, now: u64) -> Access {
        match offset {
            LDOPCTL => self.regulator = value,
            SRCR0..=SRCR2 => {
                self.spare(&NEED_NO_RESET, (offset - SRCR0) as usize / 4, value, "resets")?;
            }
            MISC => {
                self.lock_flag_was_cleared |= value & PLL_LOCKED != 0 && self.pll_is_locked(now);
            }
            RESC => self.reset_causes &= value,
            RCC => self.configure_clock(value, now)?,
            RCC2 if value & USERCC2 != 0 => require(false, "the emulator has no model of RCC2")?,
            RCGC0..=RCGC2 => {
                let register = (offset - RCGC0) as usize / 4;
                self.spare(&NEED_A_CLOCK, register, !value, "stops the clock of")?;
                for (bit, gate) in self.gates[register].iter_mut().enumerate() {
                    *gate = (value >> bit & 1 != 0).then(|| gate.unwrap_or(now));
                }
            }
            _ => return Err(Refusal::NotModelled),
        }
        Ok(())
    }

    pub(super) fn require_clock(&self, Gate { register, bit }: Gate, now: u64) -> Access {
        match self.gates[register][bit as usize] {
            Some(opened) => {
                require(now > opened + GATE_CYCLES, "its clock was started under 5 cycles before")
            }
            None => {
                Err(Refusal::Misuse(format!("it has no clock: bit {bit} of RCGC{register} is 0")))
            }
        }
    }

    pub(super) fn pll_is_locked(&self, now: u64) -> bool {
        self.pll_locks_at.is_some_and(|time| time <= self.time(now))
    }

    fn time(&self, now: u64) -> Duration {
        let (cycle, time) = self.changed_at;
        time + Duration::from_secs(now - cycle) / self.cpu_hz
    }

    /// Refuses to do `harm` to those of `bits` that stand for a running peripheral among `spared`.
    fn spare(&self, spared: &[Kind], register: usize, bits: u32, harm: &str) -> Access {
        let is_hit = |gate: Gate| {
            gate.register == register
                && bits >> gate.bit & 1 != 0
                && self.gates[register][gate.bit as usize].is_some()
        };
        let mut spared = BLOCKS.iter().filter(|block| spared.contains(&block.kind));
        spared.find(|block| block.gate.is_some_and(is_hit)).map_or(Ok(()), |block| {
            Err(Refusal::Misuse(format!("that {harm} {}, which is in use", block.name)))
        })
    }

    fn configure_clock(&mut self, rcc: u32, now: u64) -> Access {
        let (time, is_set) = (self.time(now), |bit| rcc & bit != 0);
        let (source, crystal, divisor) = (rcc >> 4 & 3, rcc >> 6 & 15, (rcc >> 23 & 15) + 1);
        self.crystal_ready_at =
            (!is_set(MOSCDIS)).then(|| self.crystal_ready_at.unwrap_or(time + CRYSTAL_START));
        if source == 0 {
            let is_ready = self.crystal_ready_at.is_some_and(|ready| ready <= time);
            require(is_ready, "that selects the crystal, which needs 10 ms to start")?;
        } else {
            require(!is_set(IOSCDIS), "that stops the oscillator that is in use")?;
        }

        if is_set(PWRDN) {
            self.spare(&[Kind::Can0], 0, u32::MAX, "stops the PLL, and so the clock of")?;
            (self.pll_locks_at, self.lock_flag_was_cleared) = (None, false);
        } else {
            let has_crystal = source == 0 && crystal == XTAL_8_MHZ;
            require(has_crystal, "the PLL is on, but not set for the board's 8 MHz crystal")?;
            let is_reliable = self.regulator == LDO_2_75_V;
            require(is_reliable, "on revision A2 the PLL needs the regulator set to 2.75 V")?;
            self.pll_locks_at.get_or_insert(time + PLL_LOCK_TIME);
        }

        let hz = if is_set(BYPASS) {
            let hz = [CRYSTAL_HZ, INTERNAL_HZ, INTERNAL_HZ / 4, 30_000][source as usize];
            if is_set(USESYSDIV) { hz / divisor } else { hz }
        } else {
            require(self.pll_is_locked(now), "that selects the PLL, which has not locked")?;
            PLL_HZ / divisor
        };
        require(hz <= FASTEST_HZ, "that runs the CPU faster than 50 MHz")?;
        (self.rcc, self.cpu_hz, self.changed_at) = (rcc, hz, (now, time));
        Ok(())
    }
}
