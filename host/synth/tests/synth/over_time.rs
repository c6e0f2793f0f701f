//! Goals with a past, budgets over time and slower actions, where they are too large to enumerate.

use holdfast_patterns::{Expansion, Library};
use holdfast_synth::{Limits, Margin, Options, Outcome, Reason, Verdict, margin};

use crate::common::{closed, example, outcome, parse, proof, solved, verdict, violation};

/// A counts the periods in a row in which `i` is high, and B those in which it misses A's frame.
fn counters(goal: &str, budget: &str) -> String {
    format!(
        "period = '20ms'\ngoal = '{goal}'\n[network.can]\nwcmtt = '2ms'
        [message]\nm = {{ id = 256, from = 'A.high', to = ['B.high'] }}
        [[fault]]\nkind = 'message-loss'\n{budget}
        [process.A]\ninputs.i = 'u12'\nvars = {{ high = 'u16', x = {{ type = 'i8', init = -5 }} }}
        actions = [{{ do = 'high := i > 9 ? min(high + 1, 59990) : 0', window = ['0ms', '4ms'] }},
                   {{ do = 'send m', window = ['0ms', '4ms'] }}]
        [process.B]\nvars = {{ high = 'u16', missed = 'u8' }}
        actions = [{{ do = 'missed := valid(high) ? 0 : min(missed + 1, 255)', window = ['9ms', '12ms'] }}]"
    )
}

/// The first period in which the goal can be false.
#[track_caller]
fn fails_in(source: &str) -> Option<usize> {
    match verdict(source) {
        Verdict::Holds { .. } => None,
        Verdict::Violated(trace) => Some(trace.periods.len()),
        Verdict::Inconclusive(why) => panic!("{why}\n{source}"),
    }
}

#[test]
fn the_examples_give_their_answers() {
    let names = ["plausibility", "plausibility-late", "plausibility-misread", "battery"];
    assert_eq!(names.map(|name| fails_in(&example(name))), [None, Some(11), Some(11), None]);
    assert_eq!(fails_in(&example("battery").replace("4200, 24", "4200, 23")), Some(23));
}

#[test]
fn the_first_period_sees_the_initial_values() {
    for (goal, period) in [
        ("prev(A.x) == -5 && prev(prev(A.x * 0x100000000)) == -0x500000000", None),
        ("prev(A.i) == 0", Some(2)),
        ("prev(prev(A.i)) == 0", Some(3)),
        ("!prev(valid(B.high))", Some(2)),
        ("prev(!valid(B.high))", Some(2)),
        ("!prev(held(true, 1))", Some(2)),
        ("!prev(ever(true))", Some(2)),
        ("prev(true) && ever(true) && held(true, 1)", None),
        ("!held(true, 4)", Some(4)),
        ("!held(held(true, 3), 3)", Some(5)),
        // A past moves on even while its value is not needed.
        ("A.high == 3 implies held(A.i > 9, 3)", None),
    ] {
        assert_eq!(fails_in(&counters(goal, "max = 1")), period, "{goal}");
    }
}

#[test]
fn a_budget_binds_from_the_first_period_however_long_its_window() {
    for periods in ["", "periods = 4", "periods = 65535"] {
        let budget = format!("max = 3\n{periods}");
        assert_eq!(fails_in(&counters("B.missed <= 3", &budget)), None);
        assert_eq!(fails_in(&counters("B.missed <= 2", &budget)), Some(3));
    }
    let again = "!valid(B.high) implies !prev(ever(!valid(B.high)))";
    assert_eq!(fails_in(&counters(again, "max = 1")), None);
    assert_eq!(fails_in(&counters(again, "max = 1\nperiods = 40")), Some(41));
}

#[test]
fn a_budget_too_large_to_follow_gives_no_false_violation() {
    let budget = "max = 200\nperiods = 60000";
    assert_eq!(fails_in(&counters("B.high <= 59990", budget)), None);
    assert_eq!(fails_in(&counters("B.missed < 5", budget)), Some(5));
    let verdict = verdict(&counters("B.missed <= 200", budget));
    assert!(
        matches!(&verdict, Verdict::Inconclusive(open) if open.why.contains("too large")),
        "{verdict:?}"
    );
}

#[test]
fn a_long_held_is_proven_and_refuted() {
    let source = |budget| counters("held(A.i > 9, 60000) implies B.high >= 59990", budget);
    proof(&source("max = 2\nperiods = 5"));
    let unlimited = source("max_per_period = 1");
    let story = violation(&unlimited).story(&closed(&unlimited));
    assert!(story.len() < 40 && story.iter().any(|line| line.contains("run for 60000 periods")));
    assert!(story.iter().any(|line| line.starts_with("period 60000:")), "{story:#?}");
}

#[test]
fn a_story_shows_where_the_clock_starts_and_folds_the_rest() {
    let source =
        counters("ever(A.high == 9) && held(A.i == 0, 12) implies prev(A.high) > 0", "max = 0");
    insta::assert_snapshot!(violation(&source).story(&closed(&source)).join("\n"));
}

#[test]
fn the_margin_of_a_budget_over_time_is_its_largest_max() {
    let margin = |source: &str| margin(&closed(source), &Limits::default()).remove(0);
    assert_eq!(margin(&example("plausibility")), Margin::UpTo(2));
    assert_eq!(margin(&counters("B.missed <= 6", "max = 1")), Margin::UpTo(6));
    assert_eq!(margin(&counters("B.missed <= 6", "max = 1\nperiods = 5")), Margin::UpTo(4));
    assert_eq!(margin(&counters("B.high <= 59990", "max = 1")), Margin::AnyNumber);
}

#[test]
fn synthesis_picks_what_a_goal_with_a_past_needs() {
    let send = r#"{ do = "send status", every = 10, offset = 3, window = ["0ms", "2ms"] },"#;
    let open = |periods: u32| {
        let slots = [3, 8]
            .map(|k| format!("{{ slots = 2, pool = ['send status'], every = 10, offset = {k} }},"));
        example("battery")
            .replace(send, &slots.concat())
            .replace("4200, 24", &format!("4200, {periods}"))
    };
    assert_eq!([24, 23, 9].map(|periods| solved(outcome(&open(periods))).picks), [1, 2, 4]);
    assert!(matches!(outcome(&open(8)), Outcome::Unrealizable { reason: Reason::NoMechanism, .. }));
}

#[test]
fn a_pattern_mends_the_late_example() {
    let source = example("plausibility-late") + "[[protect]]\non = 'command'\n";
    let (model, library) = (parse(&source), Library::built_in());
    let expansion = Expansion::new(&source, &model, &library).unwrap();
    assert_eq!(solved(expansion.synthesize(&Options::default())).picks, 1);
}
