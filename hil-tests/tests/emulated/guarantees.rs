//! Each assumption that `docs/guarantees.md` says is watched is broken in three different ways.

use std::fs;
use std::time::Duration;

use hil_tests::planting::Edit;
use hil_tests::{Finished, Sandbox, checkout, edited, example_text, finding};
use holdfast_rig::{Delivery, Frame};
use serde_json::Value;

use crate::plant::run_planted;
use crate::production_boards::{ALONE, Disturbance, EchoBoards, what_it_prints};

const HF_SYNC_LOST: u16 = 0x2;
const HF_FRAME_TROUBLE: u16 = 0x4;
const HF_JOINED_LATE: u16 = 0x10;

/// A way to break an assumption in a run, and the kind of finding that must keep it from passing.
enum InRun {
    /// In the firmware of `resend-published`.
    Bug(&'static [Edit<'static>], &'static str),
    /// In the text of `unprotected`.
    Model(&'static [(&'static str, &'static str)], &'static str),
    /// The result of a function that is called with the same argument in every period.
    Function(&'static str, &'static str),
}

/// A way to break an assumption in production, and how `hook_trouble` must be told.
enum InProduction {
    /// Happens to a follower, which must be given this bit.
    Follower(Disturbance, u16),
    /// Runs in the third period of a board alone, which must be told of an overrun.
    Code(&'static str),
}

struct Row {
    /// How its row in the manual starts.
    assumption: &'static str,
    in_run: &'static [InRun],
    in_production: &'static [InProduction],
}

const NETWORK: &str = "runtime/network.c";
const SCHEDULE: &str = "runtime/schedule.c";
const SYNC: &str = "runtime/sync.c";
const RUN: &str = "running->run();";
const NOTHING: Disturbance =
    Disturbance { starts_late_ms: 0, drift_ppm: 0, on_the_way: None, burst: 0 };

/// Lets 5 ms of instructions pass between two pieces of C.
macro_rules! around_5ms {
    ($before:literal, $after:literal) => {
        concat!(
            "running->run(); if (summary.period == 2) { unsigned n = 78125; ",
            $before,
            r#"; __asm volatile("1: subs %0, #1\n bne 1b" : "+r"(n)); "#,
            $after,
            "; }"
        )
    };
}

const fn on_the_way(change: fn(u128, Delivery) -> Option<Delivery>, bit: u16) -> InProduction {
    InProduction::Follower(Disturbance { on_the_way: Some(change), ..NOTHING }, bit)
}

fn is_reference(delivery: &Delivery) -> bool {
    delivery.frame.data().len() == 8
}

fn delayed(delivery: Delivery, is_chosen: bool, millis: u64) -> Option<Delivery> {
    Some(Delivery { delay: Duration::from_millis(if is_chosen { millis } else { 0 }), ..delivery })
}

/// As if the master had restarted. The low byte of the period's number, in other frames, stays.
fn on_another_timeline(millis: u128, delivery: Delivery) -> Option<Delivery> {
    let mut data = delivery.frame.data().to_vec();
    data[2] += u8::from(millis > 1000 && is_reference(&delivery));
    Some(Delivery { frame: Frame::new(delivery.frame.id(), &data)?, ..delivery })
}

#[rustfmt::skip]
const ROWS: &[Row] = {
    use {InProduction::*, InRun::*};
    &[
        Row {
            assumption: "The faults stay within their budgets",
            in_run: &[
                Bug(&[(NETWORK, "if (!board_can_send(", "if (period_tag != 3 && !board_can_send(")], "missing-frame"),
                Bug(&[(NETWORK, "accept(inbox, index, sequence,", "if (period_tag != 3) accept(inbox, index, sequence,")], "missing-frame"),
                Bug(&[(NETWORK, "= (uint8_t)raw;", "= (uint8_t)raw ^ (period_tag == 3);")], "nonconformance"),
            ],
            in_production: &[],
        },
        Row {
            assumption: "Every board runs from the first period on",
            in_run: &[
                Bug(&[(SYNC, "sync.has_reading = true;", "sync.has_reading = sync.reading.mark.period > 0;")], "missing-record"),
                Bug(&[("harness/harness.c", "return upcoming.fields[", "return 1 + upcoming.fields[")], "missing-record"),
                Bug(&[(SYNC, "while (!sync.has_reading && ", "while (")], "silent-board"),
            ],
            in_production: &[
                Follower(Disturbance { starts_late_ms: 450, ..NOTHING }, HF_JOINED_LATE),
                on_the_way(|millis, frame| (millis > 300).then_some(frame), HF_JOINED_LATE),
                on_the_way(on_another_timeline, HF_JOINED_LATE),
            ],
        },
        Row {
            assumption: "Each action keeps to its `wcet`",
            in_run: &[
                Bug(&[(SCHEDULE, RUN, around_5ms!("interrupts_off()", "interrupts_restore(0)"))], "overrun"),
                Bug(&[(SCHEDULE, RUN, around_5ms!("vTaskSuspendAll()", "xTaskResumeAll()"))], "overrun"),
                Bug(&[(SCHEDULE, RUN, around_5ms!("SYST_CSR = 6", "SYST_CSR = 7"))], "overrun"),
            ],
            in_production: &[
                Code("spin_ms(2);"),
                Code(r#"__asm volatile("cpsid i"); spin_ms(3); __asm volatile("cpsie i");"#),
                Code("*(volatile int *)0xE000E010 = 6; spin_ms(2); *(volatile int *)0xE000E010 = 7;"),
            ],
        },
        Row {
            assumption: "Each frame keeps to its `wcmtt`",
            in_run: &[
                // The board's own frames wait for each other.
                Model(&[(r#"wcmtt = "3ms""#, "wcmtt = '200us'"), (r#"{ do = "send m""#, r#"{ do = "send m", window = ["0ms", "40ms"] }, { do = "send m", window = ["0ms", "40ms"] }, { do = "send m""#)], "late-frame"),
                // Another node keeps the bus busy.
                Model(&[(r#"wcmtt = "3ms""#, "wcmtt = '200us'\nbackground = [{ id = 1, length = 8, period = '400us' }]")], "late-frame"),
                // The receiver's CAN interrupt is off from the start of a period to its first action's end.
                Bug(&[
                    (SCHEDULE, "read_inputs();", "read_inputs(); if (summary.period == 3) REG32(0xE000E184) = 1 << 7;"),
                    (SCHEDULE, RUN, "running->run(); REG32(0xE000E104) = 1 << 7;"),
                ], "late-delivery"),
            ],
            in_production: &[
                on_the_way(|_, frame| delayed(frame, !is_reference(&frame), 25), HF_FRAME_TROUBLE),
                on_the_way(|_, frame| delayed(frame, !is_reference(&frame), 150), HF_FRAME_TROUBLE),
                Follower(Disturbance { burst: 300, ..NOTHING }, HF_FRAME_TROUBLE),
            ],
        },
        Row {
            assumption: "The clocks stay within `clock_skew`",
            in_run: &[
                Bug(&[(SYNC, "if (sync.reference_is_due &&", "if (sync.own.period < 3 && sync.reference_is_due &&")], "clock-sync"),
                Bug(&[(SYNC, "follow_reading(rank);", "")], "clock-skew"),
                Bug(&[("runtime/reference.c", "3, (uint32_t)micros)", "3, (uint32_t)micros + 2000)")], "clock-skew"),
            ],
            in_production: &[
                on_the_way(|millis, frame| (millis < 1000 || !is_reference(&frame)).then_some(frame), HF_SYNC_LOST),
                on_the_way(|millis, frame| delayed(frame, millis > 1000 && is_reference(&frame), 5), HF_SYNC_LOST),
                Follower(Disturbance { drift_ppm: 20_000, ..NOTHING }, HF_SYNC_LOST),
            ],
        },
        Row {
            assumption: "Each function is pure",
            in_run: &[
                Function("(*(volatile uint8_t *)0x2000F000)++", "impure-function"),
                Function("*(volatile uint32_t *)0xE000E018 % 251", "impure-function"),
                Function("xTaskGetTickCount()", "impure-function"),
            ],
            in_production: &[],
        },
    ]
};

#[track_caller]
fn assert_refuses(run: &Finished, kind: &str) {
    let report: Value = run.stdout.parse().expect(&run.stderr);
    assert!(matches!(run.status, Some(1 | 3)), "{}", run.stdout);
    finding(&report, kind);
}

#[test]
fn the_table_has_three_ways_for_all_that_the_manual_says_is_watched() {
    let manual = fs::read_to_string(checkout().join("docs/guarantees.md")).unwrap();
    let lines = manual.lines().skip_while(|line| !line.starts_with("| Assumption |")).skip(2);
    let mut found = 0;
    for line in lines.take_while(|line| line.starts_with('|')) {
        let cells = Vec::from_iter(line.split('|').map(str::trim));
        let row = ROWS.iter().find(|row| cells[1].starts_with(row.assumption));
        let ways = row.map_or([0, 0], |row| [row.in_run.len(), row.in_production.len()]);
        let needed = [cells[2], cells[3]].map(|cell| if cell.starts_with("No") { 0 } else { 3 });
        assert_eq!(ways, needed, "{line}");
        found += usize::from(row.is_some());
    }
    assert_eq!(found, ROWS.len());
}

#[test]
fn a_run_that_breaks_an_assumption_does_not_pass() {
    let with_function = Sandbox::with_model(&edited(ALONE, "twice(count)", "twice(7)"));
    for way in ROWS.iter().flat_map(|row| row.in_run) {
        match *way {
            InRun::Bug(edits, kind) => {
                assert_refuses(&run_planted(edits, "--periods 30 --shrink 0").1, kind);
            }
            InRun::Model(edits, kind) => {
                let sound =
                    edited(&example_text("unprotected"), "per_period = 1", "per_period = 0");
                let text = edits.iter().fold(sound, |text, (old, new)| edited(&text, old, new));
                assert_refuses(&Sandbox::with_model(&text).run("--periods 10 --shrink 0"), kind);
            }
            InRun::Function(result, kind) => {
                let function = format!("uint8_t pure_twice(uint8_t x) {{ return x + {result}; }}");
                with_function
                    .write("alone.c", format!("uint32_t xTaskGetTickCount(void);\n{function}"));
                assert_refuses(&with_function.run("--periods 10 --shrink 0"), kind);
            }
        }
    }
}

#[test]
fn production_is_told_of_a_broken_assumption() {
    let (alone, pair) = (Sandbox::with_model(ALONE), EchoBoards::build());
    for way in ROWS.iter().flat_map(|row| row.in_production) {
        match *way {
            InProduction::Follower(disturbance, bit) => {
                let echoes = pair.run(disturbance);
                assert!((echoes.last().unwrap() % 100) & bit != 0, "{disturbance:?}: {echoes:?}");
            }
            InProduction::Code(code) => {
                let printed = what_it_prints(&alone, &format!("if (period == 3) {{ {code} }}"));
                assert_eq!(printed, "S24T6802468024!", "{code}");
            }
        }
    }
}
