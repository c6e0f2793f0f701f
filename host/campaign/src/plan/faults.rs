//! Reads the faults and the delays of one `[[period]]`.

use holdfast_model::toml::{Node, Read, Table};
use holdfast_model::{
    ActionId, ClosedModel, FaultKind, Harm, MessageId, ProcessId, StopPoint, Type,
};

use super::names::{named, process, value};
use crate::location::{FaultLocation, message_of};
use crate::period_plan::{Delay, Injection, PeriodPlan, WrongValue};
use crate::value_type::{ValueType, named_signals};

const KEYS: [&str; 10] =
    ["kind", "on", "send", "at", "action", "after", "queued", "silent", "value", "flip"];

/// One for each of `nodes`, in their order, and then the losses of queued frames.
pub(super) fn faults(model: &ClosedModel, nodes: &[Node]) -> Read<Vec<Injection>> {
    let mut listed = Vec::new();
    for node in nodes {
        listed.push((fault(model, node)?, node.clone()));
    }
    for (index, node) in nodes.iter().enumerate() {
        let Some((point, kind)) = listed[index].0.location.stop() else { continue };
        for entry in node.table(&KEYS)?.list_of("queued")? {
            let send = queued_send(model, point, &entry)?;
            listed.push((Injection::at(FaultLocation::Queued { send, kind }), entry));
        }
    }
    for (index, (fault, node)) in listed.iter().enumerate() {
        if listed[..index].iter().any(|(other, _)| other.location.overlaps(fault.location)) {
            let place = fault.location.describe(model);
            return Err(node
                .error(format!("another fault in this period already strikes {place}"))
                .with_help("remove one of them"));
        }
    }
    Ok(listed.into_iter().map(|(fault, _)| fault).collect())
}

