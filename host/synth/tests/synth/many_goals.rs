//! Synthesis for models that are too large to try every choice, but whose answer is easy to count.

use crate::common::vehicle::{Choices, Vehicle};
use crate::common::{chain, example, outcome, parse, solved};
use holdfast_model::Step;
use holdfast_patterns::{Expansion, Library};
use holdfast_synth::{Options, Outcome, Reason};

fn protected(source: &str) -> Outcome {
    let (model, library) = (parse(source), Library::built_in());
    Expansion::new(source, &model, &library).unwrap().synthesize(&Options::default())
}

#[test]
fn a_whole_bus_sends_each_message_twice_and_keeps_its_windows() {
    let source = example("hard/vehicle");
    let solution = solved(protected(&source));
    assert_eq!((solution.picks, &solution.warnings), (53, &parse(&source).warnings()));
    assert!(solution.model.message_ids().all(|m| solution.model.most_frames(m) == 2));
    for (before, after) in parse(&source).processes.iter().zip(&solution.model.processes) {
        let given = after.steps.iter().filter(|step| !step.candidates()[0].inserted);
        assert_eq!(Vec::<&Step>::from_iter(given), Vec::from_iter(&before.steps));
    }
    assert_eq!(solved(protected(&source)).text, solution.text);
}

#[test]
fn each_kind_of_bus_takes_its_fewest_picks() {
    let bus = Vehicle { nodes: 4, messages: 18, ..Vehicle::SAE };
    let receivers = parse(&bus.text()).goals.len();
    for (fault, choices, picks) in [
        (("message-loss", 2), Choices::Patterns, 2 * 18),
        (("receiver-loss", 1), Choices::Patterns, 18),
        (("message-corruption", 1), Choices::Patterns, 2 * 18 + receivers),
        (("message-loss", 2), Choices::SlotsForEach, 2 * 18),
        (("message-loss", 3), Choices::SharedSlots, 3 * 18),
    ] {
        let source = Vehicle { fault, choices, ..bus }.text();
        assert_eq!(solved(protected(&source)).picks, picks, "{fault:?}");
    }
}

#[test]
fn one_message_with_no_slots_leaves_a_whole_bus_with_no_mechanism() {
    let source = Vehicle { choices: Choices::SlotsForEach, ..Vehicle::SAE }.text();
    let Outcome::Unrealizable { reason, explanation } =
        outcome(&source.replace(", 'send m40']", "]").replace(", 'if m40 != 0 then send m40'", ""))
    else {
        panic!("it has a result")
    };
    assert_eq!(reason, Reason::NoMechanism);
    assert!(explanation.len() < 20, "{explanation:#?}");
    assert!(explanation.last().unwrap().contains("o40"), "{explanation:#?}");
}

/// A can send a message again, for one pick, only while it has time. B and C can pass it on to
/// each other, for two.
#[test]
fn goals_that_compete_for_a_senders_time_share_it_in_the_cheapest_way() {
    const MESSAGES: usize = 8;
    let each =
        |text: &str| String::from_iter((1..=MESSAGES).map(|m| text.replace('#', &m.to_string())));
    for spare in [0, 3, 7, 8] {
        let source = format!(
            "period = '60ms'\ngoal = [{}]\n[network.can]\nwcmtt = '3ms'\n[message]\n{}
            [[fault]]\nkind = 'receiver-loss'\nmax_per_period = 1
            [process.A]\n{}actions = [{} {{ do = 'skip', window = ['0ms', '{}ms'] }}]
            [process.B]\n{}actions = [{}]\n[process.C]\n{}actions = [{}]",
            each("'valid(B.m#) && valid(C.m#)',"),
            each(
                "m# = { id = 10#, from = 'A.m#', to = ['B.m#', 'C.m#'] }
                b# = { id = 20#, from = 'B.m#', to = ['C.m#'] }
                c# = { id = 30#, from = 'C.m#', to = ['B.m#'] }\n"
            ),
            each("vars.m# = 'u8'\n"),
            each("{ do = 'send m#' }, { slots = 1, pool = ['send m#'] },"),
            MESSAGES + spare + 1,
            each("vars.m# = 'u8'\n"),
            each("{ slots = 1, pool = ['if valid(m#) then send b#'] },"),
            each("vars.m# = 'u8'\n"),
            each("{ slots = 1, pool = ['if valid(m#) then send c#'] },"),
        );
        assert_eq!(solved(outcome(&source)).picks, spare + 2 * (MESSAGES - spare));
    }
}

#[test]
fn a_long_chain_takes_a_pick_for_each_hop_and_loss() {
    assert_eq!(solved(outcome(&chain(16, 3, "u32"))).picks, 45);
}
