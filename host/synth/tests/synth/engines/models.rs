//! `search` and `witness` on models.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use holdfast_model::{FaultKind, Step, TargetKind};
use holdfast_synth::game::Moves;
use holdfast_synth::{Engine, Limits, Minimize, Options, Outcome, Reason, synthesize};

use crate::common::puzzle::puzzle;
use crate::common::random::Generator;
use crate::common::{chain, example, parse, proof, seeds, solved};

const PAPER_ENGINES: [Engine; 3] =
    [Engine::Search, Engine::Witness(Moves::Simultaneous), Engine::Witness(Moves::Interleaved)];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Answer {
    Picks(usize),
    Unrealizable(Reason),
    /// With the picks of the best so far.
    Inconclusive(Option<usize>),
}

/// With a deadline far away, so that a busy machine does not change the answer.
fn patient(engine: Engine) -> Options {
    let deadline = Some(Instant::now() + Duration::from_secs(300));
    Options { engine, limits: Limits { deadline, ..Limits::default() }, ..Options::default() }
}

fn answer(source: &str, engine: Engine) -> Answer {
    match synthesize(source, &parse(source), &patient(engine)) {
        Outcome::Synthesized(result) => {
            proof(&result.text);
            Answer::Picks(result.picks)
        }
        Outcome::Unrealizable { reason, .. } => Answer::Unrealizable(reason),
        Outcome::Inconclusive { why, best, .. } => {
            assert!(why.contains("only total orders"), "{engine:?}: {why}\n{source}");
            Answer::Inconclusive(best.map(|best| best.picks))
        }
    }
}

#[track_caller]
fn all_say(source: &str, expected: Answer) {
    for engine in PAPER_ENGINES {
        assert_eq!(answer(source, engine), expected, "{engine:?}\n{source}");
    }
}

#[track_caller]
fn why_inconclusive(source: &str, options: &Options) -> String {
    match synthesize(source, &parse(source), options) {
        Outcome::Inconclusive { why, .. } => why,
        other => panic!("{other:?}"),
    }
}

#[test]
fn the_papers_case_studies() {
    all_say(&example("resend"), Answer::Picks(0));
    all_say(&example("resend-inverted").replace("u16", "u32"), Answer::Picks(0));
    all_say(&example("resend-two-losses"), Answer::Unrealizable(Reason::NoMechanism));
}

#[test]
fn the_fewest_picks_for_each_kind_of_fault() {
    for (name, picks) in [("pool", 3), ("corruption", 5), ("sensor", 2), ("relay", 4)] {
        all_say(&example(name), Answer::Picks(picks));
    }
}

#[test]
fn a_total_order_that_does_not_fit_proves_nothing() {
    all_say(&example("resend-no-time"), Answer::Inconclusive(None));
}

