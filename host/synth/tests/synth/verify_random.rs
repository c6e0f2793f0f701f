//! The verifier against the naive enumerator.
//!
//! A random goal is nearly always false at once, which tests little. So each goal is made from what
//! the enumerator reached: "one of exactly these" must hold, and fail when any one is left out.

use std::collections::{BTreeMap, BTreeSet};

use crate::common::random::{Generator, with_goal};
use crate::common::{parse, seeds, verdict};
use holdfast_model::FaultKind;
use holdfast_synth::{Event, Verdict};

#[test]
fn the_verifier_finds_every_behaviour_and_no_other() {
    let mut seen = BTreeMap::<&str, usize>::new();
    for seed in seeds(240) {
        let mut generator = Generator::of_any_kind(seed);
        let (source, behaviours) = generator.enumerated_model();
        let model = parse(&source);
        let observed = generator.observables(&model, if seed % 8 < 2 { 2 } else { 6 });
        let mut rows = BTreeMap::<Vec<i64>, usize>::new();
        for (store, &period) in &behaviours.endings {
            let first = rows
                .entry(observed.iter().map(|expr| store.value(expr)).collect())
                .or_insert(period);
            *first = period.min(*first);
        }

        let all = Vec::from_iter(rows.keys());
        let deepest = all.iter().copied().max_by_key(|&row| rows[row]);
        let sample = Vec::from_iter((0..4).map(|_| Some(generator.pick(&all))));
        for left_out in BTreeSet::from_iter(sample.into_iter().chain([None, deepest])) {
            let kept = rows.keys().filter(|&row| Some(row) != left_out);
            let source = with_goal(&source, &model, &observed, kept);
            let mut note = |what| *seen.entry(what).or_default() += 1;
            match (verdict(&source), left_out) {
                (Verdict::Holds { method }, None) => {
                    note(if method.contains("any state") {
                        "holds at once"
                    } else {
                        "holds by history"
                    });
                }
                (Verdict::Violated(trace), Some(row)) => {
                    assert_eq!(
                        trace.periods.len(),
                        rows[row],
                        "seed {seed}: not shortest\n{source}"
                    );
                    note(if rows[row] == 1 { "violated at once" } else { "violated later" });
                    for event in trace.periods.iter().flat_map(|period| &period.events) {
                        match *event {
                            Event::Fault { harm, .. } => note(harm.kind().name()),
                            Event::Stopped { fault, .. } => note(model.faults[fault].kind.name()),
                            Event::Returned { .. } => note("return"),
                            Event::LostInQueue { .. } => note("lost in the queue"),
                            Event::Ran { .. }
                            | Event::Delivered { .. }
                            | Event::Byzantine { .. } => {}
                        }
                    }
                }
                (verdict, _) => panic!("seed {seed}, without {left_out:?}: {verdict:?}\n{source}"),
            }
        }
    }
    println!("{seen:?}");
    assert!(
        seen.len() == 6 + FaultKind::ALL.len() && seen.values().all(|&count| count >= 2),
        "{seen:?}"
    );
}