fn fault(model: &ClosedModel, node: &Node) -> Read<Injection> {
    let any = node.table(&KEYS)?;
    let kind = any.require("kind", r#""message-loss""#)?;
    let kind = named(kind, "fault kind", FaultKind::ALL, |kind| kind.name().to_owned())?;
    let is_silent = any.optional("silent", Node::boolean)? == Some(true);
    let table = node.table(match kind {
        FaultKind::MessageLoss => &["kind", "on", "send"],
        FaultKind::ReceiverLoss => &["kind", "on", "send", "at"],
        FaultKind::MessageCorruption => &["kind", "on", "send", "value", "flip"],
        FaultKind::InputError => &["kind", "on", "action", "value", "flip"],
        FaultKind::Crash | FaultKind::Reset => &["kind", "on", "after", "queued"],
        FaultKind::Byzantine if is_silent => &["kind", "on", "send", "silent"],
        FaultKind::Byzantine => &["kind", "on", "send", "silent", "value", "flip"],
    })?;
    let on_frame = |harm| Ok(FaultLocation::Action { action: frame(model, &table)?.1, harm });
    let has_value = ["send", "value", "flip"].iter().any(|key| table.get(key).is_some());
    let location = match kind {
        FaultKind::MessageLoss => on_frame(Harm::Loss),
        FaultKind::ReceiverLoss => {
            on_frame(Harm::LossAt(receiver(model, frame(model, &table)?.0, &table)?))
        }
        FaultKind::MessageCorruption => on_frame(Harm::Corruption),
        FaultKind::InputError => misread_location(model, &table),
        FaultKind::Crash | FaultKind::Reset => {
            Ok(FaultLocation::Stop { point: stop_point(model, &table)?, kind })
        }
        FaultKind::Byzantine if is_silent => on_frame(Harm::Silence),
        FaultKind::Byzantine if has_value => on_frame(Harm::Forgery),
        FaultKind::Byzantine => unhealthy(model, &table),
    }?;
    let wrong = ValueType::at(model, location).map(|ty| wrong_value(model, ty, &table));
    Ok(Injection { location, wrong: wrong.transpose()? })
}

fn wrong_value(model: &ClosedModel, ty: ValueType, table: &Table) -> Read<WrongValue> {
    let bits = |node: &Node, ty: Type| node.integer(1..=(1 << ty.bits()) - 1);
    if let Some((flip, _)) = table.get("flip").zip(table.get("value")) {
        return Err(flip.key_error("give `value` or `flip`, but not both"));
    }
    let message = match (ty, table.get("flip")) {
        (ValueType::Single(ty), Some(flip)) => return bits(flip, ty).map(WrongValue::Flip),
        (ValueType::Single(ty), None) => {
            return value(table.require("value", &ty.show(0))?, ty).map(WrongValue::Value);
        }
        (ValueType::Signals(message), _) => message,
    };

    let signals = named_signals(model, message);
    let names = Vec::from_iter(signals.iter().map(|(name, _)| name.as_str()));
    let example = format!("{{ {} = ... }}", names.join(" = ..., "));
    let node = table.get("flip").map_or_else(|| table.require("value", &example), Ok)?;
    let (given, mut payload) = (node.table(&names)?, 0);
    for (name, field) in &signals {
        payload |= field.place(match table.get("flip") {
            Some(_) => given.optional(name, |node| bits(node, field.ty))?.unwrap_or(0),
            None => value(given.require(name, &field.ty.show(0))?, field.ty)?,
        });
    }
    match table.get("flip") {
        Some(_) if payload == 0 => Err(node
            .error("this inverts no bit")
            .with_help(format!("name a signal, as in `{{ {} = 1 }}`", names[0]))),
        Some(_) => Ok(WrongValue::Flip(payload)),
        None => Ok(WrongValue::Value(payload)),
    }
}

fn stop_point(model: &ClosedModel, table: &Table) -> Read<StopPoint> {
    let process = process(model, table.require("on", r#""A""#)?)?;
    let actions = model.actions_of(process).count() as i64;
    let after = table.optional("after", |node| node.integer(0..=actions))?;
    Ok(StopPoint { process, after: after.unwrap_or(0) as usize })
}

/// The send that `node` names by its number among the actions of the process that stops.
fn queued_send(model: &ClosedModel, point: StopPoint, node: &Node) -> Read<ActionId> {
    let number = node.integer(1..=i64::MAX)? as usize;
    let is_queued =
        |&id: &ActionId| message_of(model, id).is_some() && model.may_be_queued(id, point);
    let queued = Vec::from_iter(model.actions_of(point.process).filter(is_queued));
    queued.iter().copied().find(|send| send.index + 1 == number).ok_or_else(|| {
        let numbers = Vec::from_iter(queued.iter().map(|send| (send.index + 1).to_string()));
        let help = match numbers.is_empty() {
            true => "no action has; set `after` to the number of a send".to_owned(),
            false => format!("these can have: {}", numbers.join(", ")),
        };
        node.error(format!("action {number} has no frame queued at this stop")).with_help(help)
    })
}

fn unhealthy(model: &ClosedModel, table: &Table) -> Read<FaultLocation> {
    let help = "for a frame, give `on` its message, and `value`, `flip` or `silent = true`";
    let on = table.require("on", r#""m""#)?;
    let process = process(model, on).map_err(|error| error.with_help(help))?;
    if !model.goals_read_health(process) {
        let cause =
            format!("no goal reads healthy({}), so this would do nothing", model[process].name);
        return Err(on.error(cause).with_help(help));
    }
    Ok(FaultLocation::Unhealthy(process))
}

fn misread_location(model: &ClosedModel, table: &Table) -> Read<FaultLocation> {
    let (on, inputs) = (table.require("on", r#""A.sensor""#)?, PeriodPlan::quiet(model).inputs);
    let input = named(on, "input", inputs.into_keys(), |var| model.qualified_name(var))?;
    let reads = |&action: &ActionId| model.fresh_reads(action).any(|var| var == input);
    let readers: Vec<ActionId> = model.action_ids().filter(reads).collect();
    let name = model.qualified_name(input);
    let Some(&first) = readers.first() else {
        return Err(on
            .error(format!("no action reads {name} where an input-error can strike it"))
            .with_help("give the model an input-error `[[fault]]` on it"));
    };
    let reader = |node: &Node| {
        let number = node.integer(1..=i64::MAX)? as usize;
        readers.iter().copied().find(|action| action.index + 1 == number).ok_or_else(|| {
            let numbers: Vec<String> = readers.iter().map(|a| (a.index + 1).to_string()).collect();
            node.error(format!("action {number} does not read {name}"))
                .with_help(format!("these do: {}", numbers.join(", ")))
        })
    };
    let action = table.optional("action", reader)?.unwrap_or(first);
    Ok(FaultLocation::Action { action, harm: Harm::WrongInput(input) })
}

/// The message that `on` names, and the action that `send` picks among those that send it.
fn frame(model: &ClosedModel, table: &Table) -> Read<(MessageId, ActionId)> {
    let on = table.require("on", r#""m""#)?;
    let message = named(on, "message", model.message_ids(), |m| model[m].name.clone())?;
    let sends: Vec<ActionId> = model.sends_of(message).collect();
    if sends.is_empty() {
        return Err(on.error(format!("no action sends {}", model[message].name)));
    }
    let number = table.optional("send", |node| node.integer(1..=sends.len() as i64))?;
    Ok((message, sends[number.unwrap_or(1) as usize - 1]))
}

fn receiver(model: &ClosedModel, message: MessageId, table: &Table) -> Read<ProcessId> {
    let at = table.require("at", r#""B""#)?;
    named(at, "receiver", model.receivers(message), |process| model[process].name.clone())
}

pub(super) fn delay(model: &ClosedModel, node: &Node) -> Read<Delay> {
    let table = node.table(&["on", "send", "at", "takes", "twice"])?;
    let (message, send) = frame(model, &table)?;
    let wcmtt = model[message].wcmtt;
    let takes = |node: &Node| match node.time()? {
        takes if takes > wcmtt => Err(node
            .error(format!("{takes} is longer than the message's wcmtt"))
            .with_help(format!("use at most {wcmtt}"))),
        takes => Ok(takes),
    };
    Ok(Delay {
        send,
        to: receiver(model, message, &table)?,
        takes: table.optional("takes", takes)?.unwrap_or_default(),
        twice: table.optional("twice", Node::boolean)?.unwrap_or(false),
    })
}
