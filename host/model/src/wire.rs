//! What crosses a wire: the payload of a CAN frame, and the order of the values that a board and
//! the harness exchange. The firmware generator and the judge both take it from here.

use crate::{ActionId, ClosedModel, FunctionId, Model, Operand, ProcessId, Type, VarId};

const HEADER_LEN: usize = 2;

/// How many actions may send one message: a sequence number has to tell them apart.
pub(crate) const MAX_SENDS: usize = 256;

/// The data bytes of a [`Framing::Tagged`](crate::Framing::Tagged) frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Payload {
    /// The low byte of the period's number, so that a frame takes effect only in its own period.
    pub period_tag: u8,
    /// Which of the message's sends this is, so that a repeated frame takes effect only once.
    pub sequence: u8,
    pub value: i64,
}

impl Payload {
    pub const fn len(ty: Type) -> usize {
        HEADER_LEN + ty.bits().div_ceil(8) as usize
    }

    pub fn encode(self, ty: Type) -> Vec<u8> {
        let bytes = [self.period_tag, self.sequence].into_iter().chain(self.value.to_le_bytes());
        bytes.take(Payload::len(ty)).collect()
    }

    /// `None` if the data has the wrong length for `ty`.
    pub fn decode(data: &[u8], ty: Type) -> Option<Payload> {
        let (&[period_tag, sequence], value) = data.split_first_chunk::<HEADER_LEN>()?;
        (data.len() == Payload::len(ty)).then(|| Payload {
            period_tag,
            sequence,
            value: ty.wrap(bare_payload(value)),
        })
    }
}

/// The payload of a frame with no header: its first byte is the least significant.
pub fn bare_payload(data: &[u8]) -> i64 {
    data.iter().rev().fold(0, |high, &byte| high << 8 | i64::from(byte))
}

/// One value that the harness gives a board for a period. An input with a `frame` comes over the
/// bus instead, so for a fresh read of one the value is the bits to invert in what was latched.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct InputRead {
    pub input: VarId,
    /// The action that reads the input afresh, or `None` for the read at the start of the period.
    pub reader: Option<ActionId>,
}

/// The values that the harness gives `process` each period, in order.
pub fn supplied(model: &ClosedModel, process: ProcessId) -> Vec<InputRead> {
    let sensed = model.inputs_of(process).filter(|&input| model[input].frame.is_none());
    let at_start = sensed.map(|input| InputRead { input, reader: None });
    let afresh = model.actions_of(process).flat_map(|action| {
        model.fresh_reads(action).map(move |input| InputRead { input, reader: Some(action) })
    });
    at_start.chain(afresh).collect()
}

/// The values that `process` reports each period, in order: all its inputs and variables, and then
/// their `valid` flags. With its whole state known, each period can be checked against the model.
pub fn reported(model: &ClosedModel, process: ProcessId) -> Vec<Operand> {
    let flagged = model.variables_of(process).filter(|&var| model.has_valid_flag(var));
    model.variables_of(process).map(Operand::Value).chain(flagged.map(Operand::Valid)).collect()
}

/// A call that a board made. Those of a period follow its [`reported`] values, each as the
/// function's index, the arguments and the result.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct MadeCall {
    pub function: FunctionId,
    pub arguments: Vec<i64>,
    pub result: i64,
}

impl MadeCall {
    /// The most words that the calls of `process` take in one period.
    pub fn most_words(model: &ClosedModel, process: ProcessId) -> usize {
        let calls = model.actions_of(process).flat_map(|id| model.action(id).statement.calls());
        calls.map(|call| call.arguments.len() + 2).sum()
    }

    /// `law(3, true) = 7`
    pub fn show(&self, model: &Model) -> String {
        let function = &model[self.function];
        format!("{} = {}", function.show_call(&self.arguments), function.returns.show(self.result))
    }

    /// `None` unless `words` are whole calls of the model's functions, with values of their types.
    pub fn decode_all(model: &Model, mut words: &[u32]) -> Option<Vec<MadeCall>> {
        let value = |(&ty, &raw)| Some(value_of(ty, raw)).filter(|v| Type::range(ty).contains(v));
        let mut calls = Vec::new();
        while let Some((&index, rest)) = words.split_first() {
            let declared = model.functions.get(index as usize)?;
            let (arguments, rest) = rest.split_at_checked(declared.arguments.len())?;
            let (result, rest) = rest.split_first()?;
            let arguments = declared.arguments.iter().zip(arguments).map(value);
            calls.push(MadeCall {
                function: FunctionId(index as usize),
                arguments: arguments.collect::<Option<_>>()?,
                result: value((&declared.returns, result))?,
            });
            words = rest;
        }
        Some(calls)
    }
}

/// The value that a board reports as `raw`. A faulty board's may be outside `ty`.
pub fn value_of(ty: Type, raw: u32) -> i64 {
    if ty.is_signed() { raw.cast_signed().into() } else { raw.into() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_payload_is_tag_sequence_and_little_endian_value() {
        let payload = Payload { period_tag: 7, sequence: 1, value: -2 };
        assert_eq!(payload.encode(Type::Signed(12)), [7, 1, 0xFE, 0xFF]);
        assert_eq!(Payload::decode(&[7, 1, 0xFE, 0xFF], Type::Signed(12)), Some(payload));
        assert_eq!(Payload::decode(&[7, 1, 0xFE], Type::Signed(12)), None);
    }
}
