//! The signals of a frame. A definition is read only when a model names its signal, so that a slip
//! in any other does no harm.

use std::collections::BTreeMap;
use std::ops::Range;

use can_dbc::{Dbc, ValueType};
use holdfast_model::{ByteOrder, Diagnostic, Scale};

use super::attributes::LONG_SIGNAL_NAME;
use super::statements::{Statement, closing_quote};

/// Of one signal. Each merge of an export adds one.
const MAX_DEFINITIONS: usize = 32;
const MAX_DEFINITION_LEN: usize = 1024;

/// By the name in their `SG_` line.
#[derive(Default)]
pub(crate) struct Signals<'a>(BTreeMap<&'a str, Signal<'a>>);

pub(crate) struct Signal<'a> {
    /// Whole, if the `SG_` line has it cut short.
    pub name: &'a str,
    pub is_multiplexed: bool,
    pub is_floating: bool,
    /// Never empty.
    definitions: Vec<Statement<'a>>,
}

/// What an `SG_` line says.
pub(crate) struct Definition {
    pub start: u64,
    pub bits: u64,
    pub order: ByteOrder,
    pub is_signed: bool,
    pub scale: Scale,
}

/// What another statement says of a signal.
#[derive(Clone, Copy)]
pub(super) enum Note<'a> {
    Floating,
    Multiplexed,
    LongName(&'a str),
}

impl<'a> Note<'a> {
    /// With the id of the signal's frame, and the signal's name.
    pub(super) fn read(statement: &Statement<'a>) -> Option<(u32, &'a str, Note<'a>)> {
        let words = Vec::from_iter(statement.words().take(5));
        let (id, signal, note) = match (statement.keyword, words.as_slice()) {
            ("SIG_VALTYPE_", &[_, _, "0"]) => return None,
            ("SIG_VALTYPE_", &[id, signal, ..]) => (id, signal, Note::Floating),
            ("SG_MUL_VAL_", &[id, signal, ..]) => (id, signal, Note::Multiplexed),
            ("BA_", &[LONG_SIGNAL_NAME, "SG_", id, signal, name]) => {
                (id, signal, Note::LongName(name))
            }
            _ => return None,
        };
        Some((id.parse().ok()?, signal, note))
    }
}

impl<'a> Signals<'a> {
    pub(super) fn define(&mut self, statement: &Statement<'a>) {
        let Some(name) = statement.words().next() else { return };
        let new =
            Signal { name, is_multiplexed: false, is_floating: false, definitions: Vec::new() };
        let signal = self.0.entry(name).or_insert(new);
        // `m3` after the name. The multiplexer itself has `M`, and is in every frame.
        signal.is_multiplexed |= statement.words().nth(1).is_some_and(|word| word.starts_with('m'));
        signal.definitions.push(statement.clone());
    }

    pub(super) fn note(&mut self, signal: &str, note: Note<'a>) {
        let Some(signal) = self.0.get_mut(signal) else { return };
        match note {
            Note::Floating => signal.is_floating = true,
            Note::Multiplexed => signal.is_multiplexed = true,
            Note::LongName(name) => signal.name = name,
        }
    }

    /// The names by which attributes refer to them.
    pub(crate) fn identifiers(&self) -> impl Iterator<Item = &'a str> {
        self.0.keys().copied()
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &Signal<'a>> {
        self.0.values()
    }
}

impl Signal<'_> {
    pub(crate) fn span(&self) -> &Range<usize> {
        &self.definitions[0].span
    }

    /// The first, if any others agree with it on the bits.
    pub(crate) fn definition(&self) -> Result<Definition, Diagnostic> {
        let bits = |it: &Definition| (it.start, it.bits, it.order, it.is_signed);
        let first = definition(&self.definitions[0])?;
        for (earlier, again) in self.definitions.iter().enumerate().skip(1) {
            let how = if earlier == MAX_DEFINITIONS {
                format!("more than {MAX_DEFINITIONS} times")
            } else if bits(&definition(again)?) != bits(&first) {
                "twice, and differently".to_owned()
            } else {
                continue;
            };
            let cause = format!("signal `{}` is defined {how}", self.name);
            return Err(again.error(cause).with_help("keep one definition"));
        }
        Ok(first)
    }
}

fn definition(statement: &Statement) -> Result<Definition, Diagnostic> {
    let read = || {
        // Writers differ in how they list the receivers, which follow the unit and do not matter.
        let unit = statement.text.find('"')? + 1;
        let end = unit + closing_quote(&statement.text[unit..])? + 1;
        let line = Some(&statement.text[..end]).filter(|_| end <= MAX_DEFINITION_LEN)?;
        let mut parsed = Dbc::try_from(format!("BO_ 0 F: 8 N\n {line} N\n").as_str()).ok()?;
        let signal = parsed.messages.pop()?.signals.pop()?;
        let is_sound = signal.size > 0 && signal.factor.is_finite() && signal.offset.is_finite();
        is_sound.then_some(signal)
    };
    let signal = read().ok_or_else(|| {
        statement
            .error("cannot read this signal")
            .with_help(r#"write it like `SG_ Speed : 0|16@1+ (0.25,0) [0|16000] "rpm" Receiver`"#)
    })?;
    Ok(Definition {
        start: signal.start_bit,
        bits: signal.size,
        order: match signal.byte_order {
            can_dbc::ByteOrder::LittleEndian => ByteOrder::Little,
            can_dbc::ByteOrder::BigEndian => ByteOrder::Big,
        },
        is_signed: signal.value_type == ValueType::Signed,
        scale: Scale { factor: signal.factor, offset: signal.offset, unit: signal.unit },
    })
}
