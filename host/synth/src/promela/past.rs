//! A variable for each `prev`, `held` and `ever`, which always has its value.

use holdfast_model::{ClosedModel, Past, PastOp};

use super::expression::Translator;
use super::layout::choice;
use super::names::past_name;

pub(super) fn declarations(model: &ClosedModel) -> Vec<String> {
    let translator = Translator { model, misread: &[] };
    let declare = |past: &Past| {
        let name = past_name(past);
        let variables = match past.op {
            PastOp::Prev if translator.is_wide(past) => format!("int {name}, {name}_high;"),
            PastOp::Prev => format!("int {name};"),
            PastOp::Held(_) => format!("bool {name}; int {name}_periods;"),
            PastOp::Ever => format!("bool {name};"),
        };
        format!("{variables} /* {} */", past.text)
    };
    model.pasts.iter().map(|past| declare(past)).collect()
}

/// Before the first period, inner ones first: inputs and flags are 0 then, as a `prev` needs them.
pub(super) fn at_boot(model: &ClosedModel) -> Vec<String> {
    store_prevs(model, model.pasts.iter().map(|past| &**past))
}

/// Brings each `held` and `ever` up to date, inner ones first.
pub(super) fn before_goals(model: &ClosedModel) -> Vec<String> {
    let translator = Translator { model, misread: &[] };
    let mut lines = Vec::new();
    for past in &model.pasts {
        let (name, is_true) = (past_name(past), translator.condition(&past.operand));
        let branches = match past.op {
            PastOp::Prev => continue,
            PastOp::Held(n) => {
                let count = format!("{name}_periods");
                let longer = format!("{count} = ({count} < {n} -> {count} + 1 : {n})");
                [
                    format!("{is_true} -> {longer}; {name} = ({count} == {n})"),
                    format!("else -> {count} = 0; {name} = 0"),
                ]
            }
            PastOp::Ever => [format!("{is_true} -> {name} = 1"), "else".to_owned()],
        };
        lines.extend(choice(branches.into_iter()));
    }
    lines
}

/// Outer ones first, while the inner ones still have this period's values.
pub(super) fn after_goals(model: &ClosedModel) -> Vec<String> {
    store_prevs(model, model.pasts.iter().rev().map(|past| &**past))
}

fn store_prevs<'a>(model: &ClosedModel, pasts: impl Iterator<Item = &'a Past>) -> Vec<String> {
    let translator = Translator { model, misread: &[] };
    let store = |past: &Past| match past.op {
        PastOp::Prev => Some(translator.store(past) + ";"),
        PastOp::Held(_) | PastOp::Ever => None,
    };
    pasts.filter_map(store).collect()
}
