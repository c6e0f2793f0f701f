//! Reads the things that have names: processes, variables, networks and messages.

use embedded_can::{ExtendedId, Id, StandardId};

use super::DBC_KEYS;
use super::node::{Node, Read, Table, at_most};
use super::user_c;
use crate::draft::Draft;
use crate::{
    Background, Diagnostic, Message, MessageId, Model, Network, NetworkId, Process, ProcessId,
    Role, Time, Type, VarId, Variable, can, syntax,
};

const DEFAULT_BOARD: &str = "ek-lm3s8962";
const DEFAULT_BITRATE: i64 = 500_000;
const MAX_NAME_LEN: usize = 128;
const MAX_VARIABLES: usize = 1024;
const MAX_MESSAGES: usize = 2048;
const MAX_NETWORKS: usize = 256;
/// Of all networks together. The analysis of a bus takes time as the square of its frames.
const MAX_BACKGROUND: usize = 8192;

/// Adds a process with its variables. Its steps are read later, once the messages are known.
pub(super) fn process(model: &mut Draft, node: &Node, table: &Table) -> Read<()> {
    let process = ProcessId(model.processes.len());
    let board = table.optional("board", Node::string)?.unwrap_or(DEFAULT_BOARD).to_owned();
    let (sources, user_stack) = (user_c::sources(table)?, user_c::stack(table)?);
    let steps = Vec::new();
    model.processes.push(Process { name: name(node)?, board, sources, user_stack, steps });
    for (key, role) in [("inputs", Role::Input), ("vars", Role::Var), ("outputs", Role::Output)] {
        for entry in at_most(table.entries_of(key)?, MAX_VARIABLES, key)? {
            if model.variable_named(process, entry.key).is_some() {
                return Err(entry
                    .key_error(format!("process {} declares `{}` twice", node.key, entry.key))
                    .with_help("keep one; an output is a variable already"));
            }
            let (ty, init) = type_and_init(&entry, role)?;
            model.add_variable(Variable { name: name(&entry)?, process, role, ty, init });
        }
    }
    Ok(())
}

pub(super) fn name(node: &Node) -> Read<String> {
    let help = match node.key {
        "true" | "false" => "`true` and `false` are values; choose another name",
        key if key.len() > MAX_NAME_LEN => &format!("keep it to {MAX_NAME_LEN} characters"),
        key if syntax::is_identifier(key) => return Ok(key.to_owned()),
        _ => "use ASCII letters, digits and `_`, and do not start with a digit",
    };
    Err(node.key_error(format!("`{}` cannot be a name", node.key)).with_help(help))
}

