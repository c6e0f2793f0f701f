//! From a log of a bus to the keys of its network.
//!
//! ```text
//! (0.000000) can0 0A5#0011      background = [
//! (0.010200) can0 0A5#0012        { id = 0x0a5, length = 2, period = "9.8ms" },  # seen 3 times, ...
//! (0.020000) can0 0A5#0013      ]
//! ```
//!
//! Nothing is made up. Where the log gives no interval, the result has `?ms`, which no model accepts.

mod candump;
mod log;

use std::collections::BTreeMap;

use embedded_can::Id;
use holdfast_model::can::show_id;
use holdfast_model::{Time, count};

use crate::import::{Catalog, Listed};
pub use log::{Log, Seen};

pub struct Measurement {
    /// TOML, to be pasted below a network's heading.
    pub text: String,
    /// Of the frames in the log that the DBC has.
    pub names: BTreeMap<Id, String>,
    pub warnings: Vec<String>,
}

/// The frames of a DBC become `dbc_intervals`, and those that nothing lists `background`.
pub fn measure(log: &Log, catalog: &Catalog) -> Measurement {
    let (mut names, mut warnings) = (BTreeMap::new(), log.warnings());
    let (mut intervals, mut background) = (Vec::new(), Vec::new());
    for (&id, seen) in &log.frames {
        let (shown, remark) = (show_id(id), remark(seen));
        match catalog.frames.get(&id) {
            None => {
                if let Err(why) = seen.least_interval() {
                    warnings.push(format!("{shown} has no interval ({why}); fill in its `?ms`"));
                }
                background.push(format!("  {},  # {remark}", entry(id, seen)));
            }
            Some(Listed::InDbc { name, length, interval }) => {
                if seen.length as u64 != *length {
                    let bytes = count(seen.length as u64, "byte");
                    warnings
                        .push(format!("`{name}` has {bytes} in the log, but {length} in the DBC"));
                }
                intervals.push((name, seen.least_interval(), dbc_interval(name, seen, *interval)));
                names.insert(id, name.clone());
            }
            Some(Listed::Omitted(name)) => {
                warnings.push(format!(
                    "`{name}` is in the log, but `dbc_omit` says that it is never sent"
                ));
                names.insert(id, name.clone());
            }
            Some(Listed::InModel(owner)) => warnings.push(format!(
                "{shown} is left out, because {owner} of the model has that id; the log has `{}`",
                entry(id, seen)
            )),
        }
    }
    for (_, listed) in catalog.frames.iter().filter(|(id, _)| !log.frames.contains_key(id)) {
        if let Listed::InDbc { name, interval: None, .. } = listed {
            let line = format!("# dbc_intervals.{name} = \"?ms\"  # not in the log");
            intervals.push((name, Err(""), line));
        }
    }
    // Frames that share a name share its key, and the shortest interval must count.
    intervals.sort();
    intervals.dedup_by_key(|(name, ..)| *name);

    let mut lines = vec![format!(
        "# Measured on {}. Paste this below the network's heading.",
        log.interface.escape_debug()
    )];
    lines.extend(warnings.iter().map(|warning| format!("# Warning: {warning}.")));
    lines.extend(intervals.into_iter().map(|(.., line)| line));
    if !background.is_empty() {
        lines.push(format!("background = [\n{}\n]", background.join("\n")));
    }
    Measurement { text: lines.join("\n") + "\n", names, warnings }
}

fn entry(id: Id, seen: &Seen) -> String {
    let extended = if matches!(id, Id::Extended(_)) { ", extended = true" } else { "" };
    let period = seen.least_interval().map_or("?ms".to_owned(), |least| least.to_string());
    format!("{{ id = {}{extended}, length = {}, period = \"{period}\" }}", show_id(id), seen.length)
}

/// A log shows only what happened. So it can shorten the interval that a DBC has `given`, but not
/// lengthen it.
fn dbc_interval(name: &str, seen: &Seen, given: Option<Time>) -> String {
    let key = format!("dbc_intervals.{name}");
    match (seen.least_interval(), given) {
        (Ok(least), Some(given)) if given <= least => {
            format!("# {key} = \"{least}\"  # not needed, since the DBC has {given}")
        }
        (Ok(least), _) => format!("{key} = \"{least}\"  # {}", remark(seen)),
        (Err(_), _) => format!("# {key} = \"?ms\"  # {}", remark(seen)),
    }
}

fn remark(seen: &Seen) -> String {
    let why = seen.least_interval().err().map(str::to_owned);
    let mean = seen.mean_interval();
    let usual = mean.map(|mean| format!("seen {} times, every {mean} on average", seen.count));
    Vec::from_iter(usual.into_iter().chain(why)).join("; ")
}
