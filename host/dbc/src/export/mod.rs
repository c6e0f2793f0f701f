//! Writes the frames of one network as a DBC.

mod frames;

use std::collections::BTreeMap;
use std::fmt::{self, Display, Formatter};

use embedded_can::Id;
use holdfast_model::{Model, NetworkId, ProcessId, Time};

use crate::file::attributes::{BAUDRATE, BUS_TYPE, CYCLE_TIME, LONG_NAME, MODEL, SEND_TYPE};
use crate::file::{EXTENDED, NO_NODE};
use crate::names::{self, Name};
use frames::{Frame, Signal};

/// How an export starts. The rest of that line closes the string.
pub const BANNER: &str = "VERSION \"holdfast";
const LONG_NODE_NAME: &str = "SystemNodeLongSymbol";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Contents {
    /// What the boards send, fit to be merged into the DBC of the whole bus.
    Generated,
    /// The background frames too, so that every frame in a run's log is known.
    WholeBus,
}

/// The text of a DBC for `network`, all in ASCII.
pub fn export(model: &Model, network: NetworkId, contents: Contents) -> String {
    let mut frames = frames::generated(model, network);
    if contents == Contents::WholeBus {
        frames.extend(model[network].background.iter().map(frames::background));
    }
    let frame_names = names::distinct(&Vec::from_iter(frames.iter().map(|f| f.name.clone())));
    let node_names = Vec::from_iter(model.processes.iter().map(|process| process.name.clone()));
    let nodes = (model.process_ids().zip(names::distinct(&node_names)))
        .filter(|(process, _)| model.networks_of(*process).contains(&network))
        .collect();
    let frames = frame_names.into_iter().zip(frames).collect();
    Database { model, network, nodes, frames }.to_string()
}

struct Database<'a> {
    model: &'a Model,
    network: NetworkId,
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
                writeln!(f, "VAL_ {id} {} {value} \"{meaning}\" ;", signal.name)?;
            }
        }
        Ok(())
    }
}

impl Database<'_> {
    fn frame(&self, f: &mut Formatter<'_>, name: &Name, frame: &Frame) -> fmt::Result {
        let sender = frame.sender.map_or(NO_NODE, |process| &self.nodes[&process].identifier);
        writeln!(f, "BO_ {} {}: {} {sender}", id(frame), name.identifier, frame.length)?;
        let receivers = self.node_list(frame.receivers.iter(), ",");
        for Signal { name, first_byte, ty, unit, .. } in &frame.signals {
            let (start, bits, sign) =
                (first_byte * 8, ty.bits(), if ty.is_signed() { '-' } else { '+' });
            let (least, most) = ty.range().into_inner();
            writeln!(
                f,
                " SG_ {name} : {start}|{bits}@1{sign} (1,0) [{least}|{most}] \"{unit}\" {receivers}"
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
            writeln!(f, "CM_ SG_ {id} {name} \"{comment}\";")
        })
    }

    fn attribute_definitions(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let is_whole =
            |(_, frame): &(Name, Frame)| frame.cycle.is_multiple_of(Time::from_millis(1));
        let cycle =
            if self.frames.iter().all(is_whole) { "INT 0 3600000" } else { "FLOAT 0 3600000" };
        let definitions = [
            ("", BUS_TYPE, "STRING", r#""""#),
            ("", BAUDRATE, "INT 0 1000000", "0"),
            ("BU_", LONG_NODE_NAME, "STRING", r#""""#),
            ("BO_", LONG_NAME, "STRING", r#""""#),
            ("BO_", MODEL, "STRING", r#""""#),
            ("BO_", CYCLE_TIME, cycle, "0"),
            ("BO_", SEND_TYPE, r#"ENUM "Cyclic","IfActive","Event""#, r#""Cyclic""#),
        ];
        for (owner, name, kind, _) in definitions {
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
            if frame.sender.is_some() {
                set(MODEL, &format!("\"{}\"", names::text(&self.model.name)))?;
            }
            set(CYCLE_TIME, &(frame.cycle.nanos() as f64 / 1e6))?;
            set(SEND_TYPE, &(frame.send_type as u8))?;
        }
        Ok(())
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

fn id(frame: &Frame) -> u32 {
    match frame.id {
        Id::Standard(id) => id.as_raw().into(),
        Id::Extended(id) => id.as_raw() | EXTENDED,
    }
}
