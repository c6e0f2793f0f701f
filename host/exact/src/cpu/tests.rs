use super::*;

pub(super) const MAIN: u32 = 0x80;
const HANDLER: u32 = 0xC0;
const FAULT_HANDLER: u32 = 0xE0;
pub(super) const STACK_TOP: u32 = RAM_START + 0x100;

const CMP_R0_R0: u16 = 0x4280;
const ITTT_NE: u16 = 0xBF1E;
const IT_EQ: u16 = 0xBF08;
const ADD_1_TO_R4: u16 = 0x3401;
const ADD_1_TO_R5: u16 = 0x3501;
pub(super) const BX_LR: u16 = 0x4770;
pub(super) const FOREVER: u16 = 0xE7FE;

pub(super) struct NoPeripherals;

impl Peripherals for NoPeripherals {
    fn read(&mut self, _: u32, _: u64) -> u32 {
        0
    }

    fn write(&mut self, _: u32, _: u32, _: u64) {}
}

pub(super) fn cpu(stack_top: u32, main: &[u16], handler: &[u16]) -> Cpu<NoPeripherals> {
    let mut flash = vec![0; 0x100];
    let handlers = [(3, FAULT_HANDLER + 1), (14, HANDLER + 1), (15, HANDLER + 1)];
    for (vector, word) in [(0, stack_top), (1, MAIN + 1)].into_iter().chain(handlers) {
        flash[4 * vector..][..4].copy_from_slice(&word.to_le_bytes());
    }
    for (start, code) in [(MAIN, main), (HANDLER, handler), (FAULT_HANDLER, &[FOREVER])] {
        let bytes = Vec::from_iter(code.iter().flat_map(|half| half.to_le_bytes()));
        flash[start as usize..][..bytes.len()].copy_from_slice(&bytes);
    }
    Cpu::new(&flash, &[0; 0x100], NoPeripherals)
}

fn interrupt(cpu: &Cpu<NoPeripherals>) {
    cpu.core.with_sys(|sys| sys.set_pending(Exception::PEND_SV, true));
}

#[test]
fn an_it_block_keeps_its_conditions_wherever_it_is_interrupted() {
    let main = [CMP_R0_R0, ITTT_NE, ADD_1_TO_R4, ADD_1_TO_R4, ADD_1_TO_R4, ADD_1_TO_R5, FOREVER];
    for handler in [&[BX_LR][..], &[CMP_R0_R0, IT_EQ, BX_LR]] {
        for (stack_top, steps) in (0..7).flat_map(|n| [(STACK_TOP, n), (STACK_TOP - 4, n)]) {
            let mut cpu = cpu(stack_top, &main, handler);
            for step in 0..20 {
                if step == steps {
                    interrupt(&cpu);
                }
                cpu.step();
            }
            assert_eq!([cpu.register(4), cpu.register(5)], [0, 1], "after {steps} steps");
        }
    }
}

#[test]
fn a_frame_that_cannot_be_pushed_is_a_hard_fault() {
    let mut cpu = cpu(RAM_START + 16, &[FOREVER], &[BX_LR]);
    interrupt(&cpu);
    cpu.step();
    assert_eq!((cpu.pc(), cpu.registers.exception()), (FAULT_HANDLER, Exception::HARD_FAULT));
}

#[test]
fn a_division_takes_the_longest_that_it_can_on_a_cortex_m3() {
    let udiv = [0xFBB0, 0xF0F1];
    let mut cpu = cpu(STACK_TOP, &udiv, &[]);
    let start = cpu.now();
    cpu.step();
    assert_eq!(cpu.now() - start, 12);
}

#[test]
fn reading_a_timer_of_the_core_counts_as_a_side_effect_and_reading_ram_does_not() {
    const LDR_R1_FROM_R0: u16 = 0x6801;
    for (address, expected) in [(0xE000_E018, true), (RAM_START, false)] {
        let mut cpu = cpu(STACK_TOP, &[LDR_R1_FROM_R0], &[]);
        cpu.set_register(0, address);
        assert_eq!(cpu.step().has_side_effect, expected);
    }
}
