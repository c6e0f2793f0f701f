//! Boards that stop and come back, with the harness and in production.

use hil_tests::planting::plant;
use hil_tests::{Sandbox, finding};

use super::{BOARD, PRODUCTION, with_hooks};
use crate::failing_boards::{MODEL, PLAN};

const IDLE_HOOKS: &str = "#include \"holdfast.h\"
    void hook_start(bool by_watchdog) { (void)by_watchdog; }
    void hook_trouble(uint32_t what) { (void)what; }";

/// Returns the sandbox, with the images built.
fn each_planned_fault_fires(model: &str, options: &str) -> Sandbox {
    let sandbox = with_hooks(model, IDLE_HOOKS);
    sandbox.write("plan.toml", PLAN);
    let report = sandbox.run(&format!("{options} --plan plan.toml")).expect(0, "pass");
    let count = |key: &str| report[key].as_u64().unwrap();
    assert_eq!(["faults_injected", "faults_not_fired", "restarts"].map(count), [6, 0, 2]);
    assert!(count("waiting_periods") > 0 && count("conforming_periods") == count("periods"));
    sandbox
}

#[test]
fn with_the_harness() {
    each_planned_fault_fires(MODEL, BOARD);
}

#[test]
fn in_production_where_a_bug_in_the_return_is_caught() {
    // Its time keepers really listen for this long, and must not be taken for silent.
    let sandbox = each_planned_fault_fires(&format!("start_delay = '2s'\n{MODEL}"), PRODUCTION);
    let join = "summary.period = start.period;";
    let remembers = format!("{join} if (start.period > 0u) process_deliver(0, 9);");
    plant(&sandbox, &[("runtime/schedule.c", join, &remembers)]);
    let report = sandbox.run(&format!("{PRODUCTION} --plan plan.toml --shrink 0"));
    assert!(!finding(&report.expect(1, "fail"), "nonconformance").is_empty());
}
