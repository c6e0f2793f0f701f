//! C that hides time, hangs or uses a wild pointer fails, and the report says what and where.
//!
//! All the bugs are in one image, and a plan's inputs choose among them, so that a case costs a run
//! and no build.

use std::io::{BufReader, Read, Write};
use std::process::{Command, Stdio};

use hil_tests::{Sandbox, checkout, edited, released, succeed};
use holdfast_rig::record::{Decoder, Fatal, Incident, Record, encode_inputs};
use serde_json::Value;

use Caller::{Function, ReadHook, TroubleHook, WriteHook};

const MODEL: &str = include_str!("../../models/bugs.toml");
const HOOKS: &str = include_str!("../../models/bugs.c");

#[derive(Clone, Copy, Debug)]
enum Caller {
    Function,
    WriteHook,
    ReadHook,
    TroubleHook,
}

const MASKED: &str = r#"ASM("cpsid i"); spin_us(30000); ASM("cpsie i");"#;
const LEFT_MASKED: &str = r#"ASM("cpsid i");"#;
const MASKED_LOOP: &str = r#"ASM("cpsid i"); for (;;) {}"#;
const NULL_WRITE: &str = "AT(zero()) = 1;";
const WILD_WRITE: &str = "AT(0x30000000) = 1;";
const CONSTANT_WRITE: &str = "static const uint32_t gain = 5; AT(&gain) = 1;";
const SOUND: &str = "volatile uint32_t word = 0; \
    AT(0x22000000 + ((uintptr_t)&word - 0x20000000) * 32) = 1; assert(word == 1); \
    vPortEnterCritical(); spin_us(1200); vPortExitCritical(); (void)SYST_CVR; \
    char text[8]; strncpy(text, \"1234\", zero() + 8); assert(sqrtf(strlen(text)) / zero() > 9);";

