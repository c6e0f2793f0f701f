//! Generated C against the model's evaluator, on seeded random statements.

use std::fmt::Write;

use holdfast_firmware::{Recipe, generate};
use holdfast_model::{ClosedModel, Effect, Expr, FunctionId, Operand, ProcessId, wire};
use rand::rngs::ChaCha8Rng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use crate::{closed, project, run_on_host};

const TYPES: [&str; 12] =
    ["bool", "u1", "u7", "u8", "u16", "u31", "u32", "i2", "i8", "i13", "i16", "i32"];
const OPERATORS: [&str; 15] =
    ["*", "*", "*", "+", "+", "-", "-", "<", "<=", ">", ">=", "==", "!=", "&&", "||"];
const LITERALS: [&str; 12] = [
    "0",
    "1",
    "2",
    "true",
    "false",
    "255",
    "0x7FFFFFFF",
    "0x80000000",
    "4294967296",
    "0x7FFFFFFFFFFFFFFF",
    "0x8000000000000000",
    "0xFFFFFFFFFFFFFFFF",
];
const OUTPUTS: usize = 120;
const PERIODS: usize = 60;

fn expression(rng: &mut ChaCha8Rng, depth: u32) -> String {
    let choice = rng.random_range(0..if depth == 0 { 4 } else { 18 });
    let mut part = || expression(rng, depth.saturating_sub(1));
    match choice {
        0 => LITERALS.choose(rng).unwrap().to_string(),
        1 => format!("o{}", rng.random_range(0..OUTPUTS)),
        2 | 3 => format!("i{}", rng.random_range(0..TYPES.len())),
        4 => format!("!{}", part()),
        5 => format!("-{}", part()),
        6 => format!("({} ? {} : {})", part(), part(), part()),
        7..=10 => format!("({} {2} {})", part(), part(), OPERATORS.choose(rng).unwrap()),
        11 => format!("mix({}, {})", part(), part()),
        12 => format!("odd({}, {})", part(), part()),
        _ => format!("{} {2} {}", part(), part(), OPERATORS.choose(rng).unwrap()),
    }
}

fn random_model(rng: &mut ChaCha8Rng) -> String {
    let mut text = "period = '1s'\ngoal = 'true'\n\
        function.mix = { args = ['u7', 'i32'], returns = 'i13', sources = 'none.h' }\n\
        function.odd = { args = ['bool', 'u32'], returns = 'bool', sources = 'none.h' }\n\
        [process.A]\n"
        .to_owned();
    for (index, ty) in TYPES.iter().enumerate() {
        writeln!(text, "inputs.i{index} = '{ty}'").unwrap();
    }
    let mut actions = String::new();
    for index in 0..OUTPUTS {
        writeln!(text, "outputs.o{index} = '{}'", TYPES.choose(rng).unwrap()).unwrap();
        let guard = rng.random_ratio(1, 4).then(|| format!("if {} then ", expression(rng, 2)));
        let (guard, value) = (guard.unwrap_or_default(), expression(rng, index as u32 % 5));
        writeln!(actions, "{{ do = '{guard}o{index} := {value}', window = ['0s', '1s'] }},")
            .unwrap();
    }
    format!("{text}actions = [{actions}]")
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
        let Effect::Assign(var, expr) = &statement.effect else { unreachable!() };
        let mut eval = |expr: &Expr| expr.eval_calling(&read, &mut result);
        if statement.guard.as_ref().is_none_or(|guard| eval(guard) != 0) {
            values[var.0] = model[*var].ty.wrap(eval(expr));
        }
    }
    let reported = wire::reported(model, ProcessId(0));
    let words = reported.iter().map(|operand| format!("{} ", values[operand.var().0] as u32));
    words.chain([call_checksum.to_string()]).collect()
}

#[test]
fn c_computes_what_the_model_does_with_no_undefined_behaviour() {
    for seed in 0..4 {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let model = closed(&random_model(&mut rng));
        let mut values = vec![0; model.variables.len()];
        let (mut inputs, mut expected, mut call_checksum) = (String::new(), Vec::new(), 0);
        for _ in 0..PERIODS {
            for input in model.inputs_of(ProcessId(0)) {
                let (least, most) = model[input].ty.range().into_inner();
                let any = rng.random_range(least..=most);
                values[input.0] = *[least, most, 0, 1, any, any].choose(&mut rng).unwrap();
                write!(inputs, "{}u,", values[input.0] as u32).unwrap();
            }
            expected.push(evaluate(&model, &mut values, &mut call_checksum));
        }
        let test = format!("#define INPUTS {inputs}\n{}", include_str!("../native/run_actions.c"));
        let printed =
            run_on_host(&project(&model), &["processes/A.c", "processes/A/stand_ins.c"], &test);
        assert_eq!(printed.lines().collect::<Vec<_>>(), expected, "seed {seed}");
    }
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
