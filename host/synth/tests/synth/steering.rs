//! Runs to cover points, checked on the integers of their own traces and against the enumerator.

use std::collections::{BTreeMap, BTreeSet};

use crate::common::enumerator::Store;
use crate::common::random::{Generator, with_goal};
use crate::common::{closed, example, seeds};
use holdfast_model::{
    ClosedModel, CoverPoint, Execution, FaultLocation, FunctionId, Operand, Origin, Reachability,
};
use holdfast_synth::{Event, Limits, Steered, Steering, TracePeriod, steer};

type Calls = BTreeMap<(FunctionId, Vec<i64>), i64>;

/// Whether `period` reaches `point`. `None` if a trace does not say.
fn shows(model: &ClosedModel, period: &TracePeriod, point: &CoverPoint) -> Option<bool> {
    let any = |is_it: &dyn Fn(&Event) -> bool| Some(period.events.iter().any(is_it));
    match *point {
        CoverPoint::Branch(ref branch) => {
            let Origin::Action(id) = branch.origin else { return None };
            any(&|event| {
                let Event::Ran { action, read, calls, .. } = event else { return false };
                let read = |operand| read.iter().find(|(other, _)| *other == operand).unwrap().1;
                let mut result = |function, arguments: &[i64]| {
                    let mut made = calls.iter().filter(|call| call.function == function);
                    made.find(|call| call.arguments == arguments).unwrap().result
                };
                *action == id && branch.condition.eval_calling(&read, &mut result) != 0
            })
        }
        CoverPoint::Fault(at) if has_no_receiver(model, at) => None,
        // To the prover, a board that stays down stops again at the start.
        CoverPoint::Fault(FaultLocation::Stop { point, .. }) if point.after == 0 => None,
        CoverPoint::Fault(at) => any(&|event| match (event.clone(), at) {
            (Event::Fault { action, harm, .. }, _) => at == FaultLocation::Action { action, harm },
            (Event::Stopped { fault, stop }, _) => {
                at == FaultLocation::Stop { point: stop, kind: model.faults[fault].kind }
            }
            (Event::LostInQueue { send }, FaultLocation::Queued { send: lost, kind }) => {
                let is_cause = |event: &Event| matches!(*event, Event::Stopped { fault, stop } if (model.faults[fault].kind, stop.process) == (kind, send.process));
                send == lost && period.events.iter().any(is_cause)
            }
            (Event::Byzantine { process, .. }, _) => at == FaultLocation::Unhealthy(process),
            _ => false,
        }),
    }
}

fn has_no_receiver(model: &ClosedModel, location: FaultLocation) -> bool {
    let message = location.send().and_then(|send| model.action(send).statement.sends());
    message.is_some_and(|message| model.receivers(message).next().is_none())
}

/// Steers to `points`. Each run must show those that it is meant for, and none that is ruled out.
#[track_caller]
fn steered(model: &ClosedModel, points: &[CoverPoint], calls: &Calls, periods: u32) -> Steered {
    let steering = Steering { points, calls, periods, seed: 1, is_retry: false };
    let steered = steer(model, steering, &Limits::default());
    assert!(steered.runs.iter().map(|run| run.periods.len()).sum::<usize>() <= periods as usize);
    for (index, (point, finding)) in points.iter().zip(&steered.findings).enumerate() {
        let name = format!("{}, at {}", point.name(model), point.place(model));
        let meant =
            steered.runs.iter().find_map(|run| Some(&run.periods[*run.reaches.get(&index)?]));
        match finding {
            Some(Reachability::Reachable | Reachability::ForSomeFunctions) => {
                assert_ne!(shows(model, meant.unwrap(), point), Some(false), "{name}");
            }
            Some(Reachability::Unreachable) => {
                let mut periods = steered.runs.iter().flat_map(|run| &run.periods);
                assert!(periods.all(|at| shows(model, at, point) != Some(true)), "{name}");
            }
            Some(Reachability::Unknown) | None => assert!(meant.is_none(), "{name}"),
        }
    }
    steered
}

/// A process with these actions, of which the last is `if {guard} then skip`.
fn guarded(head: &str, actions: &[&str], guard: &str) -> ClosedModel {
    let last = format!("if {guard} then skip");
    let action = |text: &str| format!("{{ do = '{text}', window = ['5ms', '9ms'] }}");
    let actions = Vec::from_iter(actions.iter().copied().chain([last.as_str()]).map(action));
    closed(&format!(
        "period = '10ms'\nwcet = '100us'\ngoal = 'true'\n{head}\n[process.A]\n\
         inputs = {{ x = 'u32', y = 'i16', on = 'bool' }}\n\
         vars = {{ a = 'u16', b = 'u16', c = 'i32', d = 'i32', mode = 'u3', bad = 'bool' }}\n\
         actions = [{}]",
        actions.join(", ")
    ))
}

