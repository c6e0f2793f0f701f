//! What is known of each id on a bus before it is measured.

use std::collections::BTreeMap;

use embedded_can::Id;
use holdfast_model::{Diagnostic, Model, NetworkId, Time};

use super::database::Database;
use super::interval;
use crate::file::File;

/// The default knows no frame.
#[derive(Default)]
pub struct Catalog {
    /// The network's name, if a model gives one.
    pub network: Option<String>,
    pub(crate) frames: BTreeMap<Id, Listed>,
}

pub(crate) enum Listed {
    InDbc {
        name: String,
        length: u64,
        interval: Option<Time>,
    },
    /// By `dbc_omit`, under this name.
    Omitted(String),
    /// A message or a hand-written background frame, in words.
    InModel(String),
}

impl Catalog {
    pub fn of_dbc(text: &str) -> Result<Catalog, Diagnostic> {
        Ok(Catalog { network: None, frames: listed(&File::parse(text)?, |_| false) })
    }

    pub(super) fn of_network(model: &Model, network: NetworkId, dbc: Option<&Database>) -> Catalog {
        let of_dbc =
            |dbc: &Database| listed(&dbc.file, |name| dbc.request.omitted.contains_key(name));
        let mut frames = dbc.map(of_dbc).unwrap_or_default();
        let messages = model.messages.iter().filter(|message| message.network == network);
        let background = model[network].background.iter().map(|frame| frame.id);
        for id in messages.map(|message| message.id).chain(background) {
            frames.extend(model.id_owner(network, id).map(|owner| (id, Listed::InModel(owner))));
        }
        Catalog { network: Some(model[network].name.clone()), frames }
    }
}

fn listed(file: &File, is_omitted: impl Fn(&str) -> bool) -> BTreeMap<Id, Listed> {
    let mut frames = BTreeMap::new();
    for (id, frame) in file.frames.iter().filter_map(|frame| Some((frame.can_id()?, frame))) {
        let name = frame.name.clone();
        if is_omitted(&name) {
            frames.entry(id).or_insert(Listed::Omitted(name));
        } else {
            let interval = interval::least(file, frame).ok();
            frames.insert(id, Listed::InDbc { name, length: frame.length, interval });
        }
    }
    frames
}
