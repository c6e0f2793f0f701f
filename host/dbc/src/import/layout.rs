//! Gives messages and inputs their places from a DBC, by the names of frames and signals.
//!
//! ```text
//! BO_ 192 Command: 8 Vcu                            [message.Command]
//!  SG_ Torque : 7|16@0- (0.1,0) [0|0] "Nm" Motor    signals = [{ from = "Vcu.torque", name = "Torque" }]
//!
//! The message gains   id = 0x0c0, length = 8
//! The signal gains    start = 7, order = "big", factor = 0.1, unit = "Nm"
//! ```
//!
//! A model cannot be parsed without these keys, so this works on its TOML.

use std::collections::BTreeSet;

use embedded_can::Id;
use holdfast_model::toml::Node;
use holdfast_model::{Background, Diagnostic, NetworkId, Time};

use super::Error;
use super::agreement::{self, Variable};
use super::database::Database;
use super::nodes::{entries, text};
use super::rewrite::{Addition, Step};
use crate::LONGEST_INTERVAL;
use crate::file::Frame;

/// What a model takes from its DBC files by name.
#[derive(Default)]
pub(super) struct Layout<'a> {
    pub additions: Vec<Addition<'a>>,
    pub warnings: Vec<String>,
    read: Vec<(NetworkId, Background)>,
}

impl Layout<'_> {
    /// The frames that inputs read. How often they come is not known yet, so it is as seldom as a
    /// model can say.
    pub(super) fn read_on(&self, network: NetworkId) -> Vec<Background> {
        self.read.iter().filter(|(on, _)| *on == network).map(|(_, frame)| frame.clone()).collect()
    }
}

pub(super) fn layout<'a>(root: &Node<'a>, dbcs: &[Database]) -> Result<Layout<'a>, Error> {
    let mut finder = Finder { root, dbcs, layout: Layout::default() };
    for message in entries(root, "message") {
        finder.message(&message)?;
    }
    let others = finder.frames_of_the_model();
    for process in entries(root, "process") {
        for input in entries(&process, "inputs") {
            finder.input(&process, &input, &others)?;
        }
    }
    Ok(finder.layout)
}

struct Finder<'a, 'f> {
    root: &'f Node<'a>,
    dbcs: &'f [Database<'f>],
    layout: Layout<'a>,
}

/// The frames that the model has without any DBC, each as the names of its network and itself.
struct OwnFrames<'a> {
    messages: BTreeSet<(&'a str, &'a str)>,
    background: BTreeSet<(&'a str, &'a str)>,
}

