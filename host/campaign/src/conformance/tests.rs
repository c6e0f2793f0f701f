//! The checker against a search of every order, on small random models.

use std::collections::{BTreeMap, HashSet};
use std::fmt::Write;

use holdfast_model::{ActionId, ClosedModel, VarId};
use rand::rngs::ChaCha8Rng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use super::execute::execute;
use super::{Conformance, Mismatch};
use crate::closed;
use crate::period::{DecodedFrame, ObservedFrame, Period};
use crate::period_plan::PeriodPlan;
use crate::state::State;

/// All that can be seen of a period: the frames, and the state at the end.
type Behaviour = (BTreeMap<ActionId, i64>, State);

/// Three processes that send to one another, with random windows and with windows wide open.
fn random_models(rng: &mut ChaCha8Rng) -> [ClosedModel; 2] {
    let head = "period = '40ms'\nwcet = '100us'\ngoal = 'true'\nnetwork.can.wcmtt = '1ms'\n[message]\n\
                A = { id = 1, from = 'A.v', to = ['B.r', 'C.r'] }\n\
                B = { id = 2, from = 'B.v', to = ['A.r', 'C.r'] }\n\
                C = { id = 3, from = 'C.r', to = ['A.v'] }\n";
    let mut texts = [head.to_owned(), head.to_owned()];
    for (name, init) in [("A", 1), ("B", 2), ("C", 3)] {
        let sends = [format!("send {name}"), format!("if valid(r) then send {name}")];
        let pool =
            ["v := r + 1", "v := v * 2 + valid(r)", "r := 0", &sends[0], &sends[0], &sends[1]];
        let (mut lists, mut release) = ([String::new(), String::new()], 0);
        for _ in 0..rng.random_range(2..=3) {
            release += rng.random_range(0..3);
            let (action, deadline) = (pool.choose(rng).unwrap(), release + rng.random_range(1..4));
            write!(lists[0], "{{ do = '{action}', window = ['{release}ms', '{deadline}ms'] }},")
                .unwrap();
            write!(lists[1], "{{ do = '{action}', window = ['0ms', '30ms'] }},").unwrap();
        }
        for (text, list) in texts.iter_mut().zip(lists) {
            let vars = format!("{{ v = {{ type = 'u4', init = {init} }}, r = 'u4' }}");
            writeln!(text, "[process.{name}]\nvars = {vars}\nactions = [{list}]").unwrap();
        }
    }
    texts.map(|text| closed(&text))
}

/// Follows the rules of a period to the letter.
fn behaviours(model: &ClosedModel) -> HashSet<Behaviour> {
    let start = (Vec::from_iter(model.action_ids()), Vec::<(ActionId, VarId)>::new());
    let mut pending = vec![(start, (BTreeMap::new(), State::at_boot(model)))];
    let period = Period::new(model, 0, PeriodPlan::default());
    let (mut seen, mut found) = (HashSet::new(), HashSet::new());
    while let Some(point) = pending.pop() {
        if !seen.insert(point.clone()) {
            continue;
        }
        let ((waiting, in_flight), behaviour) = point;
        let message = |send: ActionId| model.action(send).statement.sends();
        for &action in &waiting {
            if waiting.iter().any(|&other| model.precedes(other, action))
                || in_flight.iter().any(|&(send, _)| model.delivery_precedes(send, action))
            {
                continue;
            }
            let (mut frames, mut state) = behaviour.clone();
            let (mut waiting, mut in_flight) = (waiting.clone(), in_flight.clone());
            waiting.retain(|&other| other != action);
            if let Some(value) = execute(model, action, &period, &mut state, |_, _| 0) {
                frames.insert(action, value);
                let destinations = model[message(action).unwrap()].destinations();
                in_flight.extend(destinations.map(|var| (action, var)));
                in_flight.sort();
            }
            pending.push(((waiting, in_flight), (frames, state)));
        }
        for (place, &(send, var)) in in_flight.iter().enumerate() {
            if !in_flight[..place].iter().any(|&(s, v)| v == var && message(s) == message(send)) {
                let ((frames, mut state), mut in_flight) = (behaviour.clone(), in_flight.clone());
                state.deliver(model, message(send).unwrap(), var, frames[&send]);
                in_flight.remove(place);
                pending.push(((waiting.clone(), in_flight), (frames, state)));
            }
        }
        if waiting.is_empty() && in_flight.is_empty() {
            found.insert(behaviour);
        }
    }
    found
}

