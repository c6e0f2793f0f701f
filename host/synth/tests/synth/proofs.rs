//! Models too wide or too deep to enumerate, and the fine print of a period's order.

use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex};
use std::time::Instant;

use crate::common::{closed, example, outcome, proof, solved, undecided, verdict, violation};
use holdfast_synth::{Limits, Margin, Undecided, Verdict, margin, verify};

/// One process with the input `i`, running `statements` in order.
fn alone(vars: &str, statements: &[&str], goal: &str) -> String {
    format!(
        "period = '100ms'\ngoal = '{goal}'\n[process.A]
        inputs = {{ i = 'u32' }}\nvars = {{ {vars} }}\n{}",
        actions(statements, 0)
    )
}

/// A runs `a` and sends `m` twice, of which one may be lost. Then B runs `b`.
fn pair(vars: &str, a: &[&str], b: &[&str], goal: &str) -> String {
    format!(
        "period = '100ms'\ngoal = '{goal}'\n[network.can]\nwcmtt = '3ms'
        [message]\nm = {{ id = 256, from = 'A.m', to = ['B.m'] }}
        [[fault]]\nkind = 'message-loss'\nmax_per_period = 1
        [process.A]\ninputs = {{ i = 'u32' }}\nvars = {{ m = 'u32', {vars} }}\n{}
        [process.B]\nvars = {{ m = 'u32', {vars} }}\n{}",
        actions(&[a, &["send m", "send m"]].concat(), 0),
        actions(b, 50),
    )
}

fn actions(statements: &[&str], release: u32) -> String {
    let window = format!("['{release}ms', '{}ms']", release + 40);
    let entries = statements.iter().map(|text| format!("{{ do = '{text}', window = {window} }}"));
    format!("actions = [{}]", Vec::from_iter(entries).join(", "))
}

#[test]
fn a_bug_that_needs_one_input_in_four_billion_is_found() {
    let trace = violation(&alone("x = 'u32'", &["x := i * 3 + 7"], "A.x != 0xDEADBEEF"));
    assert_eq!(trace.periods[0].inputs[0].1.wrapping_mul(3) as u32, 0xDEAD_BEEF - 7);
}

#[test]
fn a_counter_is_followed_until_it_wraps() {
    let trace = violation(&alone("n = 'u16'", &["n := n + 1"], "A.n != 0"));
    assert_eq!(trace.periods.len(), 65_536);
}

#[test]
fn a_bug_that_needs_a_rare_input_for_a_thousand_periods_is_found() {
    let source = alone("n = 'u32'", &["n := i == 77777 ? n + 1 : 0"], "A.n < 1000");
    let story = violation(&source).story(&closed(&source));
    insta::assert_snapshot!(story.join("\n"));
}

#[test]
fn a_deep_trace_has_no_needless_fault() {
    let source = pair("n = 'u16'", &["m := i"], &["if valid(m) then n := n + 1"], "B.n != 300");
    let trace = violation(&source);
    assert_eq!(trace.periods.len(), 300);
    assert!(!trace.periods.iter().flat_map(|period| &period.events).any(|event| event.is_fault()));
}

#[test]
fn the_same_arithmetic_on_two_boards_is_proven_equal() {
    for formula in ["x := m * m", "x := m * 3 + 11", "x := m * m * m - m * 12345"] {
        proof(&pair("x = 'u32'", &["m := i", formula], &[formula], "A.x == B.x"));
    }
}

