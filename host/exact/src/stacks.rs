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
    /// By task: where its stack is, and the most that was used of it before the last reset.
    by_task: BTreeMap<String, (Range<u32>, u32)>,
}

impl Stacks {
    pub(crate) fn new(main_stack: Option<Range<u32>>) -> Stacks {
        let main = main_stack.map(|range| (MAIN_STACK.to_owned(), (range, 0)));
        Stacks { by_task: main.into_iter().collect() }
    }

    /// The chip is about to run `xTaskCreateStatic(code, name, words, argument, priority, stack, _)`.
    pub(crate) fn note_task(&mut self, Chip { cpu, .. }: &Chip) {
        let name = String::from_utf8_lossy(&cpu.text(cpu.register(1), LONGEST_NAME)).to_lowercase();
        if let Some(start) = cpu.word(cpu.register(SP).wrapping_add(4)) {
            let range = start..start.saturating_add(cpu.register(2).saturating_mul(4));
            self.by_task.entry(name).or_insert((range, 0));
        }
    }

    pub(crate) fn before_reset(&mut self, chip: &Chip) {
        for (range, earlier) in self.by_task.values_mut() {
            *earlier = depth(chip, range).max(*earlier);
        }
    }

    pub(crate) fn deepest(&self, chip: &Chip) -> Vec<StackUse> {
        let measure = |(task, (range, earlier)): (&String, &(Range<u32>, u32))| StackUse {
            task: task.clone(),
            used_bytes: depth(chip, range).max(*earlier),
            size_bytes: range.end - range.start,
        };
        self.by_task.iter().map(measure).collect()
    }
}

fn depth(chip: &Chip, stack: &Range<u32>) -> u32 {
    let is_written =
        |&address: &u32| chip.cpu.word(address) != Some(u32::from_le_bytes([UNTOUCHED; 4]));
    stack.clone().step_by(4).find(is_written).map_or(0, |lowest| stack.end - lowest)
}
