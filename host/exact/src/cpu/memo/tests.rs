//! Random code runs on two cores, of which one memoizes. They must never differ.

use rand::rngs::ChaCha8Rng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use super::*;
use crate::cpu::RAM_START;
use crate::cpu::tests::{BX_LR, FOREVER, MAIN, NoPeripherals, STACK_TOP, cpu};

/// Families of instructions, each as its fixed bits and its free ones.
const NARROW: [(u16, u16); 21] = [
    (0x0000, 0x1FFF), // shifts, and sums of registers
    (0x1800, 0x07FF),
    (0x2000, 0x1F03), // with a constant
    (0x4000, 0x03FF), // with a register
    (0x4400, 0x03FF), // with a high register, and bx
    (0x4800, 0x0707), // ldr of a literal
    (0x5000, 0x0FFF), // ldr and str, with each size and kind of offset
    (0x6000, 0x187F),
    (0x8000, 0x087F),
    (0x9000, 0x0F01),
    (0xA000, 0x0F03), // adr, and sums with sp
    (0xB000, 0x0083),
    (0xB100, 0x080F), // cbz
    (0xB200, 0x08FF), // extensions and reversals
    (0xB400, 0x09FF), // push and pop
    (0xB660, 0x0013), // cps
    (0xBF00, 0x00FF), // it, and hints
    (0xBF08, 0x00F7),
    (0xC000, 0x0FFF), // ldm and stm
    (0xD000, 0x0F01), // conditional branches, forward and back
    (0xD0FC, 0x0F01),
];
const WIDE: [(u32, u32); 12] = [
    (0xF000_0000, 0x05F7_77FF), // with a constant
    (0xF200_0000, 0x00CF_0703),
    (0xEA00_0000, 0x01FF_7FFF), // with a register, shifted or not
    (0xEA00_0000, 0x01F7_0737),
    (0xE800_0000, 0x01B7_DFFF), // ldm and stm
    (0xE840_0000, 0x01B7_7701), // ldrd, strd and the exclusive ones
    (0xF800_0000, 0x01FF_FF07), // ldr and str
    (0xFA00_F000, 0x00F7_07B7), // shifts and extensions
    (0xFB00_0000, 0x0007_F717), // multiplications
    (0xF380_8810, 0x0007_0003), // msr and mrs
    (0xF3EF_8010, 0x0000_0703),
    (0xF000_F800, 0x0000_0001), // bl
];
const DATA: u32 = RAM_START + 0x40;
const POINTERS: [u32; 5] = [DATA, DATA + 1, DATA + 4, MAIN + 5, 0xE000_E018];
const NUMBERS: [u32; 8] = [0, 1, 2, 4, 32, 0x7FFF_FFFF, 0x8000_0000, u32::MAX];

fn code(rng: &mut ChaCha8Rng) -> Vec<u16> {
    let mut code = Vec::new();
    for _ in 0..rng.random_range(1..9) {
        if rng.random_bool(0.65) {
            let (fixed, free) = NARROW.choose(rng).unwrap();
            code.push(fixed | free & rng.random::<u16>());
        } else {
            let (fixed, free) = WIDE.choose(rng).unwrap();
            let word = fixed | free & rng.random::<u32>();
            code.extend([(word >> 16) as u16, word as u16]);
        }
    }
    [code, vec![FOREVER; 3]].concat()
}

fn value(rng: &mut ChaCha8Rng) -> u32 {
    *if rng.random() { &POINTERS[..] } else { &NUMBERS[..] }.choose(rng).unwrap()
}

/// All that the code can depend on.
struct Start {
    registers: Regs,
    /// The words at `DATA`, which is also the top of the stack.
    data: [u32; 4],
    system: Sys,
    is_irq_raised: bool,
}

impl Start {
    fn new(rng: &mut ChaCha8Rng, cpu: &Cpu<NoPeripherals>) -> Start {
        let mut registers = Regs { msp: DATA, ..cpu.registers };
        registers.r[..PC].fill_with(|| value(rng));
        let system = cpu.core.with_sys(|sys| sys.clone());
        Start { registers, data: [0; 4].map(|_| value(rng)), system, is_irq_raised: false }
    }

    /// One thing at a time, so that most guards still hold.
    fn vary(&mut self, rng: &mut ChaCha8Rng) {
        let (registers, system) = (&mut self.registers, &mut self.system);
        match rng.random_range(0..40) {
            0 => registers.primask ^= true,
            1 => registers.basepri ^= 0x80,
            2 => system.set_pending(Exception::PEND_SV, rng.random_bool(0.3)),
            3 => self.is_irq_raised = rng.random_bool(0.3),
            4 => (system.syst_csr, system.syst_rvr) = (3, rng.random_range(10..200)),
            // Everything but `DATA` is allowed, or everything.
            5 => {
                (system.mpu_rbar[0], system.mpu_rasr[0]) = (DATA, 4 << 1 | 1);
                system.mpu_ctrl = if rng.random_bool(0.3) { 5 } else { 0 };
            }
            6..14 => registers.xpsr ^= xpsr::V << rng.random_range(0..4),
            14..20 => self.data[rng.random_range(0..4)] = value(rng),
            _ => registers.r[rng.random_range(0..8)] = value(rng),
        }
    }

