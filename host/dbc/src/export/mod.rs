//! Writes the frames of one network as a DBC.

mod frames;
mod signals;

use std::collections::BTreeMap;
use std::fmt::{self, Display, Formatter};

use embedded_can::Id;
use holdfast_model::{BitField, ByteOrder, Model, NetworkId, ProcessId, Scale, Time};

use crate::file::attributes::{
    BAUDRATE, BUS_TYPE, CYCLE_TIME, EXPORTED_SEND_TYPES, INTERVAL, LONG_NAME, LONG_SIGNAL_NAME,
    MODEL, SEND_TYPE,
};
use crate::file::{BANNER, EXTENDED, NO_NODE};
use crate::names::{self, Name};
use frames::{Frame, Sender};
use signals::Signal;

const LONG_NODE_NAME: &str = "SystemNodeLongSymbol";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Contents {
    /// What the boards send and read, fit to be merged into the DBC of the whole bus.
    Generated,
    /// All other background frames too, so that every frame in a run's log is known.
    WholeBus,
}

/// An export as a file. It is in Windows-1252, which is what DBC tools expect.
pub fn file_bytes(text: &str) -> Vec<u8> {
    holdfast_model::text::guessed_bytes(text)
}

/// The text of a DBC for `network`. Only its units can go beyond ASCII.
pub fn export(model: &Model, network: NetworkId, contents: Contents) -> String {
    let mut frames = frames::generated(model, network);
    let is_wanted = |frame: &Frame| contents == Contents::WholeBus || !frame.signals.is_empty();
    frames.extend(frames::background(model, network).filter(is_wanted));
    let frame_names = names::distinct(&Vec::from_iter(frames.iter().map(|f| f.name.clone())));
    let node_names = Vec::from_iter(model.processes.iter().map(|process| process.name.clone()));
    let nodes = (model.process_ids().zip(names::distinct(&node_names)))
        .filter(|(process, _)| model.networks_of(*process).contains(&network))
        .collect();
    let frames = frame_names.into_iter().zip(frames).collect();
    Database { model, network, contents, nodes, frames }.to_string()
}

struct Database<'a> {
    model: &'a Model,
    network: NetworkId,
    contents: Contents,
    nodes: BTreeMap<ProcessId, Name>,
    frames: Vec<(Name, Frame)>,
}

/// The sections come in the order that the format prescribes.
impl Display for Database<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(f, "{BANNER}\"\n")?;
        writeln!(f, "NS_ :\n\tCM_\n\tBA_DEF_\n\tBA_\n\tVAL_\n\tBA_DEF_DEF_\n\nBS_:\n")?;
        writeln!(f, "BU_: {}\n", self.node_list(self.nodes.keys(), " "))?;
        self.frames.iter().try_for_each(|(name, frame)| self.frame(f, name, frame))?;
        self.comments(f)?;
        self.attribute_definitions(f)?;
        self.attributes(f)?;
        for (id, signal) in self.signals() {
            if let Some((value, meaning)) = signal.special {
                writeln!(f, "VAL_ {id} {} {value} \"{meaning}\" ;", signal.name.identifier)?;
            }
        }
        Ok(())
    }
}

