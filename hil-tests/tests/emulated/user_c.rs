//! The user's hooks and functions, under the test harness.

use std::fs;

use hil_tests::planting::plant;
use hil_tests::{Sandbox, edited, example_text, finding};
use serde_json::{Value, json};

const LAW: &str = "#include <assert.h>\n#include \"../inc/gain.h\"\n\
                   uint16_t pure_law(uint16_t x) { assert(x != 0u); return (uint16_t)(GAIN / x); }\n";
const CALL: &str = "out := m == 0 ? 0 : law(m)";

/// An example in which both outputs go through a function that cannot take 0.
fn with_law(example: &str) -> Sandbox {
    let function = "[function.law]\nargs = ['u16']\nreturns = 'u16'\n\
                    sources = ['my src/r\u{e8}gle.c', 'inc/gain.h']\n";
    let sandbox =
        Sandbox::with_model(&(example_text(example).replace("out := m", CALL) + function));
    sandbox.write(LAW_FILE, LAW);
    sandbox.write("inc/gain.h", "#define GAIN 60000u\n");
    sandbox
}

const LAW_FILE: &str = "my src/r\u{e8}gle.c";

fn with_hooks(example: &str, hooks: &str) -> Sandbox {
    let text = example_text(example).replace("i16", "u16");
    let output = if example == "sensor" { "\noutputs.out = 'u16'" } else { "" };
    let model =
        edited(&text, "[process.A]", &format!("[process.A]\nsources = ['hooks.c']{output}"));
    let sandbox = Sandbox::with_model(&model);
    sandbox.write("hooks.c", format!("#include <assert.h>\n#include \"holdfast.h\"\n{hooks}"));
    sandbox
}

fn error(answer: &Value) -> &str {
    answer["errors"][0]["message"].as_str().unwrap()
}

#[test]
fn a_function_runs_on_the_boards_and_is_held_to_being_pure() {
    let sandbox = with_law("resend");
    let report = sandbox.run("").expect(0, "pass");
    assert_eq!(report["conforming_periods"], report["periods"]);
    assert!(report["assumptions"].to_string().contains("law is pure"));
    assert_eq!(sandbox.read(LAW_FILE), LAW);

    let built = || sandbox.path("out/firmware/A.elf").metadata().unwrap().modified().unwrap();
    let first = built();
    sandbox.run("--periods 1").expect(0, "pass");
    assert_eq!(built(), first);

    // State in a variable would not build, so this keeps it in RAM that the image does not use.
    // Both boards drift alike, and the outputs still agree.
    let counter = "(*(volatile uint32_t *)0x2000F000)";
    sandbox.write(
        LAW_FILE,
        format!("uint16_t pure_law(uint16_t x) {{ return x + {counter}++ / 50; }}"),
    );
    let drifting = sandbox.run("--shrink 0").expect(1, "fail");
    assert_eq!(drifting["violations"], 0);
    assert!(finding(&drifting, "impure-function").starts_with("A got law("));
    assert_ne!(drifting["images"][0]["build_id"], report["images"][0]["build_id"]);
}

#[test]
fn a_call_with_the_wrong_argument_or_a_result_that_is_not_used_does_not_conform() {
    let sandbox = with_law("resend-published");
    sandbox.run("--periods 1").expect(0, "pass");
    for (old, new, expected) in [
        (
            "call_law(state.var_m)",
            "call_law(state.var_m | 1u)",
            "made no such call where the model has law(",
        ),
        ("return result;", "return result ^ 1u;", "A reported A.out = "),
    ] {
        plant(&sandbox, &[("processes/A.c", old, new), ("processes/B.c", old, new)]);
        let report = sandbox.run("--periods 40 --shrink 0").expect(1, "fail");
        assert!(finding(&report, "nonconformance").contains(expected), "{report:#}");
    }
}

#[test]
fn what_is_saved_finds_the_c_from_wherever_it_is() {
    let sandbox = with_law("resend");
    sandbox.holdfast("synth model.toml -o far/away/closed.toml --json").expect(0, "synthesized");
    assert!(sandbox.read("far/away/closed.toml").contains("\"../../inc/gain.h\""));
    sandbox.holdfast("check far/away/closed.toml --json").expect(0, "valid");
    sandbox.holdfast("synth model.toml -o far/away/closed.toml --json").expect(0, "synthesized");

    let sandbox = with_law("unprotected");
    let report = sandbox.run("--periods 30").expect(1, "fail");
    assert!(report["violations"].as_u64() > Some(0));
    for folder in ["my src", "inc"] {
        fs::remove_dir_all(sandbox.path(folder)).unwrap();
    }
    let elsewhere = Sandbox::new();
    elsewhere.write("replay.toml", sandbox.read("out/replay.toml"));
    assert!(!sandbox.holdfast("replay out/replay.toml").stderr.contains("afresh"));
    elsewhere.holdfast("replay replay.toml --json").expect(1, "fail");
    let again =
        sandbox.holdfast("run out/model.toml --out out --periods 30 --json").expect(1, "fail");
    assert_eq!(again["images"], report["images"]);
}

