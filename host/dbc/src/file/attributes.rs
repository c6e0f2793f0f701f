//! The attributes that bear on timing, each with its default and the labels of its enumeration.

use std::collections::HashMap;
use std::ops::Range;

use can_dbc::{AttributeDefinition, AttributeValue, AttributeValueType, Dbc};

use super::statements::Statement;

pub(crate) const BAUDRATE: &str = "Baudrate";
pub(crate) const BUS_TYPE: &str = "BusType";
pub(crate) const CYCLE_TIME: &str = "GenMsgCycleTime";
pub(crate) const DELAY_TIME: &str = "GenMsgDelayTime";
pub(crate) const FAST_CYCLE_TIME: &str = "GenMsgCycleTimeFast";
pub(crate) const FRAME_FORMAT: &str = "VFrameFormat";
pub(crate) const LONG_NAME: &str = "SystemMessageLongSymbol";
pub(crate) const SEND_TYPE: &str = "GenMsgSendType";
pub(crate) const SIGNAL_SEND_TYPE: &str = "GenSigSendType";
/// holdfast's own: the name of the model from which a frame was exported.
pub(crate) const MODEL: &str = "HoldfastModel";
/// holdfast's own: the least interval that a model had for another device's frame.
pub(crate) const INTERVAL: &str = "HoldfastInterval";
pub(crate) const LONG_SIGNAL_NAME: &str = "SystemSignalLongSymbol";
/// The labels of [`SEND_TYPE`] in an export.
pub(crate) const EXPORTED_SEND_TYPES: [&str; 3] = ["Cyclic", "IfActive", "Event"];

const ALL: [&str; 11] = [
    BAUDRATE,
    BUS_TYPE,
    CYCLE_TIME,
    DELAY_TIME,
    FAST_CYCLE_TIME,
    FRAME_FORMAT,
    LONG_NAME,
    SEND_TYPE,
    SIGNAL_SEND_TYPE,
    MODEL,
    INTERVAL,
];
const LONGEST_LABEL: usize = 128;

/// The attribute that a statement is about, if it is one of these.
pub(super) fn named_in(statement: &Statement) -> Option<&'static str> {
    // Before its name can stand the keyword of its owner, such as `BO_`.
    let name = statement.words().find(|word| !word.ends_with('_'))?;
    ALL.into_iter().find(|known| known.eq_ignore_ascii_case(name))
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Owner {
    Bus,
    /// By the id, with bit 31 set for a 29-bit one.
    Frame(u32),
    Signal(u32, String),
}

pub(crate) struct Setting {
    value: AttributeValue,
    pub span: Range<usize>,
}

impl Setting {
    pub(crate) fn number(&self) -> Option<f64> {
        match &self.value {
            AttributeValue::Uint(number) => Some(*number as f64),
            AttributeValue::Int(number) => Some(*number as f64),
            AttributeValue::Double(number) => Some(*number),
            AttributeValue::String(text) => text.trim().parse().ok(),
        }
    }
}

#[derive(Default)]
pub(crate) struct Attribute {
    /// A file that was merged from several can define the attribute twice, and differently.
    enumerations: Vec<Vec<String>>,
    defaults: Vec<Setting>,
    /// It can also set one thing twice.
    settings: HashMap<Owner, Vec<Setting>>,
}

impl Attribute {
    /// Takes in one parsed statement. `id` is that of the frame which it names, if it names one.
    pub(super) fn add(&mut self, statement: Dbc, id: u32, span: &Range<usize>) {
        use AttributeDefinition::{Message, Plain, Signal};
        for definition in statement.attribute_definitions {
            if let Message(_, kind) | Signal(_, kind) | Plain(_, kind) = definition
                && let AttributeValueType::Enum(labels) = kind
            {
                self.enumerations.push(labels);
            }
        }
        let setting = |value| Setting { value, span: span.clone() };
        self.defaults.extend(statement.attribute_defaults.into_iter().map(|d| setting(d.value)));

        let of_bus = statement.attribute_values_database.into_iter().map(|a| (Owner::Bus, a.value));
        let of_frame =
            statement.attribute_values_message.into_iter().map(|a| (Owner::Frame(id), a.value));
        let of_signal = (statement.attribute_values_signal.into_iter())
            .map(|a| (Owner::Signal(id, a.signal_name), a.value));
        for (owner, value) in of_bus.chain(of_frame).chain(of_signal) {
            self.settings.entry(owner).or_default().push(setting(value));
        }
    }

    /// Whether it is an enumeration of these `labels`, and of no others.
    pub(crate) fn is_defined_as(&self, labels: &[&str]) -> bool {
        !self.enumerations.is_empty() && self.enumerations.iter().all(|own| own == labels)
    }

    pub(crate) fn defaults(&self) -> &[Setting] {
        &self.defaults
    }

    /// What is set for `owner` itself.
    pub(crate) fn stated(&self, owner: &Owner) -> &[Setting] {
        self.settings.get(owner).map_or(&[], Vec::as_slice)
    }

    /// What is set for `owner`, or else the default.
    pub(crate) fn of(&self, owner: &Owner) -> &[Setting] {
        self.settings.get(owner).unwrap_or(&self.defaults)
    }

    /// Every way to read `settings` as text. An enumeration's value can be its label or its index.
    pub(crate) fn labels<'a>(&'a self, settings: &'a [Setting]) -> impl Iterator<Item = String> {
        settings.iter().flat_map(|setting| {
            let index = setting.number().filter(|number| *number >= 0.0);
            let named = self.enumerations.iter().filter_map(|all| all.get(index? as usize));
            let mut labels = Vec::from_iter(named.map(|label| format!("{label:.LONGEST_LABEL$}")));
            if labels.is_empty() {
                labels.push(match &setting.value {
                    AttributeValue::String(text) => format!("{text:.LONGEST_LABEL$}"),
                    _ => setting.number().unwrap_or_default().to_string(),
                });
            }
            labels
        })
    }
}
