//! The frames that one process sends and receives, as its C file lists them.

use std::collections::BTreeMap;

use embedded_can::Id;
use holdfast_model::{
    ActionId, ClosedModel, Framing, MessageId, Operand, ProcessId, Signal, Time, VarId,
};

use crate::c_expr::{WORD, convert, field};
use crate::signals;

pub(crate) struct Frames {
    /// Those that it sends or receives.
    pub messages: Vec<Message>,
    /// In the order in which the frames must leave: by priority, and then as they are sent.
    pub outgoing: Vec<Outgoing>,
    pub incoming: Vec<Incoming>,
    pub destinations: Vec<Destination>,
    /// Of all the variables that messages write.
    pub valid_flags: Vec<String>,
    pub inputs: Vec<InputFrame>,
}

pub(crate) struct Message {
    pub name: String,
    pub id: String,
    pub length: usize,
    /// The statements for its signals, in the sender and in a receiver.
    pub pack: Vec<String>,
    pub unpack: Vec<String>,
}

pub(crate) struct Outgoing {
    pub send: ActionId,
    pub slot: String,
    pub message: String,
    /// `None` for a frame with no header.
    pub sequence: Option<usize>,
}

pub(crate) struct Incoming {
    pub message: String,
    pub destination: String,
    pub due: Vec<u64>,
    /// For a frame with no header.
    pub earliest: Option<Vec<String>>,
}

/// One variable that tagged frames write, or all that one message with signals does.
pub(crate) struct Destination {
    pub index: String,
    pub delivery: Vec<String>,
}

/// Another device's frame, of which some signals are inputs.
pub(crate) struct InputFrame {
    pub name: String,
    pub id: String,
    pub length: usize,
    pub unpack: Vec<String>,
}

impl Frames {
    /// `tick` is the kernel's.
    pub(crate) fn of(model: &ClosedModel, process: ProcessId, tick: Time) -> Frames {
        let sent = model.message_ids().filter(|&m| model.sends_of(m).next().is_some());
        let is_received = |&message: &MessageId| model.destination(message, process).is_some();
        let here = sent.clone().filter(|m| is_received(m) || model.sender(*m) == process);
        let received = Vec::from_iter(sent.filter(is_received));
        let written = model.variables_of(process).filter(|&var| model.is_destination(var));
        // The first variable that a message writes stands for all of them.
        let destinations: BTreeMap<_, _> = (received.iter())
            .map(|&m| (model.destination(m, process), destination(model, m, process)))
            .collect();
        Frames {
            messages: here.map(|id| message(model, id, process)).collect(),
            outgoing: outgoing(model, process),
            incoming: received.iter().map(|&m| incoming(model, m, process, tick)).collect(),
            destinations: destinations.into_values().collect(),
            valid_flags: written.map(|var| field(model, Operand::Valid(var))).collect(),
            inputs: input_frames(model, process),
        }
    }

    /// The names of the ids that it listens to, in the order of its table of incoming frames.
    pub(crate) fn incoming_ids(&self) -> impl Iterator<Item = String> {
        let messages = self.incoming.iter().map(|incoming| format!("ID_{}", incoming.message));
        messages.chain(self.inputs.iter().map(|frame| format!("FRAME_ID_{}", frame.name)))
    }

    pub(crate) fn incoming_count(&self) -> usize {
        self.incoming.len() + self.inputs.len()
    }

    pub(crate) fn has_signal_code(&self) -> bool {
        let has_code = |message: &Message| !message.pack.is_empty() || !message.unpack.is_empty();
        !self.inputs.is_empty() || self.messages.iter().any(has_code)
    }
}

/// The statement with which the action `send` sends `message`.
pub(crate) fn send_statement(model: &ClosedModel, send: ActionId, message: MessageId) -> String {
    let payload = match model[message].framing {
        Framing::Tagged => {
            let source = model[message].sources().next().expect("a message has a source");
            convert(&field(model, Operand::Value(source)), model[source].ty, WORD)
        }
        Framing::Bare => format!("pack_{}()", model[message].name),
    };
    let sequence = model.sends_of(message).take_while(|&other| other != send).count();
    format!("hf_send({}, {payload});", slot(model, message, sequence))
}

pub(crate) fn c_id(id: Id) -> String {
    match id {
        Id::Standard(id) => format!("{:#05X}u", id.as_raw()),
        Id::Extended(id) => format!("(CAN_ID_EXTENDED | {:#010X}u)", id.as_raw()),
    }
}

fn slot(model: &ClosedModel, message: MessageId, sequence: usize) -> String {
    format!("SLOT_{}_{sequence}", model[message].name)
}

