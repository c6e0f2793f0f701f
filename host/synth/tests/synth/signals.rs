//! Messages with `signals`, and inputs with a `frame`.

use holdfast_model::MessageId;
use holdfast_synth::{Outcome, Reason};

use crate::common::{closed, example, outcome, proof, solved, violation};

/// A sends two 32-bit signals, and B compares them while the frame may be arriving.
fn pair(goal: &str, faults: &str, sends: &str) -> String {
    format!(
        "period = '10ms'\ngoal = '{goal}'\nfault = [{faults}]\nnetwork.can.wcmtt = '1ms'
        message.m = {{ id = 1, signals = [{{ from = 'A.x', to = 'B.x' }}, {{ from = 'A.y', to = 'B.y' }}] }}
        process.A.vars = {{ x = 'i32', y = 'i32' }}
        process.A.inputs.i = 'i32'
        process.A.actions = [
          {{ do = 'x := i', window = ['0ms', '9ms'], wcet = '0.1ms' }},
          {{ do = 'y := i', window = ['0ms', '9ms'], wcet = '0.1ms' }},
          {sends}
        ]
        process.B.vars = {{ x = 'i32', y = 'i32', same = 'bool' }}
        process.B.actions = [{{ do = 'same := x == y && valid(x) == valid(y)', window = ['0ms', '9ms'] }}]"
    )
}

const SEND: &str = "{ do = 'send m', window = ['0ms', '2ms'] }";

#[test]
fn the_example_needs_one_pick() {
    assert_eq!(solved(outcome(&example("signals"))).picks, 1);
}

#[test]
fn a_frame_arrives_whole_and_a_wrong_one_has_any_values() {
    proof(&pair("B.same", "{ kind = 'message-loss', max_per_period = 1 }", SEND));
    for kind in ["message-corruption", "byzantine"] {
        let source =
            pair("B.x != 7 || B.y != -2", &format!("{{ kind = '{kind}', max = 1 }}"), SEND);
        let story = violation(&source).story(&closed(&source)).join("\n");
        assert!(
            story.contains("{x = 7, y = -2}") && story.contains("arrives: B.x = 7, B.y = -2"),
            "{story}"
        );
    }
}

#[test]
fn an_input_error_changes_the_value_of_a_frame_input_but_not_its_flag() {
    let source = |goal| {
        format!(
            "period = '10ms'\ngoal = '{goal}'\nfault = [{{ kind = 'input-error', max = 1 }}]
            network.can.background = [{{ name = 'F', id = 9, length = 2, period = '10ms' }}]
            process.A.inputs.i = {{ type = 'u8', frame = 'F', start = 0 }}
            process.A.vars.x = 'i16'
            process.A.actions = [{{ do = 'x := valid(i) ? i : -1', window = ['0ms', '2ms'] }}]"
        )
    };
    proof(&source("valid(A.i) == (A.x >= 0)"));
    for goal in ["valid(A.i) implies A.x == A.i", "!valid(A.i) implies A.i == prev(A.i)"] {
        violation(&source(goal));
    }
}

#[test]
fn synthesis_narrows_windows_to_the_span_of_a_message() {
    let source =
        pair("valid(B.x)", "", "{ do = 'send m', window = ['0ms', '8ms'] }, { do = 'skip' }");
    let model = solved(outcome(&source)).model;
    let span = model.send_span(MessageId(0)).unwrap();
    assert_eq!(span.deadline - span.release, model.tick * 6);
}

#[test]
fn sends_that_are_too_far_apart_have_no_schedule() {
    let late = "{ do = 'send m', window = ['7ms', '8ms'] }, { do = 'skip' }";
    let busy = "{ do = 'send m' }, { do = 'skip', wcet = '5ms' }, { do = 'send m' }";
    let explanations = [format!("{SEND}, {late}"), busy.to_owned()].map(|sends| {
        match outcome(&pair("valid(B.x)", "", &sends)) {
            Outcome::Unrealizable { reason: Reason::NoSchedule, explanation } => {
                explanation.join("\n")
            }
            other => panic!("{other:?}"),
        }
    });
    insta::assert_snapshot!(explanations.join("\n\n"));
}
