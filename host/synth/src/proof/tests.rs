//! On small models the quickest technique answers for all, so here each is run alone.

use holdfast_model::ClosedModel;
use holdfast_synth_test_support::random::{self, Generator};

use super::finding::Finding;
use super::invariant::Invariant;
use super::question::{Answer, Proof, Question};
use super::recheck::recheck;
use super::system::System;
use super::{Goals, ic3, induction, reachability, unrolling};
use crate::limits::{Limits, Stop, TimeLimit};
use crate::logic::Word;
use crate::period::{EventGraph, Order, Property};
use crate::trace::replay;
use crate::work::{self, MILLISECOND};

type Technique = fn(&Question, TimeLimit) -> Result<Answer, Stop>;

fn ic3_alone(question: &Question, limit: TimeLimit) -> Result<Answer, Stop> {
    ic3::prove(question, question.system, limit)
}

fn closed(source: &str) -> ClosedModel {
    holdfast_model::parse(source, "test").unwrap().to_closed().unwrap()
}

fn system_of(model: &ClosedModel, limit: TimeLimit) -> System {
    let graph = EventGraph::new(model).unwrap();
    let (order, property) =
        (Order::of_closed(&graph, model).unwrap(), Property::goals_of(model, None));
    System::new(&graph, &graph.no_picks(), &order, &property, limit).unwrap()
}

/// One process with the input `i`.
fn alone(vars: &str, statements: &[&str], goals: &[&str]) -> ClosedModel {
    let actions =
        statements.iter().map(|text| format!("{{ do = '{text}', window = ['0ms', '90ms'] }}"));
    closed(&format!(
        "period = '100ms'\ngoal = {goals:?}\n[process.A]\ninputs.i = 'u2'\nvars = {{ {vars} }}\nactions = [{}]",
        Vec::from_iter(actions).join(", ")
    ))
}

/// The first period in which `technique` breaks a goal. A run is replayed, and a proof rechecked.
fn first_violation(model: &ClosedModel, technique: Technique) -> Result<Option<usize>, Stop> {
    let limits = Limits::default();
    let limit = TimeLimit::new(&limits);
    let (graph, system) = (EventGraph::new(model)?, system_of(model, limit));
    let question = Question::new(&system, None);
    match technique(&question, limit)? {
        Finding::Holds(proof) => recheck(&system, &proof, limit).map(|()| None),
        Finding::Fails(run) => {
            let trace = replay(model, &graph, &system.counterexample(&graph, &run, limit)?)?;
            assert!(question.safe_periods() < trace.periods.len());
            Ok(Some(trace.periods.len()))
        }
    }
}

#[track_caller]
fn agreed_answer(model: &ClosedModel, name: &str) -> Option<usize> {
    let exact = first_violation(model, reachability::explore).unwrap();
    assert_eq!(first_violation(model, ic3_alone), Ok(exact), "{name}");
    assert_eq!(first_violation(model, induction::with_invariant), Ok(exact), "{name}");
    let search = exact.map(|_| unrolling::search as Technique);
    for technique in [induction::from_any_state as Technique].into_iter().chain(search) {
        let answer = first_violation(model, technique);
        assert!(
            answer == Ok(exact) || matches!(answer, Err(Stop::TooHard(_))),
            "{answer:?}\n{name}"
        );
    }
    exact
}

#[test]
fn the_techniques_agree_on_verdict_and_length() {
    let (mut proofs, mut late_violations) = (0, 0);
    for seed in 0..300 {
        let mut generator = Generator::of_any_kind(seed);
        let source = generator.closed_model();
        let model = holdfast_model::parse(&source, "random").unwrap();
        let observed = generator.observables(&model, 2);
        let rows = Vec::from_iter((0..36).map(|n| vec![n / 6 - 2, n % 6 - 2]));
        let banned = vec![generator.pick(&[0, 1]), generator.pick(&[0, 1])];
        let source = random::with_goal(
            &source,
            &model,
            &observed,
            rows.iter().filter(|row| **row != banned),
        );
        let answer = agreed_answer(&closed(&source), &source);
        proofs += usize::from(answer.is_none());
        late_violations += usize::from(answer > Some(1));
    }
    assert!(proofs >= 50 && late_violations >= 10, "{proofs} and {late_violations}");
}