fn message(model: &ClosedModel, id: MessageId, process: ProcessId) -> Message {
    let message = &model[id];
    let signals: &[Signal] = match message.framing {
        Framing::Tagged => &[],
        Framing::Bare => &message.signals,
    };
    let packed = signals.iter().filter(|_| message.sender == process);
    let unpack = |signal: &Signal| {
        let var = *signal.destinations.iter().find(|&&var| model[var].process == process)?;
        Some(signals::unpack(model, var, (signal.field, signal.name.as_deref()), ("data", "true")))
    };
    Message {
        name: message.name.clone(),
        id: c_id(message.id),
        length: message.length,
        pack: packed.map(|signal| signals::pack(model, signal)).collect(),
        unpack: signals.iter().filter_map(unpack).flatten().collect(),
    }
}

fn outgoing(model: &ClosedModel, process: ProcessId) -> Vec<Outgoing> {
    let mut own = Vec::from_iter(model.message_ids().filter(|&m| model.sender(m) == process));
    own.sort_by_key(|&message| model[message].id);
    let frames = |message| {
        model.sends_of(message).enumerate().map(move |(sequence, send)| Outgoing {
            send,
            slot: slot(model, message, sequence),
            message: model[message].name.clone(),
            sequence: match model[message].framing {
                Framing::Tagged => Some(sequence),
                Framing::Bare => None,
            },
        })
    };
    own.into_iter().flat_map(frames).collect()
}

fn incoming(model: &ClosedModel, message: MessageId, process: ProcessId, tick: Time) -> Incoming {
    let bounds = model.sends_of(message).filter_map(|send| model.arrival_bound(send));
    Incoming {
        message: model[message].name.clone(),
        destination: destination(model, message, process).index,
        due: bounds.map(|bound| bound.div_ceil(tick)).collect(),
        earliest: match model[message].framing {
            Framing::Tagged => None,
            Framing::Bare => Some(earliest_ends(model, message)),
        },
    }
}

/// For each send, a time on any receiver's clock before which neither its frame nor a later one ends.
///
/// The first of these times divides two periods, and the last frame of the earlier period may end
/// just before `release - clock_skew`. An interrupt reads the clock a little late, but a new frame
/// needs its time on the wire. Adding half of that leaves room on both sides.
fn earliest_ends(model: &ClosedModel, message: MessageId) -> Vec<String> {
    let releases = Vec::from_iter(model.sends_of(message).map(|s| model.action(s).window.release));
    let half_frame = Time::from_nanos(model.frame_time(message).nanos() / 2);
    let earliest = |send: usize| {
        let end = releases[send..].iter().fold(model.period, |a, &b| a.min(b)) + half_frame;
        let sign = if end < model.clock_skew { "-" } else { "" };
        format!("{sign}(int64_t)HF_CYCLES({})", end.nanos().abs_diff(model.clock_skew.nanos()))
    };
    (0..releases.len()).map(earliest).collect()
}

fn destination(model: &ClosedModel, message: MessageId, process: ProcessId) -> Destination {
    let name = &model[message].name;
    match model[message].framing {
        Framing::Tagged => {
            let var = model.destination(message, process).expect("the process is a receiver");
            let word = if signals::has_signals(model) { "(uint32_t)raw" } else { "raw" };
            let value = convert(word, WORD, model[var].ty);
            Destination {
                index: format!("DESTINATION_{}", model[var].name),
                delivery: vec![
                    format!("{} = {value};", field(model, Operand::Value(var))),
                    format!("{} = true;", field(model, Operand::Valid(var))),
                ],
            }
        }
        Framing::Bare => Destination {
            index: format!("SIGNALS_{name}"),
            delivery: vec![format!("unpack_{name}(raw);")],
        },
    }
}

fn input_frames(model: &ClosedModel, process: ProcessId) -> Vec<InputFrame> {
    let source = |var: VarId| Some((var, model[var].frame.as_ref()?));
    let mut frames = BTreeMap::new();
    for (var, input) in model.inputs_of(process).filter_map(source) {
        let background = &model[input.network].background[input.frame];
        let frame = frames.entry((input.network, input.frame)).or_insert_with(|| InputFrame {
            name: background.name.clone().expect("an input finds its frame by name"),
            id: c_id(background.id),
            length: background.length,
            unpack: Vec::new(),
        });
        let signal = (input.field, input.signal.as_deref());
        frame.unpack.extend(signals::unpack(model, var, signal, ("frame.data", "frame.is_valid")));
    }
    frames.into_values().collect()
}
