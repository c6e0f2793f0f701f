//! Reads messages: those with `from` and `to`, and those with `signals`.

use super::layout::{self, MAX_LENGTH};
use super::names::name;
use super::networks::{dbc_name, id, network};
use super::node::{Node, Read, Table, at_most};
use crate::draft::Draft;
use crate::wire::Payload;
use crate::{
    BitField, ByteOrder, Diagnostic, Framing, Message, MessageId, Model, Role, Scale, Signal, Time,
    VarId, syntax,
};

const MAX_MESSAGES: usize = 2048;
const KEYS: [&str; 8] = ["id", "extended", "from", "to", "signals", "length", "network", "wcmtt"];
const ONE_WRITER: &str = "a frame with signals has no header, so a receiver cannot tell a repeat from a new one; give the signal a variable of its own";

/// A `wcmtt` that neither the message nor its network states is left for the analysis.
pub(super) fn messages(
    model: &mut Draft,
    root: &Table,
    network_wcmtts: &[Option<Node>],
) -> Read<()> {
    for node in at_most(root.entries_of("message")?, MAX_MESSAGES, "messages")? {
        let table = node.table(&KEYS)?;
        let network = network(model, &node, &table)?;
        let (framing, (signals, length)) = match table.get("signals") {
            Some(list) => (Framing::Bare, bare(model, list, &table)?),
            None => (Framing::Tagged, tagged(model, &table)?),
        };
        let wcmtt = table.get("wcmtt").or(network_wcmtts[network.0].as_ref());
        let message = Message {
            name: name(&node)?,
            id: id(model, network, &table)?,
            network,
            sender: model[signals[0].source].process,
            framing,
            length,
            signals,
            wcmtt: wcmtt.map(Node::time).transpose()?.unwrap_or(Time::ZERO),
            wcmtt_is_computed: wcmtt.is_none(),
        };
        model.add_message(message);
        if let Some(stated) = wcmtt {
            check_frame_fits(model, MessageId(model.messages.len() - 1), stated)?;
        }
    }
    Ok(())
}

/// The one signal, and the frame's length.
fn tagged(model: &Draft, table: &Table) -> Read<(Vec<Signal>, usize)> {
    if let Some(length) = table.get("length") {
        return Err(length
            .key_error("only a message with `signals` has a `length`")
            .with_help("remove it, or list the `signals` in place of `from` and `to`"));
    }
    let source = endpoint(model, table.require("from", r#""A.m""#)?)?;
    let nodes = table.require("to", r#"["B.m"]"#)?.one_or_more()?;
    let destinations = destinations(model, source, &nodes)?;
    for (node, &var) in nodes.iter().zip(&destinations) {
        if let Some(other) = model.signal_writer(var) {
            return Err(second_writer(
                model,
                node,
                var,
                &format!("message `{}`", model[other].name),
            ));
        }
    }
    let field = BitField { start: 0, order: ByteOrder::Little, ty: model[source].ty };
    let signal = Signal { name: None, source, destinations, field, scale: Scale::default() };
    Ok((vec![signal], Payload::len(field.ty)))
}

/// The signals, and the frame's length.
fn bare(model: &Draft, list: &Node, table: &Table) -> Read<(Vec<Signal>, usize)> {
    if let Some(both) = table.get("from").or(table.get("to")) {
        return Err(both
            .key_error("a message has either `from` and `to`, or `signals`")
            .with_help("move this into one of the signals"));
    }
    let length =
        table.optional("length", |node| Ok(node.integer(1..=MAX_LENGTH as i64)? as usize))?;
    let mut signals = Vec::new();
    for node in list.one_or_more()? {
        signals.push(signal(model, &node, &signals, length)?);
    }
    let needed = signals.iter().map(|signal| signal.field.bytes_needed()).max();
    Ok((signals, length.or(needed).unwrap_or(0)))
}

fn signal(model: &Draft, node: &Node, earlier: &[Signal], length: Option<usize>) -> Read<Signal> {
    let table =
        node.table(&["from", "to", "name", "start", "order", "factor", "offset", "unit"])?;
    let from = table.require("from", r#""A.m""#)?;
    let source = endpoint(model, from)?;
    let sender = model[earlier.first().map_or(source, |first| first.source)].process;
    if model[source].process != sender {
        return Err(from
            .error(format!(
                "the message's first signal comes from {}, and this one does not",
                model[sender].name
            ))
            .with_help("one process sends a frame; give this signal a message of its own"));
    }

    let nodes =
        table.optional("to", |to| if to.is_string() { to.one_or_more() } else { to.list() })?;
    let nodes = nodes.unwrap_or_default();
    let destinations = destinations(model, source, &nodes)?;
    for (node, &var) in nodes.iter().zip(&destinations) {
        if earlier.iter().any(|other| other.destinations.contains(&var)) {
            return Err(second_writer(model, node, var, "another signal"));
        }
        if model.is_destination(var) {
            return Err(second_writer(model, node, var, "another message"));
        }
    }

    let taken = earlier.iter().map(|other| (model[other.source].name.as_str(), other.field));
    let field = layout::field(node, &table, model[source].ty, &Vec::from_iter(taken), length)?;
    let name = table.optional("name", dbc_name)?;
    if let Some(twice) =
        table.get("name").filter(|_| earlier.iter().any(|other| other.name == name))
    {
        return Err(twice
            .error("another signal of this message has this name")
            .with_help("give each its own"));
    }
    Ok(Signal { name, source, destinations, field, scale: layout::scale(&table)? })
}

fn second_writer(model: &Model, node: &Node, var: VarId, other: &str) -> Diagnostic {
    node.error(format!("{other} writes {} too", model.qualified_name(var))).with_help(ONE_WRITER)
}

fn endpoint(model: &Draft, node: &Node) -> Read<VarId> {
    let var = node.parsed(|text| syntax::qualified_variable(model, text))?;
    if model[var].role == Role::Input {
        return Err(node
            .error(format!("{} is an input", model.qualified_name(var)))
            .with_help("a message goes from a variable to variables; copy the input into one"));
    }
    Ok(var)
}

fn destinations(model: &Draft, source: VarId, nodes: &[Node]) -> Read<Vec<VarId>> {
    let mut destinations: Vec<VarId> = Vec::new();
    for node in nodes {
        let var = endpoint(model, node)?;
        let (name, process) = (model.qualified_name(var), model[var].process);
        if process == model[source].process {
            return Err(node
                .error(format!("{name} is in the process that sends the message"))
                .with_help("a node does not receive its own frames; use an assignment"));
        }
        if destinations.iter().any(|&other| model[other].process == process) {
            return Err(node
                .error(format!("the message already has a destination in {}", model[process].name))
                .with_help("keep one, and copy it with an assignment"));
        }
        let (from, to) = (model[source].ty, model[var].ty);
        if from != to {
            let source = model.qualified_name(source);
            return Err(node
                .error(format!("type mismatch: {source} is {from}, but {name} is {to}"))
                .with_help("give a message's source and destinations one type"));
        }
        destinations.push(var);
    }
    Ok(destinations)
}

fn check_frame_fits(model: &Model, message: MessageId, stated: &Node) -> Read<()> {
    let (Message { name, wcmtt, network, .. }, frame) =
        (&model[message], model.frame_time(message));
    if *wcmtt < frame {
        let bitrate = model[*network].bitrate;
        return Err(stated
            .error(format!("a wcmtt of {wcmtt} is shorter than a frame of `{name}`"))
            .with_help(format!(
                "the frame alone can take {frame} at {bitrate} bit/s; \
                 raise `wcmtt`, or leave it out to have it computed"
            )));
    }
    Ok(())
}
