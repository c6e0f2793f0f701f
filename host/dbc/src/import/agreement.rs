//! Holds a message or a signal against its line in the DBC. What the model states must agree, and
//! what it leaves out is taken from there.

use std::ops::Range;

use embedded_can::Id;
use holdfast_model::toml::Node;
use holdfast_model::{BitField, Diagnostic, Scale, Type, count};
use toml_edit::Value;

use super::Error;
use super::database::Database;
use super::rewrite::{Keys, id_value};
use crate::file::Frame;
use crate::file::signals::Definition;

pub(super) struct Variable<'a> {
    pub name: String,
    pub ty: Node<'a>,
    /// What is blamed if the type is not the signal's.
    pub place: Node<'a>,
}

/// The keys that the table of a `message` lacks, to be `frame`.
pub(super) fn frame(dbc: &Database, frame: &Frame, id: Id, message: &Node) -> Result<Keys, Error> {
    let mut table = Completion::new(message, dbc, format!("`{}`", frame.name), &frame.span);
    let is_extended = matches!(id, Id::Extended(_));
    table.require("id", id_value(id))?;
    table.require_unless(!is_extended, "extended", is_extended.into())?;
    table.require("length", (frame.length as i64).into())?;
    Ok(table.missing)
}

/// The keys that `table` lacks, to be the signal of `frame` that the string `name` names.
pub(super) fn signal(
    dbc: &Database,
    frame: &Frame,
    table: &Node,
    name: &Node,
    variable: Option<Variable>,
) -> Result<Keys, Error> {
    let wanted = name.string()?;
    let Some(signal) = frame.signals.iter().find(|signal| signal.name == wanted) else {
        let known = frame.signals.iter().map(|signal| signal.name);
        let unknown = Diagnostic::unknown(name.span.clone(), "signal", wanted, known);
        let message = format!("frame `{}` has no signal `{wanted}`", frame.name);
        return Err(Diagnostic { message, ..unknown }.into());
    };
    let subject = format!("signal `{wanted}` of `{}`", frame.name);
    let refuse = |place: &Node, cause: String, cure: &str| {
        Err(place.error(cause).with_help(format!("{}\n{cure}", dbc.quote(signal.span()))).into())
    };
    let raw_bits = format!("to use its raw bits, give a `start` in place of `{}`", name.key);
    if signal.is_multiplexed {
        let cure = "holdfast takes only the signals that are in every frame with that id";
        return refuse(name, format!("{subject} is multiplexed"), cure);
    }
    if signal.is_floating {
        let cure = format!("a model has only integers; {raw_bits}");
        return refuse(name, format!("{subject} is a floating-point number"), &cure);
    }

    let Definition { start, bits, order, is_signed, scale } =
        signal.definition().map_err(|error| dbc.error(error))?;
    let sign = if is_signed { "signed" } else { "unsigned" };
    let shape = format!("{sign}, with {}", count(bits, "bit"));
    let ty = match (is_signed, bits) {
        (false, 1..=32) => Type::Unsigned(bits as u32),
        (true, 2..=32) => Type::Signed(bits as u32),
        _ => {
            let cure = format!("the types are `u1` to `u32` and `i2` to `i32`; {raw_bits}");
            return refuse(name, format!("{subject} is {shape}, and no type is"), &cure);
        }
    };
    if start >= 64
        || (BitField { start: start as u32, order, ty }).bytes_needed() as u64 > frame.length
    {
        let cause = format!(
            "{subject} goes past the end of the frame, which has {}",
            count(frame.length, "byte")
        );
        return refuse(name, cause, "correct the DBC");
    }
    if let Some(Variable { name, ty: stated, place }) = variable {
        let stated = stated.string()?;
        if stated != ty.to_string() && (stated, bits) != ("bool", 1) {
            let cause = format!("{name} is {stated}, but {subject} is {ty}: {shape}");
            return refuse(&place, cause, &format!("give the variable the type `{ty}`"));
        }
    }

    let (mut table, raw) = (Completion::new(table, dbc, subject, signal.span()), Scale::default());
    table.require("start", (start as i64).into())?;
    table.require("order", order.name().into())?;
    table.require_unless(scale.factor == raw.factor, "factor", scale.factor.into())?;
    table.require_unless(scale.offset == raw.offset, "offset", scale.offset.into())?;
    table.require_unless(scale.unit == raw.unit, "unit", scale.unit.into())?;
    Ok(table.missing)
}

/// Holds a table of the model against one line of a DBC.
struct Completion<'a, 'c> {
    table: &'c Node<'a>,
    dbc: &'c Database<'c>,
    /// What that line defines, in words.
    subject: String,
    line: &'c Range<usize>,
    missing: Keys,
}

impl<'a, 'c> Completion<'a, 'c> {
    fn new(
        table: &'c Node<'a>,
        dbc: &'c Database<'c>,
        subject: String,
        line: &'c Range<usize>,
    ) -> Self {
        Completion { table, dbc, subject, line, missing: Vec::new() }
    }

    fn require(&mut self, key: &'static str, value: Value) -> Result<(), Diagnostic> {
        self.require_unless(false, key, value)
    }

    /// A value that `is_default` need not be written. One that is stated must always agree.
    fn require_unless(
        &mut self,
        is_default: bool,
        key: &'static str,
        value: Value,
    ) -> Result<(), Diagnostic> {
        let Some(node) = self.table.get(key) else {
            self.missing.extend((!is_default).then_some((key, value)));
            return Ok(());
        };
        let agrees = match &value {
            Value::Integer(number) => node.integer(i64::MIN..=i64::MAX)? == *number.value(),
            Value::Float(number) => node.number()? == *number.value(),
            Value::Boolean(flag) => node.boolean()? == *flag.value(),
            text => Some(node.string()?) == text.as_str(),
        };
        if agrees {
            return Ok(());
        }
        let (subject, stated) = (&self.subject, node.as_written());
        Err(node
            .error(format!(
                "the model has `{key} = {stated}` for {subject}, but the DBC has {value}"
            ))
            .with_help(format!(
                "{}\nleave `{key}` out, or correct the DBC",
                self.dbc.quote(self.line)
            )))
    }
}