/// The true outcome of the last guard of `A`.
fn last_guard(model: &ClosedModel) -> CoverPoint {
    let is_guard =
        |point: &CoverPoint| point.kind() == "guard" && point.place(model).starts_with("A's");
    model.cover_points().into_iter().filter(is_guard).nth_back(1).unwrap()
}

#[test]
fn a_run_is_found_however_many_periods_it_takes() {
    let sender = "network.can = {}\nmessage.m = { id = 1, from = 'S.v', to = ['A.mode'] }\n\
        process.S = { vars.v = 'u3', actions = [{ do = 'send m', window = ['0ms', '1ms'] }] }";
    let lossy = format!("{sender}\nfault = [{{ kind = 'message-loss', max = 3, periods = 10 }}]");
    let mortal = format!("{sender}\nfault = [{{ kind = 'crash', max = 1, on = ['S'] }}]");
    let cases: [(&str, &[&str], &str, usize); 18] = [
        ("", &["a := x == 0xC0FFEE ? a + 1 : 0"], "a == 3000", 3000),
        ("", &["a := x == a * 7919 + 13 ? a + 1 : 0"], "a == 150", 150),
        ("", &["if abs(y - c) <= 15 then c := y"], "c < -1490", 100),
        ("", &["a := x == 5 ? a + 1 : 0", "b := y == -5 ? b + 1 : 0"], "a == 37 && b == 80", 80),
        ("", &["bad := bad || y != 77", "a := a + on"], "a == 200 && !bad", 200),
        ("", &["a := x == 9 ? (a + 1) % 40 : a", "b := b + (a == 39 && x == 9)"], "b == 30", 1199),
        (
            "",
            &["a := a + (x == 3)", "bad := a > 90", "b := bad && y == 1 ? b + 1 : 0"],
            "b > 60",
            150,
        ),
        (
            "",
            &[
                "a := mode == 0 && x == 1 ? a + 1 : mode == 1 && x == 2 ? a - 1 : a",
                "mode := mode == 0 && a == 120 ? 1 : mode == 1 && a == 7 ? 2 : mode",
            ],
            "mode == 2",
            233,
        ),
        ("", &["d := max(-9, min(9, d + (y == 4) - (y == 5)))", "c := c + d"], "c > 2000", 222),
        ("", &["c := c + (x < 1000 ? x : 0)"], "c == 123456", 124),
        (
            "",
            &["a := a + 1", "b := (b + 1) % 7", "c := x == 8 ? c + 1 : 0"],
            "c > 99 && b == 3 && a > 300",
            301,
        ),
        ("", &["a := x == 2 ? a + 1 : 0', every = 25, offset = 7, wcet = '100us"], "a == 20", 483),
        ("", &["a := a == 0 ? 250 : x == 6 ? a - 1 : 250"], "a == 3", 248),
        ("assume = 'A.x % 1000 == A.y'", &["a := y > 990 && x > 5000 ? a + 1 : 0"], "a == 99", 99),
        ("", &["a := x == a * 3 + 1 ? (a * 77 + 5) % 1024 : 0"], "a == 772", 700),
        (
            "",
            &["a := min(a + (x == 1), 90)", "b := b + (a == 90 && x == 2 || a == 90 && on)"],
            "b == 9",
            98,
        ),
        (&lossy, &["a := a + !valid(mode)"], "a == 60", 193),
        (&mortal, &["a := valid(mode) ? 0 : a + 1"], "a == 100", 100),
    ];
    for (head, actions, guard, least) in cases {
        let model = guarded(head, actions, guard);
        let found = steered(&model, &[last_guard(&model)], &Calls::new(), 10_000);
        assert_eq!(found.findings, [Some(Reachability::Reachable)], "{actions:?}");
        let periods = found.runs[0].periods.len();
        assert!((least..2 * least).contains(&periods), "{actions:?}: {periods}");
    }
}

#[test]
fn every_point_of_the_hard_models_is_settled() {
    for (name, unreachable) in [
        ("torque-ramp", 2),
        ("battery-counters", 0),
        ("counter-and-checksum", 2),
        ("membership-4", 37),
    ] {
        let model = closed(&example(&format!("hard/{name}")));
        let findings = steered(&model, &model.cover_points(), &Calls::new(), 10_000).findings;
        let count = |kind| findings.iter().filter(|&&finding| finding == Some(kind)).count();
        let counts = (count(Reachability::Unknown), count(Reachability::Unreachable));
        assert_eq!(counts, (0, unreachable), "{name}");
    }
}

#[test]
fn what_no_run_reaches_is_proven_so_and_what_is_too_far_is_not() {
    let counter = ["a := x == 1 ? min(a + 1, 500) : 0", "b := a"];
    for (guard, periods, finding) in [
        ("a != b", 0, Some(Reachability::Unreachable)),
        ("c > 0", 0, None),
        ("c > 0", 1000, Some(Reachability::Unreachable)),
        ("a == 500", 499, Some(Reachability::Unknown)),
        ("a == 500", 500, Some(Reachability::Reachable)),
    ] {
        let model = guarded("", &counter, guard);
        let found = steered(&model, &[last_guard(&model)], &Calls::new(), periods);
        assert_eq!(found.findings, [finding], "{guard}");
    }
}

