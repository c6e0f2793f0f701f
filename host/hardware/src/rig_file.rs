//! The rig file: for each process, the devices through which its board is reached.
//!
//! No two boards can name the same device, except the adapter of a shared bus. Relative paths start
//! at the file's folder.
//!
//! ```text
//! [board.Brake]                       # runs the process Brake
//! probe = { usb_port = "1-2.3" }      # to flash and reset it
//! serial = "/dev/ttyUSB0"             # for its inputs and records
//! can = "can0"                        # the adapter on its own segment
//! ```

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::time::Duration;

use holdfast_flash::ProbeChoice;
use holdfast_model::toml::{Node, Read, document};
use holdfast_model::{Diagnostic, Model, ProcessId};

use crate::MismatchError;

pub(crate) const FORMAT_VERSION: i64 = 1;
const BOARD_KEYS: [&str; 7] = ["probe", "serial", "can", "latency", "reset", "power", "emulated"];

pub struct RigFile {
    /// Its path, as the user gave it.
    pub name: String,
    pub boards: Vec<BoardEntry>,
}

/// How the boards of one network reach each other.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Wiring {
    /// Each has an adapter and a segment of its own, and the host carries the frames.
    #[default]
    Gateway,
    /// They are on one bus, as in the product, with one adapter.
    Shared,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BoardEntry {
    /// The name of the process that it runs.
    pub name: String,
    pub probe: Option<ProbeChoice>,
    pub serial: PathBuf,
    pub can: Option<String>,
    /// The same for all boards of a file.
    pub wiring: Wiring,
    pub latency: Duration,
    pub(crate) reset: Option<Line>,
    pub(crate) power: Option<Line>,
    /// Those of the file's other boards, with their names. They can be on a port that this one uses.
    pub(crate) other_lines: Vec<(String, Line)>,
    /// Whether it is a `holdfast emulate`.
    pub is_emulated: bool,
    span: Range<usize>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Line {
    pub device: PathBuf,
    pub signal: Signal,
    /// The level that holds the board in reset, or that gives it power.
    pub is_active_high: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Signal {
    Dtr,
    Rts,
    Gpio(u32),
}

/// What a command needs of a board's CAN interface.
#[derive(Clone, Copy)]
pub enum CanNeed {
    Nothing,
    AnyRate,
    Rate(u32),
}

impl RigFile {
    /// `text` is what the file at `path` holds.
    pub fn parse(text: &str, path: &Path) -> Result<RigFile, Diagnostic> {
        let boards = parse(text, path.parent().unwrap_or(path))?;
        Ok(RigFile { name: path.display().to_string(), boards })
    }

    /// The board that runs `process`. A rig may have more boards than a model needs.
    pub fn board_of(&self, process: &str) -> Result<&BoardEntry, MismatchError> {
        self.boards.iter().find(|entry| entry.name == process).ok_or_else(|| {
            MismatchError::NoBoard {
                file: self.name.clone(),
                process: process.to_owned(),
                boards: self.boards.iter().map(|entry| entry.name.clone()).collect(),
            }
        })
    }

    /// Each process's board, with what a run needs of its interface.
    pub fn boards_for(&self, model: &Model) -> Result<Vec<(&BoardEntry, CanNeed)>, MismatchError> {
        require_shared_clocks(model)?;
        let board = |process: ProcessId| {
            let entry = self.board_of(&model[process].name)?;
            let Some(network) = model.network_of(process).map(|id| &model[id]) else {
                return Ok((entry, CanNeed::Nothing));
            };
            if entry.can.is_none() {
                let (process, network) = (&entry.name, &network.name);
                let message = format!(
                    "process {process} is on network `{network}`, but its board has no `can`"
                );
                let help = r#"add its interface, as in `can = "can0"`"#;
                let diagnostic = Diagnostic::new(entry.span.clone(), message).with_help(help);
                return Err(MismatchError::NoInterface(diagnostic));
            }
            Ok((entry, CanNeed::Rate(network.bitrate)))
        };
        let boards = model.process_ids().map(board).collect::<Result<Vec<_>, _>>()?;
        let networks = model.process_ids().map(|process| model.network_of(process));
        let wired = boards
            .iter()
            .zip(networks)
            .filter_map(|(&(entry, _), id)| Some((entry, &model[id?].name)));
        check_shared_buses(&Vec::from_iter(wired)).map_err(MismatchError::NoInterface)?;
        Ok(boards)
    }
}

/// Each network must be one shared bus. The boards come with the names of their networks.
fn check_shared_buses(boards: &[(&BoardEntry, &String)]) -> Result<(), Diagnostic> {
    for (index, &(entry, network)) in boards.iter().enumerate() {
        for &(other, other_network) in &boards[..index] {
            let names = format!("boards {} and {}", other.name, entry.name);
            let message = match (entry.wiring, network == other_network, entry.can == other.can) {
                (Wiring::Shared, true, false) => {
                    format!("{names} are both on network `{network}`, but their `can` differs")
                }
                (Wiring::Shared, false, true) => {
                    format!("{names} have the same `can`, but are on different networks")
                }
                (Wiring::Shared | Wiring::Gateway, ..) => continue,
            };
            let help = r#"with `wiring = "shared"`, each network has one interface"#;
            return Err(Diagnostic::new(entry.span.clone(), message).with_help(help));
        }
    }
    Ok(())
}

/// Only the emulated rig can start its boards together, and keep them from drifting.
pub fn require_shared_clocks(model: &Model) -> Result<(), MismatchError> {
    let mut shared = model.network_ids().filter(|&network| model.members(network).len() > 1);
    match shared.find(|&network| model.clock_sync(network).is_none()) {
        Some(network) => Err(MismatchError::NoClockSync { network: model[network].name.clone() }),
        None => Ok(()),
    }
}

pub(crate) fn parse(text: &str, folder: &Path) -> Read<Vec<BoardEntry>> {
    let document = document(text)?;
    let root = Node::root(&document);
    root.check_format("rig file", FORMAT_VERSION)?;
    let table = root.table(&["format", "wiring", "board"])?;
    let wirings = [("gateway", Wiring::Gateway), ("shared", Wiring::Shared)];
    let wiring = table.optional("wiring", |node| one_of(node, wirings))?.unwrap_or_default();
    let boards = table.entries_of("board")?;
    if boards.is_empty() {
        let help = "add a [board.NAME] for each process, or run `holdfast rig discover`";
        return Err(root.error("the rig has no boards").with_help(help));
    }
    let mut reader = Reader { folder, wiring, owners: BTreeMap::new(), board: "" };
    let mut entries = boards.iter().map(|node| reader.entry(node)).collect::<Read<Vec<_>>>()?;
    let lines_of = |entry: &BoardEntry| {
        let lines = entry.reset.iter().chain(&entry.power);
        Vec::from_iter(lines.map(|line| (entry.name.clone(), line.clone())))
    };
    let lines = Vec::from_iter(entries.iter().flat_map(lines_of));
    for entry in &mut entries {
        entry.other_lines =
            lines.iter().filter(|(owner, _)| *owner != entry.name).cloned().collect();
    }
    Ok(entries)
}

struct Reader<'a> {
    /// Paths are relative to it.
    folder: &'a Path,
    wiring: Wiring,
    /// For each device that has been named, the board that has it.
    owners: BTreeMap<String, &'a str>,
    board: &'a str,
}

impl<'a> Reader<'a> {
    fn entry(&mut self, node: &Node<'a>) -> Read<BoardEntry> {
        self.board = node.key;
        let table = node.table(&BOARD_KEYS)?;
        let is_emulated = table.optional("emulated", Node::boolean)?.unwrap_or(false);
        let hardware = ["probe", "reset", "power"].into_iter().find_map(|key| table.get(key));
        if let Some(hardware) = hardware.filter(|_| is_emulated) {
            let error = hardware.key_error(format!("an emulated board has no `{}`", hardware.key));
            return Err(error.with_help("remove it: a run restarts the board over its serial port"));
        }

        let serial_node = table.require("serial", r#""/dev/ttyUSB0""#)?;
        let serial = self.folder.join(text(serial_node)?);
        self.claim(serial_node, format!("the serial port {}", serial.display()))?;
        let can = table.optional("can", |node| {
            if self.wiring == Wiring::Gateway {
                let help = "each board needs one of its own; if the boards are wired to each \
                            other, put `wiring = \"shared\"` at the top of the file";
                self.claim(node, format!("the interface {}", text(node)?))
                    .map_err(|error| error.with_help(help))?;
            }
            text(node).map(str::to_owned)
        })?;
        Ok(BoardEntry {
            name: node.key.to_owned(),
            probe: table.optional("probe", |node| self.probe(node))?,
            can,
            wiring: self.wiring,
            latency: table.optional("latency", Node::time)?.unwrap_or_default().into(),
            reset: table.optional("reset", |node| self.line(node, &serial, false))?,
            power: table.optional("power", |node| self.line(node, &serial, true))?,
            other_lines: Vec::new(),
            serial,
            is_emulated,
            span: node.key_span.clone(),
        })
    }

    fn probe(&mut self, node: &Node) -> Read<ProbeChoice> {
        let table = node.table(&["serial_number", "usb_port"])?;
        let choice = match (table.get("serial_number"), table.get("usb_port")) {
            (Some(serial), None) => ProbeChoice::Serial(text(serial)?.to_owned()),
            (None, Some(port)) => ProbeChoice::UsbPort(text(port)?.to_owned()),
            _ => {
                let error = node.error("a probe needs either `serial_number` or `usb_port`");
                return Err(error.with_help("`holdfast doctor` shows both for each probe"));
            }
        };
        self.claim(node, format!("the probe with {choice}")).map(|()| choice)
    }

    fn line(&mut self, node: &Node, serial: &Path, is_active_high: bool) -> Read<Line> {
        let table = node.table(&["line", "device", "active"])?;
        let line = table.require("line", r#""rts""#)?;
        let signal = if line.is_string() {
            one_of(line, [("dtr", Signal::Dtr), ("rts", Signal::Rts)])?
        } else {
            table.require("device", r#""/dev/gpiochip0""#)?;
            Signal::Gpio(line.integer(0..=u32::MAX.into())? as u32)
        };
        let device = table.optional("device", |node| Ok(self.folder.join(text(node)?)))?;
        let device = device.unwrap_or(serial.to_owned());
        self.claim(line, format!("the line {signal} of {}", device.display()))?;
        let level =
            table.optional("active", |node| one_of(node, [("low", false), ("high", true)]))?;
        Ok(Line { device, signal, is_active_high: level.unwrap_or(is_active_high) })
    }

    fn claim(&mut self, node: &Node, device: String) -> Read<()> {
        let Some(owner) = self.owners.insert(device.clone(), self.board) else { return Ok(()) };
        let error = node.error(format!("{device} is already taken by board {owner}"));
        Err(error.with_help("each board needs one of its own"))
    }
}

fn text<'a>(node: &Node<'a>) -> Read<&'a str> {
    let text = node.string()?;
    if text.is_empty() { Err(node.error(format!("`{}` is empty", node.key))) } else { Ok(text) }
}

fn one_of<T>(node: &Node, choices: [(&str, T); 2]) -> Read<T> {
    let (given, names) = (node.string()?, choices.each_ref().map(|(name, _)| *name));
    let choice = choices.into_iter().find(|(name, _)| *name == given).map(|(_, value)| value);
    choice.ok_or_else(|| Diagnostic::unknown(node.span.clone(), "value", given, names))
}

impl std::fmt::Display for Signal {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Signal::Dtr => f.write_str("DTR"),
            Signal::Rts => f.write_str("RTS"),
            Signal::Gpio(offset) => offset.fmt(f),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn format_1_keeps_its_meaning() {
        let text = include_str!("../../../hil-tests/released/files/rig.toml");
        let [a, b, c] = &parse(text, "lab".as_ref()).unwrap()[..] else {
            panic!("not three boards")
        };
        let line = |device: &str, signal, is_active_high| {
            Some(Line { device: device.into(), signal, is_active_high })
        };
        assert_eq!(a.probe, Some(ProbeChoice::Serial("0A01".to_owned())));
        assert_eq!((a.can.as_deref(), a.latency), (Some("can0"), Duration::from_micros(1500)));
        assert_eq!(a.reset, line("/dev/ttyUSB0", Signal::Rts, false));
        assert_eq!(a.power, line("/dev/gpiochip0", Signal::Gpio(17), true));
        assert_eq!(b.probe, Some(ProbeChoice::UsbPort("1-2.3".to_owned())));
        assert_eq!(b.reset, line("/dev/ttyUSB9", Signal::Dtr, true));
        assert_eq!((c.is_emulated, c.serial.to_str(), &c.can), (true, Some("lab/C.tty"), &None));
    }

    #[test]
    fn the_example_is_a_rig_file() {
        assert_eq!(
            parse(include_str!("../../../examples/rig.toml"), "".as_ref()).unwrap().len(),
            2
        );
    }

    #[test]
    fn a_shared_bus_has_one_interface_for_each_network() {
        let check = |second_can: &str, second_network: &str| {
            let text = format!(
                "wiring = 'shared'\nboard.A = {{ serial = 'a', can = 'can0' }}\n\
                 board.B = {{ serial = 'b', can = '{second_can}' }}"
            );
            let boards = parse(&text, "".as_ref()).unwrap();
            let networks = ["body", second_network].map(str::to_owned);
            let checked = check_shared_buses(&Vec::from_iter(boards.iter().zip(&networks)));
            checked.err().map(|error| error.message).unwrap_or_default()
        };
        assert_eq!([check("can0", "body"), check("can1", "drive")], ["", ""]);
        assert!(check("can1", "body").ends_with("network `body`, but their `can` differs"));
        assert!(check("can0", "drive").ends_with("but are on different networks"));
    }

    #[test]
    fn each_mistake_is_named() {
        let first = "[board.A]\nserial = 'a'\ncan = 'can0'\nprobe.serial_number = '1'\n\
                     reset.line = 'dtr'\n";
        for (rest, message) in [
            ("serial = 'a'", "the serial port a is already taken by board A"),
            ("serial = 'b'\ncan = 'can0'", "the interface can0 is already taken by board A"),
            (
                "serial = 'b'\nprobe.serial_number = '1'",
                "serial number 1 is already taken by board A",
            ),
            ("serial = 'b'\npower = { line = 'dtr', device = 'a' }", "DTR of a is already taken"),
            ("serial = 'b'\nprobe.serial_number = ''", "`serial_number` is empty"),
            ("serial = 'b'\nprobe = {}", "needs either `serial_number` or `usb_port`"),
            ("serial = 'b'\nreset.line = 4", "the key `device` is missing"),
            ("serial = 'b'\nreset.line = 'cts'", "unknown value `cts`"),
            (
                "serial = 'b'\nemulated = true\nreset.line = 'rts'",
                "an emulated board has no `reset`",
            ),
            ("seriel = 'b'", "unknown key `seriel`"),
            ("can = 'can1'", "the key `serial` is missing"),
        ] {
            let error = parse(&format!("{first}[board.B]\n{rest}"), "".as_ref()).unwrap_err();
            assert!(error.message.contains(message), "{rest}: {error}");
        }
        let newer = parse("format = 2\nshelf = 1", "".as_ref()).unwrap_err();
        assert!(newer.message.contains("rig file is in format 2"));
    }
}
