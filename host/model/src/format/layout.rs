//! Reads the place of a signal in its frame, for a message and for an input.

use super::declarations::INPUT_KEYS;
use super::networks::{dbc_name, named_network};
use super::node::{Node, Read, Table};
use crate::draft::Draft;
use crate::{
    BitField, ByteOrder, Diagnostic, FrameInput, Model, NetworkId, ProcessId, Scale, Type, count,
};

/// The data bytes of a classic CAN frame.
pub(super) const MAX_LENGTH: usize = 8;

/// `taken` has the signals before this one, by name. `length` is the frame's, if that is stated.
pub(super) fn field(
    node: &Node,
    table: &Table,
    ty: Type,
    taken: &[(&str, BitField)],
    length: Option<usize>,
) -> Read<BitField> {
    let order = table.optional("order", order)?.unwrap_or(ByteOrder::Little);
    let above_all = taken.iter().flat_map(|(_, field)| field.positions()).max();
    let start = match (table.get("start"), order) {
        (Some(start), _) => start.integer(0..=8 * MAX_LENGTH as i64 - 1)? as u32,
        (None, ByteOrder::Little) => above_all.map_or(0, |bit| bit + 1),
        (None, ByteOrder::Big) => {
            return Err(node.error("a big-endian signal needs a `start`").with_help(
                "give its most significant bit, as a DBC does: 7 is the top of the first byte",
            ));
        }
    };
    let (field, place) = (BitField { start, order, ty }, table.get("start").unwrap_or(node));

    let (needed, length) = (field.bytes_needed(), length.unwrap_or(MAX_LENGTH));
    if needed > length {
        let length = count(length as u64, "byte");
        let cause = format!("this signal goes past the end of its frame, which has {length}");
        return Err(place.error(cause).with_help(format!(
            "a {}-endian {ty} from bit {start} needs {needed} bytes; change `start`, the type or \
             the frame's `length`",
            order.name()
        )));
    }
    for (name, other) in taken {
        if let Some(bit) = field.positions().find(|&bit| other.positions().any(|b| b == bit)) {
            return Err(place
                .error(format!("this signal overlaps `{name}` at bit {bit}"))
                .with_help("change the `start` of one of them"));
        }
    }
    Ok(field)
}

fn order(node: &Node) -> Read<ByteOrder> {
    let (name, orders) = (node.string()?, [ByteOrder::Little, ByteOrder::Big]);
    let known = orders.map(ByteOrder::name);
    let unknown = || Diagnostic::unknown(node.span.clone(), "byte order", name, known);
    orders.into_iter().find(|order| order.name() == name).ok_or_else(unknown)
}

pub(super) fn scale(table: &Table) -> Read<Scale> {
    let raw = Scale::default();
    Ok(Scale {
        factor: table.optional("factor", Node::number)?.unwrap_or(raw.factor),
        offset: table.optional("offset", Node::number)?.unwrap_or(raw.offset),
        unit: table.optional("unit", Node::string)?.map_or(raw.unit, str::to_owned),
    })
}

/// Completes the inputs of `process` that come from another device's frame.
pub(super) fn frame_inputs(model: &mut Draft, process: ProcessId, table: &Table) -> Read<()> {
    for node in table.entries_of("inputs")?.iter().filter(|node| !node.is_string()) {
        let table = node.table(&INPUT_KEYS)?;
        let Some(name) = table.get("frame") else {
            let Some(stray) = INPUT_KEYS[2..].iter().find_map(|key| table.get(key)) else {
                continue;
            };
            return Err(stray
                .key_error(format!("`{}` needs a `frame`", stray.key))
                .with_help("name the background frame that carries this input"));
        };
        let input = model.variable_named(process, node.key).expect("it was declared");
        let only_on = table.optional("network", |network| named_network(model, network))?;
        let (network, frame) = background_frame(model, name, only_on)?;
        let length = model[network].background[frame].length;
        let signal = table.optional("signal", dbc_name)?;
        if signal.is_some() {
            // An import writes the place out. Without one, the name alone must not mean bit 0.
            table.require("start", "0").map_err(|error| {
                error.with_help("state where the signal starts, or give its network a `dbc`")
            })?;
        }
        let field = field(node, &table, model[input].ty, &[], Some(length))?;
        let scale = scale(&table)?;
        model.variables[input.0].frame = Some(FrameInput { network, frame, signal, field, scale });
    }
    Ok(())
}

fn background_frame(
    model: &Model,
    node: &Node,
    only_on: Option<NetworkId>,
) -> Read<(NetworkId, usize)> {
    let name = node.string()?;
    let networks = model.network_ids().filter(|&network| only_on.is_none_or(|on| on == network));
    let known = networks.flat_map(|network| {
        let frames = model[network].background.iter().enumerate();
        frames.filter_map(move |(index, frame)| Some((frame.name.as_deref()?, (network, index))))
    });
    let mut found = known.clone().filter(|(other, _)| *other == name).map(|(_, frame)| frame);
    match (found.next(), found.next()) {
        (Some(only), None) => Ok(only),
        (Some(_), Some(_)) => Err(node
            .error(format!("several background frames are called `{name}`"))
            .with_help("add the input's `network`, or give each frame a name of its own")),
        (None, _) if model.messages.iter().any(|message| message.name == name) => Err(node
            .error(format!("`{name}` is a message of this model, and not another device's frame"))
            .with_help("declare a variable, and add it to the `to` of the message or its signal")),
        (None, _) => {
            let names = known.map(|(name, _)| name);
            Err(Diagnostic::unknown(node.span.clone(), "background frame", name, names))
        }
    }
}