#[test]
fn a_run_makes_the_calls_that_boards_were_seen_to_make_if_it_can() {
    let function = "function.hot = { args = ['u32'], returns = 'bool' }";
    let model = guarded(function, &["a := hot(x) ? a + 1 : 0"], "a == 100");
    let mut calls = Calls::from_iter((0..500).map(|x| ((FunctionId(0), vec![x]), 0)));
    let inputs = |calls: &Calls, finding| {
        let found = steered(&model, &[last_guard(&model)], calls, 1000);
        assert_eq!(found.findings, [Some(finding)]);
        BTreeSet::from_iter(found.runs[0].periods[..100].iter().map(|period| period.inputs[0].1))
    };
    assert!(inputs(&calls, Reachability::ForSomeFunctions).iter().all(|&x| x >= 500));
    calls.insert((FunctionId(0), vec![123_456]), 1);
    assert_eq!(inputs(&calls, Reachability::Reachable), BTreeSet::from([123_456]));
}

#[test]
fn inputs_from_a_frame_change_only_when_it_comes_and_it_keeps_its_interval() {
    let model = closed(
        "period = '10ms'\ngoal = 'true'\n\
         network.can.background = [{ name = 'F', id = 5, length = 8, period = '70ms' }]\n\
         [process.A]\nvars.n = 'u8'\n\
         inputs.all = { type = 'u16', frame = 'F', start = 0 }\n\
         inputs.high = { type = 'u8', frame = 'F', start = 8 }\n\
         actions = [{ do = 'if valid(all) then n := all % 256 == n && high == 9 ? n + 1 : 0', window = ['0ms', '5ms'] },\n\
         { do = 'if n == 30 then skip', window = ['0ms', '5ms'] }]",
    );
    let found = steered(&model, &[last_guard(&model)], &Calls::new(), 1000);
    let (mut last, mut since) = (0, 7);
    for period in &found.runs[0].periods {
        let [(Operand::Value(_), all), (_, comes), (_, high), (_, also)] = period.inputs[..] else {
            panic!("{period:?}");
        };
        assert!(
            (high, also) == (all >> 8, comes) && if comes == 1 { since >= 7 } else { all == last }
        );
        (last, since) = (all, if comes == 1 { 1 } else { since + 1 });
    }
}

#[test]
fn data_that_a_point_does_not_depend_on_is_random_and_fixed_by_the_seed() {
    let model = guarded("", &["a := a + 1", "c := y"], "a == 50");
    let found =
        || steered(&model, &[last_guard(&model)], &Calls::new(), 1000).runs.remove(0).periods;
    let values = found().into_iter().filter_map(|period| match period.events[1] {
        Event::Ran { did: Execution::Assigned(_, value), .. } => Some(value),
        _ => None,
    });
    assert!(values.collect::<BTreeSet<_>>().len() > 40);
    assert_eq!(found(), found());
}

/// Premises are made from values that the enumerator has seen, and from some that it has not.
#[test]
fn on_random_models_every_point_is_settled_as_the_enumerator_has_it() {
    let mut counts = BTreeMap::<_, usize>::new();
    for seed in seeds(60) {
        let mut generator = Generator::of_any_kind(seed);
        let (source, behaviours) = generator.enumerated_model();
        let model = closed(&source);
        let observed = generator.observables(&model, 2);
        let row = |store: &Store| Vec::from_iter(observed.iter().map(|expr| store.value(expr)));
        let rows = BTreeSet::from_iter(behaviours.endings.keys().map(row));
        let points = model.cover_points();
        let findings = steered(&model, &points, &Calls::new(), 1000).findings;
        for (point, finding) in points.iter().zip(findings) {
            assert_ne!(finding, Some(Reachability::Unknown), "seed {seed}\n{source}");
            *counts
                .entry((point.kind(), finding == Some(Reachability::Unreachable)))
                .or_default() += 1;
        }
        for _ in 0..3 {
            let wanted = Vec::from_iter(observed.iter().map(|_| generator.pick(&[0, 1, 1, 2])));
            let source = with_goal(&source, &model, &observed, [&wanted].into_iter());
            let model = closed(&source.replace("|| false'", "implies true'"));
            let premise =
                model.cover_points().into_iter().find(|at| at.place(&model).starts_with("goal"));
            let finding = steered(&model, &[premise.unwrap()], &Calls::new(), 1000).findings[0];
            let is_reachable = rows.contains(&wanted);
            let expected =
                if is_reachable { Reachability::Reachable } else { Reachability::Unreachable };
            assert_eq!(finding, Some(expected), "seed {seed}\n{source}");
            *counts.entry(("premise", !is_reachable)).or_default() += 1;
        }
    }
    assert!(counts.len() == 8 && counts.values().all(|&count| count >= 3), "{counts:?}");
}
