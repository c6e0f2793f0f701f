//! Firmware with no harness: its hooks are all that it has, and a watchdog looks after it.

use std::process::Command;

use hil_tests::{Sandbox, example_text, succeed};

use crate::production_boards::{
    ALONE, ALONE_HOOKS, Disturbance, EchoBoards, build, what_it_prints,
};

#[test]
fn only_a_completed_period_feeds_the_watchdog() {
    let sandbox = Sandbox::with_model(ALONE);
    for (mischief, expected) in [
        ("", "S246802468024!"),
        ("if (period == 3 || period == 4) { spin_ms(6); }", "S24T4T402468024!"),
        ("if (period == 3) { spin_ms(2); }", "S24T6802468024!"),
        ("if (period >= 3) { spin_ms(2); }", "S24T6T8T0T2T4T6T8T0T2T4!"),
        ("if (period >= 3) { spin_ms(6); }", "S24T4T4T4"),
        ("while (period == 3) {}", "S24"),
        ("if (period == 3) { __builtin_trap(); }", "S24"),
    ] {
        assert_eq!(what_it_prints(&sandbox, mischief), expected, "{mischief}");
    }
    sandbox.write("model.toml", format!("watchdog_periods = 1\n{ALONE}"));
    assert_eq!(what_it_prints(&sandbox, "if (period == 3) { spin_ms(6); }"), "S24T4");
}

#[test]
fn production_has_the_tested_code_and_nothing_of_the_harness() {
    let sandbox = Sandbox::with_model(ALONE);
    sandbox.write("alone.c", ALONE_HOOKS);
    let harness_symbols = |target| {
        assert_eq!(build(&sandbox, target).expect(0, "built")["target"], target);
        let image = sandbox.path(&format!("{target}/A.elf"));
        let symbols = succeed(Command::new("arm-none-eabi-nm").arg(image));
        ["harness", "record_", "uart", "serial"].map(|part| symbols.contains(part))
    };
    assert_eq!([harness_symbols("board"), harness_symbols("production")], [[true; 4], [false; 4]]);
    let same = "-r -I build_id -I HF_PRODUCTION -I HF_HAS_HARNESS -x Makefile -x obj -x *.elf -x .* \
                -x harness -x production -x stand_ins.c board production";
    succeed(Command::new("diff").args(same.split(' ')).current_dir(sandbox.path("")));
}

#[test]
fn what_production_cannot_do_without_is_named() {
    let resend = example_text("resend-published");
    let on_top = |line: &str| format!("{line}\n{resend}");
    for (model, expected) in [
        (resend.clone(), "hook_read_sensor, hook_start, hook_trouble, hook_write_out\n"),
        (resend.clone(), "production/processes/A/holdfast.h\n  production/processes/B/holdfast.h"),
        (on_top("clock_skew = '0ms'"), "cannot keep within the model's clock_skew"),
        (on_top("watchdog_periods = 900"), "can wait 85 s at most"),
    ] {
        let answer = build(&Sandbox::with_model(&model), "production").expect(2, "invalid");
        assert!(answer["errors"][0]["message"].as_str().unwrap().contains(expected), "{answer:#}");
    }
}

#[test]
fn production_boards_find_each_other_and_have_no_trouble() {
    let echoes = EchoBoards::build().run(Disturbance::default());
    assert_eq!(echoes, Vec::from_iter((1..=echoes.len() as u16).map(|count| 100 * count)));
    assert!(echoes.len() >= 39, "{echoes:?}");
}
