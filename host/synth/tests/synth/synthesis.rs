//! The examples, and what synthesis promises beyond its verdict.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use crate::common::{chain, closed, example, outcome, parse, proof, solved, violation};
use holdfast_model::Time;
use holdfast_synth::{
    Minimize, Options, Outcome, Reason, Solution, interleaving_model, synthesize,
};
use insta::assert_snapshot;

fn refusal(source: &str, expected: Reason) -> String {
    match outcome(source) {
        Outcome::Unrealizable { reason, explanation } if reason == expected => {
            explanation.join("\n")
        }
        other => panic!("{other:?}"),
    }
}

#[test]
fn each_open_example_takes_its_fewest_picks() {
    for (name, picks) in [
        ("resend", 0),
        ("resend-inverted", 0),
        ("pool", 3),
        ("corruption", 5),
        ("sensor", 2),
        ("relay", 4),
        ("chain-3", 2),
    ] {
        let solution = solved(outcome(&example(name)));
        assert_eq!((solution.picks, solution.warnings), (picks, Vec::new()), "{name}");
        proof(&solution.text);
    }
    assert_eq!(solved(outcome(&chain(8, 2, "u32"))).picks, 14);
}

#[test]
fn a_violation_reads_as_a_story() {
    let source = example("unprotected");
    assert_snapshot!(violation(&source).story(&closed(&source)).join("\n"));
}

#[test]
fn the_published_schedule_holds_and_is_left_alone() {
    let source = example("resend-published");
    proof(&source);
    assert_eq!(solved(outcome(&source)).model.processes, parse(&source).processes);
    assert_snapshot!(interleaving_model(&closed(&source)).join("\n"));
}

#[test]
fn a_result_explains_its_order_and_its_timing() {
    let solution = solved(outcome(&example("resend")));
    assert_snapshot!(solution.explanation.join("\n"));
    assert_snapshot!("resend_closed", solution.text);
}

#[test]
fn no_mechanism_shows_what_defeats_the_best_candidate() {
    assert_snapshot!(refusal(&example("resend-two-losses"), Reason::NoMechanism));
}

#[test]
fn no_schedule_shows_the_chain_and_its_shortfall() {
    let source = example("resend-no-time");
    assert_snapshot!(refusal(&source, Reason::NoSchedule));
    refusal(&source.replace("88ms", "86ms"), Reason::NoSchedule);
    solved(outcome(&source.replace("88ms", "85ms")));
}

#[test]
fn fewest_frames_resends_on_request_instead_of_twice() {
    let source = example("pool");
    let options = Options { minimize: Minimize::Frames, ..Options::default() };
    let solution = solved(synthesize(&source, &parse(&source), &options));
    assert_eq!((solution.frames, solution.picks), (Some(1), 4));
    assert!(solution.text.contains("if valid(req) then send rsp"), "{}", solution.text);
}

/// Each board sends and then reads. There is time for one frame's flight, not for two in turn.
#[test]
fn two_exchanges_are_laid_side_by_side() {
    let process = |name: &str, message: &str| {
        format!(
            "[process.{name}]\ninputs = {{ i = 'u8' }}
            vars = {{ mine = 'u8', theirs = 'u8', out = 'u8' }}
            actions = [{{ do = 'mine := i' }},
                       {{ slots = 2, pool = ['send {message}', 'out := theirs'] }}]\n"
        )
    };
    let source = |period| {
        format!(
            "period = '{period}ms'\ngoal = ['A.out == B.i', 'B.out == A.i']
            [network.can]\nwcmtt = '3ms'
            [message]\na = {{ id = 256, from = 'A.mine', to = ['B.theirs'] }}
            b = {{ id = 257, from = 'B.mine', to = ['A.theirs'] }}\n{}{}",
            process("A", "a"),
            process("B", "b")
        )
    };
    assert_eq!(solved(outcome(&source(7))).picks, 4);
    refusal(&source(6), Reason::NoSchedule);
}

