//! SPIN, given the Promela export, must agree with `verify`.

use std::collections::BTreeSet;
use std::fs;

use crate::common::random::{Generator, with_goal};
use crate::common::{closed, parse, seeds, spin};
use holdfast_model::{BinaryOp, ClosedModel, FaultKind, UnaryOp};
use holdfast_patterns::{Expansion, Library};
use holdfast_synth::{Limits, Options, Outcome, Verdict, promela, verify};

/// Whether the model holds, by both accounts.
#[track_caller]
fn agreed(model: &ClosedModel) -> bool {
    let holds = match verify(model, &Limits::default()) {
        Verdict::Inconclusive(why) => panic!("{why}"),
        verdict => matches!(verdict, Verdict::Holds { .. }),
    };
    assert_eq!(spin::holds(model), holds, "SPIN differs on\n{}", promela(model).unwrap().text);
    holds
}

/// Every example that is closed, or that synthesis can close.
fn closed_examples() -> Vec<ClosedModel> {
    let folder = fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../../examples")).unwrap();
    let paths = BTreeSet::from_iter(folder.map(|entry| entry.unwrap().path()));
    let sources = paths.into_iter().filter(|path| path.extension().is_some_and(|e| e == "toml"));
    let close = |source: String| {
        let (model, library) = (parse(&source), Library::built_in());
        model.to_closed().ok().or_else(|| {
            match Expansion::new(&source, &model, &library).unwrap().synthesize(&Options::default())
            {
                Outcome::Synthesized(solution) => Some(solution.model),
                Outcome::Unrealizable { .. } => None,
                Outcome::Inconclusive { why, .. } => panic!("{why}"),
            }
        })
    };
    // Suites and rigs are kept there too, and have no goal.
    let sources = sources.map(|path| fs::read_to_string(path).unwrap());
    let sources = sources.filter(|source| source.contains("\ngoal"));
    // SPIN lists every state, and these examples would have tens of millions.
    let narrow = |source: String| match source.contains("byzantine") || source.contains("signals") {
        true => {
            source.replace(r#""i16""#, r#""u1""#).replace("<= 10", "<= 0").replace("% 15", "% 2")
        }
        false => source.replace(r#""u8""#, r#""u3""#),
    };
    sources.map(narrow).filter_map(close).collect()
}

#[test]
fn on_the_examples_and_on_each_kind_of_fault_beyond_its_budget() {
    let examples = closed_examples();
    let verdicts = Vec::from_iter(examples.iter().map(agreed));
    assert!(verdicts.len() >= 10 && verdicts.contains(&false), "{verdicts:?}");

    for kind in FaultKind::ALL {
        let mut survivors = examples.iter().zip(&verdicts).filter(|(_, holds)| **holds);
        let found = survivors.find(|(model, _)| model.faults.iter().any(|f| f.kind == kind));
        let mut harsher = (**found.unwrap().0).clone();
        harsher.faults.iter_mut().for_each(|fault| *fault = fault.with_budget(fault.budget() + 1));
        // Boards that both reset start again from the same count.
        assert_eq!(agreed(&harsher.to_closed().unwrap()), kind == FaultKind::Reset, "{kind}");
    }
}

/// "One of exactly these endings" must hold, and must fail without the one that is reached last.
#[test]
fn on_random_models() {
    for seed in seeds(6) {
        let mut generator = Generator::of_any_kind(seed);
        let (source, behaviours) = generator.enumerated_model();
        let model = parse(&source);
        let observed = generator.observables(&model, 6);
        let mut endings = Vec::from_iter(behaviours.endings);
        endings.sort_by_key(|&(_, period)| period);
        let mut rows: Vec<Vec<i64>> = Vec::new();
        for (store, _) in endings {
            let row = observed.iter().map(|expr| store.value(expr)).collect();
            rows.extend((!rows.contains(&row)).then_some(row));
        }
        for kept in [rows.len(), rows.len() - 1] {
            let model = closed(&with_goal(&source, &model, &observed, rows[..kept].iter()));
            assert_eq!(agreed(&model), kept == rows.len(), "seed {seed}");
        }
    }
}

#[test]
fn on_wide_arithmetic_and_awkward_names() {
    let long = "x".repeat(128);
    let source = format!(
        r#"name = "*/ #include \"\n"
        period = "9ms"
        goal = [
          "INT.MAX == (init.od > 0x7FFFFFFF) || !valid(INT.int)",
          "init.{long}1 == -3 && init.{long}2 == 0 - 2147483648 && --init.now == 1",
          "init.od * init.od * init.od * init.od == 0 || init.od != 0x80000000",
          "init.atomic == init.od && init.atomic + 1 > init.od && !!init.now",
        ]
        network.can = {{}}
        message.skip = {{ id = 1, from = "init.atomic", to = "INT.int" }}
        [process.init]
        inputs = {{ od = "u32" }}
        vars = {{ atomic = "u32", {long}1 = "i3", {long}2 = "i32", now = "bool" }}
        actions = [
          {{ do = "atomic := od + 0x100000000", window = ["0ms", "5ms"] }},
          {{ do = "send skip", window = ["0ms", "5ms"] }},
          {{ do = "{long}1 := 13", window = ["0ms", "5ms"] }},
          {{ do = "if od + 1 > od then {long}2 := 0x80000000", window = ["0ms", "5ms"] }},
          {{ do = "now := 0x100000000", window = ["0ms", "5ms"] }},
        ]
        [process.INT]
        vars = {{ int = "u32", MAX = "u1" }}
        actions = [{{ do = "MAX := int >= 0x80000000", window = ["8ms", "9ms"] }}]"#,
        long = &long[1..],
    );
    assert!(agreed(&closed(&source)));
    assert!(!agreed(&closed(&source.replace("int >= 0x8", "int > 0x8"))));
    let narrowing = promela(&closed(&source)).unwrap().narrowing;
    assert!(narrowing[0].contains("u32 is one of 0, 1, ") && narrowing[0].ends_with("4294967295"));
}

/// Narrow operands are written in Promela, and wide ones in C.
#[test]
fn on_every_operator() {
    let variables =
        [("a", "i8", -77), ("b", "u8", 200), ("c", "u32", 0xFFFF_FFF1), ("d", "i32", -1 << 31)];
    let mut goals = Vec::new();
    for (name, _, value) in variables {
        for op in UnaryOp::ALL {
            goals.push(format!("{}(A.{name}) == {}", op.symbol(), op.apply(value)));
        }
        for op in BinaryOp::ALL {
            let (other, right) =
                if op.constant_operand().is_some() { ("5", 5) } else { ("A.b", 200) };
            let result = op.apply(value, right);
            goals.push(match op.is_written_as_call() {
                true => format!("{}(A.{name}, {other}) == {result}", op.symbol()),
                false => format!("(A.{name} {} {other}) == {result}", op.symbol()),
            });
        }
        goals.push(format!("prev(A.{name}) + (1 << 40) == {value} + (1 << 40)"));
        goals.push(format!("prev(prev(A.{name} << 20)) == {}", value << 20));
    }
    let vars =
        variables.map(|(name, ty, init)| format!("{name} = {{ type = '{ty}', init = {init} }}"));
    let source =
        format!("period = '9ms'\ngoal = {goals:?}\nprocess.A.vars = {{ {} }}", vars.join(", "));
    assert!(agreed(&closed(&source)));
}

/// Were SPIN given no values that meet `assume`, it would find no error in any goal.
#[test]
fn on_an_assume_that_no_usual_value_meets() {
    let source = |goal| {
        format!(
            "period = '9ms'\nassume = 'A.i * 3 == 3702'\ngoal = '{goal}'\n[process.A]
            inputs.i = 'u16'\nvars.x = 'u16'\nactions = [{{ do = 'x := i', window = ['0ms', '2ms'] }}]"
        )
    };
    assert!(agreed(&closed(&source("A.x % 2 == 0"))));
    assert!(!agreed(&closed(&source("A.x % 2 == 1"))));
}