fn type_and_init(node: &Node, role: Role) -> Read<(Type, i64)> {
    if node.is_string() {
        return Ok((ty(node)?, 0));
    }
    node.entries().map_err(|_| node.mismatch(r#"a type such as "u16""#))?;
    let table = node.table(&["type", "init"])?;
    let ty = ty(table.require("type", r#""u16""#)?)?;
    let init = table.optional("init", |init| match (role, ty, init.boolean()) {
        (Role::Input, ..) => Err(init
            .key_error("an input has no `init`")
            .with_help("remove it; an input takes a new value in every period")),
        (_, Type::Bool, Ok(flag)) => Ok(i64::from(flag)),
        _ => init.integer(ty.range()),
    })?;
    Ok((ty, init.unwrap_or(0)))
}

pub(super) fn ty(node: &Node) -> Read<Type> {
    let text = node.string()?;
    Type::from_name(text).ok_or_else(|| {
        node.error(format!("unknown type `{text}`"))
            .with_help("the types are `bool`, `u1` to `u32` and `i2` to `i32`")
    })
}

/// Adds the networks and their messages. A `wcmtt` that is not stated is left for the analysis.
pub(super) fn messages(model: &mut Draft, root: &Table) -> Read<()> {
    let mut network_wcmtts = Vec::new();
    for node in at_most(root.entries_of("network")?, MAX_NETWORKS, "networks")? {
        let table = node.table(&[&["bitrate", "wcmtt", "background"][..], &DBC_KEYS].concat())?;
        refuse_dbc_keys(&table)?;
        let bitrate = table.optional("bitrate", |n| n.integer(1_000..=1_000_000))?;
        let bitrate = bitrate.unwrap_or(DEFAULT_BITRATE) as u32;
        let network = NetworkId(model.networks.len());
        model.networks.push(Network { name: node.key.to_owned(), bitrate, background: Vec::new() });
        for entry in at_most(table.list_of("background")?, MAX_MESSAGES, "background frames")? {
            let frame = background(model, network, &entry)?;
            model.networks[network.0].background.push(frame);
        }
        if model.networks.iter().map(|n| n.background.len()).sum::<usize>() > MAX_BACKGROUND {
            return Err(node
                .key_error(format!("there are more than {MAX_BACKGROUND} background frames in all"))
                .with_help("split the system into several models"));
        }
        // Checked here, because a network with no message would never have it read.
        table.optional("wcmtt", Node::time)?;
        network_wcmtts.push(table.get("wcmtt").cloned());
    }
    for node in at_most(root.entries_of("message")?, MAX_MESSAGES, "messages")? {
        let table = node.table(&["id", "extended", "from", "to", "network", "wcmtt"])?;
        let network = network(model, &node, &table)?;
        let source = endpoint(model, table.require("from", r#""A.m""#)?)?;
        let wcmtt = table.get("wcmtt").or(network_wcmtts[network.0].as_ref());
        let message = Message {
            name: name(&node)?,
            id: id(model, network, &table)?,
            network,
            source,
            destinations: destinations(model, source, &table)?,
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

/// A DBC that has not been imported must not pass for a bus with no other traffic.
fn refuse_dbc_keys(network: &Table) -> Read<()> {
    match DBC_KEYS.iter().find_map(|key| network.get(key)) {
        Some(node) if node.key == "dbc" => Err(node
            .key_error("a model that is kept inside another file cannot name a DBC")
            .with_help("use the closed model, which lists the frames as `background`")),
        Some(node) => Err(node
            .key_error(format!("`{}` needs a DBC", node.key))
            .with_help(r#"name one, as in `dbc = "vehicle.dbc"`"#)),
        None => Ok(()),
    }
}

fn frame_name(node: &Node) -> Read<String> {
    let name = node.string()?;
    let is_plain = name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    if !is_plain || !(1..=MAX_NAME_LEN).contains(&name.len()) {
        return Err(node
            .error("this cannot be a frame's name")
            .with_help(format!("use 1 to {MAX_NAME_LEN} ASCII letters, digits and `_`")));
    }
    Ok(name.to_owned())
}

fn background(model: &Model, network: NetworkId, node: &Node) -> Read<Background> {
    let table = node.table(&["name", "id", "extended", "length", "period", "jitter"])?;
    Ok(Background {
        name: table.optional("name", frame_name)?,
        id: id(model, network, &table)?,
        length: table.require("length", "8")?.integer(0..=8)? as usize,
        period: table.require("period", r#""10ms""#)?.positive_time()?,
        jitter: table.optional("jitter", Node::time)?.unwrap_or_default(),
    })
}

fn network(model: &Model, message: &Node, table: &Table) -> Read<NetworkId> {
    let Some(node) = table.get("network") else {
        let help = match model.networks.as_slice() {
            [_] => return Ok(NetworkId(0)),
            [] => "declare one, as in `[network.can]`".to_owned(),
            [first, ..] => format!("there are several; add `network = \"{}\"`", first.name),
        };
        let cause = format!("message `{}` has no network", message.key);
        return Err(message.key_error(cause).with_help(help));
    };
    let name = node.string()?;
    let known = model.networks.iter().map(|network| &network.name);
    (model.network_ids().find(|&id| model[id].name == name))
        .ok_or_else(|| Diagnostic::unknown(node.span.clone(), "network", name, known))
}

fn id(model: &Model, network: NetworkId, table: &Table) -> Read<Id> {
    let node = table.require("id", "0x100")?;
    let extended = table.optional("extended", Node::boolean)?;
    let raw = node.integer(i64::MIN..=i64::MAX)?;
    let short = || u16::try_from(raw).ok().and_then(StandardId::new).map(Id::from);
    let long = || u32::try_from(raw).ok().and_then(ExtendedId::new).map(Id::from);
    let id = match extended {
        Some(false) => short(),
        Some(true) => long(),
        None => short().or_else(long),
    };
    let id = id.ok_or_else(|| {
        node.error("this id does not fit a CAN frame")
            .with_help("an 11-bit id is 0 to 0x7FF, and an extended one 0 to 0x1FFFFFFF")
    })?;
    if let Some(owner) = model.id_owner(network, id) {
        return Err(node
            .error(format!("{owner} already has the id {}", can::show_id(id)))
            .with_help("give each frame on a network an id of its own"));
    }
    Ok(id)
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

fn destinations(model: &Draft, source: VarId, table: &Table) -> Read<Vec<VarId>> {
    let mut destinations: Vec<VarId> = Vec::new();
    for node in table.require("to", r#"["B.m"]"#)?.one_or_more()? {
        let var = endpoint(model, &node)?;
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
