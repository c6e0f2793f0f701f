//! A run is the same as one in which the core runs every instruction.

use hil_tests::planting::plant;
use hil_tests::{Sandbox, edited};
use serde_json::Value;

use super::{BOARD, HOOKS, PRODUCTION, board_images, production_images};
use crate::failing_boards;

/// The bus's log, the report, and each board's cycle count, registers and RAM as each period began.
fn run(sandbox: &Sandbox, options: &str) -> (String, Value, Vec<String>) {
    let finished = sandbox.run(&format!("{options} --shrink 0 -vv"));
    let lines = finished.stderr.lines().filter(|line| line.contains(" state="));
    let mut states =
        Vec::from_iter(lines.filter_map(|line| Some(line.split_once("period ")?.1.to_owned())));
    states.sort();
    assert!(states.len() >= 4, "{}", finished.stderr);
    (sandbox.read("out/bus.log"), finished.stdout.parse().unwrap(), states)
}

#[track_caller]
fn is_the_same_with_nothing_skipped(sandbox: &Sandbox, options: &str, verdict: &str) {
    let skipping = run(sandbox, options);
    assert_eq!(skipping.1["verdict"], verdict, "{}", skipping.1);
    assert_eq!(skipping, run(sandbox, &format!("{options} --skip-nothing")));
}

#[test]
fn one_seed_gives_one_run() {
    for (sandbox, options) in [(board_images(), BOARD), (production_images(), PRODUCTION)] {
        let seeded = |seed| format!("{options} --campaign random --periods 8 --seed {seed}");
        is_the_same_with_nothing_skipped(&sandbox, &seeded(7), "pass");
        assert_ne!(run(&sandbox, &seeded(7)).0, run(&sandbox, &seeded(8)).0);
    }
}

#[test]
fn a_bug_in_one_tick_of_many_is_not_skipped() {
    let sandbox = board_images();
    let tick = "xPortSysTickHandler();";
    let bug = format!("static uint32_t count; if (++count == 97u) {{ __builtin_trap(); }} {tick}");
    plant(&sandbox, &[("platform/board/platform.c", tick, &bug)]);
    is_the_same_with_nothing_skipped(&sandbox, &format!("{BOARD} --periods 8"), "fail");
}

#[test]
fn hooks_that_hold_back_ticks_or_hang_do_the_same() {
    let masked = "__asm volatile(\"cpsid i\"); \
                  for (volatile uint32_t i = 0; i < 900 * period; i++) {} \
                  __asm volatile(\"cpsie i\");";
    for (mischief, verdict) in [(masked, "fail"), ("while (period == 3) {}", "fail")] {
        let sandbox = production_images();
        sandbox.write("workout.c", edited(HOOKS, "/* mischief */", mischief));
        is_the_same_with_nothing_skipped(&sandbox, &format!("{PRODUCTION} --periods 8"), verdict);
    }
}

#[test]
#[ignore = "long: ci/nightly runs it"]
fn long_runs_are_the_same_with_boards_that_stop_too() {
    let failing = Sandbox::with_model(failing_boards::MODEL);
    for (sandbox, options) in
        [(board_images(), BOARD), (production_images(), PRODUCTION), (failing, BOARD)]
    {
        is_the_same_with_nothing_skipped(&sandbox, &format!("{options} --periods 200"), "pass");
    }
}
