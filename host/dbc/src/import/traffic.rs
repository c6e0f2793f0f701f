//! From the frames of a DBC to the background traffic of a network.

use std::collections::{BTreeMap, BTreeSet};

use embedded_can::{ExtendedId, Id, StandardId};
use holdfast_model::can::show_id;
use holdfast_model::{Background, Diagnostic, MessageId, Model, count};

use super::request::Request;
use super::{Error, interval};
use crate::file::attributes::{BAUDRATE, BUS_TYPE, FRAME_FORMAT, MODEL, Owner};
use crate::file::{EXTENDED, File, Frame};
use crate::names;

/// The values of `VFrameFormat` that mean CAN FD, in a file that gives them no labels.
const FD_FORMATS: [&str; 2] = ["14", "15"];
/// Of the frames without an interval, in the first line of the error. The help lists them all.
const MOST_NAMED: usize = 5;

pub(super) struct Traffic<'a> {
    /// With its hand-written background only.
    pub model: &'a Model,
    pub request: &'a Request<'a>,
    pub file: &'a File<'a>,
    /// Which of the model's DBC files this is.
    pub index: usize,
}

impl Traffic<'_> {
    /// The most urgent first.
    pub(super) fn background(&self, warnings: &mut Vec<String>) -> Result<Vec<Background>, Error> {
        let Request { path, intervals, jitter, .. } = self.request;
        self.check_names().map_err(Error::InModel)?;
        let others = self.check_bitrate().and_then(|()| self.others(warnings));
        let others = others.map_err(|error| Error::InDbc(self.index, error))?;

        let (mut background, mut unknown) = (Vec::new(), BTreeMap::new());
        for (id, frame @ Frame { name, length, .. }) in others {
            let stated = intervals.get(name.as_str()).map(|(time, _)| *time);
            let period = match (stated, interval::least(self.file, frame)) {
                (Some(stated), Ok(given)) if stated > given => {
                    warnings.push(format!(
                        "`dbc_intervals` states {stated} for `{name}`, but by {path} it can come \
                         every {given}; the analysis uses the stated value"
                    ));
                    stated
                }
                (Some(period), _) | (None, Ok(period)) => period,
                (None, Err(why)) => {
                    unknown.insert(name.as_str(), format!("{}: {why}", show_id(id)));
                    continue;
                }
            };
            let (name, length) = (Some(name.clone()), *length as usize);
            background.push(Background { name, id, length, period, jitter: *jitter });
        }
        if unknown.is_empty() { Ok(background) } else { Err(self.without_intervals(&unknown)) }
    }

    fn without_intervals(&self, frames: &BTreeMap<&str, String>) -> Error {
        let Request { node, path, network_name, .. } = self.request;
        let these = count(frames.len() as u64, "frame");
        let names = Vec::from_iter(frames.keys().take(MOST_NAMED).copied()).join(", ");
        let more = if frames.len() > MOST_NAMED { ", ..." } else { "" };
        let mut help = format!(
            "state the least time between two of each, or list in `dbc_omit` any that is never \
             sent:\n[network.{}.dbc_intervals]",
            toml_edit::Key::new(*network_name)
        );
        help.extend(frames.iter().map(|(name, why)| format!("\n{name} = \"?ms\"  # {why}")));
        let cause = format!("{path} does not say how often {these} can be sent: {names}{more}");
        Error::InModel(node.error(cause).with_help(help))
    }

    fn check_names(&self) -> Result<(), Diagnostic> {
        let Request { intervals, omitted, .. } = self.request;
        let known = BTreeSet::from_iter(self.file.frames.iter().map(|frame| frame.name.as_str()));
        let timed = intervals.iter().map(|(name, (_, node))| (name, &node.key_span));
        let mut named = timed.chain(omitted.iter().map(|(name, node)| (name, &node.span)));
        if let Some((name, span)) = named.find(|(name, _)| !known.contains(*name)) {
            return Err(Diagnostic::unknown(span.clone(), "frame", name, known));
        }
        match omitted.iter().find(|(name, _)| intervals.contains_key(*name)) {
            Some((name, node)) => Err(node
                .error(format!("`{name}` is omitted, but `dbc_intervals` says that it is sent"))
                .with_help("keep one of the two")),
            None => Ok(()),
        }
    }

    fn check_bitrate(&self) -> Result<(), Diagnostic> {
        let network = &self.model[self.request.network];
        let (name, bitrate) = (&network.name, f64::from(network.bitrate));
        for setting in self.file.attribute(BAUDRATE).of(&Owner::Bus) {
            // Some files count in kbit/s, and 0 says nothing.
            let agrees = |rate: &f64| [bitrate, bitrate / 1000.0, 0.0].contains(rate);
            if let Some(rate) = setting.number().filter(|rate| !agrees(rate)) {
                let cause = format!(
                    "the DBC's Baudrate is {rate}, but network `{name}` runs at {bitrate} bit/s"
                );
                return Err(Diagnostic::new(setting.span.clone(), cause)
                    .with_help("set the network's `bitrate`, or correct the DBC"));
            }
        }
        Ok(())
    }

    /// The frames that nodes outside the model send.
    fn others(&self, warnings: &mut Vec<String>) -> Result<BTreeMap<Id, &Frame<'_>>, Diagnostic> {
        let exported = self.exported(warnings);
        let mut others = BTreeMap::<Id, &Frame>::new();
        for frame @ Frame { name, .. } in &self.file.frames {
            if self.request.omitted.contains_key(name.as_str())
                || exported.contains(&(frame.id, name))
                || self.message_named_as(frame).is_some_and(|m| self.is_message(frame, m))
            {
                continue;
            }
            let refuse = |cause: String, cure: &str| {
                Diagnostic::new(frame.span.clone(), cause).with_help(format!(
                    "{cure}; or, if no other node sends it, add `dbc_omit = [\"{name}\"]` to the \
                     network"
                ))
            };
            let id = id(frame).ok_or_else(|| {
                let cause = format!("the id of `{name}` does not fit a CAN frame");
                refuse(cause, "write a 29-bit id with only bit 31 added")
            })?;
            let owner = match others.insert(id, frame) {
                Some(first) if first.is_same_as(frame) => continue,
                Some(first) => Some(format!("`{}`", first.name)),
                None => self.model.id_owner(self.request.network, id),
            };
            if let Some(owner) = owner {
                let cause = format!("`{name}` has the id {}, and so has {owner}", show_id(id));
                return Err(refuse(cause, "give each frame on a network an id of its own"));
            }
            if let Some((what, cure)) = self.misfit(frame, id) {
                return Err(refuse(format!("`{name}` {what}"), cure));
            }
        }
        Ok(others)
    }

    /// Why `frame` is not a classic CAN frame with this id, and the cure.
    fn misfit(&self, frame: &Frame, id: Id) -> Option<(String, &'static str)> {
        const CLASSIC: &str = "use a bus of classic CAN, as holdfast's boards and analysis do";
        let (format, bus) = (self.file.attribute(FRAME_FORMAT), self.file.attribute(BUS_TYPE));
        let owner = Owner::Frame(frame.id);
        let is_fd =
            |label: String| label.to_uppercase().contains("FD") || FD_FORMATS.contains(&&*label);
        let is_long = |label: String| label.contains("Extended") || label.contains("J1939");
        let may_be_fd = match format.of(&owner) {
            [] => bus.labels(bus.of(&Owner::Bus)).any(is_fd),
            settings => format.labels(settings).any(is_fd),
        };
        if frame.length > 8 {
            Some((format!("has {} bytes, and a CAN frame holds 8", frame.length), CLASSIC))
        } else if may_be_fd {
            Some(("is a CAN FD frame".to_owned(), CLASSIC))
        } else if matches!(id, Id::Standard(_)) && format.labels(format.stated(&owner)).any(is_long)
        {
            let what = format!("has an 11-bit id, but its {FRAME_FORMAT} is for a 29-bit one");
            Some((what, "correct one of them"))
        } else {
            None
        }
    }

    /// The frames that were merged in from this model's export. Some are not in an open model: the
    /// clock reference, and those that patterns add.
    fn exported(&self, warnings: &mut Vec<String>) -> BTreeSet<(u32, &String)> {
        let (mark, name) = (self.file.attribute(MODEL), names::text(&self.model.name));
        let marked = Vec::from_iter(self.file.frames.iter().filter(|frame| {
            mark.labels(mark.stated(&Owner::Frame(frame.id))).last().as_ref() == Some(&name)
        }));
        let matches = Vec::from_iter(marked.iter().filter_map(|frame| {
            self.message_named_as(frame).map(|message| self.is_message(frame, message))
        }));
        // Another system on the bus could have the same name, and its load must count.
        if matches.contains(&true) && !matches.contains(&false) {
            return marked.iter().map(|frame| (frame.id, &frame.name)).collect();
        }
        if !marked.is_empty() {
            warnings.push(format!(
                "{} has frames exported from a model called `{name}` that differ from this one's, \
                 so they count as other traffic; merge a new export in their place",
                self.request.path
            ));
        }
        BTreeSet::new()
    }

    fn message_named_as(&self, frame: &Frame) -> Option<MessageId> {
        let model = self.model;
        let mut messages =
            model.message_ids().filter(|&m| model[m].network == self.request.network);
        messages.find(|&message| model[message].name == frame.name)
    }

    fn is_message(&self, frame: &Frame, message: MessageId) -> bool {
        let length = self.model[message].length as u64;
        id(frame) == Some(self.model[message].id) && frame.length == length
    }
}

fn id(frame: &Frame) -> Option<Id> {
    let short = u16::try_from(frame.id).ok().and_then(StandardId::new).map(Id::from);
    short.or_else(|| ExtendedId::new(frame.id & !EXTENDED).map(Id::from))
}
