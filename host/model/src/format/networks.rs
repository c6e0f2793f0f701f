//! Reads networks, with their background traffic, and the ids of frames.

use embedded_can::{ExtendedId, Id, StandardId};

use super::DBC_KEYS;
use super::names::MAX_NAME_LEN;
use super::node::{Node, Read, Table, at_most};
use crate::draft::Draft;
use crate::{Background, Diagnostic, Model, Network, NetworkId, can};

const DEFAULT_BITRATE: i64 = 500_000;
const MAX_NETWORKS: usize = 256;
/// On one network.
const MAX_FRAMES: usize = 2048;
/// Of all networks together. The analysis of a bus takes time as the square of its frames.
const MAX_BACKGROUND: usize = 8192;

/// Adds the networks, and returns the `wcmtt` that each states.
pub(super) fn networks<'a>(model: &mut Draft, root: &Table<'a>) -> Read<Vec<Option<Node<'a>>>> {
    let mut network_wcmtts = Vec::new();
    for node in at_most(root.entries_of("network")?, MAX_NETWORKS, "networks")? {
        let table = node.table(&[&["bitrate", "wcmtt", "background"][..], &DBC_KEYS].concat())?;
        refuse_dbc_keys(&table)?;
        let bitrate = table.optional("bitrate", |n| n.integer(1_000..=1_000_000))?;
        let bitrate = bitrate.unwrap_or(DEFAULT_BITRATE) as u32;
        let network = NetworkId(model.networks.len());
        model.networks.push(Network { name: node.key.to_owned(), bitrate, background: Vec::new() });
        for entry in at_most(table.list_of("background")?, MAX_FRAMES, "background frames")? {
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
    Ok(network_wcmtts)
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

/// Of a frame or a signal, as a DBC has them.
pub(super) fn dbc_name(node: &Node) -> Read<String> {
    let name = node.string()?;
    let is_plain = name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    if !is_plain || !(1..=MAX_NAME_LEN).contains(&name.len()) {
        return Err(node
            .error("this cannot be a name in a DBC")
            .with_help(format!("use 1 to {MAX_NAME_LEN} ASCII letters, digits and `_`")));
    }
    Ok(name.to_owned())
}

fn background(model: &Model, network: NetworkId, node: &Node) -> Read<Background> {
    let table = node.table(&["name", "id", "extended", "length", "period", "jitter", "assumed"])?;
    Ok(Background {
        name: table.optional("name", dbc_name)?,
        id: id(model, network, &table)?,
        length: table.require("length", "8")?.integer(0..=8)? as usize,
        period: table.require("period", r#""10ms""#)?.positive_time()?,
        jitter: table.optional("jitter", Node::time)?.unwrap_or_default(),
        is_assumed: table.optional("assumed", Node::boolean)?.unwrap_or_default(),
    })
}

pub(super) fn network(model: &Model, message: &Node, table: &Table) -> Read<NetworkId> {
    let Some(node) = table.get("network") else {
        let help = match model.networks.as_slice() {
            [_] => return Ok(NetworkId(0)),
            [] => "declare one, as in `[network.can]`".to_owned(),
            [first, ..] => format!("there are several; add `network = \"{}\"`", first.name),
        };
        let cause = format!("message `{}` has no network", message.key);
        return Err(message.key_error(cause).with_help(help));
    };
    named_network(model, node)
}

pub(super) fn named_network(model: &Model, node: &Node) -> Read<NetworkId> {
    let name = node.string()?;
    let known = model.networks.iter().map(|network| &network.name);
    (model.network_ids().find(|&id| model[id].name == name))
        .ok_or_else(|| Diagnostic::unknown(node.span.clone(), "network", name, known))
}

pub(super) fn id(model: &Model, network: NetworkId, table: &Table) -> Read<Id> {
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
