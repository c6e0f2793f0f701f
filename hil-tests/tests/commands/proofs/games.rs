//! `holdfast game` and `--engine`, as a user runs them.

use std::fmt::Write;
use std::process::Command;

use hil_tests::{Finished, Sandbox, example_text};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

/// Variables count from 1, and a negative number is a negated one.
type Clause = [i32; 3];

/// A sandbox that holds the example `name` as `model.toml`.
fn example(name: &str) -> Sandbox {
    Sandbox::with_model(&example_text(name))
}

/// The paper's reduction. The environment asks three players for a variable each, either to check
/// a clause or to check that they agree, and a fourth local game remembers which check it was.
fn reduction(variables: i32, clauses: &[Clause]) -> String {
    let checks = Vec::from_iter(clauses.iter().copied().chain((1..=variables).map(|v| [v; 3])));
    let ending = |name| format!("['var1', 'var1', 'var1', '{name}0']");
    let mut text =
        format!("initial = [['S', 'S', 'S', 'S']]\ngoal = [{}]\nmove = [\n", ending("OK"));
    let mut add = |from: String, to: String| writeln!(text, "{{ from = {from}, to = [{to}] }},");
    for (index, check) in checks.iter().enumerate() {
        let [a, b, c] = check.map(i32::abs);
        add("['S', 'S', 'S', 'S']".into(), format!("['var{a}', 'var{b}', 'var{c}', 'v{index}_0']"))
            .unwrap();
        for bits in 0..8 {
            let answers = [0, 1, 2].map(|player| bits >> player & 1 == 1);
            let [x, y, z] = answers.map(|answer| if answer { 'T' } else { 'F' });
            let answered = |last: &str| format!("['{x}{a}', '{y}{b}', '{z}{c}', '{last}']");
            let passes = if index < clauses.len() {
                check.iter().zip(answers).any(|(&literal, answer)| (literal > 0) == answer)
            } else {
                for name in ["OK", "NO"] {
                    add(answered(&format!("{name}1")), ending(name)).unwrap();
                }
                x == y && y == z
            };
            add(answered(&format!("v{index}_1")), ending(if passes { "OK" } else { "NO" }))
                .unwrap();
        }
    }
    text += "]\n";

    let mut local = |name: &str, edges: Vec<(String, Vec<String>)>| {
        let targets = edges.iter().flat_map(|(_, to)| to).map(String::as_str);
        let environment = Vec::from_iter(["S"].into_iter().chain(targets));
        writeln!(text, "[local.{name}]\nenvironment = {environment:?}").unwrap();
        edges.iter().for_each(|(from, to)| writeln!(text, "control.{from} = {to:?}").unwrap());
    };
    for player in ["G1", "G2", "G3"] {
        let choice = |v| (format!("var{v}"), vec![format!("T{v}"), format!("F{v}")]);
        local(player, (1..=variables).map(choice).collect());
    }
    let stems =
        (0..checks.len()).map(|index| format!("v{index}_")).chain(["OK", "NO"].map(Into::into));
    local("G4", stems.map(|stem| (format!("{stem}0"), vec![format!("{stem}1")])).collect());
    text
}

#[test]
fn the_3sat_reduction_agrees_with_cadical() {
    let sandbox = Sandbox::new();
    let mut tally = [0, 0];
    for seed in 0..40 {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let variables = rng.random_range(3..=30);
        let mut literal = || rng.random_range(1..=variables) * [-1, 1][rng.random_range(0..2)];
        // At this ratio about half the formulas are satisfiable.
        let clauses = Vec::from_iter((0..variables * 9 / 2).map(|_| [(); 3].map(|()| literal())));

        let lines = String::from_iter(clauses.iter().map(|[a, b, c]| format!("{a} {b} {c} 0\n")));
        sandbox.write("formula.cnf", format!("p cnf {variables} {}\n{lines}", clauses.len()));
        let cadical = Command::new("cadical").arg("-q").arg(sandbox.path("formula.cnf")).output();
        let is_satisfiable = match cadical.expect("cadical is installed").status.code() {
            Some(10) => true,
            Some(20) => false,
            other => panic!("cadical ended with {other:?}"),
        };
        tally[usize::from(is_satisfiable)] += 1;

        sandbox.write("game.toml", reduction(variables, &clauses));
        for flag in ["", "--interleaved"] {
            let (status, verdict) = if is_satisfiable { (0, "won") } else { (1, "lost") };
            let answer =
                sandbox.holdfast(&format!("game game.toml --json {flag}")).expect(status, verdict);
            let Some(strategy) = answer["strategy"].as_array() else { continue };
            let is_true = |&literal: &i32| {
                let to = format!("{}{}", if literal > 0 { 'T' } else { 'F' }, literal.abs());
                strategy.iter().any(|choice| choice["local"] == "G1" && choice["to"] == *to)
            };
            assert!(clauses.iter().all(|clause| clause.iter().any(is_true)), "seed {seed}");
        }
    }
    assert!(tally.iter().all(|&count| count >= 10), "{tally:?}");
}

#[test]
fn the_example_games_end_as_they_say() {
    let Finished { status, stdout, .. } = example("games/one-talker").holdfast("game model.toml");
    assert_eq!(status, Some(0));
    assert!(stdout.contains("  left        alone     talk\n"), "{stdout}");
    assert!(
        stdout.ends_with("won: every play reaches a goal within 2 moves; checked by attractor\n")
    );

    let Finished { status, stdout, .. } = example("games/blind-talker").holdfast("game model.toml");
    assert_eq!(status, Some(1));
    assert_eq!(stdout, "lost: no positional strategy always reaches a goal\n");
}

#[test]
fn bad_input_and_a_timeout_have_their_own_statuses() {
    let answer = example("resend").holdfast("game model.toml --json").expect(2, "invalid");
    let error = &answer["errors"][0];
    assert_eq!([&error["line"], &error["column"]], [2, 1], "{error}");

    let hurried = example("games/one-talker").holdfast("game model.toml --json --timeout 0s");
    assert_eq!(hurried.expect(3, "inconclusive")["why"], "the time limit was reached");
}

#[test]
fn the_engine_flag_chooses_the_engine() {
    let synth = |name, engine| {
        example(name).holdfast(&format!("synth model.toml --json --engine {engine}"))
    };
    for engine in ["default", "search", "witness", "witness-interleaved"] {
        synth("resend", engine).expect(0, "synthesized");
        // Only a search over partial orders can tell that nothing fits here.
        let status = if engine == "default" { 1 } else { 3 };
        assert_eq!(synth("resend-no-time", engine).status, Some(status), "{engine}");
    }
    synth("resend", "magic").expect(2, "invalid");
}