/// Who calls the C, the C, and a part of a finding, in which `HERE` is the C's own line.
#[rustfmt::skip]
const BUGS: &[(Caller, &str, &str)] = &[
    (Function, MASKED, "overran: it took 30."),
    (Function, r#"ASM("cpsid f"); spin_us(30000); ASM("cpsie f");"#, "overran: it took 30."),
    (Function, "vPortEnterCritical(); spin_us(30000); vPortExitCritical();", "overran: it took 30."),
    (Function, "vTaskSuspendAll(); spin_us(30000); xTaskResumeAll();", "overran: it took 30."),
    (Function, "SYST_CSR = 6; spin_us(30000); SYST_CSR = 7;", "overran: it took 30."),
    (Function, "for (int n = 0; n < 300; n++) { SYST_CVR = 0; spin_us(100); }", "overran: it took 30."),
    (Function, r#"ASM("cpsid i"); spin_us(30000); (void)SYST_CSR; ASM("cpsie i");"#, "overran: it took 30."),
    (WriteHook, MASKED, "hooks between two periods: it took 30."),
    (ReadHook, MASKED, "hooks between two periods: it took 30."),
    (TroubleHook, MASKED, "hooks between two periods: it took 30."),
    (WriteHook, r#"ASM("cpsid i"); spin_us(700500); ASM("cpsie i");"#, "it took at least 69"),

    (Function, "vPortEnterCritical();", "returned with interrupts masked"),
    (WriteHook, LEFT_MASKED, "A stopped: a hook_write function returned with interrupts masked"),
    (ReadHook, r#"ASM("cpsid f");"#, "a hook_read function returned with interrupts masked"),
    (TroubleHook, LEFT_MASKED, "hook_trouble returned with interrupts masked"),
    (Function, "SYST_CSR = 0;", "stopped or changed SysTick"),
    (WriteHook, "SYST_RVR = 9999;", "stopped or changed SysTick"),
    (Function, "vTaskSuspendAll();", "stopped at the assert in kernel/tasks.c"),

    (WriteHook, MASKED_LOOP, "A hangs at HERE"),
    (Function, r#"SYST_CSR = 0; ASM("wfi"); ASM("nop");"#, "an interrupt that cannot come"),
    (Function, r#"ASM("cpsid f"); AT(zero()) = 1;"#, "A hangs at HERE"),

    (WriteHook, NULL_WRITE, "null pointer (address 0x0) at HERE"),
    (Function, "*(int *)0 = 1;", "null pointer (address 0x0) at HERE"),
    (Function, "(void)AT(zero() + 600);", "null pointer (address 0x258) at HERE"),
    (Function, "memset((void *)zero(), 1, zero() + 40);", "(address 0x0) in a call from HERE"),
    (Function, "((void (*)(void))zero())();", "that has no code in a call from HERE"),
    (Function, "((void (*)(void))0x3F001)();", "that has no code in a call from HERE"),
    (Function, CONSTANT_WRITE, "a write to flash (0x0000"),
    (Function, WILD_WRITE, "(0x30000000) at HERE"),
    (Function, "AT(0x20010000) = 1;", "(0x20010000) at HERE"),
    (Function, "(void)AT(0x40080000);", "(0x40080000) at HERE"),
    (ReadHook, "(void)AT(0xDEADBEEC);", "(0xdeadbeec) at HERE"),
    (Function, "volatile int n = 7; n %= (int)zero();", "division by zero at HERE"),
    (Function, "volatile int64_t n = 7; n /= zero();", "division by zero in a call from HERE"),
];

struct Firmware {
    sandbox: Sandbox,
    snippets: Vec<&'static str>,
}

impl Firmware {
    fn new(sandbox: Sandbox, board: &str) -> Firmware {
        let on_board = format!("[process.A]\nboard = '{board}'");
        sandbox.write("model.toml", edited(MODEL, "[process.A]", &on_board));
        sandbox.write("boards/README", "");
        let mut snippets = Vec::from_iter(BUGS.iter().map(|bug| bug.1).chain([SOUND]));
        snippets.sort_unstable();
        snippets.dedup();
        let firmware = Firmware { sandbox, snippets };
        firmware.start_with(None);
        firmware
    }

    /// Writes the C, in which `hook_start` runs this snippet.
    fn start_with(&self, snippet: Option<&str>) {
        let numbered = || self.snippets.iter().enumerate();
        let bugs =
            String::from_iter(numbered().map(|(n, code)| format!("BUG({n}) {{ {code} }}\n")));
        let names = String::from_iter(numbered().map(|(n, _)| format!("bug_{n}, ")));
        let table = format!("{bugs}static void (*const bugs[])(void) = {{{names}}};");
        let start = format!("call({});", snippet.map_or(0, |snippet| self.number(snippet)));
        self.sandbox
            .write("bugs.c", edited(&edited(HOOKS, "/* bugs */", &table), "call(0);", &start));
    }

    fn number(&self, snippet: &str) -> usize {
        self.snippets.binary_search(&snippet).unwrap() + 2
    }

    fn run(&self, caller: Caller, snippet: &str, status: i32, verdict: &str) -> Value {
        let inputs = format!("A.bug = {}, A.caller = {}", self.number(snippet), caller as u8);
        self.sandbox.write("plan.toml", format!("[[period]]\ninputs = {{ {inputs} }}"));
        let options = "--plan plan.toml --periods 3 --shrink 0 --boards boards";
        self.sandbox.run(options).expect(status, verdict)
    }

    fn assert_fails(&self, (caller, snippet, expected): (Caller, &str, &str)) {
        let text = self.sandbox.read("bugs.c");
        let line =
            1 + text.lines().position(|line| line.ends_with(&format!("{{ {snippet} }}"))).unwrap();
        let expected = expected.replace("HERE", &format!("bugs.c:{line} "));
        let found = self.run(caller, snippet, 1, "fail")["troubled_periods"].to_string();
        assert!(found.contains(&expected), "{caller:?} `{snippet}`: no `{expected}` in {found}");
    }

    fn assert_the_main_kinds_fail(&self) {
        assert_eq!(self.run(Function, SOUND, 0, "pass")["notes"], Value::Array(Vec::new()));
        let is_main = |bug: &&(Caller, &str, &str)| {
            [NULL_WRITE, WILD_WRITE, CONSTANT_WRITE].contains(&bug.1)
                || matches!(bug, (Function, MASKED, _))
        };
        BUGS.iter().filter(is_main).for_each(|&bug| self.assert_fails(bug));
    }
}

#[test]
fn each_bug_fails_and_is_named() {
    let firmware = Firmware::new(Sandbox::new(), "ek-lm3s8962");
    firmware.run(Function, SOUND, 0, "pass");
    BUGS.iter().for_each(|&bug| firmware.assert_fails(bug));

    firmware.start_with(Some(LEFT_MASKED));
    firmware.run(WriteHook, SOUND, 0, "pass");
    for (snippet, expected) in
        [(NULL_WRITE, "(address 0x0) at HERE"), (MASKED_LOOP, "hangs at HERE")]
    {
        firmware.start_with(Some(snippet));
        firmware.assert_fails((WriteHook, snippet, expected));
    }
}

#[test]
fn a_board_folder_from_the_release_borrows_what_it_lacks() {
    Firmware::new(released::files(), "copied").assert_the_main_kinds_fail();
}

#[test]
fn the_other_board_sees_them_too_and_says_when_it_has_no_cycle_counter() {
    let firmware = Firmware::new(Sandbox::new(), "mine");
    let (from, to) = (checkout().join("boards/mps2-an385"), firmware.sandbox.path("boards/mine"));
    succeed(Command::new("cp").arg("-r").args([from, to]));
    firmware.assert_the_main_kinds_fail();

    let sandbox = &firmware.sandbox;
    let change = |file, old, new| sandbox.write(file, edited(&sandbox.read(file), old, new));
    change("boards/mine/cycle_counter.c", "return FPGAIO_COUNTER", "return FPGAIO_COUNTER / 2u");
    firmware.assert_fails((Function, SOUND, "the assert in platform/qemu/platform.c"));

    // No built-in board has this machine, so there is nothing to borrow.
    std::fs::remove_file(sandbox.path("boards/mine/cycle_counter.c")).unwrap();
    change("boards/mine/board.toml", "machine = \"mps2-an385", "machine = \"mps2-an386");
    let unmasked = "vTaskSuspendAll(); spin_us(30000); xTaskResumeAll();";
    firmware.assert_fails((Function, unmasked, "overran: it took 30."));
    let notes = firmware.run(Function, SOUND, 0, "pass")["notes"].to_string();
    assert!(notes.contains("A's board has no cycle counter"), "{notes}");
}

/// It is on no network, so QEMU has all that the image for a real board uses.
#[test]
fn the_image_for_a_real_board_times_masked_code_and_traps_a_null_pointer() {
    let firmware = Firmware::new(Sandbox::new(), "ek-lm3s8962");
    let sandbox = &firmware.sandbox;
    sandbox.holdfast("build model.toml --target board --out out --json").expect(0, "built");
    let flags = "60 qemu-system-arm -machine lm3s6965evb -display none -nic none -monitor none \
                 -serial stdio -icount shift=5 -kernel out/A.elf";
    let mut command = Command::new("timeout");
    command.args(flags.split(' ')).current_dir(sandbox.path("")).stderr(Stdio::null());
    let mut qemu = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();

    let mut decoder = Decoder::default();
    let bytes = BufReader::new(qemu.stdout.take().unwrap()).bytes();
    let mut records = bytes.filter_map(|byte| decoder.feed(byte.unwrap()));
    assert!(matches!(records.next(), Some(Record::Boot { .. })));
    let inputs = |period, snippet| encode_inputs(period, &[firmware.number(snippet) as u32, 0]);
    let send = |bytes: &[u8]| qemu.stdin.as_ref().unwrap().write_all(bytes).unwrap();
    send(&inputs(0, MASKED));
    let Some(Record::Period(first)) = records.next() else { panic!("no report") };
    let Incident::OverWcet { action: 0, cycles } = first.incidents[0] else { panic!("{first:?}") };
    assert!((1_500_000..1_510_000).contains(&cycles), "{cycles}");

    // The board does not wait for its inputs, so these are sent well ahead until one is in time.
    let fatal = records.find_map(|record| match record {
        Record::Period(report) => {
            send(&inputs(report.period + 8, NULL_WRITE));
            None
        }
        other => Some(other),
    });
    hil_tests::signal("TERM", &qemu.id().to_string());
    qemu.wait().unwrap();
    assert!(
        matches!(fatal, Some(Record::Fatal(Fatal::Exception { address: Some(0), .. }))),
        "{fatal:?}"
    );
}
