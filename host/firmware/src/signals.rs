//! The C that packs and unpacks one signal, with the start and the width that a DBC file shows.
//!
//! ```text
//! { from = "A.level", to = ["B.level"], start = 7, order = "big" }, with level: i12
//!
//! in A    data |= hf_pack_big(state.var_level, 7, 12);
//! in B    state.var_level = (int16_t)hf_wrap_signed(hf_unpack_big(data, 7, 12), 12);
//!         state.valid_level = true;
//! ```

use holdfast_model::{BitField, Framing, Model, Operand, Signal, VarId};

use crate::c_expr::{WORD, convert, field};
use crate::c_value::stored_as;

/// Whether a message has signals, or an input is one. A payload then has 64 bits in C, not 32.
pub(crate) fn has_signals(model: &Model) -> bool {
    let is_bare = |framing| match framing {
        Framing::Tagged => false,
        Framing::Bare => true,
    };
    model.messages.iter().any(|message| is_bare(message.framing))
        || model.variables.iter().any(|variable| variable.frame.is_some())
}

pub(crate) fn pack(model: &Model, signal: &Signal) -> String {
    let value = field(model, Operand::Value(signal.source));
    named(format!("data |= {};", call("pack", &value, signal.field)), signal.name.as_deref())
}

/// Writes `var` from the frame's `data`, and gives its flag the value `is_valid`.
pub(crate) fn unpack(
    model: &Model,
    var: VarId,
    (place, name): (BitField, Option<&str>),
    (data, is_valid): (&str, &str),
) -> [String; 2] {
    // The bits above the signal are 0 already, so only a sign is left to extend.
    let ty = if place.ty.is_signed() { place.ty } else { stored_as(place.ty) };
    let value = convert(&call("unpack", data, place), WORD, ty);
    [
        named(format!("{} = {value};", field(model, Operand::Value(var))), name),
        format!("{} = {is_valid};", field(model, Operand::Valid(var))),
    ]
}

fn call(verb: &str, argument: &str, BitField { start, order, ty }: BitField) -> String {
    format!("hf_{verb}_{}({argument}, {start}, {})", order.name(), ty.bits())
}

/// `name` is the signal's in a DBC file.
fn named(statement: String, name: Option<&str>) -> String {
    statement + &name.map(|name| format!(" /* {name} */")).unwrap_or_default()
}
