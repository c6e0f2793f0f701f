//! Boards that start at different times and drift keep to one clock.

use hil_tests::{Sandbox, edited, example_text, finding};

use crate::plant::{run_planted, sound};

#[test]
#[ignore = "long: ci/nightly runs it"]
fn the_skew_holds_for_ten_thousand_periods_with_one_reference_in_five_lost() {
    let report = sound().run("--periods 10000 --lose-references 5").expect(0, "pass");
    assert!((1800..2200).contains(&report["references_dropped"].as_u64().unwrap()));
    // Two crystals 400 ppm apart part by 40 us a period, so there must have been some to measure.
    let skew = report["timing"]["clock_skew"]["longest_ns"].as_u64().unwrap();
    assert!((100_000..=1_000_000).contains(&skew), "{skew}");
}

#[test]
fn a_board_that_resets_rejoins_at_a_period_boundary() {
    let reset =
        "if (summary.period == 4) { *(volatile uint32_t *)0xE000ED0C = 0x05FA0004; for (;;) {} }";
    for (name, is_master) in
        [("A", "hf_process.sync->is_master"), ("B", "!hf_process.sync->is_master")]
    {
        let code = format!("if ({is_master}) {{ {reset} }} process_begin_period();");
        let (_, run) = run_planted(
            &[("runtime/schedule.c", "process_begin_period();", &code)],
            "--periods 40",
        );
        let report = run.expect(1, "fail");
        assert_eq!(finding(&report, "reset"), format!("{name} reset itself"));
        assert!(
            report["notes"][0]
                .as_str()
                .unwrap()
                .starts_with(&format!("{name} joined at the start"))
        );
        assert_eq!(report["failed_periods"], 1);
        assert!(report["inconclusive_periods"].as_u64() < Some(10), "{report:#}");
    }
}

#[test]
fn a_skew_too_tight_to_keep_is_a_warning_and_runs_on_ideal_clocks() {
    let text = edited(&example_text("resend"), "goal =", "clock_skew = \"0ms\"\ngoal =");
    let run = Sandbox::with_model(&text).run("--periods 20");
    assert_eq!(run.expect(0, "pass")["timing"]["clock_skew"]["longest_ns"], 0);
    assert!(run.stderr.contains("tighter than a drift of 200 ppm allows"), "{}", run.stderr);
}

#[test]
fn a_skew_well_below_the_tick_is_kept_from_the_first_period_on() {
    // A follower has to slew by up to half a tick to join, which is no error.
    let text = edited(&example_text("resend-published"), "goal =", "clock_skew = '220us'\ngoal =");
    let sandbox = Sandbox::with_model(&text);
    for seed in 1..=6 {
        sandbox.run(&format!("--periods 3 --seed {seed}")).expect(0, "pass");
    }
}