#[test]
fn a_result_is_not_called_the_cheapest_while_a_cheaper_strategy_is_in_doubt() {
    let repeat = r#"{ slots = 1, pool = ["send m"] }, { do = "recv req" }"#;
    let source = example("resend-no-time").replace(r#"{ do = "recv req" }"#, repeat);
    all_say(&source, Answer::Inconclusive(Some(1)));
}

#[test]
fn slots_that_await_a_frame_are_filled_only_if_it_is_sent() {
    let source = example("pool");
    let mut model = parse(&source);
    let request = model.var_ids().find(|&var| model.qualified_name(var) == "A.req").unwrap();
    let Step::Slots(slots) = &mut model.processes[0].steps[2] else { panic!("A has slots") };
    slots.awaited = vec![request];
    for engine in PAPER_ENGINES.into_iter().chain([Engine::Default]) {
        assert_eq!(solved(synthesize(&source, &model, &patient(engine))).picks, 4, "{engine:?}");
    }
}

/// One process that must copy its input, with this entry in `actions`.
fn copier(actions: &str) -> String {
    format!(
        "period = '10ms'\ngoal = 'A.out == A.sensor'\n[process.A]\ninputs = {{ sensor = 'u32' }}\n\
         vars = {{ m = 'u32' }}\noutputs = {{ out = 'u32' }}\nactions = [{actions}]"
    )
}

#[test]
fn a_strategy_that_wins_only_on_narrow_data_or_at_boot_goes_back_to_the_search() {
    let impostors = "'out := sensor * sensor', 'out := out + sensor'";
    let slots = |pool: &str| copier(&format!("{{ slots = 2, pool = [{pool}] }}"));
    all_say(&slots(&format!("{impostors}, 'm := sensor', 'out := m'")), Answer::Picks(2));
    all_say(&slots(impostors), Answer::Unrealizable(Reason::NoMechanism));
}

#[test]
fn statements_are_evaluated_at_full_width() {
    let pool = "'m := sensor + 70000', 'out := m - 70000'";
    all_say(&copier(&format!("{{ slots = 2, pool = [{pool}] }}")), Answer::Picks(2));
}

#[test]
fn picks_that_are_too_much_work_in_any_order_have_no_schedule() {
    let source = copier("{ slots = 2, pool = ['m := sensor', 'out := m'] }");
    all_say(&format!("wcet = '6ms'\n{source}"), Answer::Unrealizable(Reason::NoSchedule));
}

/// An example after a few random edits. It is larger than a puzzle, and its data is wide.
fn mutant(seed: u64) -> String {
    let mut generator = Generator::new(seed);
    let kinds = FaultKind::ALL.into_iter().filter(|kind| kind.strikes() != TargetKind::Process);
    let kinds = Vec::from_iter(kinds.map(FaultKind::name));
    loop {
        let mut source =
            example(generator.pick(&["resend", "pool", "corruption", "sensor", "relay"]));
        for _ in 0..3 {
            let actions =
                source.lines().filter(|line| line.contains(":=") || line.contains("send "));
            let (old, new) = match generator.pick(&[0, 1, 2, 3, 4, 5]) {
                0 => (generator.pick(&Vec::from_iter(actions)), ""),
                1 => (generator.pick(&kinds), generator.pick(&kinds)),
                2 => (
                    "max_per_period = 1",
                    generator.pick(&["max_per_period = 0", "max_per_period = 2"]),
                ),
                3 => generator.pick(&[("!valid", "valid"), ("if valid", "if !valid")]),
                4 => ("3ms", generator.pick(&["9ms", "13ms", "18ms", "40ms"])),
                _ => {
                    generator.pick(&[("slots = 3", "slots = 2"), ("60ms", "20ms"), ("14ms", "0ms")])
                }
            };
            source = source.replacen(old, new, 1);
        }
        if holdfast_model::parse(&source, "mutant").is_ok() {
            return source;
        }
    }
}

#[test]
fn no_two_conclusive_answers_differ_on_random_models() {
    let mut seen = BTreeMap::<String, usize>::new();
    for seed in seeds(90) {
        let source =
            if seed % 2 == 0 { puzzle(Generator::new(1_000_000 + seed)) } else { mutant(seed) };
        let truth = answer(&source, Engine::Default);
        for engine in PAPER_ENGINES {
            let answer = answer(&source, engine);
            let agrees = match (answer, truth) {
                (Answer::Inconclusive(Some(best)), Answer::Picks(fewest)) => best >= fewest,
                (Answer::Inconclusive(best), _) => best.is_none(),
                _ => answer == truth,
            };
            assert!(agrees, "seed {seed}: {engine:?} says {answer:?}, not {truth:?}\n{source}");
            *seen.entry(format!("{answer:?}")).or_default() += 1;
        }
    }
    println!("{seen:?}");
    let count = |kind: &str| -> usize {
        seen.iter().filter(|(answer, _)| answer.contains(kind)).map(|(_, count)| count).sum()
    };
    assert!(4 * count("Inconclusive") < count(""), "{seen:?}");
    let kinds = ["Picks(0)", "Picks(1)", "Picks(3)", "NoMechanism", "NoSchedule"];
    assert!(kinds.iter().all(|kind| count(kind) >= 9), "{seen:?}");
}

#[test]
fn a_game_too_large_is_refused_for_its_size_and_not_for_time() {
    for engine in PAPER_ENGINES {
        let why = why_inconclusive(&chain(16, 3, "u32"), &patient(engine));
        assert!(why.starts_with("the game is too large for this engine (it has more"), "{why}");
    }
}

#[test]
fn limits_are_honoured() {
    for engine in PAPER_ENGINES {
        let (source, mut options) = (example("pool"), patient(engine));
        let cancel = options.limits.cancel.clone();
        options.limits.progress = Some(Arc::new(move |_| cancel.store(true, Ordering::Relaxed)));
        assert_eq!(why_inconclusive(&source, &options), "interrupted");

        let mut options = patient(engine);
        options.limits.deadline = Some(Instant::now());
        assert_eq!(why_inconclusive(&source, &options), "the time limit was reached");

        let options = Options { minimize: Minimize::Frames, ..patient(engine) };
        assert!(why_inconclusive(&source, &options).contains("only the default engine"));
    }
}

#[test]
fn what_one_period_cannot_express_is_refused_by_name() {
    let plain = copier("{ slots = 1, pool = ['out := sensor'] }");
    let with_goal = |goal: &str| plain.replace("'A.out ==", &format!("'{goal} || A.out =="));
    for (source, name) in [
        (with_goal("prev(A.m)"), "`prev`"),
        (with_goal("held(A.m, 2)"), "`held`"),
        (with_goal("ever(A.m)"), "`ever`"),
        (format!("assume = 'A.sensor > 1'\n{plain}"), "`assume`"),
        (plain.replace("slots = 1", "slots = 1, every = 2"), "`every`"),
        (with_goal("!healthy(A)"), "`healthy`"),
        (example("all-or-none"), "`crash`"),
        (example("rejoin"), "`reset`"),
        (example("triplex"), "`byzantine`"),
        (example("signals").replace("held(!valid(Vcu.speed), 3)", "false"), "`signals`"),
    ] {
        for engine in PAPER_ENGINES {
            let why = why_inconclusive(&source, &patient(engine));
            assert_eq!(why, format!("only the default engine takes {name}"));
        }
    }
}

#[test]
fn a_budget_over_time_is_kept() {
    let source = |budget| chain(2, 1, "u8").replace("max_per_period = 1", budget);
    all_say(&source("max = 1\nperiods = 3"), Answer::Picks(1));
    all_say(&source("max = 2"), Answer::Picks(2));
}
