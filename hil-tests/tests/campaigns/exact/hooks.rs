//! The user's C at odds with the chip, in a production image.

use hil_tests::{Sandbox, edited, finding, frames};
use serde_json::Value;

use super::{HOOKS, PRODUCTION, production_images};

/// `mischief` runs on board A as each period begins, on line 31. `period` counts from 1.
fn run(mischief: &str, status: i32, verdict: &str) -> (Sandbox, Value) {
    let sandbox = production_images();
    sandbox.write("workout.c", edited(HOOKS, "/* mischief */", mischief));
    let report = sandbox.run(&format!("{PRODUCTION} --periods 12 --shrink 0"));
    (sandbox, report.expect(status, verdict))
}

#[test]
fn a_stand_in_needs_its_clock_and_none_stands_in_for_what_the_runtime_uses() {
    for (mischief, complaint) in [
        ("(void)REGISTER(0x40038004);", "read 0x40038004, in the ADC: it has no clock: bit 16 of"),
        ("REGISTER(0x40040014) = 0x10;", "wrote 0x10 to 0x40040014, in CAN0: the emulator has no"),
        ("REGISTER(0x400FE100) = 1u << 16;", "that stops the clock of CAN0, which is in use"),
    ] {
        let message = finding(&run(mischief, 1, "fail").1, "chip-misuse");
        assert!(message.contains(complaint) && message.contains("workout.c:31"), "{message}");
    }
}

#[test]
fn the_watchdog_resets_a_board_that_hangs() {
    let (_, report) = run("while (period == 3) {}", 1, "fail");
    assert_eq!(finding(&report, "reset"), "A was reset by its watchdog");
}

#[test]
fn an_assert_a_fault_and_a_reset_are_seen_although_the_image_reports_nothing() {
    for (mischief, kind, text) in [
        ("assert(period < 3);", "assert", "workout.c:31"),
        ("REGISTER(0x30000000) = 1;", "fault-handler", "workout.c:31"),
        ("if (period == 3) { REGISTER(0xE000ED0C) = 0x05FA0004; }", "reset", "A reset itself"),
    ] {
        let message = finding(&run(mischief, 1, "fail").1, kind);
        assert!(message.contains(text), "{message}");
    }
}

#[test]
fn a_controller_that_loses_its_pins_goes_bus_off_and_the_driver_brings_it_back() {
    let (sandbox, report) = run("REGISTER(0x40007420) = period == 3 ? 0 : 3;", 3, "inconclusive");
    assert!(finding(&report, "bus-off").starts_with('A'));
    let sent = frames(&sandbox.read("out/bus.log"));
    assert!(sent.iter().any(|(_, frame)| frame.starts_with("100#0A")), "{sent:?}");
}

#[test]
fn a_deeper_hook_shows_in_the_depth_of_its_stack() {
    let depth = |mischief| {
        let stack = &run(mischief, 0, "pass").1["images"][0]["stacks"][2];
        assert_eq!(stack["task"], "schedule");
        stack["used_bytes"].as_u64().unwrap()
    };
    let [less, more] =
        [400, 600].map(|bytes| format!("volatile char a[{bytes}]; a[0] = 0; (void)a[0];"));
    assert_eq!(depth(&more) - depth(&less), 200);
}

#[test]
fn a_follower_that_starts_too_slowly_for_its_master_is_noted() {
    let notes = |turns: u32| {
        let sandbox = production_images();
        let start = format!(
            "uint32_t n = {turns}; __asm volatile(\"1: subs %0, #1; bne 1b\" : \"+l\"(n));"
        );
        sandbox.write("workout.c", edited(HOOKS, "state = reset_by_watchdog;", &start));
        sandbox.run(&format!("{PRODUCTION} --periods 3")).expect(0, "pass")["notes"].to_string()
    };
    // A turn takes 80 ns.
    let slow = notes(12_500_000);
    assert!(slow.contains("B's hook_start took 1") && !slow.contains("A's hook_start"), "{slow}");
    assert!(!notes(1000).contains("hook_start"));
}
