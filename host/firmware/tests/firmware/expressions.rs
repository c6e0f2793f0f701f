//! Generated C against the model's evaluator, on seeded random statements.

use std::fmt::Write;

use holdfast_firmware::{Recipe, generate};
use holdfast_fuzz_seeded::seeds;
use holdfast_model::{
    BinaryOp, ClosedModel, Execution, FunctionId, Operand, ProcessId, UnaryOp, wire,
};
use rand::rngs::ChaCha8Rng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use crate::{assert_fits_and_compiles_for_the_board, closed, project, run_on_host};

/// Those at the edges of C's own types. The others are drawn less often.
const EDGE_TYPES: [&str; 12] =
    ["bool", "u1", "u7", "u8", "u16", "u31", "u32", "i2", "i8", "i13", "i16", "i32"];
const INPUTS: usize = 20;
const OUTPUTS: usize = 150;
const PERIODS: usize = 60;

fn some_type(rng: &mut ChaCha8Rng) -> String {
    match rng.random_range(0..4) {
        0 => format!("{}{}", ["u", "i"].choose(rng).unwrap(), rng.random_range(2..=32)),
        _ => EDGE_TYPES.choose(rng).unwrap().to_string(),
    }
}

/// Mostly at or beside a power of two, where a C type ends.
fn constant(rng: &mut ChaCha8Rng) -> i64 {
    let bits = *[0, 1, 2, 3, 5, 7, 8, 15, 16, 31, 32, 33, 63, 64].choose(rng).unwrap();
    let near = ((1_i128 << bits) + rng.random_range(-1..=1)) as i64;
    *[near, near, near.wrapping_neg(), rng.random_range(0..1000)].choose(rng).unwrap()
}

fn expression(rng: &mut ChaCha8Rng, depth: u32) -> String {
    let choice = rng.random_range(0..if depth == 0 { 5 } else { 28 });
    let mut part = || expression(rng, depth.saturating_sub(1));
    match choice {
        0 => format!("{:#x}", constant(rng)),
        1 => format!("o{}", rng.random_range(0..OUTPUTS)),
        2..=4 => format!("i{}", rng.random_range(0..INPUTS)),
        5..=7 => format!("{1}({0})", part(), UnaryOp::ALL.choose(rng).unwrap().symbol()),
        8 | 9 => format!("({} ? {} : {})", part(), part(), part()),
        10 => format!("mix({}, {})", part(), part()),
        11 => format!("odd({}, {})", part(), part()),
        _ => operation(rng, depth - 1),
    }
}

fn operation(rng: &mut ChaCha8Rng, depth: u32) -> String {
    // A truth value hides most mistakes in its operands, so those operators are drawn less often.
    let weight = |op: &BinaryOp| if op.gives_truth_value() { 1 } else { 3 };
    let op = *BinaryOp::ALL.choose_weighted(rng, weight).unwrap();
    let (left, symbol) = (expression(rng, depth), op.symbol());
    let Some(allowed) = op.constant_operand() else {
        let right = expression(rng, depth);
        return match rng.random_range(0..3) {
            _ if op.is_written_as_call() => format!("{symbol}({left}, {right})"),
            0 => format!("{left} {symbol} {right}"),
            _ => format!("({left} {symbol} {right})"),
        };
    };
    let any = rng.random_range(*allowed.start()..=(*allowed.end()).min(100));
    let right = Some(constant(rng)).filter(|right| allowed.contains(right)).unwrap_or(any);
    format!("({left} {symbol} {right})")
}

/// Process A, with one action for each statement.
fn model_of(declarations: &str, statements: impl Iterator<Item = String>) -> ClosedModel {
    let actions = statements.map(|text| format!("{{ do = '{text}', window = ['0s', '1s'] }},\n"));
    closed(&format!(
        "period = '1s'\ngoal = 'true'\n\
         function.mix = {{ args = ['u7', 'i32'], returns = 'i13', sources = 'none.h' }}\n\
         function.odd = {{ args = ['bool', 'u32'], returns = 'bool', sources = 'none.h' }}\n\
         [process.A]\n{declarations}\nactions = [{}]",
        String::from_iter(actions)
    ))
}

fn random_model(rng: &mut ChaCha8Rng) -> ClosedModel {
    let mut declarations = String::new();
    for index in 0..INPUTS {
        let ty = EDGE_TYPES.get(index).map_or_else(|| some_type(rng), |ty| ty.to_string());
        writeln!(declarations, "inputs.i{index} = '{ty}'").unwrap();
    }
    for index in 0..OUTPUTS {
        writeln!(declarations, "outputs.o{index} = '{}'", some_type(rng)).unwrap();
    }
    let statement = |index: usize| {
        let guard = rng.random_ratio(1, 5).then(|| format!("if {} then ", expression(rng, 2)));
        let value = expression(rng, 1 + index as u32 % 4);
        // An assignment keeps only the low bits, so some statements bring the high ones down.
        let value = if rng.random_ratio(1, 6) { format!("({value}) >> 32") } else { value };
        format!("{}o{index} := {value}", guard.unwrap_or_default())
    };
    model_of(&declarations, (0..OUTPUTS).map(statement))
}

