//! The type of what a fault can replace: one value, or all the signals of a frame.

use holdfast_model::{BitField, ClosedModel, Framing, Harm, MessageId, Model, Signal, Type};

use crate::location::{FaultLocation, message_of};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ValueType {
    Single(Type),
    /// The payload of a message with `signals`.
    Signals(MessageId),
}

impl ValueType {
    pub(crate) fn of_payload(model: &Model, message: MessageId) -> ValueType {
        match model[message].framing {
            Framing::Tagged => ValueType::Single(model.payload_type(message)),
            Framing::Bare => ValueType::Signals(message),
        }
    }

    /// That of the value which a fault at `location` replaces, if it replaces one.
    pub(crate) fn at(model: &ClosedModel, location: FaultLocation) -> Option<ValueType> {
        let FaultLocation::Action { action, harm } = location else { return None };
        match harm {
            Harm::Loss | Harm::LossAt(_) | Harm::Silence => None,
            Harm::Corruption | Harm::Forgery => {
                Some(ValueType::of_payload(model, message_of(model, action)?))
            }
            Harm::WrongInput(input) => Some(ValueType::Single(model[input].ty)),
        }
    }

    /// The value of this type that has these bits.
    pub(crate) fn wrap(self, model: &Model, bits: i64) -> i64 {
        match self {
            ValueType::Single(ty) => ty.wrap(bits),
            ValueType::Signals(message) => model[message].normalize(bits),
        }
    }
}

/// Each signal by the name that plans and reports give it: its own, or else that of its variable.
/// A second signal of the same name gets its number in the list too, as in `torque#3`.
pub(crate) fn named_signals(model: &Model, message: MessageId) -> Vec<(String, BitField)> {
    let mut named: Vec<(String, BitField)> = Vec::new();
    for (number, Signal { name, source, field, .. }) in (1..).zip(&model[message].signals) {
        let name = name.as_ref().unwrap_or(&model[*source].name);
        let is_taken = named.iter().any(|(other, _)| other == name);
        named.push((if is_taken { format!("{name}#{number}") } else { name.clone() }, *field));
    }
    named
}