impl<'a> Finder<'a, '_> {
    fn message(&mut self, message: &Node<'a>) -> Result<(), Error> {
        let network = self.network_of(message);
        let dbc = self.dbcs.iter().find(|dbc| Some(dbc.request.network_name) == network);
        let (Some(dbc), Some(signals)) = (dbc, message.get("signals")) else { return Ok(()) };
        if !dbc.has(message.key) && message.get("id").is_some() {
            return Ok(());
        }
        let mut name = message.clone();
        name.span = message.key_span.clone();
        let (frame, id) = dbc.frame(message.key, &name)?;

        let path = vec![Step::Key("message"), Step::Key(message.key)];
        let keys = agreement::frame(dbc, frame, id, message)?;
        self.layout.additions.push(Addition { path: path.clone(), keys });

        for (index, signal) in signals.list().unwrap_or_default().iter().enumerate() {
            let Some(name) = signal.get("name") else {
                if let (Some(from), None) = (text(signal, "from"), signal.get("start")) {
                    self.layout.warnings.push(format!(
                        "the signal from {from} has no `name` and no `start`, so its place in `{}` \
                         is not taken from {}",
                        frame.name, dbc.request.path
                    ));
                }
                continue;
            };
            let variable = signal.get("from").and_then(|from| self.variable(from));
            let keys = agreement::signal(dbc, frame, signal, &name, variable)?;
            let path = [&path[..], &[Step::Key("signals"), Step::Index(index)]].concat();
            self.layout.additions.push(Addition { path, keys });
        }
        Ok(())
    }

    fn input(
        &mut self,
        process: &Node<'a>,
        input: &Node<'a>,
        own: &OwnFrames,
    ) -> Result<(), Error> {
        let Some(node) = input.get("frame") else { return Ok(()) };
        let (name, only_on) = (node.string()?, text(input, "network"));
        let is_near = |network: &str| only_on.is_none_or(|on| on == network);
        let near = self.dbcs.iter().filter(|dbc| is_near(dbc.request.network_name));
        let is_in = |frames: &BTreeSet<(&str, &str)>, dbc: &Database| {
            frames.contains(&(dbc.request.network_name, name))
        };
        let (sent, omitted): (Vec<_>, Vec<_>) =
            (near.clone()).filter(|dbc| dbc.has(name) && !is_in(&own.messages, dbc)).partition(
                |dbc| !dbc.request.omitted.contains_key(name) || is_in(&own.background, dbc),
            );

        let own_names = own.messages.iter().chain(&own.background);
        let own_names = own_names.filter(|(network, _)| is_near(network)).map(|(_, name)| *name);
        if sent.is_empty() && !own_names.clone().any(|other| other == name) {
            if !omitted.is_empty() {
                let cause =
                    format!("this input reads `{name}`, but `dbc_omit` says that it is never sent");
                return Err(node.error(cause).with_help("take it out of `dbc_omit`").into());
            }
            if near.clone().next().is_some() {
                let known = near.flat_map(Database::frame_names).chain(own_names);
                return Err(Diagnostic::unknown(node.span, "background frame", name, known).into());
            }
        }
        for dbc in &sent {
            let (frame, id) = dbc.frame(name, &node)?;
            let read = (dbc.request.network, seldom(frame, id));
            if !is_in(&own.background, dbc) && !self.layout.read.contains(&read) {
                self.layout.read.push(read);
            }
            // With several, the model's reader asks for the input's network.
            if let (Some(signal), 1) = (input.get("signal"), sent.len()) {
                let variable = input.get("type").map(|place| Variable {
                    name: format!("{}.{}", process.key, input.key),
                    ty: place.clone(),
                    place,
                });
                let path = ["process", process.key, "inputs", input.key].map(Step::Key).into();
                let keys = agreement::signal(dbc, frame, input, &signal, variable)?;
                self.layout.additions.push(Addition { path, keys });
            }
        }
        Ok(())
    }

    fn frames_of_the_model(&self) -> OwnFrames<'a> {
        let messages = entries(self.root, "message").into_iter();
        let background = entries(self.root, "network").into_iter().flat_map(|network| {
            let frames = network.get("background").and_then(|list| list.list().ok());
            let frames = frames.into_iter().flatten();
            frames.filter_map(move |frame| Some((network.key, text(&frame, "name")?)))
        });
        OwnFrames {
            messages: messages.filter_map(|m| Some((self.network_of(&m)?, m.key))).collect(),
            background: background.collect(),
        }
    }

    fn network_of(&self, message: &Node<'a>) -> Option<&'a str> {
        text(message, "network").or_else(|| match entries(self.root, "network").as_slice() {
            [only] => Some(only.key),
            _ => None,
        })
    }

    /// The variable that `from` names. Without one, the model's reader refuses the signal.
    fn variable(&self, from: Node<'a>) -> Option<Variable<'a>> {
        let name = String::from_iter(from.string().ok()?.split_whitespace());
        let (process, variable) = name.split_once('.')?;
        let process = self.root.get("process")?.get(process)?;
        let declared = |kind| process.get(kind)?.get(variable);
        let declaration = declared("vars").or_else(|| declared("outputs"))?;
        let ty = declaration.get("type").unwrap_or(declaration);
        Some(Variable { name, ty, place: from })
    }
}

fn seldom(frame: &Frame, id: Id) -> Background {
    Background {
        name: Some(frame.name.clone()),
        id,
        length: frame.length as usize,
        period: LONGEST_INTERVAL,
        jitter: Time::ZERO,
        is_assumed: false,
    }
}