#[test]
fn a_mistake_in_the_c_is_bad_input_and_is_shown_in_the_users_own_file() {
    let sandbox = with_law("resend-published");
    sandbox.run("--periods 1").expect(0, "pass");
    for (text, expected) in [
        ("\nuint16_t pure_law(uint16_t x) { return y; }", "my src/r\u{e8}gle.c:2:40: error: 'y'"),
        ("int pure_law(int x) { return x; }", "conflicting types for 'pure_law'"),
        (
            "__attribute__((section(\".cal\"))) uint16_t c = 7; uint16_t pure_law(uint16_t x) { return c + x; }",
            "no sections of your own",
        ),
        (
            "__attribute__((constructor)) void c(void) { __asm volatile(\"\"); } uint16_t pure_law(uint16_t x) { return x; }",
            "no constructors",
        ),
        (
            "uint16_t pure_law(uint16_t x) { static uint16_t sum; return sum += x; }",
            "pure_law uses `sum`, which can change",
        ),
        (
            "#include <stdio.h>\nuint16_t pure_law(uint16_t x) { char s[9]; return snprintf(s, 9, \"%d\", x); }",
            "no files and no heap",
        ),
        ("#include \"unlisted.h\"", "has to be listed in `sources` too"),
        ("uint16_t law(uint16_t x) { return x; }", "your C does not define pure_law"),
        (
            "int other(void); uint16_t pure_law(uint16_t x) { return other(); }",
            "undefined reference to `other'",
        ),
    ] {
        sandbox.write(LAW_FILE, text);
        let answer = sandbox.run("").expect(2, "invalid");
        assert!(error(&answer).contains(expected), "{}", error(&answer));
        assert!(!sandbox.path("out/firmware/A.elf").exists());
    }
}

#[test]
fn an_input_is_read_afresh_only_if_it_can_be_struck_and_an_output_is_written_once_a_period() {
    for (example, reads) in [("resend", 1), ("sensor", 3)] {
        let hooks = format!(
            "static int started, reads, periods;
             void hook_start(bool by_watchdog) {{ assert(!by_watchdog && reads == 0); started++; }}
             uint16_t hook_read_sensor(void) {{ reads++; return 7; }}
             void hook_trouble(uint32_t what) {{ assert(what == 0u); }}
             void hook_write_out(uint16_t value) {{
                 (void)value;
                 assert(started == 1 && reads == {reads} * ++periods);
                 assert(periods < 10);
             }}"
        );
        let report = with_hooks(example, &hooks).run("--periods 20 --shrink 0").expect(1, "fail");
        assert!(finding(&report, "assert").ends_with("user/hooks.c:10"), "{report:#}");
        assert_eq!(report["conforming_periods"], 9);
    }
}

#[test]
fn a_slow_hook_is_an_overrun_which_reaches_a_hook_before_the_outputs_do() {
    let hooks = "static int periods; static uint32_t trouble;
        uint16_t hook_read_sensor(void) {
            for (volatile int turn = 0; periods == 3 && turn < 6000; turn++) {}
            return 0;
        }
        void hook_trouble(uint32_t what) { trouble = what; }
        void hook_write_out(uint16_t value) {
            (void)value;
            assert(trouble == (periods++ == 3 ? HF_OVERRUN : 0u));
            trouble = 0;
        }";
    let report = with_hooks("sensor", hooks).run("--periods 8 --shrink 0").expect(1, "fail");
    assert!(finding(&report, "overrun").contains("its wcet is 1ms"));
    assert_eq!(
        (&report["periods"], &report["failed_periods"]),
        (&8.into(), &1.into()),
        "{report:#}"
    );
}