/// The solver looks into a large divider only when it must, and must still get every value right.
#[test]
fn a_scaled_value_has_its_exact_bounds_and_its_exact_steps() {
    let scaled = |formula: &str, goal| alone("x = 'i32'", &[&format!("x := {formula}")], goal);
    proof(&scaled("i * 2150 / 0xFFFFFFFF", "A.x <= 2150"));
    let trace = violation(&scaled("i * 2150 / 0xFFFFFFFF", "A.x < 2150"));
    assert_eq!(trace.periods[0].inputs[0].1, 0xFFFF_FFFF);
    let signed = "((i & 0xFFF) - 2048) * 100 / 777";
    proof(&scaled(signed, "abs(A.x) <= 263"));
    proof(&scaled(signed, "(A.x == 0) == (abs((A.i & 0xFFF) - 2048) <= 7)"));
    violation(&scaled(signed, "A.x != -263"));
    violation(&scaled(signed, "A.x != 100 || prev(A.x) != -100"));
    proof(&pair("x = 'u32'", &["m := i", "x := m / 1000"], &["x := m / 1000"], "A.x == B.x"));
}

#[test]
fn goals_that_rest_on_an_invariant_are_proven() {
    let two = "n = 'u32', x = 'u32'";
    let hash = "x := x * x + m";
    for source in [
        pair(two, &["n := n + 1"], &["if valid(m) then n := n + 1"], "A.n == B.n"),
        pair(two, &["n := n + 1", "m := n"], &["x := m != n", "n := m"], "B.x"),
        pair(two, &["m := n", "n := n + 1"], &["x := m == n", "n := n + 1"], "B.x"),
        pair(two, &["m := i", hash], &[hash], "A.x == B.x"),
        alone(two, &["if n < 1000000 && i != 0 then n := n + 1"], "A.n != 2000000"),
        alone(two, &["n := n == 999999 ? 0 : n + 1"], "A.n != 3000000"),
        alone(two, &["n := n + 2"], "A.n != 12345"),
        alone("n = 'u8', x = 'u8'", &["n := n + 1", "x := x + 3"], "A.n != 0 || A.x == 0"),
        alone("n = 'u8'", &["n := n >= 200 ? 0 : n + 7"], "A.n != 100"),
    ] {
        let method = proof(&source);
        assert!(!method.contains("any state"), "needs no invariant:\n{source}");
    }
}

fn hopeless() -> String {
    let vars = "x = { type = 'u32', init = 3 }, n = 'u32'";
    alone(vars, &["x := x * x * 5 + x * i + 1", "n := n + 1"], "A.n != 0 || A.x != 99")
}

#[test]
fn a_hopeless_proof_stops_when_told_to() {
    let model = closed(&hopeless());
    let late = Limits { deadline: Some(Instant::now()), ..Limits::default() };
    assert_eq!(undecided(verify(&model, &late)).why, "the time limit was reached");

    let (mut limits, news) = (Limits::default(), Arc::new(Mutex::new(Vec::new())));
    let (cancel, heard) = (limits.cancel.clone(), news.clone());
    limits.progress = Some(Arc::new(move |line| {
        heard.lock().unwrap().push(line.to_owned());
        cancel.store(true, Ordering::Relaxed);
    }));
    assert_eq!(undecided(verify(&model, &limits)).why, "interrupted");
    assert!(news.lock().unwrap()[0].starts_with("no violation in the first"));
}

#[test]
#[ignore = "long: ci/nightly runs it"]
fn a_hopeless_proof_stops_by_itself_and_says_what_it_knows() {
    let wraps_after_years = alone("n = 'u32'", &["n := n + 1"], "A.n != 0");
    let Undecided { open, advice, .. } = undecided(verdict(&wraps_after_years));
    assert!(open[0].text == "A.n != 0" && open[0].safe_periods >= 70_000, "{open:?}");
    assert!(advice[0].contains("--timeout") && advice[1].contains("A.n (u32)"), "{advice:?}");
}

#[test]
fn the_hard_examples_give_their_answers() {
    for name in ["membership-4", "battery-counters", "counter-and-checksum"] {
        proof(&example(&format!("hard/{name}")));
    }
    assert_eq!(violation(&example("hard/torque-ramp")).periods.len(), 100);
}

#[test]
fn a_race_gives_the_same_verdict_every_time() {
    let models = ["hard/membership-4", "plausibility", "plausibility-late", "standby-returns"];
    for source in models.map(example) {
        let first = verdict(&source);
        assert!((0..3).all(|_| verdict(&source) == first), "{first:?}");
    }
}

