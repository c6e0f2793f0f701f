//! Synthesis against trying every choice of picks and windows on the naive enumerator.

use std::collections::{BTreeMap, HashSet};

use crate::common::enumerator::{Behaviours, Waits, actions};
use crate::common::puzzle::{fillings, product, puzzle, puzzle_in_parts, serial_orders};
use crate::common::random::Generator;
use crate::common::{parse, seeds};
use holdfast_model::{Framing, Model, Step, Time, Window};
use holdfast_synth::{Minimize, Options, Outcome, Reason, synthesize};

/// Every schedulable list of windows for `steps` that goes on from `previous` and `busy_until`.
/// Each release gets only its earliest deadline: a later one would only allow more runs.
fn schedules(
    model: &Model,
    steps: &[Step],
    previous: Window,
    busy_until: Time,
) -> Vec<Vec<Window>> {
    let Some((Step::Action(action), rest)) = steps.split_first() else { return vec![Vec::new()] };
    let given = action.window.unwrap_or(Window { release: Time::ZERO, deadline: model.period });
    let ticks = || (0..=model.period.div_floor(model.tick)).map(|tick| model.tick * tick);
    let flight = action.statement.sends().map_or(Time::ZERO, |m| model[m].wcmtt + model.clock_skew);
    let mut found = Vec::new();
    for release in ticks().filter(|&t| t >= given.release && t >= previous.release) {
        let finish = release.max(busy_until) + action.wcet;
        let fits = |t: Time| finish <= t && t <= given.deadline && t + flight <= model.period;
        if let Some(deadline) = ticks().find(|&t| fits(t) && t >= previous.deadline) {
            let window = Window { release, deadline };
            let tails = schedules(model, rest, window, finish).into_iter();
            found.extend(tails.map(|tail| [vec![window], tail].concat()));
        }
    }
    found
}

fn timed_orders(model: &Model) -> HashSet<Waits> {
    let start = Window { release: Time::ZERO, deadline: Time::ZERO };
    let all =
        product(model.processes.iter().map(|p| schedules(model, &p.steps, start, Time::ZERO)));
    let actions = actions(model);
    let keeps_spans = |windows: &&Vec<Window>| {
        model.message_ids().filter(|&m| model[m].framing == Framing::Bare).all(|message| {
            let sends = actions
                .iter()
                .zip(*windows)
                .filter(|(a, _)| a.1.statement.sends() == Some(message));
            let sends = Vec::from_iter(sends.map(|(_, window)| window));
            let margin = model[message].wcmtt + model.clock_skew * 2;
            sends
                .iter()
                .all(|a| sends.iter().all(|b| a.deadline + margin < b.release + model.period))
        })
    };
    all.iter()
        .filter(keeps_spans)
        .map(|windows| Waits::of_windows(model, &actions, windows))
        .collect()
}

/// The least frames and picks of any result, with frames 0 unless they are being minimized.
fn brute_force(open: &Model, minimize: Minimize) -> Result<(usize, usize), Reason> {
    let mut fillings = fillings(open);
    fillings.sort_by_key(|&(picks, _)| picks);
    let frames_if_it_holds = |model: &Model, waits: &Waits| {
        Some(Behaviours::of(model, waits)?.most_frames_without_fault)
    };
    let mut costs = fillings.iter().flat_map(|(picks, model)| {
        let orders = timed_orders(model).into_iter();
        orders.filter_map(move |waits| Some((frames_if_it_holds(model, &waits)?, *picks)))
    });
    let least = match minimize {
        Minimize::Picks => costs.next().map(|(_, picks)| (0, picks)),
        Minimize::Frames => costs.min(),
    };
    least.ok_or_else(|| {
        let works =
            |model| serial_orders(model).iter().any(|w| frames_if_it_holds(model, w).is_some());
        if fillings.iter().any(|(_, model)| works(model)) {
            Reason::NoSchedule
        } else {
            Reason::NoMechanism
        }
    })
}