fn check(model: &ClosedModel, (frames, end): &Behaviour) -> Result<(), Mismatch> {
    let mut period = Period::new(model, 0, PeriodPlan::default());
    for (&send, &payload) in frames {
        let message = model.action(send).statement.sends().unwrap();
        period.frames.push(ObservedFrame {
            sender: send.process,
            id: model[message].id,
            sent_at: None,
            decoded: Some(DecodedFrame { message, send, payload }),
            is_added: false,
            delivered_to: model.receivers(message).collect(),
            arrivals: Vec::new(),
            corrupted_to: None,
        });
    }
    Conformance::new(model).find_order(&period, &State::at_boot(model), end).map(drop)
}

#[test]
fn exactly_the_behaviours_of_some_order_conform() {
    let (mut accepted, mut refused, mut acausal) = (0, 0, 0);
    for seed in 0..60 {
        let [model, loose] = random_models(&mut ChaCha8Rng::seed_from_u64(seed));
        let allowed = behaviours(&model);
        for behaviour in behaviours(&loose).union(&allowed) {
            let verdict = check(&model, behaviour);
            assert_eq!(verdict.is_ok(), allowed.contains(behaviour), "seed {seed}: {behaviour:?}");
            assert_ne!(verdict, Err(Mismatch::TooManyOrders));
            accepted += u32::from(verdict.is_ok());
            refused += u32::from(verdict.is_err());
            acausal += u32::from(verdict == Err(Mismatch::Causality));
        }
    }
    assert!(accepted > 200 && refused > 200 && acausal > 0, "{accepted} {refused} {acausal}");
}

#[test]
fn two_frames_cannot_each_have_caused_the_other() {
    let process = |name| {
        let action = format!("{{ do = 'if valid(r) then send {name}', window = ['0ms', '5ms'] }}");
        format!("[process.{name}]\nvars = {{ v = 'u8', r = 'u8' }}\nactions = [{action}]\n")
    };
    let model = closed(&format!(
        "period = '20ms'\ngoal = 'true'\nnetwork.can = {{}}\n\
         message.A = {{ id = 1, from = 'A.v', to = ['B.r'] }}\n\
         message.B = {{ id = 2, from = 'B.v', to = ['A.r'] }}\n{}{}",
        process("A"),
        process("B"),
    ));
    let mut end = State::at_boot(&model);
    for message in model.message_ids() {
        model[message].destinations().for_each(|var| end.deliver(&model, message, var, 0));
    }
    let frames = model.action_ids().map(|send| (send, 0)).collect();
    assert_eq!(check(&model, &(frames, end)), Err(Mismatch::Causality));
}

#[test]
fn a_search_that_is_too_long_is_given_up_and_not_passed() {
    let repeated = |action| format!("{{ do = '{action}', window = ['0ms', '50ms'] }},").repeat(20);
    let model = closed(&format!(
        "period = '100ms'\ngoal = 'true'\nnetwork.can = {{}}\n\
         message.m = {{ id = 1, from = 'A.v', to = ['B.r'] }}\n\
         [process.A]\nvars.v = {{ type = 'u8', init = 1 }}\nactions = [{}]\n\
         [process.B]\nvars = {{ r = 'u8', sum = 'u32' }}\nactions = [{}]",
        repeated("send m"),
        repeated("sum := sum * 4 + r * 2 + 1")
            .replace("},", "}, { do = 'r := 0', window = ['0ms', '50ms'] },"),
    ));
    // The sum is always odd, but only trying every order would show that it cannot be 0.
    let frames =
        model.actions_of(model.sender(holdfast_model::MessageId(0))).map(|a| (a, 1)).collect();
    assert_eq!(check(&model, &(frames, State::at_boot(&model))), Err(Mismatch::TooManyOrders));
}