    fn put_in(&self, cpu: &mut Cpu<NoPeripherals>) {
        cpu.catch_up();
        cpu.memo.finish_recording();
        cpu.memo.disturb();
        cpu.core.set_regs(self.registers);
        cpu.core.with_sys(|sys| *sys = self.system.clone());
        cpu.registers = cpu.core.regs();
        cpu.look_at_system_registers();
        cpu.set_irq(0, self.is_irq_raised);
        for (address, word) in (DATA..).step_by(4).zip(self.data) {
            cpu.memory.ram.store(cpu.memory.ram.place(address, 4).unwrap(), word);
        }
    }
}

/// Returns how many of the core's steps were saved, and how many there were.
fn compare(seed: u64) -> (u64, u64) {
    let rng = &mut ChaCha8Rng::seed_from_u64(seed);
    let code = code(rng);
    let [mut fast, mut plain] = [(); 2].map(|()| cpu(STACK_TOP, &code, &[BX_LR]));
    let mut start = Start::new(rng, &plain);
    let (mut advances, mut steps) = (0, 0);
    for trial in 0..60 {
        start.vary(rng);
        start.put_in(&mut fast);
        start.put_in(&mut plain);
        let limit = fast.now() + rng.random_range(10..50);
        while fast.now() < limit {
            let skipped = fast.advance(limit);
            let (mut has_side_effect, mut went_back) = (false, false);
            while plain.now() < fast.now() {
                assert!(plain.now() < limit && !went_back);
                let step = plain.step();
                (has_side_effect, went_back) =
                    (has_side_effect | step.has_side_effect, step.went_back);
                steps += 1;
            }
            advances += 1;
            let context = format_args!("seed {seed}, trial {trial} of {code:04x?}");
            assert_eq!((fast.now, fast.registers), (plain.now, plain.registers), "{context}");
            assert_eq!(fast.ram(), plain.ram(), "{context}");
            let effects = (skipped.has_side_effect, skipped.went_back);
            assert_eq!(effects, (has_side_effect, went_back), "{context}");
            if went_back && plain.code_at(plain.pc())[0] == FOREVER {
                break;
            }
        }
        fast.catch_up();
        let system = |cpu: &Cpu<_>| cpu.core.with_sys(|sys| (sys.pending, sys.syst_cvr, sys.cfsr));
        assert_eq!(system(&fast), system(&plain), "seed {seed}, trial {trial} of {code:04x?}");
        if plain.is_locked_up() {
            break;
        }
    }
    (steps - advances, steps)
}

fn traces_change_nothing(seeds: std::ops::Range<u64>) {
    let (saved, steps) = seeds.map(compare).fold((0, 0), |sum, one| (sum.0 + one.0, sum.1 + one.1));
    assert!(saved > steps / 10, "only {saved} of {steps} steps were saved");
}

#[test]
fn traces_change_nothing_in_random_code() {
    traces_change_nothing(0..4000);
}

#[test]
#[ignore = "long: ci/nightly runs it"]
fn traces_change_nothing_in_much_more_random_code() {
    traces_change_nothing(4000..200_000);
}

#[test]
fn a_counter_is_followed_until_it_meets_its_limit() {
    // 1: ldr r2, [r0]; adds r2, #1; str r2, [r0]; cmp r2, r1; bne 1b
    let mut cpu = cpu(STACK_TOP, &[0x6802, 0x3201, 0x6002, 0x428A, 0xD1FA, FOREVER], &[]);
    cpu.set_register(0, DATA);
    cpu.set_register(1, 100);
    let mut advances = 0;
    while cpu.pc() != MAIN + 10 {
        cpu.advance(u64::MAX);
        advances += 1;
    }
    // The core runs the first turn and the last.
    assert_eq!((cpu.word(DATA), advances), (Some(100), 5 + 98 + 5));
}

#[test]
fn no_trace_passes_a_stop() {
    // 1: nop; nop; b 1b
    let mut cpu = cpu(STACK_TOP, &[0xBF00, 0xBF00, 0xE7FC], &[]);
    let mut visits = |stop: Option<u32>| {
        stop.into_iter().for_each(|address| cpu.stop_at(address));
        let pcs = Vec::from_iter((0..7).map(|_| (cpu.advance(u64::MAX), cpu.pc() - MAIN).1));
        pcs[3..].to_vec()
    };
    assert_eq!(visits(None), [0, 0, 0, 0]);
    assert_eq!(visits(Some(MAIN + 2)), [2, 0, 2, 0]);
}
