//! From the frames of a DBC to the background traffic of a network.

use std::collections::{BTreeMap, BTreeSet};

use embedded_can::Id;
use holdfast_model::can::show_id;
use holdfast_model::{Background, Diagnostic, MessageId, Model, count};
use toml_edit::{Key, Value};

use super::Error;
use super::classic::{self, Misfit};
use super::database::Database;
use super::interval::{self, Unknown};
use super::request::Request;
use crate::file::Frame;
use crate::file::attributes::{BAUDRATE, MODEL, Owner};
use crate::names;

/// Of the frames without an interval, in the first line of the error. The help lists them all.
const MOST_NAMED: usize = 5;

pub(super) struct Traffic<'a> {
    /// With its hand-written background only.
    pub model: &'a Model,
    pub dbc: &'a Database<'a>,
}

impl Traffic<'_> {
    /// The most urgent first.
    pub(super) fn background(&self, warnings: &mut Vec<String>) -> Result<Vec<Background>, Error> {
        let Database { request, file, .. } = self.dbc;
        let Request { path, intervals, default_interval, jitter, .. } = request;
        self.check_names()?;
        let others = self.check_bitrate().and_then(|()| self.others(warnings));

        let (mut background, mut unknown) = (Vec::new(), BTreeMap::new());
        for (id, frame @ Frame { name, length, .. }) in others.map_err(|e| self.dbc.error(e))? {
            let stated = intervals.get(name.as_str()).map(|(time, _)| *time);
            let (period, is_assumed) =
                match (stated, interval::least(file, frame), default_interval) {
                    (Some(stated), Ok(given), _) if stated > given => {
                        warnings.push(format!(
                        "`dbc_intervals` states {stated} for `{name}`, but by {path} it can come \
                         every {given}; the analysis uses the stated value"
                    ));
                        (stated, false)
                    }
                    (Some(period), ..) | (None, Ok(period), _) => (period, false),
                    (None, Err(Unknown { is_lost: false, .. }), Some(default)) => {
                        (interval::within_cycle(file, frame, *default), true)
                    }
                    (None, Err(why), _) => {
                        unknown.insert(name.as_str(), (id, why));
                        continue;
                    }
                };
            let (name, length) = (Some(name.clone()), *length as usize);
            background.push(Background { name, id, length, period, jitter: *jitter, is_assumed });
        }
        if unknown.is_empty() { Ok(background) } else { Err(self.without_intervals(&unknown)) }
    }

    fn without_intervals(&self, frames: &BTreeMap<&str, (Id, Unknown)>) -> Error {
        let Request { node, path, network_name, .. } = &self.dbc.request;
        let these = count(frames.len() as u64, "frame");
        let names = Vec::from_iter(frames.keys().take(MOST_NAMED).copied()).join(", ");
        let more = if frames.len() > MOST_NAMED { ", ..." } else { "" };
        let cure = match frames.values().any(|(_, unknown)| unknown.is_lost) {
            true => "name the bus's DBC as it was before holdfast's export was merged into it",
            false => {
                "set `dbc_default_interval`, or run `holdfast measure` on a log of the bus, or list \
                 in `dbc_omit` any that is never sent"
            }
        };
        let mut help = format!(
            "{cure}; or state the least time between two of each:\n[network.{}.dbc_intervals]",
            Key::new(*network_name)
        );
        for (name, (id, Unknown { why, .. })) in frames {
            help += &format!("\n{name} = \"?ms\"  # {}: {why}", show_id(*id));
        }
        let cause = format!("{path} does not say how often {these} can be sent: {names}{more}");
        node.error(cause).with_help(help).into()
    }

    fn check_names(&self) -> Result<(), Diagnostic> {
        let Request { intervals, omitted, .. } = &self.dbc.request;
        let known =
            BTreeSet::from_iter(self.dbc.file.frames.iter().map(|frame| frame.name.as_str()));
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
        let network = &self.model[self.dbc.request.network];
        let (name, bitrate) = (&network.name, f64::from(network.bitrate));
        for setting in self.dbc.file.attribute(BAUDRATE).of(&Owner::Bus) {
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
        let (mut others, mut misfits) = (BTreeMap::new(), Vec::new());
        for frame @ Frame { name, .. } in &self.dbc.file.frames {
            if self.dbc.request.omitted.contains_key(name.as_str())
                || exported.contains(&(frame.id, name))
                || self.message_named_as(frame).is_some_and(|m| self.is_message(frame, m))
            {
                continue;
            }
            match self.free_id(frame, &others) {
                Ok(id) => drop(others.insert(id, frame)),
                Err(misfit) => misfits.push((frame, misfit)),
            }
        }
        if misfits.is_empty() { Ok(others) } else { Err(self.refuse_all(&misfits)) }
    }

    fn free_id(&self, frame: &Frame, earlier: &BTreeMap<Id, &Frame>) -> Result<Id, Misfit> {
        let id = classic::id(&self.dbc.file, frame)?;
        let owner = match earlier.get(&id) {
            // With its name cut short in one place, and whole in the other.
            Some(first) if (&first.name, first.length) == (&frame.name, frame.length) => None,
            Some(first) => Some(format!("`{}`", first.name)),
            None => self.model.id_owner(self.dbc.request.network, id),
        };
        owner.map_or(Ok(id), |owner| {
            let what = format!("has the id {}, and so has {owner}", show_id(id));
            Err(Misfit { what, cure: "give each frame on a network an id of its own" })
        })
    }

    /// Points at the first, and lists them all in a `dbc_omit` that can replace the model's.
    fn refuse_all(&self, misfits: &[(&Frame, Misfit)]) -> Diagnostic {
        let (first, Misfit { what, .. }) = &misfits[0];
        let mut cause = format!("`{}` {what}", first.name);
        if let more @ 1.. = misfits.len() as u64 - 1 {
            cause += &format!("; {} cannot be taken either", count(more, "more frame"));
        }
        let cures = BTreeSet::from_iter(misfits.iter().map(|(_, misfit)| misfit.cure));
        let mut help = Vec::from_iter(cures).join("; ");
        help += ". To leave out frames that no other node sends, give the network:\ndbc_omit = [";
        for name in self.dbc.request.omitted.keys() {
            help += &format!("\n  {},", Value::from(*name));
        }
        for (Frame { name, .. }, Misfit { what, .. }) in misfits {
            help += &format!("\n  {},  # {what}", Value::from(name));
        }
        Diagnostic::new(first.span.clone(), cause).with_help(help + "\n]")
    }

    /// The frames that were merged in from this model's export. Some are not in an open model: the
    /// clock reference, and those that patterns add.
    fn exported(&self, warnings: &mut Vec<String>) -> BTreeSet<(u32, &String)> {
        let (mark, name) = (self.dbc.file.attribute(MODEL), names::text(&self.model.name));
        let marked = Vec::from_iter(self.dbc.file.frames.iter().filter(|frame| {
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
                self.dbc.request.path
            ));
        }
        BTreeSet::new()
    }

    fn message_named_as(&self, frame: &Frame) -> Option<MessageId> {
        let model = self.model;
        let mut messages =
            model.message_ids().filter(|&m| model[m].network == self.dbc.request.network);
        messages.find(|&message| model[message].name == frame.name)
    }

    fn is_message(&self, frame: &Frame, message: MessageId) -> bool {
        let length = self.model[message].length as u64;
        frame.can_id() == Some(self.model[message].id) && frame.length == length
    }
}
