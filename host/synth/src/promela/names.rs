//! How variables, types and numbers are written.

use holdfast_model::{ClosedModel, Operand, Past, PastOp, ProcessId, Type};

/// The number keeps a name apart from all others, and from the words of Promela and of C.
pub(super) fn name(model: &ClosedModel, operand: Operand) -> String {
    let (var, kind) = match operand {
        Operand::Value(var) => (var, "v"),
        Operand::Valid(var) => (var, "valid"),
    };
    let process = &model[model[var].process].name;
    format!("{kind}{}_{}_{}", var.0, short(process), short(&model[var].name))
}

pub(super) fn of_process(model: &ClosedModel, what: &str, process: ProcessId) -> String {
    format!("{what}{}_{}", process.0, short(&model[process].name))
}

pub(super) fn past_name(past: &Past) -> String {
    let kind = match past.op {
        PastOp::Prev => "prev",
        PastOp::Held(_) => "held",
        PastOp::Ever => "ever",
    };
    format!("{kind}{}", past.id.0)
}

/// SPIN keeps names in buffers of a fixed size.
pub(super) fn short(name: &str) -> &str {
    &name[..name.len().min(20)]
}

/// A `u32` is kept in an `int`, as the same 32 bits.
pub(super) fn storage(ty: Type) -> &'static str {
    match ty {
        Type::Bool => "bool",
        Type::Unsigned(..=8) => "byte",
        Type::Unsigned(..=15) | Type::Signed(..=16) => "short",
        _ => "int",
    }
}

/// The low 32 bits of `value`, as a Promela constant.
pub(super) fn literal(value: i64) -> String {
    match value as i32 {
        i32::MIN => format!("({} - 1)", i32::MIN + 1),
        negative @ ..0 => format!("({negative})"),
        natural => natural.to_string(),
    }
}