impl Database<'_> {
    fn frame(&self, f: &mut Formatter<'_>, name: &Name, frame: &Frame) -> fmt::Result {
        let sender = match frame.sender {
            Sender::Board { process, .. } => &self.nodes[&process].identifier,
            Sender::Other { .. } => NO_NODE,
        };
        writeln!(f, "BO_ {} {}: {} {sender}", id(frame), name.identifier, frame.length)?;
        for signal in &frame.signals {
            let (BitField { start, order, ty }, Scale { factor, offset, unit }) =
                (signal.field, &signal.scale);
            let order = match order {
                ByteOrder::Big => 0,
                ByteOrder::Little => 1,
            };
            let (bits, sign) = (ty.bits(), if ty.is_signed() { '-' } else { '+' });
            let ([least, most], unit) = (signal.limits(), names::unit(unit));
            let receivers = self.node_list(signal.receivers.iter(), ",");
            writeln!(
                f,
                " SG_ {} : {start}|{bits}@{order}{sign} ({factor},{offset}) [{least}|{most}] \"{unit}\" {}",
                signal.name.identifier,
                if receivers.is_empty() { NO_NODE } else { &receivers },
            )?;
        }
        writeln!(f)
    }

    fn comments(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let [model, network] =
            [&self.model.name, &self.model[self.network].name].map(|name| names::text(name));
        writeln!(f, "CM_ \"Network {network} of the holdfast model {model}.\";")?;
        for (&process, Name { identifier, .. }) in &self.nodes {
            let (name, board) =
                (&self.model[process].name, names::text(&self.model[process].board));
            writeln!(f, "CM_ BU_ {identifier} \"Process {name}, on the board {board}.\";")?;
        }
        for (_, frame) in &self.frames {
            writeln!(f, "CM_ BO_ {} \"{}\";", id(frame), frame.comment)?;
        }
        self.signals().try_for_each(|(id, Signal { name, comment, .. })| {
            writeln!(f, "CM_ SG_ {id} {} \"{comment}\";", name.identifier)
        })
    }

    fn attribute_definitions(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let mut cycles = self.frames.iter().filter_map(|(_, frame)| self.cycle(frame));
        let is_whole = cycles.all(|cycle| cycle.is_multiple_of(Time::from_millis(1)));
        let cycle = if is_whole { "INT 0 3600000" } else { "FLOAT 0 3600000" };
        let send_types = EXPORTED_SEND_TYPES.map(|label| format!("\"{label}\"")).join(",");
        let send_types = format!("ENUM {send_types}");
        let mut definitions = vec![
            ("", BUS_TYPE, "STRING", r#""""#),
            ("", BAUDRATE, "INT 0 1000000", "0"),
            ("BU_", LONG_NODE_NAME, "STRING", r#""""#),
            ("BO_", LONG_NAME, "STRING", r#""""#),
            ("BO_", MODEL, "STRING", r#""""#),
            ("BO_", CYCLE_TIME, cycle, "0"),
            ("BO_", SEND_TYPE, &send_types, r#""Cyclic""#),
        ];
        if self.frames.iter().any(|(_, frame)| matches!(frame.sender, Sender::Other { .. })) {
            definitions.push(("BO_", INTERVAL, "FLOAT 0 3600000", "0"));
        }
        if self.signals().any(|(_, signal)| signal.name.long.is_some()) {
            definitions.push(("SG_", LONG_SIGNAL_NAME, "STRING", r#""""#));
        }
        for (owner, name, kind, _) in &definitions {
            writeln!(f, "BA_DEF_ {owner} \"{name}\" {kind};")?;
        }
        for (_, name, _, default) in definitions {
            writeln!(f, "BA_DEF_DEF_ \"{name}\" {default};")?;
        }
        Ok(())
    }

    fn attributes(&self, f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(f, "BA_ \"{BUS_TYPE}\" \"CAN\";")?;
        writeln!(f, "BA_ \"{BAUDRATE}\" {};", self.model[self.network].bitrate)?;
        for Name { identifier, long } in self.nodes.values() {
            if let Some(long) = long {
                writeln!(f, "BA_ \"{LONG_NODE_NAME}\" BU_ {identifier} \"{long}\";")?;
            }
        }
        for (name, frame) in &self.frames {
            let mut set = |attribute, value: &dyn Display| {
                writeln!(f, "BA_ \"{attribute}\" BO_ {} {value};", id(frame))
            };
            if let Some(long) = &name.long {
                set(LONG_NAME, &format!("\"{long}\""))?;
            }
            if let Sender::Board { .. } = frame.sender {
                set(MODEL, &format!("\"{}\"", names::text(&self.model.name)))?;
            }
            if let Some(cycle) = self.cycle(frame) {
                set(CYCLE_TIME, &millis(cycle))?;
            }
            match frame.sender {
                Sender::Board { send_type, .. } => set(SEND_TYPE, &(send_type as u8))?,
                Sender::Other { least_interval: Some(least) } => set(INTERVAL, &millis(least))?,
                Sender::Other { least_interval: None } => {}
            }
        }
        for (id, Signal { name: Name { identifier, long }, .. }) in self.signals() {
            if let Some(long) = long {
                writeln!(f, "BA_ \"{LONG_SIGNAL_NAME}\" SG_ {id} {identifier} \"{long}\";")?;
            }
        }
        Ok(())
    }

    /// A merge must not change the cycle that the bus's DBC has for another device's frame.
    fn cycle(&self, frame: &Frame) -> Option<Time> {
        match (frame.sender, self.contents) {
            (Sender::Board { cycle, .. }, _) => Some(cycle),
            (Sender::Other { least_interval }, Contents::WholeBus) => least_interval,
            (Sender::Other { .. }, Contents::Generated) => None,
        }
    }

    fn signals(&self) -> impl Iterator<Item = (u32, &Signal)> {
        (self.frames.iter()).flat_map(|(_, frame)| frame.signals.iter().map(|s| (id(frame), s)))
    }

    fn node_list<'p>(
        &self,
        processes: impl Iterator<Item = &'p ProcessId>,
        between: &str,
    ) -> String {
        Vec::from_iter(processes.map(|process| self.nodes[process].identifier.as_str()))
            .join(between)
    }
}

fn millis(time: Time) -> f64 {
    time.nanos() as f64 / 1e6
}

fn id(frame: &Frame) -> u32 {
    match frame.id {
        Id::Standard(id) => id.as_raw().into(),
        Id::Extended(id) => id.as_raw() | EXTENDED,
    }
}
