//! Frames with signals: the generated C and the runtime against the model's own layouts and times.

use std::fmt::Write;
use std::path::Path;

use holdfast_firmware::{Recipe, generate};
use holdfast_fuzz_seeded::seeds;
use holdfast_model::{BitField, ByteOrder, ClosedModel, Operand, ProcessId, Type, wire};
use rand::rngs::ChaCha8Rng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use crate::{assert_fits_and_compiles_for_the_board, closed, project, run_on_host};

const BARE_FRAMES: &str = include_str!("../native/bare_frames.toml");
const CRASH_OF_B: (&str, &str) =
    ("fault = [", "fault = [{ kind = 'crash', max = 1, on = ['B'] }, ");
const LAYOUTS: usize = 20;
const ROUNDS: usize = 12;

fn run_process(model: &ClosedModel, name: &str, test: &str) -> String {
    let process = format!("processes/{name}.c");
    let sources = ["runtime/network.c", "runtime/input_frames.c", "runtime/incident.c", &process];
    run_on_host(&project(model), &sources, test)
}

/// A frame's length, and signals that leave few of its bits free.
fn random_layout(rng: &mut ChaCha8Rng) -> (usize, Vec<BitField>) {
    let length = rng.random_range(1..=12).min(8);
    let (mut fields, mut taken) = (Vec::new(), 0);
    for attempt in 0.. {
        let widths = [1, 8, 16, 32, rng.random_range(2..=32), rng.random_range(2..=12)];
        let ty = match (*widths.choose(rng).unwrap(), rng.random()) {
            (1, true) => Type::Bool,
            (bits, true) => Type::Signed(bits),
            (bits, false) => Type::Unsigned(bits),
        };
        let order = *[ByteOrder::Little, ByteOrder::Big].choose(rng).unwrap();
        let field = BitField { start: rng.random_range(0..64), order, ty };
        if field.bytes_needed() <= length && taken & field.place(-1) == 0 {
            taken |= field.place(-1);
            fields.push(field);
        }
        if attempt >= 30 && !fields.is_empty() {
            break;
        }
    }
    (length, fields)
}

/// For each layout, A receives a message, sends it on, and has inputs from another device's frame.
fn model_of(layouts: &[(usize, Vec<BitField>)]) -> ClosedModel {
    let [mut messages, mut background, mut a, mut b, mut a_sends, mut b_sends] =
        [const { String::new() }; 6];
    for (n, (length, fields)) in layouts.iter().enumerate() {
        let (mut received, mut sent) = (String::new(), String::new());
        for (k, BitField { start, order, ty }) in fields.iter().enumerate() {
            let place = format!("start = {start}, order = '{}'", order.name());
            write!(received, "{{ from = 'B.v{n}_{k}', to = ['A.v{n}_{k}'], {place} }},").unwrap();
            write!(sent, "{{ from = 'A.v{n}_{k}', {place} }},").unwrap();
            writeln!(a, "inputs.i{n}_{k} = {{ type = '{ty}', frame = 'F{n}', {place} }}").unwrap();
            writeln!(a, "vars.v{n}_{k} = '{ty}'").unwrap();
            writeln!(b, "vars.v{n}_{k} = '{ty}'").unwrap();
        }
        let frame = |base: usize| format!("id = {}, length = {length}", base + n);
        writeln!(messages, "in{n} = {{ {}, signals = [{received}] }}", frame(0x100)).unwrap();
        writeln!(messages, "out{n} = {{ {}, signals = [{sent}] }}", frame(0x200)).unwrap();
        write!(background, "{{ name = 'F{n}', {}, period = '1s' }},", frame(0x300)).unwrap();
        write!(a_sends, "{{ do = 'send out{n}', window = ['0s', '0.5s'] }},").unwrap();
        write!(b_sends, "{{ do = 'send in{n}', window = ['0s', '0.5s'] }},").unwrap();
    }
    closed(&format!(
        "period = '1s'\ngoal = 'true'\nnetwork.can.background = [{background}]\n\
         [message]\n{messages}[process.A]\n{a}actions = [{a_sends}]\n\
         [process.B]\n{b}actions = [{b_sends}]"
    ))
}

