//! What must be true of the model's parsers, whatever they are given.

use std::sync::LazyLock;

use toml_parser::lexer::TokenKind;

use crate::draft::Draft;
use crate::{Action, Closing, Diagnostic, Model, Placement, ProcessId, Step, Time, Window};
use crate::{close, syntax, text};

/// Each panics at a fault, and otherwise says whether the input was accepted.
pub type Target = (&'static str, fn(&[u8]) -> bool);

pub const TARGETS: [Target; 4] = [
    ("duration", duration),
    ("expression", expression),
    ("statement", statement),
    ("model", model),
];

const DECLARATIONS: &str = "
period = '10ms'
goal = 'true'
network.can.wcmtt = '1ms'
message.m = { id = 1, from = 'A.x', to = 'B.x' }
message.n = { id = 2, from = 'B.x', to = 'A.x' }
function.f = { args = ['u8', 'i32'], returns = 'i16' }
function.g = { args = [], returns = 'bool' }
process.B.vars.x = 'u8'
process.A.inputs.i = 'i32'
process.A.vars = { x = 'u8', if = 'bool', valid = 'i2' }
";

static DECLARED: LazyLock<Draft> = LazyLock::new(|| {
    let model = parse(DECLARATIONS).unwrap();
    let mut draft = Draft::new(Model { variables: vec![], messages: vec![], ..model.clone() });
    model.variables.into_iter().for_each(|variable| draft.add_variable(variable));
    model.messages.into_iter().for_each(|message| draft.add_message(message));
    draft
});

/// How a model is refused if its windows are a poor choice, as those picked here may be.
const UNSCHEDULABLE: [&str; 4] =
    ["cannot finish by", "could arrive after", "is overloaded", "too busy to analyse"];

fn duration(bytes: &[u8]) -> bool {
    let text = String::from_utf8_lossy(bytes);
    let Ok(time) = text.parse::<Time>() else { return false };
    assert_eq!(time.to_string().parse(), Ok(time));

    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap());
    let scale = match unit.trim() {
        "s" => 1e9,
        "ms" => 1e6,
        _ => 1e3,
    };
    assert_eq!((number.trim().parse::<f64>().unwrap() * scale).round(), time.nanos() as f64);
    true
}

/// Neither spacing nor outer parentheses change a goal.
fn expression(bytes: &[u8]) -> bool {
    let (goal, text) = (
        |text: &str| syntax::goal(&DECLARED, text).map(|parsed| parsed.value),
        String::from_utf8_lossy(bytes),
    );
    let Ok(expr) = checked(&text, goal) else { return false };
    match checked(&format!("({})", respaced(&text)), goal) {
        Ok(enclosed) => assert_eq!(enclosed, expr),
        Err(why) => assert!(why.contains("nests more than"), "{why}"),
    }
    true
}

fn statement(bytes: &[u8]) -> bool {
    let in_a =
        |text: &str| syntax::statement(&DECLARED, ProcessId(1), text).map(|parsed| parsed.value);
    let text = String::from_utf8_lossy(bytes);
    let Ok(statement) = checked(&text, in_a) else { return false };
    assert_eq!(checked(&respaced(&text), in_a), Ok(statement));
    true
}

fn respaced(text: &str) -> String {
    Vec::from_iter(text.split_whitespace()).join("\n").replace('(', " ( ")
}

/// Closing a model changes nothing but what was chosen, and loses no comment.
fn model(bytes: &[u8]) -> bool {
    let Ok(text::Decoded { text, .. }) = text::read(bytes, 1) else { return false };
    let Ok(open) = parse(&text) else { return false };
    let is_timed = open.to_closed().is_ok();
    let closing: Closing = (open.processes.iter())
        .map(|process| process.steps.iter().map(|step| place(&open, step)).collect())
        .collect();
    let written = close(&text, &open, &closing);
    let mut kept = comments(&written);
    for comment in comments(&text) {
        let place = kept.iter().position(|other| *other == comment);
        kept.swap_remove(place.unwrap_or_else(|| panic!("`{comment}` is not in\n{written}")));
    }
    match parse(&written) {
        Ok(closed) => assert_eq!(closed, expected(open, &closing), "{written}"),
        Err(why) => assert!(
            !is_timed && UNSCHEDULABLE.iter().any(|cause| why.contains(cause)),
            "{why} in\n{written}"
        ),
    }
    true
}

fn parse(text: &str) -> Result<Model, String> {
    checked(text, |text| crate::parse(text, "fuzzed"))
}

/// Any refusal must point at whole characters of the text.
fn checked<T>(text: &str, read: impl Fn(&str) -> Result<T, Diagnostic>) -> Result<T, String> {
    read(text).map_err(|error| {
        assert!(text.get(error.span.clone()).is_some(), "{error:?}");
        error.advice(text).map_or(error.message.clone(), |advice| format!("{error}: {advice}"))
    })
}

/// Fills the slots from their pool in turn, and gives half the period to what has no window.
fn place(model: &Model, step: &Step) -> Vec<Placement> {
    let deadline = model.tick * model.period.div_floor(model.tick).div_ceil(2);
    let pick = |number: usize| {
        let candidate = number % step.candidates().len();
        let given = step.candidates()[candidate].window;
        Placement { candidate, window: given.unwrap_or(Window { release: Time::ZERO, deadline }) }
    };
    (0..step.capacity().min(3)).map(pick).collect()
}

fn expected(mut model: Model, closing: &Closing) -> Model {
    model.messages.iter_mut().for_each(|message| message.wcmtt_is_computed = false);
    for (process, placements) in model.processes.iter_mut().zip(closing) {
        let actions = process.steps.iter().zip(placements).flat_map(|(step, placements)| {
            placements.iter().map(|&Placement { candidate, window }| {
                let given = step.candidates()[candidate].clone();
                let inserted = given.inserted || given.window.is_none();
                Step::Action(Action { window: Some(window), inserted, ..given })
            })
        });
        process.steps = actions.collect();
    }
    model
}

fn comments(text: &str) -> Vec<&str> {
    let tokens = toml_parser::Source::new(text).lex();
    let comments = tokens.filter(|token| token.kind() == TokenKind::Comment);
    comments.map(|token| text[token.span().start()..token.span().end()].trim_end()).collect()
}

#[test]
fn every_target_survives_its_seeds_and_damage_to_them() {
    holdfast_fuzz_seeded::run(&TARGETS);
}