#[test]
fn a_stack_overflow_is_caught_even_if_it_writes_nothing_near_the_stacks_end() {
    let hooks = "__attribute__((noinline)) static void dig(int depth) {
            volatile uint8_t room[1000];
            room[0] = 1;
            if (depth > 0) { dig(depth - 1); }
            room[0]++;
        }
        void hook_write_out(uint16_t value) { (void)value; dig(1); }";
    let sandbox = with_hooks("resend-published", hooks);
    let report = sandbox.run("--periods 5 --shrink 0").expect(1, "fail");
    assert_eq!(finding(&report, "stack-overflow"), "A's schedule task overflowed its stack");

    let model = sandbox.read("model.toml");
    let with_stack = |bytes| {
        sandbox.write(
            "model.toml",
            edited(&model, "sources =", &format!("user_stack = {bytes}\nsources =")),
        );
        sandbox.run("--periods 5")
    };
    with_stack(2100).expect(0, "pass");
    assert!(error(&with_stack(900).expect(2, "invalid")).ends_with("`user_stack`, or use less"));
}

#[test]
fn a_vendors_library_compiles_as_it_is_laid_out_and_libm_is_there() {
    let sandbox = with_law("resend-published");
    let listed = "sources = ['sw/inc/hw_types.h', 'sw/driverlib/gpio.c', ";
    let model = edited(&sandbox.read("model.toml"), "sources = [", listed);
    sandbox.write("model.toml", format!("defines = ['PART_LM3S8962', 'PINS=8']\n{model}"));
    sandbox.write("sw/inc/hw_types.h", "#if !defined PART_LM3S8962 || PINS != 8\n#error\n#endif\n");
    sandbox.write("sw/driverlib/gpio.c", "#include \"inc/hw_types.h\"\n");
    sandbox
        .write(LAW_FILE, "#include <math.h>\nuint16_t pure_law(uint16_t x) { return sqrtf(x); }");
    sandbox.run("--periods 5").expect(0, "pass");
}

#[test]
fn a_misspelt_hook_and_the_compilers_warnings_are_pointed_out() {
    let hooks = "void hook_start(bool unused) {}\nvoid hook_trouble(uint32_t what) { (void)what; }\n\
                 uint16_t hook_read_sensor(void) { return 0; }\nvoid hook_write_output(void) {}";
    let run = with_hooks("resend-published", hooks).run("--periods 1");
    assert_eq!(run.expect(0, "pass")["images"][0]["stand_ins"], json!(["hook_write_out"]));
    assert_eq!(run.stderr.matches("leaves out").count(), 1, "{}", run.stderr);
    assert!(run.stderr.contains("the C of A leaves out hook_write_out,"), "{}", run.stderr);
    assert!(run.stderr.contains("\nhooks.c:3:22: warning: unused parameter"), "{}", run.stderr);
}

#[test]
fn a_string_keeps_its_bytes_however_the_file_was_saved() {
    let code = "/* \u{e9} */ void hook_start(bool b) { assert(sizeof \"\u{b0}1\" == SIZE && \"\u{b0}\"[SIZE - 3] == 0xB0); }\r\n";
    let sandbox = with_hooks("resend-published", "");
    let text = |size| format!("#include <assert.h>\r\n{}", code.replace("SIZE", size));
    let utf16 =
        format!("\u{feff}{}", text("4")).encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [Vec::from_iter(text("3").chars().map(|c| c as u8)), text("4").into(), utf16] {
        sandbox.write("hooks.c", bytes);
        sandbox.run("--periods 1").expect(0, "pass");
    }
}

#[test]
fn a_function_may_share_a_file_with_variables_that_it_cannot_reach() {
    let sandbox = with_law("resend-published");
    let model = edited(&sandbox.read("model.toml"), "sources = [", "sources = ['far.c', ");
    sandbox.write("model.toml", model);
    let law = "int seen; void hook_write_out(uint16_t v) { seen += v; } uint16_t far(uint16_t);
               uint16_t pure_law(uint16_t x) { return far(x); }";
    sandbox.write(LAW_FILE, law);
    let with_far = |table: &str, value: &str| {
        let far =
            format!("extern int seen; {table} uint16_t far(uint16_t x) {{ return {value}; }}");
        sandbox.write("far.c", far);
        sandbox.holdfast("build model.toml --out out --json")
    };
    with_far("const uint16_t gains[] = {3, 5};", "gains[x % 2]").expect(0, "built");
    let answer = with_far("uint16_t gains[] = {3, 5};", "gains[x % 2] + seen").expect(2, "invalid");
    assert!(error(&answer).starts_with("pure_law uses `gains`, `seen`, which"), "{answer}");
}

#[test]
fn a_hook_that_waits_for_ever_is_the_first_suspect() {
    let hooks = "uint16_t hook_read_sensor(void) { for (;;) {} }";
    let report = with_hooks("resend-published", hooks).run("--shrink 0").expect(1, "fail");
    assert!(finding(&report, "silent-board").starts_with("A fell silent; perhaps a hook waits"));
}