/// Two values that A must get to others. They compete for slots, for A's time and for the bus. One
/// may go by way of B, in the same variable as the other or in its own.
fn competing_goals(seed: u64) -> String {
    let mut generator = Generator::new(seed);
    let mut any = |options: &[&'static str]| generator.pick(options);
    let fault = any(&["message-loss", "receiver-loss", "receiver-loss", "message-corruption"]);
    let relayed = any(&["b", "b", "a"]);
    let a = any(&[
        "{ slots = 3, pool = ['send a', 'send b'] }",
        "{ do = 'send a' }, { slots = 2, pool = ['send a', 'send b'] }",
        "{ slots = 2, pool = ['send a'], wcet = '0.3ms' }, { slots = 2, pool = ['send b'] }",
        "{ slots = 1, pool = ['send b'] }, { do = 'send b', window = ['0ms', '2ms'] }, \
         { slots = 2, pool = ['send a', 'send b'] }",
    ]);
    format!(
        "period = '{}ms'\nwcet = '{}ms'\nclock_skew = '0ms'\ngoal = ['{}', '{}']
        [network.can]\n{}\n[message]
        a = {{ id = 256, from = 'A.a', to = ['B.a'] }}
        b = {{ id = 257, from = 'A.b', to = ['B.b', 'C.b'] }}
        relay = {{ id = 258, from = 'B.{relayed}', to = ['C.b'] }}
        [[fault]]\nkind = '{fault}'\nmax_per_period = 1\non = {}
        [process.A]\nvars = {{ a = {{ type = 'u1', init = 1 }}, b = {{ type = 'u1', init = 1 }} }}
        actions = [{a}]
        [process.B]\nvars = {{ a = 'u1', b = 'u1', out = 'u1' }}
        actions = [{{ slots = 2, pool = ['out := a', 'send relay'] }}]
        [process.C]\nvars = {{ b = 'u1' }}",
        any(&["4", "4", "5"]),
        any(&["0.5", "1", "1.5"]),
        any(&["valid(B.a)", "B.out == 1", "B.a == 1 && valid(B.b)"]),
        any(&["valid(C.b)", "C.b == 1"]),
        any(&["wcmtt = '1ms'", "bitrate = 250_000", "bitrate = 500_000"]),
        any(&["['a']", "['b']", "['b']", "['a', 'relay']", "['relay']", "['a', 'b']"]),
    )
}

#[test]
fn synthesis_finds_the_cheapest_result_or_the_right_reason() {
    let generator = |seed| Generator::of_any_kind(seed).over_time(seed % 7 >= 5);
    agrees_with_brute_force(60, 0, |seed| puzzle(generator(seed)));
}

#[test]
fn so_it_does_with_goals_that_look_at_different_variables() {
    let generator = |seed| Generator::of_any_kind(seed).over_time(seed % 7 >= 5);
    let width = |seed| 1 + seed as usize % 2;
    agrees_with_brute_force(60, 0, |seed| puzzle_in_parts(generator(seed + 1000), width(seed / 4)));
}

#[test]
fn so_it_does_with_goals_that_compete_for_slots_and_time() {
    agrees_with_brute_force(60, 2, competing_goals);
}

/// Both reasons must come up, and three numbers of picks from `few` on.
fn agrees_with_brute_force(usual: u64, few: usize, source: impl Fn(u64) -> String) {
    let mut seen = BTreeMap::<String, usize>::new();
    for seed in seeds(usual) {
        let source = source(seed);
        let model = parse(&source);
        let minimize = if seed % 4 == 0 { Minimize::Frames } else { Minimize::Picks };
        let answer = match synthesize(&source, &model, &Options { minimize, ..Options::default() })
        {
            Outcome::Synthesized(result) => {
                let behaviours = Behaviours::of(&result.model, &Waits::of_closed(&result.model));
                let behaviours =
                    behaviours.unwrap_or_else(|| panic!("seed {seed}\n{}", result.text));
                let frames = behaviours.most_frames_without_fault;
                assert!(
                    result.frames.is_none_or(|claimed| claimed == frames),
                    "seed {seed}\n{}",
                    result.text
                );
                Ok((result.frames.unwrap_or(0), result.picks))
            }
            Outcome::Unrealizable { reason, .. } => Err(reason),
            Outcome::Inconclusive { why, .. } => panic!("seed {seed}: {why}\n{source}"),
        };
        assert_eq!(answer, brute_force(&model, minimize), "seed {seed}\n{source}");
        let kind = answer.map_or_else(
            |reason| reason.to_string(),
            |(_, picks)| format!("{} picks", picks.clamp(few, few + 2)),
        );
        *seen.entry(kind).or_default() += 1;
    }
    println!("{seen:?}");
    assert_eq!(seen.len(), 5, "{seen:?}");
}
