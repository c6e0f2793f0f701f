//! Firmware with a bug fails although its model holds, and the report names what went wrong.

use hil_tests::planting::Edit;
use hil_tests::{finding, frames};
use serde_json::Value;

use crate::plant::run_planted;

const A: &str = "processes/A.c";
const B: &str = "processes/B.c";
const A_READS_SENSOR: &str = "state.var_m = state.in_sensor;";

fn fails(edits: &[Edit]) -> Value {
    let report = run_planted(edits, "--periods 12").1.expect(1, "fail");
    assert_eq!(report["proof"]["verdict"], "holds");
    report
}

/// Runs `code` at the start of A's third period.
fn in_third_period(code: &str) -> String {
    format!("static int periods; if (++periods == 3) {{ {code} }} {A_READS_SENSOR}")
}

/// Two instructions a turn, and QEMU counts 32 ns for each.
fn spin(micros: u32) -> String {
    let turns = micros * 1000 / 64;
    format!(r#"unsigned n = {turns}; __asm volatile("1: subs %0, #1\n bne 1b" : "+r"(n));"#)
}

#[test]
fn the_resend_removed() {
    let report = fails(&[(A, "hf_send(SLOT_rsp_0, state.var_rsp);", "")]);
    assert!(finding(&report, "goal-violated").contains("B.out = 0"));
    assert!(report["violations"].as_u64() > Some(0));
}

#[test]
fn a_wrong_id_in_the_sender() {
    // B asks again and A answers, so the goal still holds.
    let report = fails(&[(A, "ID_m 0x100u", "ID_m 0x101u")]);
    assert!(finding(&report, "unexpected-frame").contains("A sent a frame 0x101"));
}

#[test]
fn a_wrong_id_in_the_receiver() {
    let report = fails(&[(B, "ID_m 0x100u", "ID_m 0x101u")]);
    assert!(finding(&report, "missing-frame").contains("B accepted"));
}

#[test]
fn a_frame_sent_before_its_window() {
    let report = fails(&[(B, ".release = 67", ".release = 66")]);
    assert!(finding(&report, "frame-outside-window").contains("[67ms, 68ms)"));
}

#[test]
fn a_wrong_bit_rate() {
    let report = fails(&[(B, ".prescaler = 1", ".prescaler = 2")]);
    assert!(finding(&report, "wrong-bitrate").contains("4us"));
}

#[test]
fn an_overrun_is_timed_by_the_instructions_that_it_took() {
    let report = fails(&[(A, A_READS_SENSOR, &in_third_period(&spin(5000)))]);
    assert!(finding(&report, "overrun").contains("`m := sensor`) overran"));
    assert_eq!((&report["failed_periods"], &report["violations"]), (&1.into(), &0.into()));

    // The instruction count is a clock of its own: a lost tick would show as a millisecond.
    let took = report["timing"]["actions"][0]["longest_ns"].as_u64().unwrap();
    assert!((5_000_000..5_150_000).contains(&took), "{took}");
}

#[test]
fn after_an_overrun_no_frame_leaves_outside_its_window() {
    let (sandbox, run) =
        run_planted(&[(A, A_READS_SENSOR, &in_third_period(&spin(45_000)))], "--periods 12");
    let report = run.expect(1, "fail");
    assert!(
        run.stdout.contains("(`send m`) was skipped") && !run.stdout.contains("outside-window")
    );
    assert_eq!(report["failed_periods"], 1);
    assert!(!sandbox.read("out/bus.log").contains("100#02"));
}

#[test]
fn a_failed_assert() {
    let code = in_third_period(
        r#"void hf_assert_failed(const char *, uint32_t); hf_assert_failed("law.c", 42);"#,
    );
    assert!(finding(&fails(&[(A, A_READS_SENSOR, &code)]), "assert").contains("law.c:42"));
}

#[test]
fn an_undefined_instruction() {
    let report = fails(&[(A, A_READS_SENSOR, &in_third_period("__builtin_trap();"))]);
    assert!(finding(&report, "fault-handler").contains("CFSR 0x00010000"));
}

#[test]
fn a_stack_overflow() {
    let small = (
        "runtime/schedule.c",
        r#""schedule", HF_SCHEDULE_STACK_WORDS, NULL,"#,
        r#""schedule", 24, NULL,"#,
    );
    let room = ("runtime/schedule.c", "guarded_stack(),", "guarded_stack() + 100,");
    assert!(finding(&fails(&[small, room]), "stack-overflow").contains("schedule task"));
}

#[test]
fn an_endless_loop() {
    let report = fails(&[(A, A_READS_SENSOR, &in_third_period("for (;;) {}"))]);
    assert_eq!(finding(&report, "silent-board"), "A fell silent");
}

#[test]
fn another_build_proves_nothing() {
    let (_, run) = run_planted(&[(B, ".build_id = ", ".build_id = 1 ^ ")], "--periods 12");
    assert!(finding(&run.expect(3, "inconclusive"), "wrong-build").starts_with("B runs build"));
}

#[test]
fn the_tick_count_wraps_mid_run_and_nothing_changes() {
    let [prompt, overrun] = [1, 3000].map(|micros| in_third_period(&spin(micros)));
    for (overrun, status, verdict) in [(prompt.as_str(), 0, "pass"), (overrun.as_str(), 1, "fail")]
    {
        // A's third period begins 224 ticks after its kernel starts.
        let [from_zero, wrapping] = ["0u", "(0u - 226u)"].map(|count| {
            let start =
                format!("#define configINITIAL_TICK_COUNT {count}\n#define configUSE_PREEMPTION");
            let edits = [
                ("runtime/FreeRTOSConfig.h", "#define configUSE_PREEMPTION", start.as_str()),
                (A, A_READS_SENSOR, overrun),
            ];
            let (sandbox, run) = run_planted(&edits, "--periods 12");
            let failed_periods = run.expect(status, verdict)["failed_periods"].clone();
            (failed_periods, frames(&sandbox.read("out/bus.log")))
        });
        assert_eq!((&from_zero.0, from_zero.1.len()), (&wrapping.0, wrapping.1.len()));
        // The kernel spends a few instructions on the wrap, which the clock's references can show.
        for ((time, frame), (other_time, other)) in from_zero.1.iter().zip(&wrapping.1) {
            assert!(time.abs_diff(*other_time) < 50, "{time} {other_time}");
            assert!(frame == other || frame.starts_with("7FF#"), "{frame} {other}");
        }
    }
}
