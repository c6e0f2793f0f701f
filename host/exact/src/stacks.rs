//! How deep each stack has been written.

use std::collections::BTreeMap;
use std::ops::Range;

use holdfast_rig::StackUse;

use crate::chip::{Chip, UNTOUCHED};
use crate::cpu::SP;

const MAIN_STACK: &str = "interrupts";
const LONGEST_NAME: u32 = 16;

#[derive(Debug, Default)]
pub(crate) struct Stacks {
    by_task: BTreeMap<String, Stack>,
}

#[derive(Debug)]
struct Stack {
    range: Range<u32>,
    /// The most that was used of it before the last reset.
    earlier: u32,
    /// Start-up clears a task's stack, which looks like use until the kernel has filled it again.
    is_filled: bool,
}

impl Stack {
    fn used(&self, chip: &Chip) -> u32 {
        if self.is_filled { depth(chip, &self.range).max(self.earlier) } else { self.earlier }
    }
}

impl Stacks {
    pub(crate) fn new(main_stack: Option<Range<u32>>) -> Stacks {
        let main = |range| (MAIN_STACK.to_owned(), Stack { range, earlier: 0, is_filled: true });
        Stacks { by_task: main_stack.map(main).into_iter().collect() }
    }

    /// The chip is about to run `xTaskCreateStatic(code, name, words, argument, priority, stack, _)`.
    pub(crate) fn note_task(&mut self, Chip { cpu, .. }: &Chip) {
        let name = String::from_utf8_lossy(&cpu.text(cpu.register(1), LONGEST_NAME)).to_lowercase();
        if let Some(start) = cpu.word(cpu.register(SP).wrapping_add(4)) {
            let range = start..start.saturating_add(cpu.register(2).saturating_mul(4));
            let new = Stack { range, earlier: 0, is_filled: true };
            self.by_task.entry(name).or_insert(new).is_filled = true;
        }
    }

    pub(crate) fn before_reset(&mut self, chip: &Chip) {
        for (task, stack) in &mut self.by_task {
            (stack.earlier, stack.is_filled) = (stack.used(chip), task == MAIN_STACK);
        }
    }

    pub(crate) fn deepest(&self, chip: &Chip) -> Vec<StackUse> {
        let measure = |(task, stack): (&String, &Stack)| StackUse {
            task: task.clone(),
            used_bytes: stack.used(chip),
            size_bytes: stack.range.end - stack.range.start,
        };
        self.by_task.iter().map(measure).collect()
    }
}

fn depth(chip: &Chip, stack: &Range<u32>) -> u32 {
    let is_written =
        |&address: &u32| chip.cpu.word(address) != Some(u32::from_le_bytes([UNTOUCHED; 4]));
    stack.clone().step_by(4).find(is_written).map_or(0, |lowest| stack.end - lowest)
}
