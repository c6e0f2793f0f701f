//! `crash`, `reset`, `byzantine` and `healthy`.

use holdfast_synth::{Limits, Margin, Outcome, Reason, margin};

use crate::common::{closed, example, outcome, proof, solved, spin, violation};

fn story(source: &str) -> String {
    violation(source).story(&closed(source)).join("\n")
}

#[test]
fn the_examples_have_their_answers() {
    for name in ["standby", "triplex", "oral-messages"] {
        proof(&example(name));
    }
    assert_eq!(violation(&example("standby-returns")).periods.len(), 3);
    assert_eq!(violation(&example("oral-messages-three")).periods.len(), 1);
    assert_eq!(solved(outcome(&example("rejoin"))).picks, 4);
    assert_eq!(solved(outcome(&example("all-or-none"))).picks, 2);
}

#[test]
fn a_story_tells_of_stops_returns_and_lies() {
    let silent = example("standby").replace("!healthy(Primary), 4", "!healthy(Primary), 2");
    let sources =
        [example("standby-returns"), silent, example("oral-messages-three"), commit(SOON)];
    insta::assert_snapshot!(sources.map(|source| story(&source)).join("\n\n"));
}

const SOON: &str = "{ do = 'send done', window = ['3ms', '6ms'] }";

/// B must never get `done` without `data`, whose frame is surely out at 4 ms.
fn commit(second_send: &str) -> String {
    format!(
        "period = '10ms'\ngoal = 'valid(B.done) implies valid(B.data)'\nnetwork.can.wcmtt = '2ms'
        message.data = {{ id = 1, from = 'A.x', to = 'B.data' }}
        message.done = {{ id = 2, from = 'A.x', to = 'B.done' }}
        fault = [{{ kind = 'crash', on = 'A', max = 1 }}]
        process.B.vars = {{ data = 'u8', done = 'u8' }}
        process.A.vars.x = 'u8'
        process.A.actions = [{{ do = 'send data', window = ['0ms', '1ms'] }}, {second_send}]"
    )
}

#[test]
fn a_frame_is_lost_with_its_sender_only_while_it_may_be_queued() {
    let (soon, later) = (commit(SOON), commit(&SOON.replace("3ms", "4ms")));
    violation(&soon);
    proof(&later);
    assert!(!spin::holds(&closed(&soon)) && spin::holds(&closed(&later)));
}

#[test]
fn synthesis_waits_until_a_frame_is_out_or_says_that_there_is_no_time() {
    let model = solved(outcome(&commit("{ do = 'send done' }"))).model;
    let last = model.action_ids().last().unwrap();
    assert!(model.action(last).window.release >= model.tick * 4);

    let hurried = commit("{ do = 'send done' }, { do = 'skip', window = ['0ms', '4ms'] }");
    assert!(matches!(outcome(&hurried), Outcome::Unrealizable { reason: Reason::NoSchedule, .. }));
}

/// Three processes that do nothing.
fn idle(goal: &str, faults: &str) -> String {
    format!(
        "period = '9ms'\ngoal = '{goal}'\nfault = [{faults}]\nprocess = {{ A = {{}}, B = {{}}, C = {{}} }}"
    )
}

#[test]
fn a_budget_counts_different_processes() {
    let both = "!(ever(!healthy(A)) && ever(!healthy(B)))";
    for kind in ["reset", "byzantine"] {
        let fault = |budget| format!("{{ kind = '{kind}', {budget} }}");
        proof(&idle(both, &fault("max = 1")));
        assert_eq!(violation(&idle(both, &fault("max_per_period = 1"))).periods.len(), 2);
        assert_eq!(violation(&idle(both, &fault("max = 1, periods = 5"))).periods.len(), 6);
        let again = "!(!healthy(A) && prev(healthy(A) && prev(!healthy(A))))";
        assert_eq!(violation(&idle(again, &fault("max = 1"))).periods.len(), 3);
    }
    proof(&idle(both, "{ kind = 'crash', max_per_period = 1 }"));
    proof(&idle("prev(!healthy(A)) implies !healthy(A)", "{ kind = 'crash', max = 3 }"));
}

#[test]
fn overlapping_entries_each_pay_for_their_own() {
    let faults = "{ kind = 'crash', on = ['A', 'B'], max = 1 }, { kind = 'crash', on = ['B', 'C'], max = 1 }";
    proof(&idle("healthy(A) || healthy(B) || healthy(C)", faults));
    for goal in ["healthy(A) || healthy(B)", "healthy(B) || healthy(C)", "healthy(A) || healthy(C)"]
    {
        violation(&idle(goal, faults));
    }
}

#[test]
fn a_margin_counts_processes() {
    let margins = |source: &str| margin(&closed(source), &Limits::default());
    let some_are_up = "healthy(A) || healthy(B) || healthy(C)";
    assert_eq!(margins(&idle(some_are_up, "{ kind = 'reset', max = 1 }")), [Margin::UpTo(2)]);
    let others = "{ kind = 'crash', on = ['A', 'B'], max = 1, periods = 9 }";
    assert_eq!(margins(&idle(some_are_up, others)), [Margin::AnyNumber]);
    assert_eq!(margins(&example("triplex")), [Margin::UpTo(1)]);

    // With both boards down, neither could learn the period's number.
    let slower = commit("{ do = 'skip', window = ['5ms', '6ms'], every = 2 }")
        .replace("'crash', on = 'A'", "'reset'");
    assert!(matches!(margins(&slower)[..], [Margin::Inconclusive { at_least: Some(1), .. }]));
}

#[test]
fn a_refusal_names_the_only_source_of_a_value() {
    let explanation = |source: &str| match outcome(source) {
        Outcome::Unrealizable { reason: Reason::NoMechanism, explanation } => {
            explanation.join("\n")
        }
        other => panic!("{other:?}"),
    };
    let source = example("all-or-none").replace("== Right.out", "== Sender.wanted");
    assert!(
        explanation(&source)
            .contains("Sender can stop, and it is the only source of Sender.wanted")
    );

    // Here a stop alone does no harm.
    let source = example("all-or-none").replace("max_per_period = 1", "max_per_period = 2");
    assert!(!explanation(&source).contains("only source"));
}
