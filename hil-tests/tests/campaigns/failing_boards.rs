//! Boards that crash, reset and lie. The whole campaigns of the examples run nightly.

use hil_tests::planting::{KeptRun, plant};
use hil_tests::{Sandbox, example_text, finding};

pub(crate) const MODEL: &str = include_str!("../../models/failing-boards.toml");

/// A is left alone, both are down together, and each comes back. Then A lies, and B never starts.
pub(crate) const PLAN: &str = "
    [[period]]\nrepeat = 2\ninputs.A.speed = -6
    [[period]]\nfaults = [{ kind = 'reset', on = 'B', after = 2, queued = [2] }]
    [[period]]\nreturns = ['B']\nfaults = [{ kind = 'reset', on = 'A', after = 4 }]
    [[period]]\nfaults = [{ kind = 'crash', on = 'B', after = 1 }]
    [[period]]\nrepeat = 2
    [[period]]\nreturns = ['A']
    [[period]]\nrestart = true
    [[period]]\nfaults = [{ kind = 'byzantine', on = 'state', value = { level = 5, odd = true } }]
    [[period]]\nrestart = true\nfaults = [{ kind = 'crash', on = 'B' }]
    [[period]]";

#[test]
fn each_planned_fault_fires_and_bugs_in_the_stop_and_the_return_are_caught() {
    let built = KeptRun::of("failing-boards", MODEL);
    let run = |sandbox: Sandbox| {
        sandbox.write("plan.toml", PLAN);
        sandbox.run("--plan plan.toml --shrink 0")
    };
    let report = run(built.copy()).expect(0, "pass");
    let count = |key: &str| report[key].as_u64().unwrap();
    assert_eq!(["faults_injected", "faults_not_fired", "restarts"].map(count), [6, 0, 2]);
    assert_eq!(count("periods"), 12 + count("waiting_periods"));
    assert!(count("waiting_periods") > 0 && count("conforming_periods") == count("periods"));

    let join = "summary.period = start.period;";
    let remembers = format!("{join} if (start.period > 0u) process_deliver(0, 9);");
    let repeats = format!("{join} if (start.period > 0u) network_send(0, 1);");
    for (old, new, status, verdict, kind) in [
        // A board comes back with a value that is not its `init`.
        (join, remembers.as_str(), 1, "fail", "nonconformance"),
        // It sends an old frame before its first period.
        (join, repeats.as_str(), 1, "fail", "unexpected-frame"),
        ("stop_if_asked(hf_process.action_count);", "", 3, "inconclusive", "fault-not-fired"),
    ] {
        let sandbox = built.copy();
        plant(&sandbox, &[("runtime/schedule.c", old, new)]);
        assert!(!finding(&run(sandbox).expect(status, verdict), kind).is_empty());
    }
}

#[test]
fn a_primary_that_returns_is_seen_to_break_the_goal_and_does_so_again_in_the_replay() {
    let sandbox = Sandbox::with_model(&example_text("standby-returns"));
    let report = sandbox.run("--periods 25 --shrink 3").expect(1, "fail");
    assert_eq!(report["counterexample"]["shown"], true);
    assert_eq!(report["conforming_periods"], report["periods"]);
    let again = sandbox.holdfast("replay out/replay.toml --json").expect(1, "fail");
    assert!(finding(&again, "goal-violated").contains("Standby.active = true"));
}

#[test]
fn a_run_that_saw_no_board_run_or_none_come_back_does_not_pass() {
    let sandbox = Sandbox::with_model(
        "period = '20ms'\ngoal = 'true'\nnetwork.can.wcmtt = '2ms'\n\
         message.m = { id = 0x100, from = 'A.m', to = 'B.m' }\n\
         fault = [{ kind = 'reset', max = 2 }, { kind = 'receiver-loss', max_per_period = 1 }]\n\
         process.A = { vars.m = 'u8', actions = [{ do = 'send m', window = ['0ms', '5ms'] }] }\n\
         process.B.vars.m = 'u8'",
    );
    let run = |periods: &str, length: u32| {
        sandbox.write("plan.toml", format!("period = [{periods}, {{ repeat = 50 }}]"));
        sandbox.run(&format!("--plan plan.toml --periods {length}"))
    };
    let both = "{ faults = [{ kind = 'reset', on = 'A' }, { kind = 'reset', on = 'B' }] }";
    let one = "{}, { faults = [{ kind = 'reset', on = 'B' }] }, \
               { faults = [{ kind = 'receiver-loss', on = 'm', at = 'B' }] }, { returns = ['B'] }";
    for (periods, why) in [(both, "no board ran"), (one, "had come back from its reset")] {
        let report = run(periods, 6).expect(3, "inconclusive");
        assert!(report["summary"].as_str().unwrap().contains(why), "{report:#}");
    }
    // The frame that was to miss B found it down, so only the reset counts.
    let whole = run(one, 40).expect(0, "pass");
    assert_eq!(whole["faults_injected"], 1);

    // That B has come back says nothing of A.
    let then = |board: &str| {
        let stop = format!("{{ faults = [{{ kind = 'reset', on = '{board}' }}] }}");
        format!("{one}, {{ repeat = 3 }}, {stop}, {{ returns = ['{board}'] }}")
    };
    let waited = whole["waiting_periods"].as_u64().unwrap() as u32;
    let report = run(&then("A"), waited + 10).expect(3, "inconclusive");
    assert!(report["summary"].as_str().unwrap().contains("before A had come back"), "{report:#}");
    let notes = run(&then("B"), waited + 10).expect(0, "pass")["notes"].to_string();
    assert!(notes.contains("ended in a wait for B"), "{notes}");
}
