//! The frames on a network, in the terms of a DBC. `docs/firmware.md` gives their layout.

use embedded_can::Id;
use holdfast_model::can::show_id;
use holdfast_model::{
    Action, ClockSync, MessageId, Model, NetworkId, ProcessId, Rate, Step, Time, TimeKeeper,
};

use super::signals::{self, Signal};

pub(super) struct Frame {
    pub name: String,
    pub id: Id,
    pub length: usize,
    pub sender: Sender,
    pub comment: String,
    pub signals: Vec<Signal>,
}

#[derive(Clone, Copy)]
pub(super) enum Sender {
    Board {
        process: ProcessId,
        cycle: Time,
        send_type: SendType,
    },
    /// A node outside the model. An interval that is only assumed is not passed on as a fact.
    Other {
        least_interval: Option<Time>,
    },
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

/// What the boards send.
pub(super) fn generated(model: &Model, network: NetworkId) -> Vec<Frame> {
    let messages = model.message_ids().filter(|&message| model[message].network == network);
    messages.map(|id| message(model, id)).chain(references(model, network)).collect()
}

fn message(model: &Model, id: MessageId) -> Frame {
    let message = &model[id];
    let (send_type, periods, when) = sending(model, id);
    let names = |vars: &mut dyn Iterator<Item = _>| {
        Vec::from_iter(vars.map(|var| model.qualified_name(var))).join(", ")
    };
    let (from, to) = (names(&mut message.sources()), names(&mut message.destinations()));
    let to = if to.is_empty() { "other devices" } else { &to };
    Frame {
        name: message.name.clone(),
        id: message.id,
        length: message.length,
        sender: Sender::Board { process: message.sender, cycle: model.period * periods, send_type },
        comment: format!("From {from} to {to}. {when}."),
        signals: signals::of_message(model, id),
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

/// The time master's, and each standby's.
fn references(model: &Model, network: NetworkId) -> Vec<Frame> {
    let Some(sync) = model.clock_sync(network) else { return Vec::new() };
    let reference = |TimeKeeper { process, id }| {
        let (name, send_type, comment) = match process == sync.master {
            true => (
                "holdfast_clock".to_owned(),
                SendType::Cyclic,
                "The reference that keeps the boards' clocks together.",
            ),
            false => (
                format!("holdfast_clock_{}", model[process].name),
                SendType::IfActive,
                "The reference of a standby time master, sent when it has taken over.",
            ),
        };
        let others = model.members(network).into_iter().filter(|&other| other != process);
        Frame {
            name,
            id,
            length: ClockSync::FRAME_LEN,
            sender: Sender::Board { process, cycle: model.period * sync.interval, send_type },
            comment: comment.to_owned(),
            signals: signals::of_reference(model, &Vec::from_iter(others)),
        }
    };
    model.time_keepers(network).into_iter().map(reference).collect()
}

/// What other nodes send, with the signals that inputs read.
pub(super) fn background(model: &Model, network: NetworkId) -> impl Iterator<Item = Frame> {
    model[network].background.iter().enumerate().map(move |(index, frame)| {
        let signals = signals::of_inputs(model, network, index);
        let comment = match signals.is_empty() {
            true => "Background traffic. A run fills it with random bytes.",
            false => "Another device's frame, with only the signals that the model reads.",
        };
        Frame {
            name: frame.name.clone().unwrap_or_else(|| format!("background_{}", show_id(frame.id))),
            id: frame.id,
            length: frame.length,
            sender: Sender::Other { least_interval: (!frame.is_assumed).then_some(frame.period) },
            comment: comment.to_owned(),
            signals,
        }
    })
}