/// Two counters that are tied to each other, and two goals about them.
fn random_counters(seed: u64) -> (ClosedModel, String) {
    let mut generator = Generator::of_any_kind(seed);
    let mut pick = |choices: &[&'static str]| generator.pick(choices);
    let vars = format!("x = '{}', y = '{}'", pick(&["u4", "i4", "u5"]), pick(&["u3", "i5", "u4"]));
    let x = format!(
        "x := {} ? {} : {}",
        pick(&["i == 1", "i != 0", "y < 3", "x < 6"]),
        pick(&["x + 1", "min(x + 1, 7)", "x + 2"]),
        pick(&["x", "0", "max(x - 1, -3)"])
    );
    let y = format!(
        "if {} then y := {}",
        pick(&["i == 1", "x > 2", "x == 5", "x != y"]),
        pick(&["y + 1", "min(y + 1, 5)", "x - 1", "max(y - 1, -6)"])
    );
    let goals = [(); 2].map(|()| {
        format!(
            "A.x {} || A.y {}",
            pick(&["< 4", "< 7", "!= 5", ">= -3", "== 0"]),
            pick(&["< 6", "!= 3", "> -5", "<= A.x"])
        )
    });
    (alone(&vars, &[&x, &y], &[&goals[0], &goals[1]]), format!("{vars}; {x}; {y}; {goals:?}"))
}

#[test]
fn they_agree_on_counters_and_so_do_the_goals_one_at_a_time() {
    let limits = Limits::default();
    let limit = TimeLimit::new(&limits);
    let (mut proofs, mut deep_violations, mut helped) = (0, 0, 0);
    for seed in 0..150 {
        let (model, name) = random_counters(seed);
        let answer = agreed_answer(&model, &name);
        proofs += usize::from(answer.is_none());
        deep_violations += usize::from(answer > Some(3));

        let system = system_of(&model, limit);
        let first = system.focus(&[0], &[]);
        match ic3_alone(&Question::new(&first, None), limit).unwrap() {
            Finding::Holds(proof) => {
                let second = system.focus(&[1], &[(&[0], &proof.invariant)]);
                let length = match ic3_alone(&Question::new(&second, None), limit).unwrap() {
                    Finding::Holds(proof) => {
                        recheck(&second, &proof, limit).map(|()| None).unwrap()
                    }
                    Finding::Fails(run) => Some(run.len()),
                };
                assert_eq!(length, answer, "{name}");
                helped += 1;
            }
            Finding::Fails(run) => {
                let shortest = Goals::new(&system, true).shortest(system.until_broken(run), limit);
                assert_eq!(Some(shortest.len()), answer, "{name}");
            }
        }
    }
    assert!(
        proofs >= 20 && deep_violations >= 20 && helped >= 20,
        "{proofs} {deep_violations} {helped}"
    );
}

#[test]
fn a_wrong_proof_fails_its_second_check() {
    let limits = Limits::default();
    let limit = TimeLimit::new(&limits);
    // From 0 the counter goes round to 9. From 10 it would go on to 14.
    let model = alone("n = 'u4'", &["if i == 1 then n := n == 9 ? 0 : n + 1"], &["A.n != 14"]);
    let system = system_of(&model, limit);
    for is_by_bdds in [false, true] {
        let is_valid = |least: i64, most: i64| {
            let invariant = Invariant::new(&system, &[], |circuit, state| {
                let below = circuit.less(&state[0], &Word::constant(least));
                let above = circuit.less(&Word::constant(most), &state[0]);
                circuit.and(!below, !above)
            });
            let proof = Proof { method: String::new(), depth: 1, invariant, is_by_bdds };
            match recheck(&system, &proof, limit) {
                Err(Stop::Bug(_)) => false,
                outcome => outcome.map(|()| true).unwrap(),
            }
        };
        assert!(is_valid(0, 9));
        // A period leaves the first two, the third lets the goal fail, and boot misses the last.
        assert!(!is_valid(0, 8) && !is_valid(0, 10) && !is_valid(0, 15) && !is_valid(5, 4));
    }
}

#[test]
fn a_goal_that_is_too_hard_stays_open_beside_a_proven_one_after_the_same_steps_every_time() {
    let limits = Limits::default();
    let statements = ["n := n + 1", "m := m == 9 ? 0 : m + 1"];
    let model = alone("n = 'u32', m = 'u4'", &statements, &["A.n != 0", "A.m != 14"]);
    let system = system_of(&model, TimeLimit::new(&limits));
    let attempt = || {
        let (mut goals, before) = (Goals::new(&system, true), work::spent());
        let limit = TimeLimit::new(&limits).with_effort(400 * MILLISECOND);
        assert_eq!(goals.violation(limit), Err(Stop::Effort));
        (goals.open(), goals.safe_periods[0], work::spent() - before)
    };
    let (open, safe_periods, steps) = attempt();
    assert!(open == [0] && safe_periods > 100, "{open:?} {safe_periods}");
    assert_eq!(attempt(), (open, safe_periods, steps));
}
