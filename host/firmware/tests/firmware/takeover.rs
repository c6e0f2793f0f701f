//! The standby time masters, on simulated clocks. The test itself is `native/takeover_test.c`.

use holdfast_model::NetworkId;

use crate::{closed, project, run_on_host};

/// Runs `sync.c`, with an edit, on `keepers` boards that keep the time and one that follows.
fn simulate(keepers: usize, seeds: u64, (old, new): (&str, &str)) -> String {
    let model = closed(&format!(
        "period = '20ms'\nclock_skew = '400us'\ngoal = 'true'\nnetwork.can = {{}}\n\
         fault = [{{ kind = 'reset', max_per_period = {} }}]\n\
         message.m = {{ id = 0x100, from = 'A.m', to = ['B.m', 'C.m', 'D.m'] }}\n\
         process.A.vars.m = 'u8'\nprocess.B.vars.m = 'u8'\nprocess.C.vars.m = 'u8'\n\
         process.D.vars.m = 'u8'\nprocess.D.actions = [{{ do = 'skip', window = ['0ms', '9ms'], every = {} }}]",
        keepers - 1,
        keepers % 2 + 1, // Slower actions change the references' layout.
    ));
    let sync = model.clock_sync(NetworkId(0)).unwrap();
    let mut project = project(&model);
    // The test has its own kernel.
    project.files.extend(["FreeRTOS.h", "task.h"].map(|name| (name.to_owned(), String::new())));
    let source = project.files.get_mut("runtime/sync.c").unwrap();
    assert!(source.contains(old), "{old}");
    *source = format!(
        "#pragma GCC diagnostic ignored \"-Wunused-function\"\n{}",
        source.replacen(old, new, 1)
    );
    let test = format!(
        "#define KEEPERS {}u\n#define HOLDOVER {}u\n#define TAKEOVER {}u\n#define LISTENING {}u\n\
         #define SKEW_NS {}u\n#define SEEDS {seeds}u\n{}",
        sync.standbys + 1,
        sync.holdover,
        sync.takeover,
        sync.listening,
        model.clock_skew.nanos(),
        include_str!("../native/takeover_test.c")
    );
    run_on_host(&project, &[], &test)
}

#[test]
fn the_boards_keep_one_timeline_whichever_of_them_stop() {
    let seeds = holdfast_fuzz_seeded::seeds(40).end;
    for keepers in 2..=4 {
        assert_eq!(simulate(keepers, seeds, ("", "")), "done\n", "{keepers} keepers");
    }
}

#[test]
fn each_bug_in_the_takeover_or_the_rejoin_is_caught() {
    for (old, new, expected) in [
        ("sync.silent_periods > config->rank", "config->rank > 99u", "too old"),
        (
            "sync.silent_periods > config->rank",
            "sync.silent_periods > config->interval",
            "out of turn",
        ),
        (" + clock_shift() + clock_slew_left()}", "}", "clock was found to be out"),
        ("sync.is_adrift || rank < hf_process.sync->rank", "rank > 9u", "the wrong boards lead"),
        ("(uint64_t)config->listening * HF_PERIOD_TICKS + spread", "spread / 9u", "numbers broke"),
        ("    forget_if_old(&sync.last[rank], (int64_t)ended);", "", "resets with losses"),
        ("has_standbys() && ahead_by < ", "false && ahead_by < ", "a second timeline"),
        ("return ahead_by > CYCLES_PER_PERIOD / 4;", "return false;", "a second timeline"),
    ] {
        let verdict = simulate(3, 40, (old, new));
        assert!(verdict.contains(expected), "{new}: {verdict}");
    }
}
