//! Says why a board has stopped, and at which line of the user's C.

use holdfast_model::{ClosedModel, ProcessId, Time};
use holdfast_rig::record::{Fatal, UserCode};
use holdfast_rig::{Hang, HangKind, Misuse};

use crate::{Finding, FindingKind};

/// Given a board and an address in its image, finds the `file:line` if that is in the user's C.
pub type SourceLines<'a> = dyn Fn(usize, u32) -> Option<String> + 'a;

/// A test build has no code below this address, and faults on any access there.
const NULL_PAGE_END: u32 = 1024;

/// Bits of the Configurable Fault Status Register of ARMv7-M.
mod cfsr {
    pub(super) const INSTRUCTION_FETCH: u32 = 1 << 0 | 1 << 8 | 1 << 17;
    pub(super) const IMPRECISE_WRITE: u32 = 1 << 10;
    pub(super) const UNDEFINED_INSTRUCTION: u32 = 1 << 16;
    pub(super) const UNALIGNED: u32 = 1 << 24;
    pub(super) const DIVISION_BY_ZERO: u32 = 1 << 25;
}

pub(crate) struct StoppedBoard<'a> {
    pub model: &'a ClosedModel,
    pub process: ProcessId,
    pub source_lines: &'a SourceLines<'a>,
}

impl StoppedBoard<'_> {
    pub(crate) fn after_fatal(&self, fatal: &Fatal) -> Finding {
        let name = &self.model[self.process].name;
        let (kind, message) = match fatal {
            Fatal::Assert { file, line } => {
                (FindingKind::Assert, format!("{name} stopped at the assert in {file}:{line}"))
            }
            Fatal::Exception { vector, pc, cfsr, address, callers } => {
                let (place, cause) = (self.place(*pc, callers), cause(*cfsr, *address));
                let message = format!(
                    "{name} stopped in its fault handler: {cause}{place} (exception {vector}, \
                     pc {pc:#010x}, CFSR {cfsr:#010x})"
                );
                (FindingKind::FaultHandler, message)
            }
            Fatal::StackOverflow { task } if task.is_empty() => (
                FindingKind::StackOverflow,
                format!("{name} overflowed the stack that hook_start and the interrupts use"),
            ),
            Fatal::StackOverflow { task } => {
                (FindingKind::StackOverflow, format!("{name}'s {task} task overflowed its stack"))
            }
            Fatal::LeftMasked(code) => (
                FindingKind::Assert,
                format!("{name} stopped: {} returned with interrupts masked", self.name(*code)),
            ),
            Fatal::SysTickChanged(code) => (
                FindingKind::Assert,
                format!(
                    "{name} stopped: {} stopped or changed SysTick, which only the runtime may use",
                    self.name(*code)
                ),
            ),
        };
        Finding { kind, message }
    }

    pub(crate) fn after_hang(&self, Hang { kind, pc, callers }: &Hang) -> Finding {
        const ADVICE: &str = "; a wait for hardware that QEMU lacks needs an #if !HF_EMULATED";
        let what = match *kind {
            HangKind::Starting(time) => {
                format!("it has not finished starting after {}{ADVICE}", Time::from(time))
            }
            HangKind::NoTicks(time) => format!(
                "it has run for more than {} with interrupts masked or SysTick stopped{ADVICE}",
                Time::from(time)
            ),
            HangKind::Asleep => "it waits for an interrupt that cannot come".to_owned(),
            HangKind::Lockup => "it had a fault that it could not handle, and locked up".to_owned(),
        };
        let (name, place) = (&self.model[self.process].name, self.place(*pc, callers));
        let message = format!("{name} hangs{place} (pc {pc:#010x}): {what}");
        Finding::new(FindingKind::SilentBoard, message)
    }

    pub(crate) fn after_misuse(&self, Misuse { text, pc, callers }: &Misuse) -> Finding {
        let (name, place) = (&self.model[self.process].name, self.place(*pc, callers));
        Finding::new(FindingKind::ChipMisuse, format!("{name}{place} {text} (pc {pc:#010x})"))
    }

    /// The innermost line of the user's C, with a leading space. Empty if there is none.
    fn place(&self, pc: u32, callers: &[u32]) -> String {
        let line = |address| {
            (address >= NULL_PAGE_END).then(|| (self.source_lines)(self.process.0, address))?
        };
        // A return address has its Thumb bit set, and is just past the call.
        let calls = callers.iter().filter(|&word| word % 2 == 1).map(|word| word.saturating_sub(3));
        let in_call = || calls.clone().find_map(line).map(|line| format!(" in a call from {line}"));
        line(pc).map(|line| format!(" at {line}")).or_else(in_call).unwrap_or_default()
    }

    fn name(&self, code: UserCode) -> String {
        match code {
            UserCode::Action(index) => match self.model.actions_of(self.process).nth(index) {
                Some(action) => format!("the C in {}", self.model.describe(action)),
                None => "an action".to_owned(),
            },
            UserCode::ReadHooks => "a hook_read function".to_owned(),
            UserCode::WriteHooks => "a hook_write function".to_owned(),
            UserCode::TroubleHook => "hook_trouble".to_owned(),
        }
    }
}

fn cause(status: u32, address: Option<u32>) -> String {
    let causes = [
        (cfsr::DIVISION_BY_ZERO, "a division by zero"),
        (cfsr::INSTRUCTION_FETCH, "a jump to an address that has no code"),
        (cfsr::IMPRECISE_WRITE, "a write outside memory, shortly before the code"),
        (cfsr::UNALIGNED, "an unaligned access"),
        (cfsr::UNDEFINED_INSTRUCTION, "an undefined instruction or a compiler's trap"),
    ];
    match address {
        Some(address @ ..NULL_PAGE_END) => {
            format!("an access through a null pointer (address {address:#x})")
        }
        Some(address) => format!("an access outside memory or a write to flash ({address:#010x})"),
        None => {
            let known = causes.into_iter().find(|(bits, _)| status & bits != 0);
            known.map_or("an unexpected exception", |(_, cause)| cause).to_owned()
        }
    }
}
