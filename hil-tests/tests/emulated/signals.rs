//! Frames with signals and inputs from other devices' frames, under `run`.

use std::fmt::Write;

use hil_tests::planting::{KeptRun, plant};
use hil_tests::{Sandbox, finding};

const A: &str = "processes/A.c";
const B: &str = "processes/B.c";
const NETWORK: &str = "runtime/network.c";
const INPUTS: &str = "runtime/input_frames.c";
const SIGNALS: &str = "runtime/signals.h";

/// Each is a file, a passage in it, what to put there instead, and the finding that must follow.
const BUGS: [(&str, &str, &str, &str); 10] = [
    (A, "hf_pack_big(state.var_level", "hf_pack_little(state.var_level", "goal-violated"),
    (A, "uint64_t data = 0;", "uint64_t data = 1u << 24;", "unexpected-frame"),
    (B, "hf_unpack_little(data, 32, 32)", "hf_unpack_little(data, 32, 31)", "goal-violated"),
    (B, "state.valid_fresh = true;", "", "nonconformance"),
    (SIGNALS, "start % 8u;", "start % 4u;", "nonconformance"),
    (NETWORK, "cycles >= next_span", "false", "late-delivery"),
    (NETWORK, "        tag++;", "", "missing-frame"),
    (INPUTS, "last.time > start - CYCLES_PER_PERIOD", "true", "nonconformance"),
    (
        INPUTS,
        "history->newest : history->older",
        "history->older : history->newest",
        "nonconformance",
    ),
    (A, "hf_latched_input(ACTION_1_INPUT_speed,", "(", "nonconformance"),
];

#[test]
#[ignore = "long: ci/nightly runs it"]
fn a_bug_in_packing_unpacking_the_period_or_the_latch_is_caught() {
    let sound = KeptRun::of("layouts", include_str!("../../models/layouts.toml"));
    let options = "--periods 130 --shrink 0";
    sound.copy().run(options).expect(0, "pass");
    for (file, old, new, kind) in BUGS {
        let sandbox = sound.copy();
        plant(&sandbox, &[(file, old, new)]);
        println!("{old}: {}", finding(&sandbox.run(options).expect(1, "fail"), kind));
    }
}

/// Each board is the only member of its network, and only its inputs make it one.
#[test]
fn more_ids_than_a_controller_has_objects() {
    let mut model = "period = '20ms'\ngoal = 'true'\n".to_owned();
    for (name, board) in [("A", "ek-lm3s8962"), ("B", "mps2-an385")] {
        let (mut background, mut inputs) = (String::new(), String::new());
        for n in 0..34 {
            let id = if n % 2 == 0 { 0x100 + n } else { 0x10000 + n };
            write!(background, "{{ name = '{name}{n}', id = {id}, length = 1, period = '20ms' }},")
                .unwrap();
            writeln!(inputs, "inputs.i{n} = {{ type = 'u8', frame = '{name}{n}', start = 0 }}")
                .unwrap();
        }
        writeln!(model, "[network.{name}]\nbackground = [{background}]").unwrap();
        writeln!(model, "[process.{name}]\nboard = '{board}'\n{inputs}").unwrap();
    }
    let sandbox = Sandbox::with_model(&model);
    sandbox.run("--periods 12").expect(0, "pass");
    assert!(!sandbox.read("out/bus.log").contains(" 7FF#"), "a board alone keeps its own time");
}
