//! The frames on a network, in the terms of a DBC. `docs/firmware.md` gives their layout.

use embedded_can::Id;
use holdfast_model::can::show_id;
use holdfast_model::wire::Payload;
use holdfast_model::{
    Action, Background, ClockSync, MessageId, Model, NetworkId, ProcessId, Rate, Step, Time, Type,
};

pub(super) struct Frame {
    pub name: String,
    pub id: Id,
    pub length: usize,
    /// `None` for a node outside the model.
    pub sender: Option<ProcessId>,
    pub receivers: Vec<ProcessId>,
    pub cycle: Time,
    pub send_type: SendType,
    pub comment: String,
    pub signals: Vec<Signal>,
}

/// In the order of the enumeration in the file.
#[derive(Clone, Copy)]
pub(super) enum SendType {
    Cyclic,
    /// In some cycles.
    IfActive,
    /// Perhaps more than once in a cycle.
    Event,
}

/// Least significant byte first.
pub(super) struct Signal {
    pub name: &'static str,
    pub first_byte: usize,
    pub ty: Type,
    pub unit: &'static str,
    pub comment: String,
    /// A value that stands for something else.
    pub special: Option<(i64, &'static str)>,
}

impl Signal {
    fn new(name: &'static str, first_byte: usize, ty: Type, comment: &str) -> Signal {
        Signal { name, first_byte, ty, unit: "", comment: comment.to_owned(), special: None }
    }
}

const BYTE: Type = Type::Unsigned(8);

/// What the boards send.
pub(super) fn generated(model: &Model, network: NetworkId) -> Vec<Frame> {
    let messages = model.message_ids().filter(|&message| model[message].network == network);
    let reference = model.clock_sync(network).map(|sync| reference(model, network, sync));
    messages.map(|id| message(model, id)).chain(reference).collect()
}

fn message(model: &Model, id: MessageId) -> Frame {
    let (message, ty, sender) = (&model[id], model.payload_type(id), model.sender(id));
    let (send_type, periods, when) = sending(model, id);
    let source = model.qualified_name(message.signals[0].source);
    let destinations = message.destinations().map(|var| model.qualified_name(var));
    let destinations = Vec::from_iter(destinations).join(", ");
    Frame {
        name: message.name.clone(),
        id: message.id,
        length: Payload::len(ty),
        sender: Some(sender),
        receivers: model.receivers(id).collect(),
        cycle: model.period * periods,
        send_type,
        comment: format!("From {source} to {destinations}. {when}."),
        signals: vec![
            Signal::new("period_tag", 0, BYTE, "The period, counted from 0 and wrapping at 256."),
            Signal::new("sequence", 1, BYTE, "Which of the message's sends this is, from 0."),
            Signal::new("value", 2, ty, &format!("{source}, of type {ty}.")),
        ],
    }
}

/// How a message is sent, the fewest periods from one that has it to the next, and that in words.
fn sending(model: &Model, id: MessageId) -> (SendType, u64, String) {
    let can_send = |action: &Action| action.statement.sends() == Some(id);
    let steps = model[model.sender(id)].steps.iter();
    let steps = Vec::from_iter(steps.filter(|step| step.candidates().iter().any(can_send)));
    let rates = Vec::from_iter(steps.iter().flat_map(|step| vec![step.rate(); step.capacity()]));
    let gaps = rates.iter().flat_map(|a| rates.iter().map(|&b| a.least_gap(b)));
    let Some(gap) = gaps.min() else { return (SendType::IfActive, 1, "Never sent".to_owned()) };
    let span = if gap == 1 { "a period".to_owned() } else { format!("in {gap} periods") };

    let most = rates.iter().map(|a| rates.iter().filter(|&&b| a.meets(b)).count()).max();
    if let Some(most @ 2..) = most {
        return (SendType::Event, gap, format!("Sent up to {most} times {span}"));
    }
    let is_sure = |step: &&Step| matches!(step, Step::Action(a) if a.statement.guard.is_none());
    let cycle = Rate::hyperperiod(rates.iter().copied());
    let frames_in =
        |cycle: u64| rates.iter().map(|rate| cycle / u64::from(rate.every)).sum::<u64>();
    if steps.iter().all(is_sure) && cycle.is_some_and(|cycle| frames_in(cycle) * gap == cycle) {
        (SendType::Cyclic, gap, format!("Sent once {span}"))
    } else {
        (SendType::IfActive, gap, format!("Sent at most once {span}"))
    }
}

fn reference(model: &Model, network: NetworkId, sync: ClockSync) -> Frame {
    let follows = |&p: &ProcessId| p != sync.master && model.networks_of(p).contains(&network);
    let micros = Type::Signed(24);
    let when = "How long after the start of that period the previous reference ended.";
    Frame {
        name: "holdfast_clock".to_owned(),
        id: sync.id,
        length: ClockSync::FRAME_LEN,
        sender: Some(sync.master),
        receivers: model.process_ids().filter(follows).collect(),
        cycle: model.period * sync.interval,
        send_type: SendType::Cyclic,
        comment: "The reference that keeps the boards' clocks together.".to_owned(),
        signals: vec![
            Signal::new("count", 0, BYTE, "References sent, wrapping at 256."),
            Signal::new("period", 1, Type::Unsigned(32), "A period, counted from 0."),
            Signal {
                unit: "us",
                special: Some((*micros.range().start(), "unknown")),
                ..Signal::new("previous_end", 5, micros, when)
            },
        ],
    }
}

pub(super) fn background(frame: &Background) -> Frame {
    Frame {
        name: frame.name.clone().unwrap_or_else(|| format!("background_{}", show_id(frame.id))),
        id: frame.id,
        length: frame.length,
        sender: None,
        receivers: Vec::new(),
        cycle: frame.period,
        send_type: SendType::Cyclic,
        comment: "Background traffic. A run fills it with random bytes.".to_owned(),
        signals: Vec::new(),
    }
}