#[test]
fn c_packs_and_unpacks_any_layout_as_the_model_does() {
    for seed in seeds(3) {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let layouts = Vec::from_iter((0..LAYOUTS).map(|_| random_layout(&mut rng)));
        let model = model_of(&layouts);
        let (mut frames, mut expected) = (String::new(), String::new());
        for round in 0..ROUNDS {
            // Unused bits are random too: a receiver ignores them, and a sender clears them.
            let data = Vec::from_iter((0..2 * LAYOUTS).map(|_| match round {
                0 => -1,
                1 => 0,
                _ => rng.random::<i64>(),
            }));
            for (index, data) in data.iter().enumerate() {
                let (n, base) = (index % LAYOUTS, [0x100, 0x300][index / LAYOUTS]);
                let bytes = data.to_le_bytes().map(|byte| byte.to_string()).join(",");
                write!(frames, "{{{}, {}, {{{bytes}}}}},", base + n, layouts[n].0).unwrap();
            }
            for operand in wire::reported(&model, ProcessId(0)) {
                let Operand::Value(var) = operand else {
                    expected.push_str("1 ");
                    continue;
                };
                let (n, k) = model[var].name[1..].split_once('_').unwrap();
                let [n, k] = [n, k].map(|number| number.parse::<usize>().unwrap());
                let data = data[n + LAYOUTS * usize::from(model[var].frame.is_some())];
                write!(expected, "{} ", layouts[n].1[k].read(data) as u32).unwrap();
            }
            for ((length, fields), &data) in layouts.iter().zip(&data) {
                let sent =
                    fields.iter().fold(0, |sent, field| sent | field.place(field.read(data)));
                expected.extend(sent.to_le_bytes()[..*length].iter().map(|b| format!("{b:02X}")));
                expected.push(' ');
            }
            expected.push('\n');
        }
        let test = format!("#define FRAMES {frames}\n{}", include_str!("../native/run_frames.c"));
        assert_eq!(run_process(&model, "A", &test), expected, "seed {seed}");
        assert_fits_and_compiles_for_the_board(&project(&model));
    }
}

#[test]
fn the_time_of_a_frame_tells_its_period_and_inputs_are_latched() {
    let test = include_str!("../native/bare_frames_test.c");
    assert_eq!(run_process(&closed(BARE_FRAMES), "B", test), "done\n");
}

#[test]
fn a_frame_expires_before_it_could_pass_for_another_periods() {
    let expiries =
        |text: &str| run_process(&closed(text), "A", include_str!("../native/expiry_test.c"));
    // A tick is 250 us. `wide` must start 2.15 ms before the period ends, but its second send has
    // until 7.999 ms. The others must start about 1.15 ms before. A `!` is an incident.
    assert_eq!(expiries(BARE_FRAMES), "31 100!, 32 100!, 35 101!, ");
    let alone = BARE_FRAMES.replace(CRASH_OF_B.0, CRASH_OF_B.1);
    assert_eq!(expiries(&alone), "31 100, 32 100, 35 102, 35 101, ");
}

#[test]
fn a_board_that_cannot_cancel_is_refused_only_if_it_can_be_left_alone() {
    let boards =
        Path::new(env!("CARGO_MANIFEST_DIR")).join("../../hil-tests/released/files/boards");
    let recipe = Recipe { boards: Some(boards), ..Recipe::default() };
    let text = BARE_FRAMES.replace("[process.A]", "[process.A]\nboard = 'copied'");
    let files = generate(&closed(&text), &recipe).unwrap().files;
    assert!(files["config/copied/config.h"].contains("HF_WITHDRAWS_FRAMES 0"));

    let alone = closed(&text.replace(CRASH_OF_B.0, CRASH_OF_B.1));
    let refusal = generate(&alone, &recipe).unwrap_err().to_string();
    assert!(refusal.contains("process A") && refusal.contains("add board_can_cancel()"));
}

#[test]
fn it_reads_as_a_person_would_write_it() {
    let files = project(&closed(BARE_FRAMES)).files;
    let part = |name: &str, first: &str, next: &str| {
        let code = &files[&format!("processes/{name}.c")];
        code[code.find(first).unwrap()..code.find(next).unwrap()].to_owned()
    };
    let parts = [
        part("A", "static uint64_t pack_", "HF_BEGIN_ACTIONS"),
        part("A", "static const hf_outgoing_t", "const hf_process_t"),
        part("B", "static void unpack_", "void process_write_outputs"),
        part("B", "/* For each send of", "const hf_process_t"),
    ];
    insta::assert_snapshot!("frames", parts.concat());
    assert!(
        !files["processes/B/holdfast.h"].contains("speed"),
        "an input from a frame has no hook"
    );
}