#[test]
fn a_computed_wcmtt_counts_only_the_frames_that_are_picked() {
    let source = "period = '20ms'\ngoal = 'B.out == A.i'\n[network.can]\nbitrate = 50_000
        [message]\nm = { id = 256, from = 'A.m', to = ['B.m'] }
        [[fault]]\nkind = 'message-loss'\nmax_per_period = 1
        [process.A]\ninputs = { i = 'u8' }\nvars = { m = 'u8' }
        actions = [{ do = 'm := i' }, { slots = 16, pool = ['send m'] }]
        [process.B]\nvars = { m = 'u8', out = 'u8' }\nactions = [{ do = 'out := m' }]";
    let (open, solution) = (parse(source), solved(outcome(source)));
    let message = open.message_ids().next().unwrap();
    assert!(open[message].wcmtt >= Time::from_millis(20));
    assert_eq!(solution.picks, 2);
    assert_eq!(solution.model[message].wcmtt, solution.model.response_time(message));
    assert!(solution.model.assumptions().iter().any(|line| line.ends_with("(computed wcmtt)")));
}

#[test]
fn a_mechanism_that_silences_the_outputs_gets_a_warning() {
    let silence = r#"{ slots = 1, pool = ["m := 0"] }, { do = "out := m""#;
    let source = example("unprotected").replace(r#"{ do = "out := m""#, silence);
    assert_snapshot!(solved(outcome(&source)).warnings.join("\n"));
}

#[test]
fn a_deep_violation_rules_out_the_picks_that_lead_to_it() {
    let source = "period = '9ms'\ngoal = 'A.n != 100'\n[process.A]\nvars = { n = 'u8' }
        actions = [{ do = 'n := n + 1' },
                   { slots = 2, pool = ['n := n + 1', 'if n == 90 then n := 0'] }]";
    let solution = solved(outcome(source));
    assert_eq!(solution.picks, 1);
    assert!(solution.text.contains("if n == 90"));
}

/// The best result, the least picks and the explanation, after Ctrl-C at some `news`.
fn interrupted_at(source: &str, news: &'static str) -> (Option<Solution>, usize, Vec<String>) {
    let mut options = Options::default();
    let cancel = options.limits.cancel.clone();
    options.limits.progress = Some(Arc::new(move |line| {
        cancel.fetch_or(line.contains(news), Ordering::Relaxed);
    }));
    match synthesize(source, &parse(source), &options) {
        Outcome::Inconclusive { why, best, least_picks, explanation } if why == "interrupted" => {
            (best, least_picks, explanation)
        }
        other => panic!("{other:?}"),
    }
}

#[test]
fn an_interrupted_search_says_how_many_picks_are_needed_and_what_to_try() {
    let (best, least, explanation) = interrupted_at(&example("pool"), "at least 3 needed");
    assert_eq!((best, least), (None, 3));
    assert_eq!(explanation[0], "no result was found yet, and one would need at least 3 picks");
    assert!(explanation[1].contains("--timeout"), "{explanation:?}");
}

#[test]
fn an_interrupted_search_hands_over_its_best_result_so_far() {
    let (best, least, _) = interrupted_at(&chain(12, 3, "u32"), "looking for fewer");
    let best = best.unwrap();
    assert!(least < 33 && 33 <= best.picks, "{least} and {}", best.picks);
    proof(&best.text);

    let (best, least, explanation) = interrupted_at(&example("pool"), "widening");
    assert_eq!(least, 3);
    assert_eq!(explanation[0], "the best so far has 3 picks, and no result has fewer");
    proof(&best.unwrap().text);
}

#[test]
fn a_proven_result_is_kept_if_time_runs_out_while_its_windows_are_widened() {
    let (source, mut options) = (example("pool"), Options::default());
    let deadline = *options.limits.deadline.insert(Instant::now() + Duration::from_secs(5));
    options.limits.progress = Some(Arc::new(move |line| {
        if line.starts_with("widening") {
            let grace = Duration::from_secs(1);
            std::thread::sleep(deadline.saturating_duration_since(Instant::now()) + grace);
        }
    }));
    let solution = solved(synthesize(&source, &parse(&source), &options));
    assert_eq!(solution.picks, 3);
    assert!(solution.warnings.iter().any(|warning| warning.starts_with("time ran out")));
    proof(&solution.text);
}
