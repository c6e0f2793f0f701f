//! The signals of a frame, in the terms of a DBC.

use holdfast_model::{
    BitField, ByteOrder, FrameInput, Framing, MessageId, Model, NetworkId, ProcessId, Scale, Type,
    VarId,
};

use crate::names::{self, Name};

const BYTE: Type = Type::Unsigned(8);

pub(super) struct Signal {
    pub name: Name,
    pub field: BitField,
    pub scale: Scale,
    pub receivers: Vec<ProcessId>,
    pub comment: String,
    /// A value that stands for something else.
    pub special: Option<(i64, &'static str)>,
}

impl Signal {
    /// One of holdfast's own, with its least significant byte first.
    fn own(name: &str, first_byte: u32, ty: Type, comment: &str, to: &[ProcessId]) -> Signal {
        let field = BitField { start: first_byte * 8, order: ByteOrder::Little, ty };
        Signal::new(name, field, &Scale::default(), to.to_vec(), comment.to_owned())
    }

    fn new(
        name: &str,
        field: BitField,
        scale: &Scale,
        receivers: Vec<ProcessId>,
        comment: String,
    ) -> Signal {
        let name = Name { identifier: name.to_owned(), long: None };
        Signal { name, field, scale: scale.clone(), receivers, comment, special: None }
    }

    /// The least and the greatest value, once scaled.
    pub(super) fn limits(&self) -> [f64; 2] {
        let (least, most) = self.field.ty.range().into_inner();
        let scaled = |raw: i64| {
            // 15 digits, so that 4095 * 0.1 is not written as 409.50000000000006.
            let rounded = format!("{:.14e}", raw as f64 * self.scale.factor + self.scale.offset);
            rounded.parse::<f64>().ok().filter(|value| value.is_finite())
        };
        match (scaled(least), scaled(most)) {
            (Some(one), Some(other)) => [one.min(other), one.max(other)],
            // This is how a DBC says that there are no limits.
            _ => [0.0, 0.0],
        }
    }
}

pub(super) fn of_message(model: &Model, id: MessageId) -> Vec<Signal> {
    let message = &model[id];
    let described =
        |var: VarId| format!("{}, of type {}.", model.qualified_name(var), model[var].ty);
    match message.framing {
        Framing::Tagged => {
            let to = Vec::from_iter(model.receivers(id));
            let value = String::from_iter(message.sources().map(described));
            vec![
                Signal::own(
                    "period_tag",
                    0,
                    BYTE,
                    "The period, counted from 0 and wrapping at 256.",
                    &to,
                ),
                Signal::own(
                    "sequence",
                    1,
                    BYTE,
                    "Which of the message's sends this is, from 0.",
                    &to,
                ),
                Signal::own("value", 2, model.payload_type(id), &value, &to),
            ]
        }
        Framing::Bare => {
            let mut signals = Vec::from_iter(&message.signals);
            signals.sort_by_key(|signal| signal.name.is_none());
            with_distinct_names(Vec::from_iter(signals.into_iter().map(|signal| {
                let name = signal.name.as_ref().unwrap_or(&model[signal.source].name);
                let to = signal.destinations.iter().map(|&var| model[var].process).collect();
                Signal::new(name, signal.field, &signal.scale, to, described(signal.source))
            })))
        }
    }
}

/// What the inputs read of the background frame with this `index`.
pub(super) fn of_inputs(model: &Model, network: NetworkId, index: usize) -> Vec<Signal> {
    let inputs = model.var_ids().filter_map(|var| Some((var, model[var].frame.as_ref()?)));
    let mut inputs =
        Vec::from_iter(inputs.filter(|(_, it)| (it.network, it.frame) == (network, index)));
    inputs.sort_by_key(|(_, input)| input.signal.is_none());

    let mut signals = Vec::<Signal>::new();
    for (var, FrameInput { signal, field, scale, .. }) in inputs {
        let (reader, process) = (model.qualified_name(var), model[var].process);
        // Inputs may share bits, but the signals of a DBC may not.
        match signals.iter_mut().find(|other| other.field.place(-1) & field.place(-1) != 0) {
            Some(other) => {
                let BitField { start, order, ty } = field;
                other.comment +=
                    &format!(" {reader} reads the {}-endian {ty} at bit {start}.", order.name());
                if !other.receivers.contains(&process) {
                    other.receivers.push(process);
                }
            }
            None => {
                let name = signal.as_ref().unwrap_or(&model[var].name);
                signals.push(Signal::new(
                    name,
                    *field,
                    scale,
                    vec![process],
                    format!("Read as {reader}."),
                ));
            }
        }
    }
    with_distinct_names(signals)
}

pub(super) fn of_reference(model: &Model, to: &[ProcessId]) -> Vec<Signal> {
    let mut steps = model.processes.iter().flat_map(|process| &process.steps);
    let mut signals = vec![Signal::own("count", 0, BYTE, "References sent, wrapping at 256.", to)];
    if steps.any(|step| step.rate().every > 1) {
        let (half, low) =
            (Type::Unsigned(16), "Bits 0 to 15 of a period's number, counted from 0.");
        let high = "Its bits 16 to 31 if count is even, and 32 to 47 if count is odd.";
        signals.push(Signal::own("period_low", 1, half, low, to));
        signals.push(Signal::own("period_high", 3, half, high, to));
    } else {
        signals.push(Signal::own("period", 1, Type::Unsigned(32), "A period, counted from 0.", to));
    }
    let micros = Type::Signed(24);
    let when = "How long after the start of that period the previous reference ended.";
    signals.push(Signal {
        scale: Scale { unit: "us".to_owned(), ..Scale::default() },
        special: Some((*micros.range().start(), "unknown")),
        ..Signal::own("previous_end", 5, micros, when, to)
    });
    signals
}

/// The first to want a name keeps it, so those that the user gave must come first.
fn with_distinct_names(signals: Vec<Signal>) -> Vec<Signal> {
    let wanted = Vec::from_iter(signals.iter().map(|signal| signal.name.identifier.clone()));
    let named = signals.into_iter().zip(names::distinct(&wanted));
    named.map(|(signal, name)| Signal { name, ..signal }).collect()
}
