//! Mistakes in a model that only a solver can see. Every command looks for them, so the effort is
//! small, and what is not decided in that time is not reported.

use std::hash::BuildHasher;
use std::time::Duration;

use holdfast_model::{Diagnostic, Model, Operand, Target, Type};
use rustc_hash::FxBuildHasher;

use crate::assume::first_impossible;
use crate::limits::{Limits, Stop, TimeLimit};
use crate::logic::{Bit, Logic, Scope, Solver, Word};
use crate::period::{past_state, step_pasts};

const FOR_ASSUMES: Duration = Duration::from_secs(2);
const FOR_ALL_GOALS: Duration = Duration::from_secs(1);
const FOR_ONE_GOAL: Duration = Duration::from_millis(250);
/// Nearly every goal is false for one of so many sets of values, and then needs no solver.
const SAMPLES: usize = 8;

/// A warning for each goal that is true of all values. The error is an `assume` that nothing meets.
pub fn lint(model: &Model) -> Result<Vec<Diagnostic>, Diagnostic> {
    let limits = Limits::default();
    let limit = TimeLimit::new(&limits);
    if let Ok(Some(index)) = first_impossible(model, limit.within(FOR_ASSUMES)) {
        let others = if index == 0 { "" } else { " together with those before it" };
        let cause = format!("no input values meet this `assume`{others}");
        return Err(Diagnostic::new(model.source.assumes[index].clone(), cause).with_help(
            "a proof would cover no run at all; loosen it, and check that its numbers fit the \
             types of the inputs",
        ));
    }
    let warning = |index: usize| {
        let cause = "this goal is true for all values, so it says nothing about the system";
        Diagnostic::new(model.source.goals[index].clone(), cause)
            .with_help("check its operators and the types of its variables")
    };
    let tautologies = tautologies(model, limit.within(FOR_ALL_GOALS)).unwrap_or_default();
    Ok(tautologies.into_iter().map(warning).collect())
}

/// The goals that are true whatever the variables hold and whatever came before, but for `true`.
fn tautologies(model: &Model, limit: TimeLimit) -> Result<Vec<usize>, Stop> {
    let mut logic = Logic::default();
    let mut any = |ty: Type| {
        let word = Word::of_type(ty, std::iter::repeat_with(|| logic.circuit.free()));
        logic.word(word)
    };
    let variables =
        Vec::from_iter(model.variables.iter().map(|var| (any(var.ty), any(Type::Bool))));
    let carried = Vec::from_iter(past_state(model).map(|state| any(state.ty)));
    let read = &|operand| match operand {
        Operand::Value(var) => variables[var.0].0,
        Operand::Valid(var) => variables[var.0].1,
    };
    let healthy = &Vec::from_iter(model.process_ids().map(|process| {
        if model.can_be_struck(Target::Process(process)) { logic.circuit.free() } else { Bit::TRUE }
    }));
    let (pasts, _) = step_pasts(&mut logic, model, &carried, read, healthy, limit)?;
    let scope = Scope { read, pasts: &pasts, healthy };

    let mut suspects = Vec::<(usize, Bit)>::new();
    for (index, goal) in model.goals.iter().enumerate().filter(|(_, goal)| goal.text != "true") {
        suspects.push((index, logic.test(&goal.expr, scope, limit)?));
    }
    for sample in 0..SAMPLES {
        let values = logic.circuit.evaluate(|gate| match sample {
            0 | 1 => sample == 1,
            _ => FxBuildHasher.hash_one((sample, gate)).count_ones() % 2 == 1,
        });
        suspects.retain(|&(_, is_true)| values[is_true]);
    }
    let mut solver = None;
    suspects.retain(|&(_, is_true)| {
        let solver = solver.get_or_insert_with(Solver::new);
        matches!(solver.solve(&logic.circuit, &[!is_true], limit.within(FOR_ONE_GOAL)), Ok(None))
    });
    Ok(suspects.into_iter().map(|(index, _)| index).collect())
}