#[test]
fn the_largest_expressions_do_not_overflow_a_stack_or_fill_memory() {
    let nested = format!("x := {}i{}", "(0 || 1 && 1 == 1 < 1 + 1 * ".repeat(250), ")".repeat(250));
    proof(&alone("x = 'u32'", &[&nested], "A.x <= 1"));
    let choices = String::from_iter((1..250).map(|n| format!("i == {n} ? {n} : ")));
    let choices = format!("x := {choices}x");
    proof(&alone("x = 'u32'", &[choices.as_str(); 8], "A.x < 250"));
    let product = format!("x := i{}", "*i".repeat(30_000));
    let verdict = verdict(&alone("x = 'u32'", &[&product], "A.x != 2"));
    assert!(
        matches!(&verdict, Verdict::Inconclusive(open) if open.why.contains("gates")),
        "{verdict:?}"
    );
}

/// The second send has the earlier deadline, so the first frame is in time only if the second
/// is there to push it.
#[test]
fn a_lost_frame_does_not_hurry_the_one_ahead_of_it() {
    let source = |losses| {
        format!(
            "period = '100ms'\ngoal = 'B.seen'\n[network.can]\nwcmtt = '3ms'
            [message]\nm = {{ id = 256, from = 'A.m', to = ['B.m'] }}
            [[fault]]\nkind = 'message-loss'\nmax_per_period = {losses}
            [process.A]\nvars = {{ m = 'u8' }}
            actions = [{{ do = 'send m', window = ['0ms', '90ms'] }},
                       {{ do = 'send m', window = ['0ms', '10ms'] }}]
            [process.B]\nvars = {{ m = 'u8', seen = 'bool' }}
            actions = [{{ do = 'seen := valid(m)', window = ['20ms', '30ms'] }}]"
        )
    };
    proof(&source(0));
    violation(&source(1));
}

/// Neither of B's races is settled, but C's action, which precedes A's send, cannot both follow
/// B's frame and have B see A's first.
#[test]
fn an_order_through_a_third_process_counts() {
    let source = |send_release| {
        format!(
            "period = '100ms'\ngoal = '!(B.early && C.early)'\n[network.can]\nwcmtt = '3ms'
            [message]\na = {{ id = 256, from = 'A.m', to = ['B.m'] }}
            b = {{ id = 257, from = 'B.m', to = ['C.m'] }}
            [process.A]\nvars = {{ m = 'u8' }}
            actions = [{{ do = 'send a', window = ['{send_release}ms', '50ms'] }}]
            [process.B]\nvars = {{ m = 'u8', early = 'bool' }}
            actions = [{{ do = 'early := valid(m)', window = ['0ms', '90ms'] }},
                       {{ do = 'send b', window = ['0ms', '90ms'] }}]
            [process.C]\nvars = {{ m = 'u8', early = 'bool' }}
            actions = [{{ do = 'early := valid(m)', window = ['0ms', '20ms'] }}]"
        )
    };
    proof(&source(21));
    violation(&source(20));
}

#[test]
fn the_margin_is_the_largest_budget_that_holds() {
    let margins = |source: &str| margin(&closed(source), &Limits::default());
    assert_eq!(margins(&example("unprotected")), [Margin::UpTo(0)]);
    assert_eq!(margins(&example("resend-published")), [Margin::UpTo(1)]);
    assert_eq!(
        margins(&solved(outcome(&crate::common::chain(3, 2, "u8"))).text),
        [Margin::UpTo(2)]
    );
    let copy = |goal| pair("x = 'u32'", &["m := i"], &["x := m"], goal);
    assert_eq!(margins(&copy("!valid(B.m) || B.x == A.i")), [Margin::AnyNumber]);
    assert_eq!(margins(&copy("B.x != A.i")), [Margin::ViolatedWithout]);
}