/// Runs a period in the evaluator, and returns the line that the C should print.
fn evaluate(model: &ClosedModel, values: &mut [i64], call_checksum: &mut u32) -> String {
    let mut result = |function: FunctionId, arguments: &[i64]| {
        let (first, second) = (arguments[0], arguments[1]);
        let result = model[function]
            .returns
            .wrap([second % 20000 + first, first ^ (second % 2)][function.0]);
        for word in [function.0 as i64, first, second, result] {
            *call_checksum = call_checksum.wrapping_add(word as u32).wrapping_add(1);
        }
        result
    };
    for id in model.action_ids() {
        let statement = &model.action(id).statement;
        let read = |operand: Operand| values[operand.var().0];
        if let Execution::Assigned(var, value) = statement.run(model, &read, &mut result) {
            values[var.0] = value;
        }
    }
    let reported = wire::reported(model, ProcessId(0));
    let words = reported.iter().map(|operand| format!("{} ", values[operand.var().0] as u32));
    words.chain([call_checksum.to_string()]).collect()
}

#[test]
fn c_computes_what_the_model_does_with_no_undefined_behaviour() {
    for seed in seeds(3) {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let model = random_model(&mut rng);
        let mut values = vec![0; model.variables.len()];
        let (mut inputs, mut expected, mut call_checksum) = (String::new(), Vec::new(), 0);
        for _ in 0..PERIODS {
            for input in model.inputs_of(ProcessId(0)) {
                let (least, most) = model[input].ty.range().into_inner();
                let any = rng.random_range(least..=most);
                values[input.0] =
                    *[least, most, 0, 1, least.max(-1), any, any].choose(&mut rng).unwrap();
                write!(inputs, "{}u,", values[input.0] as u32).unwrap();
            }
            expected.push(evaluate(&model, &mut values, &mut call_checksum));
        }
        let test = format!("#define INPUTS {inputs}\n{}", include_str!("../native/run_actions.c"));
        let project = project(&model);
        let printed = run_on_host(&project, &["processes/A.c", "processes/A/stand_ins.c"], &test);
        assert_eq!(printed.lines().collect::<Vec<_>>(), expected, "seed {seed}");
        assert_fits_and_compiles_for_the_board(&project);
    }
}

const SOME_TYPES: &str = "inputs = { flag = 'bool', byte = 'u8', word = 'u16', level = 'i12', \
    count = 'u32', sum = 'i32' }\nvars = { b = 'bool', u5 = 'u5', u16 = 'u16', u32 = 'u32', \
    i12 = 'i12', i32 = 'i32' }";

#[test]
fn it_reads_as_a_person_would_write_it() {
    let statements = [
        "b := level <= -1000 || !flag && byte != 3",
        "b := 0 <= level < 9 implies !count",
        "b := count < level",
        "b := count * count < 0",
        "b := byte & 4 == 0",
        "b := (byte == word) >= 1 && flag == false",
        "b := flag ? byte : false",
        "u5 := u5 + flag",
        "u16 := byte * 2 + 1",
        "u16 := flag ? word : 0",
        "u16 := byte << 8 | ~byte & 0xFF",
        "u16 := word * word / 1000",
        "u32 := u32 * 3 + count",
        "u32 := (count + u32) / 2",
        "u32 := count * count % 1000 / 7",
        "u32 := 60 * 1000",
        "i12 := level > 1000 ? 1000 : -level",
        "i12 := max(-100, min(level, 100))",
        "i32 := sum + level",
        "i32 := sum / 3 % 10 + (level >> 2) + (word >> 2)",
        "i32 := abs(level) + abs(sum) / 2",
        "if flag && byte > 100 && word > 1000 && level < -100 && count > 5 && sum < 0 then \
         i32 := mix(byte + word + level + flag, sum * 3 + level * 5 + byte * 7 + word * 11) + 1",
    ];
    let mut project = project(&model_of(SOME_TYPES, statements.into_iter().map(str::to_owned)));
    let code = &project.files["processes/A.c"];
    let actions = &code[code.find("/* b :=").unwrap()..code.find("HF_END_ACTIONS").unwrap()];
    let is_shown = |line: &&str| !line.starts_with(['s', '{', '}']);
    insta::assert_snapshot!("actions", Vec::from_iter(actions.lines().filter(is_shown)).join("\n"));

    // Ordinary expressions do not count on the warnings that are switched off.
    let header = project.files.get_mut("runtime/arithmetic.h").unwrap();
    *header = header.replace("diagnostic ignored", "diagnostic error");
    assert_fits_and_compiles_for_the_board(&project);
}

#[test]
fn no_line_is_too_long_however_long_or_deep_the_expression() {
    let values = [
        format!("{}1", "level/2*sum+".repeat(300)),
        format!("min({}1)", "sum,".repeat(300)),
        format!("{}sum{}", "(".repeat(100), " / 3 + level)".repeat(100)),
        format!("{}1{}", "mix(1, -".repeat(50), ")".repeat(50)),
        format!("{}0", "byte == 7 ? level : ".repeat(100)),
        format!("{}flag + {}sum", "!".repeat(200), "~".repeat(200)),
    ];
    let model = model_of(SOME_TYPES, values.iter().map(|value| format!("i32 := {value}")));
    assert_fits_and_compiles_for_the_board(&project(&model));
}

#[test]
fn a_sum_that_would_crash_the_compiler_is_refused() {
    let sum = |terms: usize| {
        let action =
            format!("{{ do = 'x := {}1', window = ['0s', '1s'] }}", "x+".repeat(terms - 1));
        let text = format!(
            "period = '1s'\ngoal = 'true'\nprocess.A = {{ vars.x = 'u8', actions = [{action}] }}"
        );
        generate(&closed(&text), &Recipe::default()).map(drop).map_err(|error| error.to_string())
    };
    assert_eq!(sum(4096), Ok(()));
    assert!(sum(4097).unwrap_err().starts_with("A's action 1 chains more than 4096 operators"));
}
