//! The expression language and the order of a period, against the format's own words.

use holdfast_model::{ActionId, Model, ProcessId, parse};

fn with_goal(goal: &str) -> Result<Model, holdfast_model::Diagnostic> {
    parse(&format!("period = '1ms'\ngoal = '{goal}'\nprocess.A.vars.x = 'u8'"), "test")
}

#[test]
fn operators_bind_and_wrap_as_documented() {
    for (text, value) in [
        ("1 + 2 * 3", 7),
        ("10 - 4 - 3", 3),
        ("-2 * -3", 6),
        ("!0 + 1", 2),
        ("!5 == 0", 1),
        ("1 + 1 < 3", 1),
        ("3 > 2 > 1", 0),
        ("2 == 2 < 3", 0),
        ("2 && 3 == 3", 1),
        ("1 || 0 && 0", 1),
        ("0 || 7", 1),
        ("0 || 0 ? 5 : 6", 6),
        ("1 ? 2 : 0 ? 3 : 4", 2),
        ("1 ? 0 ? 2 : 3 : 4", 3),
        ("true + true - false", 2),
        ("010 + 0x10", 26),
        ("0x7FFFFFFFFFFFFFFF + 1 < 0", 1),
        ("-9223372036854775808", i64::MIN),
        ("4294967296 * 4294967296", 0),
        ("A.x - 10", -1),
    ] {
        assert_eq!(with_goal(text).unwrap().goals[0].expr.eval(&|_| 9), value, "{text}");
    }
}

#[test]
fn a_precedence_needs_the_whole_skew_and_a_delivery_the_wcmtt_too() {
    let text = "period = '20ms'\ngoal = 'true'\nnetwork.can.wcmtt = '3ms'\n\
        message.m = { id = 1, from = 'A.v', to = ['B.v'] }\n\
        process.A = { vars.v = 'u8', actions = [{ do = 'send m', window = ['0ms', '5ms'] }] }\n\
        [process.B]\nvars.v = 'u8'\nactions = [\n";
    let windows = [5, 6, 8, 9].map(|ms| format!("{{ do = 'skip', window = ['{ms}ms', '20ms'] }},"));
    let model =
        parse(&format!("{text}{}]", windows.concat()), "test").unwrap().to_closed().unwrap();
    let send = ActionId { process: ProcessId(0), index: 0 };
    let order = |b| (model.precedes(send, b), model.delivery_precedes(send, b));
    let found: Vec<_> = model.actions_of(ProcessId(1)).map(order).collect();
    assert_eq!(found, [(false, false), (true, false), (true, false), (true, true)]);
}

#[test]
fn the_manuals_example_is_a_valid_open_model() {
    let page = include_str!("../../../docs/model.md");
    let example = page.split("```toml").nth(1).unwrap().split("```").next().unwrap();
    assert!(parse(example, "manual").unwrap().to_closed().is_err());
}
