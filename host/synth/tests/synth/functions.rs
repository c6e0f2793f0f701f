//! The user's functions: unknown, but the same on every board and in every period.

use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, Instant};

use crate::common::enumerator::{Behaviours, Waits};
use crate::common::random::{Generator, with_goal};
use crate::common::{closed, example, outcome, parse, proof, seeds, solved, violation};
use holdfast_synth::{
    Engine, Limits, Options, Outcome, Reason, Verdict, promela, synthesize, verify,
};
use rand::RngExt;

const LAW: &str = "[function.law]\nargs = ['u32']\nreturns = 'u32'\n";

/// One process with the 32-bit variables `x`, `y` and `z`, and the input `i`.
fn alone(goal: &str, statements: &[&str]) -> String {
    let action = |text| format!("{{ do = '{text}', window = ['0ms', '9ms'] }},");
    let actions = String::from_iter(statements.iter().map(action));
    format!(
        "period = '9ms'\ngoal = '{goal}'\n{LAW}[process.A]\ninputs.i = 'u32'\n\
         vars = {{ x = 'u32', y = 'u32', z = 'u32', seen = 'bool' }}\nactions = [{actions}]"
    )
}

/// An example whose outputs are `law` of what they were.
fn through_law(name: &str) -> String {
    let text = example(name).replace("u16", "u32").replace("out := m", "out := law(m)");
    assert!(text.contains("law(m)"));
    text + LAW
}

#[test]
fn equal_arguments_give_equal_results_however_they_were_worked_out() {
    proof(&alone("A.x == A.y", &["x := law(i + i)", "y := law(2 * i)"]));
    proof(&alone("A.x == A.y", &["x := law(law(i))", "z := law(i + 0x100000000)", "y := law(z)"]));
    proof(&through_law("resend-published"));
}

#[test]
fn nothing_else_is_known_of_a_function() {
    for goal in ["A.x == A.y", "A.x != A.y", "A.x != 0xDEADBEEF", "A.i == 0 || A.x != A.i"] {
        assert_eq!(violation(&alone(goal, &["x := law(i)", "y := law(i + 1)"])).periods.len(), 1);
    }
    let other = LAW.replace("law", "other");
    violation(&(alone("A.x == A.y", &["x := law(i)", "y := other(i)"]) + "\n" + &other));
}

#[test]
fn a_function_stays_the_same_from_period_to_period() {
    let cached = ["if !seen || i != z then x := law(i)", "z := i", "seen := true", "y := law(i)"];
    proof(&alone("A.x == A.y", &cached));
    let stale = ["if !seen then x := law(i)", "seen := true", "y := law(i)"];
    assert_eq!(violation(&alone("A.x == A.y", &stale)).periods.len(), 2);
}

#[test]
fn the_story_gives_the_results_that_it_needs() {
    let source = through_law("unprotected");
    let story = violation(&source).story(&closed(&source)).join("\n");
    assert!(story.contains("B runs `out := law(m)`: reads m = 0 and gets law(0) = "), "{story}");
    assert!(story.ends_with("lets a function return any value of its type"), "{story}");
}

#[test]
fn synthesis_finds_what_it_finds_without_the_function_and_cannot_lean_on_it() {
    assert_eq!(
        solved(outcome(&through_law("pool"))).picks,
        solved(outcome(&example("pool"))).picks
    );
    let slots = "{ slots = 2, pool = ['x := 0', 'x := i', 'x := law(0)', 'x := law(x)'] }]";
    let open = |goal| alone(goal, &["y := law(i)"]).replace("},]", &format!("}}, {slots}"));
    assert_eq!(solved(outcome(&open("A.x == A.y"))).picks, 2);
    let hopeless = outcome(&open("A.x == A.y + 1"));
    assert!(matches!(hopeless, Outcome::Unrealizable { reason: Reason::NoMechanism, .. }));
}

#[test]
fn what_cannot_take_a_function_says_so() {
    let source = through_law("resend");
    let options = Options { engine: Engine::Search, ..Options::default() };
    let outcome = synthesize(&source, &parse(&source), &options);
    assert!(matches!(outcome, Outcome::Inconclusive { why, .. } if why.contains("default engine")));
    assert!(promela(&closed(&through_law("unprotected"))).is_none());
}

/// As in `verify_random`, but the behaviours are those of the model with each of the 16 functions
/// from two bits to one written out in turn.
#[test]
fn a_model_has_the_behaviours_of_every_function_and_no_other() {
    let mut seen = BTreeMap::<&str, usize>::new();
    for seed in seeds(100) {
        let mut generator = Generator::new(seed);
        let plain = generator.closed_model();
        let with_calls = |call: &dyn Fn(&str) -> String| {
            let mut rng = Generator::new(seed).rng;
            let mut rewrite = |line: &str| match line.split_once(":= ") {
                Some((target, rest)) if rng.random_bool(0.7) => {
                    let (value, rest) = rest.split_once('\'').unwrap();
                    format!("{target}:= {}'{rest}\n", call(value))
                }
                _ => format!("{line}\n"),
            };
            String::from_iter(plain.lines().map(&mut rewrite))
        };
        let source = with_calls(&|value| format!("f({value})"))
            + "[function.f]\nargs = ['u2']\nreturns = 'u1'\n";
        let model = parse(&source);
        let observed = generator.observables(&model, 4);

        let mut rows = BTreeMap::<Vec<i64>, usize>::new();
        for results in 0..16 {
            let written_out = parse(&with_calls(&|value| {
                // The product keeps the two low bits of the argument, and no others.
                let is = |low| format!("({value} - {low}) * 0x4000000000000000 == 0 || ");
                String::from_iter((0..4).filter(|low| results >> low & 1 == 1).map(is)) + "false"
            }));
            let behaviours = Behaviours::of(&written_out, &Waits::of_closed(&written_out)).unwrap();
            for (store, &period) in &behaviours.endings {
                let row = observed.iter().map(|expr| store.value(expr)).collect();
                rows.entry(row).and_modify(|first| *first = period.min(*first)).or_insert(period);
            }
        }

        let all = Vec::from_iter(rows.keys());
        let deepest = all.iter().copied().max_by_key(|&row| rows[row]);
        for left_out in BTreeSet::from([None, deepest, Some(generator.pick(&all))]) {
            let kept = rows.keys().filter(|&row| Some(row) != left_out);
            let source = with_goal(&source, &model, &observed, kept);
            // A goal that holds may be beyond the prover, and is not worth its whole patience.
            let deadline = left_out.is_none().then(|| Instant::now() + Duration::from_secs(2));
            let limits = Limits { deadline, ..Limits::default() };
            let what = match (verify(&closed(&source), &limits), left_out) {
                (Verdict::Holds { .. }, None) => "holds",
                (Verdict::Inconclusive(_), None) => continue,
                (Verdict::Violated(trace), Some(row)) if trace.periods.len() == rows[row] => {
                    if rows[row] == 1 { "violated at once" } else { "violated later" }
                }
                (verdict, _) => panic!("seed {seed}, without {left_out:?}: {verdict:?}\n{source}"),
            };
            *seen.entry(what).or_default() += 1;
        }
    }
    assert!(seen["holds"] * 10 >= seeds(100).count() * 9, "{seen:?}");
    assert!(seen.len() == 3 && seen.values().all(|&count| count >= 10), "{seen:?}");
}
